"""Chains under way, each in a process of its own."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from stanio import write_stan_json

from snplateau.model.stan.backends import Backend
from snplateau.model.stan.chain import StanChain
from snplateau.model.stan.options import Nuts
from snplateau.model.stan.processes import run_jobs


@dataclass(frozen=True)
class Problem:
    """A program's data, and its parameters at the start of each chain."""

    data: Mapping[str, Any]
    starts: Sequence[Mapping[str, Any]]


class StanRun:
    """The chains of one program on some problems. A chain's process takes the problems in turn."""

    def __init__(self, problems: Sequence[Problem], nuts: Nuts, seed: int, folder: Path) -> None:
        self.nuts, self.folder = nuts, folder
        self._chains: dict[Path, StanChain] = {}
        self._tasks: list[list[dict[str, Any]]] = []
        for i, problem in enumerate(problems):
            write_stan_json(os.fspath(folder / f"data-{i}.json"), problem.data)
            self._tasks.append([self._task(i, c, start, seed) for c, start in enumerate(problem.starts)])

    def _task(self, problem: int, chain: int, start: Mapping[str, Any], seed: int) -> dict[str, Any]:
        folder = self.folder / f"chain-{problem}-{chain}"
        folder.mkdir()
        write_stan_json(os.fspath(folder / "init.json"), start)
        own_seed = int(np.random.default_rng([seed, problem, chain]).integers(1, 2**31))
        data = self.folder / f"data-{problem}.json"
        return {"folder": folder, "data": data, "init": folder / "init.json", "seed": own_seed}

    def sample(self, program: Path, backend: Backend, tick: Callable[[], bool | None]) -> None:
        """Until every chain is done, or ``tick`` returns true."""
        common = {
            "action": "cmdstan" if backend.compiled else "stanli",
            "program": program,
            "nuts": asdict(self.nuts),
        }
        jobs = [common | {"tasks": tasks} for tasks in zip(*self._tasks, strict=True)]
        run_jobs(jobs, self.folder, f"{backend.label} could not sample the program", tick)

    def chains(self, problem: int = 0) -> list[StanChain]:
        """The problem's chains, as far as they have come."""
        return [self._chain(task["folder"]) for task in self._tasks[problem]]

    def _chain(self, folder: Path) -> StanChain:
        if folder not in self._chains:
            if not (written := next(folder.glob("*.csv"), None)):
                return StanChain(folder)
            self._chains[folder] = StanChain(written)
        chain = self._chains[folder]
        return chain if chain.complete else chain.read()

    def iterations(self) -> list[int]:
        """How many each chain's process has done, over all problems."""
        return [sum(self._done(task["folder"]) for task in tasks) for tasks in zip(*self._tasks, strict=True)]

    def _done(self, folder: Path) -> int:
        rows, log = self._chain(folder).n_rows, folder / "iterations"
        return rows or (log.read_text().count("Iteration:") if log.exists() else 0)
