"""The draws that a run keeps. It thins them as it goes, so memory does not grow with its length."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

Draw = Mapping[str, Any]
"""One chain's state by name, with its ``age`` in sweeps and its log density ``lp``."""


class Record:
    """Of all chains. After the warm-up it keeps from ``n_draws`` to twice as many draws of each.

    During the warm-up it keeps every ``warmup_every``-th sweep. Of a stage of the warm-up that has ended, it
    keeps only the ``traced`` variables: those of the population.
    """

    def __init__(self, n_draws: int, traced: Sequence[str], warmup_every: int) -> None:
        self.n_draws, self.traced, self.warmup_every = n_draws, ("lp", *traced), warmup_every
        self._ages: list[int] = []
        self._kept: list[dict[str, np.ndarray]] = []  # Each array is over (chain, ...).
        self._warmup: list[dict[str, np.ndarray]] = []

    @property
    def n_warmup(self) -> int:
        return len(self._warmup)

    def spacing(self, sweeps: int) -> int:
        """Sweeps between kept draws, this many sweeps after the warm-up."""
        if sweeps <= 0:
            return self.warmup_every
        # The largest power of two that leaves n_draws, so that each thinning keeps a subset of the last.
        return 1 << max((sweeps // self.n_draws).bit_length() - 1, 0)

    def add(self, legs: Sequence[Sequence[Draw]], sweeps: int) -> None:
        """Each chain's new draws, up to this many sweeps after the warm-up."""
        for draws in zip(*legs, strict=True):
            self._ages.append(draws[0]["age"])
            names = [name for name in draws[0] if name != "age"]
            self._kept.append({name: np.array([draw[name] for draw in draws]) for name in names})
        wanted = [i for i, age in enumerate(self._ages) if age % self.spacing(sweeps) == 0]
        self._ages, self._kept = [self._ages[i] for i in wanted], [self._kept[i] for i in wanted]

    def end_stage(self, most_new: int | None = None, most_in_all: int | None = None) -> None:
        """The draws so far count as warm-up, thinned to these numbers."""
        ended = [{name: draw[name] for name in self.traced} for draw in _evenly(self._kept, most_new)]
        self._ages, self._kept, self._warmup = [], [], _evenly(self._warmup + ended, most_in_all)

    def draws(self, name: str) -> np.ndarray:
        """At most ``n_draws`` evenly spaced draws of one variable, over (chain, draw, ...)."""
        return np.stack([draw[name] for draw in _evenly(self._kept, self.n_draws)], axis=1)

    def history(self) -> dict[str, np.ndarray]:
        """The ``traced`` variables likewise, with the warm-up first. It is empty before the first draw."""
        draws = self._warmup + _evenly(self._kept, self.n_draws)
        return {name: np.stack([draw[name] for draw in draws], axis=1) for name in self.traced if draws}

    def state(self) -> dict[str, np.ndarray]:
        return {"ages": np.array(self._ages)} | {
            prefix + name: np.array([draw[name] for draw in draws])
            for prefix, draws in (("", self._kept), ("warmup_", self._warmup))
            for name in (draws[0] if draws else ())
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        def rows(columns: dict[str, np.ndarray]) -> list[dict[str, np.ndarray]]:
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

        self._ages = state["ages"].tolist()
        self._kept = rows({n: x for n, x in state.items() if n != "ages" and not n.startswith("warmup_")})
        self._warmup = rows(
            {name: state[f"warmup_{name}"] for name in self.traced if f"warmup_{name}" in state}
        )


def _evenly(items: list[T], most: int | None) -> list[T]:
    n = len(items) if most is None else min(most, len(items))
    return [items[(i + 1) * len(items) // n - 1] for i in range(n)]
