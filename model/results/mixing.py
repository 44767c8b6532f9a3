"""R-hat and effective sample size (Vehtari et al. 2021) of many variables at once.

These equal ArviZ's, which takes one variable at a time: minutes for the 10⁵ variables of a large survey.
Every function takes draws over (variable, chain, draw).
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import scipy
import xarray as xr

TAIL_PROBABILITIES = (0.05, 0.95)

STATISTICS = ("rhat", "ess_bulk", "ess_tail")
_BLOCK = 64  # variables at a time, so that the work stays in the processor's cache


def rhat_and_ess(draws: np.ndarray, *, ess: bool = True, tail: bool = True) -> np.ndarray:
    """Rank-normalised split R-hat, then bulk and tail ESS if asked for, over (statistic, variable)."""
    n_variables, n_chains, n_draws = draws.shape
    result = np.full((2 + tail if ess else 1, n_variables), np.nan)
    if n_draws < 4:
        return result
    halves = _split(draws)
    scores, median = _normal_scores(halves)
    with np.errstate(invalid="ignore", divide="ignore"):
        if n_chains > 1:
            folded, _ = _normal_scores(np.abs(halves - median))
            result[0] = np.fmax(_rhat(scores), _rhat(folded))
        if ess:
            result[1] = _ess(scores)
        if ess and tail:
            result[2] = np.minimum(*(_ess((halves <= x).astype(np.float32)) for x in _tail_quantiles(draws)))
    result[:, np.isnan(draws).any(axis=(1, 2))] = np.nan
    return result


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


def _tail_quantiles(draws: np.ndarray) -> list[np.ndarray]:
    """The draws at or next below each tail quantile."""
    ordered = np.sort(draws.reshape(len(draws), -1), axis=1)
    return [ordered[:, int(p * (ordered.shape[1] - 1)), None, None] for p in TAIL_PROBABILITIES]


def _normal_scores(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal quantile of each draw's rank, with ties averaged, and each variable's median."""
    flat = draws.reshape(len(draws), -1)
    n = flat.shape[1]
    order = (np.argsort(flat, axis=1) + n * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    is_first = np.append(True, ordered[1:] != ordered[:-1])
    is_first[::n] = True
    first = np.flatnonzero(is_first)
    ties = np.diff(first, append=flat.size)
    by_half_rank = scipy.special.ndtri((np.arange(2 * n) / 2 + 5 / 8) / (n + 1 / 4)).astype(np.float32)
    scores = np.empty(flat.size, np.float32)
    scores[order] = np.repeat(by_half_rank[2 * (first % n) + ties - 1], ties)
    median = ordered.reshape(flat.shape)[:, n // 2 - 1 : n // 2 + 1].mean(axis=1)
    return scores.reshape(draws.shape), median[:, None, None]


def _rhat(draws: np.ndarray) -> np.ndarray:
    n = draws.shape[2]
    between = n * draws.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((between / draws.var(axis=2, ddof=1).mean(axis=1) + n - 1) / n)


def _autocorrelation(draws: np.ndarray) -> np.ndarray:
    n = draws.shape[2]
    means, length = draws.mean(axis=2, keepdims=True), scipy.fft.next_fast_len(2 * n, real=True)
    power = (np.abs(scipy.fft.rfft(draws - means, length)) ** 2).mean(axis=1)
    covariance = scipy.fft.irfft(power, length)[:, :n] / n
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    rho[:, 0] = 1
    return rho


def _ess(draws: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of the sums of pairs of autocorrelations."""
    n_variables, n_chains, n = draws.shape
    n_pairs, total = max((n - 1) // 2, 1), n_chains * n
    rho = _autocorrelation(draws)[:, : 2 * n_pairs]
    pairs = rho[:, ::2] + rho[:, 1::2]
    ends = ~(pairs > 0)
    ends[:, -1] = True
    last = np.arange(n_variables), ends.argmax(axis=1)
    kept = np.where(np.arange(n_pairs) < last[1][:, None], np.minimum.accumulate(pairs, axis=1), 0)
    even = rho[:, ::2][last]
    time = -1 + 2 * kept.sum(axis=1) + np.where((even > 0) | (pairs[last] >= 0), even, 0)
    constant = np.ptp(draws, axis=(1, 2)) == 0
    return np.where(constant, total, total / np.maximum(time, 1 / np.log10(total)))


def diagnose(posterior: xr.Dataset, *, ess: bool = True) -> xr.Dataset:
    """Each variable over (statistic, ...) in place of (chain, draw, ...). Without ``ess``, R-hat alone."""
    statistics = list(STATISTICS if ess else STATISTICS[:1])
    result = xr.Dataset(coords={"statistic": statistics}).assign_coords(
        posterior.drop_dims(["chain", "draw"]).coords
    )
    variables = {}
    for name, variable in posterior.data_vars.items():
        draws = variable.transpose("chain", "draw", ...)
        variables[name] = (("statistic", *draws.dims[2:]), _measured(draws.values, ess))
    return result.assign(variables)


def _measured(draws: np.ndarray, ess: bool) -> np.ndarray:
    shape = draws.shape[2:]
    if len(shape) == 2 and all(np.array_equal(draws[..., 0], draws[..., k]) for k in range(1, shape[1])):
        return np.repeat(_measured(draws[..., 0], ess)[..., None], shape[1], axis=-1)
    columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0)
    blocks = [columns[start : start + _BLOCK] for start in range(0, len(columns), _BLOCK)]
    with ThreadPoolExecutor(min(len(blocks), 4)) as pool:
        results = list(pool.map(partial(rhat_and_ess, ess=ess), blocks))
    return np.concatenate(results, axis=1).reshape(-1, *shape)
