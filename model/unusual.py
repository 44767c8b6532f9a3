"""How unusual a supernova is under the population, as a p-value.

The shape and peak of an SN are mapped to coordinates u that are standard normal across the population. If
its posterior there has mean m and covariance C, then for ordinary SNe observed as well as this one m varies
with covariance I − C. So |m|² is compared with that weighted sum of χ² variables: an SN whose data say little
is judged on the little that they say.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import special

from snplateau.model.observing import pooled
from snplateau.model.priors.description import Prior

FEATURES = ("plateau", "tp", "td", "beta1", "beta2", "beta_dN", "beta_dC", "Mp")
_POPULATION_DRAWS, _SNE_EACH, _POSTERIOR_DRAWS, _KNOTS = 200, 50, 400, 101


def unusualness(posterior: xr.Dataset, hyperparameters: xr.Dataset, prior: Prior) -> np.ndarray:
    """For each SN, the chance that an ordinary one would lie as far from the population's centre."""
    hypers = pooled(hyperparameters, (hyper.name for hyper in prior.hypers), _POPULATION_DRAWS)
    population = xr.Dataset({name: (("sample", "band")[: v.ndim], v) for name, v in hypers.items()})
    ordinary = prior.draw_sne(population, np.ones(_SNE_EACH, bool), np.random.default_rng(0))
    reference = _features({name: ordinary[name].values for name in FEATURES})
    reference = reference.reshape(-1, reference.shape[-1])
    draws = _features(pooled(posterior, FEATURES, _POSTERIOR_DRAWS))

    reference, draws = _normalised(reference, draws)
    variances, axes = np.linalg.eigh(np.cov(reference.T))
    axes = axes[:, variances > 1e-3]  # A parameter that the bands share has one direction, not five.
    _, draws = _normalised(reference @ axes, draws @ axes)
    return np.array([_p_value(draws[:, sn]) for sn in range(draws.shape[1])])


def _features(p: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.log(np.concatenate([p[name] for name in FEATURES], axis=-1).astype(float))


def _normalised(reference: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both, with each column mapped so that the reference's is standard normal, and linearly past 3σ."""
    scores = np.linspace(-3, 3, _KNOTS)
    knots = np.quantile(reference, special.ndtr(scores), axis=0).T
    results = np.empty_like(reference), np.empty_like(draws)
    for column, x in enumerate(knots):
        slope = 2 / max(x[-1] - x[-_KNOTS // 6] + x[_KNOTS // 6] - x[0], 1e-12)
        for values, result in zip((reference[..., column], draws[..., column]), results, strict=True):
            result[..., column] = np.interp(values, x, scores) + slope * (
                values - np.clip(values, x[0], x[-1])
            )
    return np.clip(results[0], -5, 5), np.clip(results[1], -5, 5)


def _p_value(u: np.ndarray) -> float:
    """By the scaled χ² that has the weighted sum's mean and variance (Satterthwaite)."""
    mean = u.mean(axis=0)
    learned = np.clip(1 - np.linalg.eigvalsh((u - mean).T @ (u - mean) / len(u)), 1 / len(u), 1)
    scale = (learned**2).sum() / learned.sum()
    return float(special.chdtrc(learned.sum() / scale, mean @ mean / scale))
