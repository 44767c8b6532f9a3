"""Divides an SN's states into roughly normal clusters: separate modes, or parts of a curved ridge."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from snplateau.model.smooth.sampler.kernels.structures import MOST_COMPONENTS

JUDGED_BY = ("t_pt", "delay", "tau", "s2", "drop", "m_plateau", "bend")
N_CUT = 3
"""Cuts are along one of the first so many of those, to which the curve responds least linearly."""

LEAST_STATES = 20
LEAST_GAIN = 0.15
"""In log density a state. Cutting a normal distribution in half loses 0.19."""
_CUTS = 12


class _Split(NamedTuple):
    gain: float
    halves: tuple[np.ndarray, ...]


def clusters(values: np.ndarray) -> list[np.ndarray]:
    """The rows in each cluster, for ``values`` over (state, `JUDGED_BY`). The best cuts are made first."""
    parts = [np.arange(len(values))]
    splits = [_best_split(values, parts[0])]
    while len(parts) < MOST_COMPONENTS and splits[best := int(np.argmax([s.gain for s in splits]))].halves:
        del parts[best]
        halves = splits.pop(best).halves
        parts += halves
        splits += [_best_split(values, half) for half in halves]
    return parts


def _best_split(values: np.ndarray, rows: np.ndarray) -> _Split:
    """By Akaike's criterion for two normal distributions against one. No halves, if no cut is worth it."""
    n, size = len(rows), values.shape[1]
    if n < 2 * LEAST_STATES:
        return _Split(0.0, ())
    scores = (values[rows] - values[rows].mean(axis=0)) / (values[rows].std(axis=0) + 1e-9)
    scores = np.column_stack([scores, np.ones(n)])  # Products of these rows hold counts, sums and squares.
    whole, best = scores.T @ scores, _Split(LEAST_GAIN * n, ())
    for column in range(N_CUT):
        order = np.argsort(scores[:, column])
        ordered = scores[order]
        widest_gap = LEAST_STATES + np.diff(ordered[LEAST_STATES - 1 : n - LEAST_STATES + 1, column]).argmax()
        cuts = np.union1d(np.linspace(LEAST_STATES, n - LEAST_STATES, _CUTS).astype(int), [widest_gap])
        below = np.cumsum([ordered[a:b].T @ ordered[a:b] for a, b in pairwise([0, *cuts.tolist()])], axis=0)
        fits = _log_likelihood(np.concatenate([below, whole - below, whole[None]]), n)
        gains = fits[: len(cuts)] + fits[len(cuts) : -1] - fits[-1] - size * (size + 3) / 2
        if gains.max() > best.gain:
            best = _Split(
                gains.max(), tuple(np.sort(rows[half]) for half in np.split(order, [cuts[gains.argmax()]]))
            )
    return best if best.halves else _Split(0.0, ())


def _log_likelihood(moments: np.ndarray, total: int) -> np.ndarray:
    """Of each cluster's states under its own normal distribution and share, up to a constant a state."""
    count = moments[:, -1, -1]
    scaled = moments / count[:, None, None] + 1e-6 * np.eye(moments.shape[-1])
    # With the column of ones, this determinant is that of the covariance.
    return count * (np.log(count / total) - np.linalg.slogdet(scaled)[1] / 2)
