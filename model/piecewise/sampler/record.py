"""The draws that a run keeps. It thins them as it goes, so memory does not grow with its length."""

from collections.abc import Mapping

import numpy as np

from snplateau.model.piecewise.sampler.chain import Draw
from snplateau.model.piecewise.sampler.states import State

WARMUP_EVERY = 8
MOST_OF_A_STAGE, MOST_OF_PAST_STAGES = 250, 1000
"""Draws kept as warm-up when a new warm-up begins."""


class Record:
    """One chain's draws. After the warm-up it keeps from ``n_draws`` to twice as many."""

    def __init__(self, n_draws: int) -> None:
        self.n_draws = n_draws
        self.warmup: list[Draw] = []
        self.kept: list[Draw] = []

    def spacing(self, sweeps: int) -> int:
        """Sweeps between kept draws, this many sweeps after the warm-up."""
        # The largest power of two that leaves n_draws, so that each thinning keeps a subset of the last.
        return 1 << max((sweeps // self.n_draws).bit_length() - 1, 0)

    def add(self, draws: list[Draw], sweeps: int) -> None:
        self.warmup += [draw for draw in draws if not draw.effect.size]
        spacing = self.spacing(sweeps)
        self.kept = [draw for draw in (*self.kept, *draws) if draw.effect.size and draw.age % spacing == 0]

    def discard(self) -> None:
        """A new warm-up begins, so the draws so far count as warm-up too."""
        ended = [draw._replace(effect=np.empty(0)) for draw in _evenly(self.kept, MOST_OF_A_STAGE)]
        self.warmup, self.kept = _evenly(self.warmup + ended, MOST_OF_PAST_STAGES), []

    def chosen(self) -> list[Draw]:
        return _evenly(self.kept, self.n_draws)

    def state(self) -> State:
        parts = {"warmup": self.warmup, "kept": self.kept}
        return {
            f"{part}.{name}": np.array([getattr(draw, name) for draw in draws])
            for part, draws in parts.items()
            for name in Draw._fields
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.warmup, self.kept = (
            [
                Draw(*fields)
                for fields in zip(*(state[f"{part}.{name}"] for name in Draw._fields), strict=True)
            ]
            for part in ("warmup", "kept")
        )


def _evenly(draws: list[Draw], n: int) -> list[Draw]:
    n = min(n, len(draws))
    return [draws[(i + 1) * len(draws) // n - 1] for i in range(n)]


def stacked(chains: list[list[Draw]], name: str) -> np.ndarray:
    """One field of the draws, over (chain, draw, ...)."""
    return np.array([[getattr(draw, name) for draw in draws] for draws in chains])
