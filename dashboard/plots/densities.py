"""From draws to the ranges, histograms and smooth densities that plots show."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from snplateau.dashboard.charts.chart import Axis, framing


def bulk(label: str, samples: Iterable[Any], *, log: bool = False, tail: float = 0.002) -> Axis:
    """An axis for the body of each sample: less the share ``tail`` at each end, and more of a long tail."""
    ends = []
    for sample in samples:
        values = transformed(np.ravel(sample), log)
        if (values := values[np.isfinite(values)]).size:
            low, near_low, near_high, high = np.quantile(values, [tail, 0.1, 0.9, 1 - tail])
            reach = 1.5 * (near_high - near_low)
            ends.append([max(low, near_low - reach), min(high, near_high + reach)])
    return framing(label, np.exp(ends) if log else ends, log=log)


def transformed(values: Any, log: bool) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(np.asarray(values, float)) if log else np.asarray(values, float)


def fractions(values: Any, axis: Axis) -> np.ndarray:
    """How far along the axis each value lies."""
    start, end = transformed([axis.start, axis.end], axis.log)
    return (transformed(values, axis.log) - start) / (end - start)


def edges(axis: Axis, bins: int) -> np.ndarray:
    return (np.geomspace if axis.log else np.linspace)(axis.start, axis.end, bins + 1)


def counts(samples: Any, axis: Axis, bins: int) -> np.ndarray:
    """A histogram of each row of ``samples``, over the axis."""
    position = np.floor(np.atleast_2d(fractions(samples, axis)) * bins)
    row, column = np.nonzero((position >= 0) & (position < bins))
    cells = row * bins + position[row, column].astype(int)
    return np.bincount(cells, minlength=len(position) * bins).reshape(-1, bins)


def density(samples: Any, axis: Axis, bins: int = 120) -> tuple[np.ndarray, np.ndarray]:
    """Points along the axis, and each row's kernel density there: per unit, or on a log axis per e-fold."""
    samples = np.atleast_2d(samples)
    along = fractions(samples, axis)
    quantile = np.nanquantile if np.isnan(along).any() else np.quantile  # NaN is a draw with no meaning.
    quartiles = (
        quantile(np.maximum(along, -1), [0.25, 0.75], axis=1) if np.isfinite(along).any() else [[0], [0]]
    )
    width = bins * 0.75 * np.nanmedian(np.diff(quartiles, axis=0)) * samples.shape[1] ** -0.2
    length = abs(np.diff(transformed([axis.start, axis.end], axis.log))[0])
    smooth = counts(samples, axis, bins) @ _kernel(bins, max(width, 0.7))
    return edges(axis, 2 * bins)[1::2], smooth * bins / (samples.shape[1] * length)


def counts_2d(x: Any, y: Any, axes: tuple[Axis, Axis], bins: int) -> np.ndarray:
    """Over (x, y)."""
    along = [
        np.nan_to_num(fractions(np.ravel(v), axis), nan=-1, neginf=-1)
        for v, axis in zip((x, y), axes, strict=True)
    ]
    column, row = np.floor(np.multiply(along, bins))
    inside = (column >= 0) & (column < bins) & (row >= 0) & (row < bins)
    return np.bincount((column * bins + row)[inside].astype(int), minlength=bins * bins).reshape(bins, bins)


def smoothed_2d(histogram: np.ndarray, width: float = 1.2) -> np.ndarray:
    kernel = _kernel(len(histogram), width)
    return kernel.T @ histogram @ kernel


def _kernel(bins: int, width: float) -> np.ndarray:
    """Row i spreads bin i over its neighbours, by a Gaussian of this many bins, and loses nothing."""
    weights = np.exp(-0.5 * (np.subtract.outer(np.arange(bins), np.arange(bins)) / width) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)
