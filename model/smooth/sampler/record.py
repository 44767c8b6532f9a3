"""The draws that a run of the smooth model keeps. It thins them as it goes, so memory does not grow."""

from collections.abc import Mapping

import numpy as np

from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler.chain import Draw

WARMUP_EVERY = 2
_OF_POPULATION = ("lp", *PopulationState._fields)


class Record:
    """Of all chains. After the warm-up's ``warmup_sweeps`` it keeps ``n_draws`` to twice as many of each.

    Of the warm-up it keeps the population throughout, and the SNe of the present stage.
    """

    def __init__(self, n_draws: int, warmup_sweeps: int) -> None:
        self.n_draws, self.warmup_sweeps = n_draws, warmup_sweeps
        self._ages: list[int] = []
        self._kept: dict[str, list[np.ndarray]] = {
            name: [] for name in (*_OF_POPULATION, "effects", "p_plateau")
        }
        self._warmup: dict[str, list[np.ndarray]] = {name: [] for name in _OF_POPULATION}

    @property
    def n_warmup(self) -> int:
        return len(self._warmup["lp"])

    def spacing(self, age: int) -> int:
        """Sweeps between the draws that are kept, once the chains are this old."""
        if age <= self.warmup_sweeps:
            return WARMUP_EVERY
        return 1 << max(((age - self.warmup_sweeps) // self.n_draws).bit_length() - 1, 0)

    def add(self, legs: list[list[Draw]], age: int) -> None:
        """Each chain's new draws, up to this age."""
        for draws in zip(*legs, strict=True):
            self._ages.append(draws[0].age)
            rows = [draw._asdict() | draw.population._asdict() for draw in draws]
            for name, column in self._kept.items():
                column.append(np.array([row[name] for row in rows]))
        wanted = [i for i, own in enumerate(self._ages) if own % self.spacing(age) == 0]
        self._keep(wanted)

    def _keep(self, wanted: list[int]) -> None:
        self._ages = [self._ages[i] for i in wanted]
        self._kept = {name: [column[i] for i in wanted] for name, column in self._kept.items()}

    def end_stage(self) -> None:
        """The draws so far count as warm-up."""
        for name, column in self._warmup.items():
            column += self._kept[name]
        self._keep([])

    def _chosen(self, name: str) -> list[np.ndarray]:
        column = self._kept[name]
        n = min(self.n_draws, len(column))
        return [column[(i + 1) * len(column) // n - 1] for i in range(n)]

    def field(self, name: str) -> np.ndarray:
        """At most ``n_draws`` evenly spaced draws, over (chain, draw, ...)."""
        return np.stack(self._chosen(name), axis=1)

    def effects(self) -> np.ndarray:
        return self.field("effects")

    def population(self) -> PopulationState:
        return PopulationState(*map(self.field, PopulationState._fields))

    def history(self) -> tuple[np.ndarray, PopulationState] | None:
        """``lp`` and the population, with the warm-up first."""
        if not self.n_warmup and not self._ages:
            return None
        lp, *population = (
            np.stack(self._warmup[name] + self._chosen(name), axis=1) for name in _OF_POPULATION
        )
        return lp, PopulationState(*population)

    def state(self) -> dict[str, np.ndarray]:
        columns = (
            {"ages": self._ages} | self._kept | {f"warmup_{name}": x for name, x in self._warmup.items()}
        )
        return {name: np.array(column) for name, column in columns.items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._ages = state["ages"].tolist()
        self._kept = {name: list(state[name]) for name in self._kept}
        self._warmup = {name: list(state[f"warmup_{name}"]) for name in self._warmup}
