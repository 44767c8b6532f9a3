"""Chains under way, each in a process of its own."""

import itertools
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from stanio import write_stan_json

from snplateau.model.sampling.run import joined, part
from snplateau.model.stan import worker
from snplateau.model.stan.backends import Backend
from snplateau.model.stan.options import Nuts
from snplateau.model.stan.output import StanChain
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
        files = {"folder": folder, "data": os.fspath(data), "init": os.fspath(folder / "init.json")}
        return files | {"seed": own_seed, "draws": self.nuts.draws, "tuning": None}

    def state(self) -> dict[str, np.ndarray]:
        """The chains that can be continued."""
        chains = {task["folder"].name: self._chain(task["folder"]) for task in itertools.chain(*self._tasks)}
        return joined(**{name: chain.state() for name, chain in chains.items() if chain.resumable})

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Each saved chain is to go on from its last draw, with its step size and metric."""
        for task in itertools.chain(*self._tasks):
            if saved := part(state, (folder := task["folder"]).name):
                chain = self._chains[folder] = StanChain.restored(folder, saved)
                first = json.loads(Path(task["init"]).read_text())  # A draw lacks the parameters of size 0.
                write_stan_json(task["init"], first | chain.last_draw())
                seed = int(np.random.default_rng([task["seed"], chain.n_draws]).integers(1, 2**31))
                task |= {"seed": seed, "draws": self.nuts.draws - chain.n_draws, "tuning": chain.tuning}

    def sample(self, program: Path, backend: Backend, tick: Callable[[], bool | None]) -> None:
        """Until every chain is done, or ``tick`` returns true."""
        sampler = partial(worker.sample_cmdstan, backend.home) if backend.home else worker.sample_stanli
        left = ([task for task in tasks if task["draws"]] for tasks in zip(*self._tasks, strict=True))
        jobs = [partial(sampler, program, asdict(self.nuts), tasks) for tasks in left if tasks]
        run_jobs(jobs, self.folder, f"{backend.label} could not sample the program", tick)

    def chains(self, problem: int = 0) -> list[StanChain]:
        """The problem's chains, as far as they have come."""
        return [self._chain(task["folder"]) for task in self._tasks[problem]]

    def _chain(self, folder: Path) -> StanChain:
        chain = self._chains.setdefault(folder, StanChain(folder))
        if chain.path == folder:  # Stan chooses the name of its file.
            chain.path = next(folder.glob("*.csv"), folder)
        return chain if chain.complete or chain.path == folder else chain.read()

    def iterations(self) -> list[int]:
        """How many each chain's process has done, over all problems."""
        return [sum(self._done(task["folder"]) for task in tasks) for tasks in zip(*self._tasks, strict=True)]

    def _done(self, folder: Path) -> int:
        rows, log = self._chain(folder).n_rows, folder / "iterations"
        return rows or (log.read_text().count("Iteration:") if log.exists() else 0)
