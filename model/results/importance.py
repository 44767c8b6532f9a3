"""Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao & Gabry 2024, JMLR 25, 72), by ArviZ."""

import math
from contextlib import suppress

import numpy as np
import scipy

LEAST_DRAWS = 25
"""Fewer leave no tail to fit."""


def highest_reliable_shape(n_draws: int) -> float:
    """Above this Pareto k̂, so many draws do not give a reliable estimate."""
    return min(1 - 1 / math.log10(n_draws), 0.7)


def smoothed_weights(log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From ratios over (case, draw): log weights that sum to 1 over the draws, and each case's Pareto k̂."""
    # Unlike the package arviz, this has one interface in every release, and writes nothing on import.
    from arviz_stats.base import array_stats

    n_draws = log_ratios.shape[1]
    # The tail is 3 √(draws / r_eff) long. ArviZ rounds that down; this r_eff rounds it up, as in R's loo.
    r_eff = 9 * n_draws / (math.ceil(3 * math.sqrt(n_draws)) + 0.5) ** 2
    log_weights = scipy.special.log_softmax(log_ratios, axis=1)
    # No tail is fitted if the ratios are tied, which is harmless, or if a few dwarf the rest, which is not.
    shapes = np.where(log_weights.max(axis=1) < np.log(2 / n_draws), 0.0, np.inf)
    for case, ratios in enumerate(log_ratios):
        with suppress(ValueError), np.errstate(all="ignore"):
            smoothed, shape = array_stats.psislw(-ratios, r_eff)  # It negates what it is given.
            if np.isfinite(shape) and not np.isnan(smoothed).any():
                log_weights[case], shapes[case] = smoothed, shape
    return log_weights, shapes
