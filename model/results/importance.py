"""Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao & Gabry 2024, JMLR 25, 72).

ArviZ does this one observation at a time, through a call that differs between its major versions. This does
all at once, and the tests hold it to ``arviz.loo``.
"""

import math

import numpy as np
import scipy

LEAST_DRAWS = 25
"""Fewer leave no tail to fit."""


def highest_reliable_shape(n_draws: int) -> float:
    """Above this Pareto k̂, so many draws do not give a reliable estimate."""
    return min(1 - 1 / math.log10(n_draws), 0.7)


def smoothed_weights(log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From ratios over (case, draw): log weights that sum to 1 over the draws, and each case's Pareto k̂.

    The largest ratios are replaced by the quantiles of a generalised Pareto distribution fitted to them.
    """
    n_draws = log_ratios.shape[1]
    n_tail = math.ceil(min(n_draws / 5, 3 * math.sqrt(n_draws)))
    logs = log_ratios - log_ratios.max(axis=1, keepdims=True)
    largest = np.argsort(logs, axis=1)[:, -n_tail - 1 :]
    ordered = np.exp(np.take_along_axis(logs, largest, axis=1))
    cutoff = ordered[:, :1]
    with np.errstate(all="ignore"):
        shape, scale = _fit_pareto(ordered[:, 1:] - cutoff)
        below = (np.arange(n_tail) + 0.5) / n_tail
        tail = np.minimum(np.log(cutoff + scale * np.expm1(-shape * np.log1p(-below)) / shape), 0)
    fitted = np.isfinite(tail).all(axis=1, keepdims=True)
    raw = np.take_along_axis(logs, largest[:, 1:], axis=1)
    np.put_along_axis(logs, largest[:, 1:], np.where(fitted, tail, raw), axis=1)
    # No fit is found if the ratios are tied, which is harmless, or if a few dwarf the rest, which is not.
    shape = np.where(fitted, shape, np.where(cutoff > 0.5, 0.0, np.inf))
    return logs - scipy.special.logsumexp(logs, axis=1, keepdims=True), shape[:, 0]


def _fit_pareto(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shape and scale, over (case, 1), of sorted rows, by Zhang & Stephens (2009, Technometrics 51, 316)."""
    n = excess.shape[1]
    n_grid = 30 + int(math.sqrt(n))
    quartile = excess[:, [int(n / 4 + 0.5) - 1]]
    grid = 1 / excess[:, -1:] + (1 - np.sqrt(n_grid / (np.arange(n_grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-grid[:, :, None] * excess[:, None]).mean(axis=2)
    weights = scipy.special.softmax(n * (np.log(-grid / shapes) - shapes - 1), axis=1)
    ratio = (weights * grid).sum(axis=1, keepdims=True)
    shape = np.log1p(-ratio * excess).mean(axis=1, keepdims=True)
    # The method's weak prior on the shape: ten points' worth at 0.5.
    return (n * shape + 5) / (n + 10), -shape / ratio
