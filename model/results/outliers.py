"""How unusual a supernova is under the population, as a p-value.

The shape and peak of an SN, averaged over its bands, are mapped to coordinates u that are standard normal
across the population. If its posterior there has mean m and covariance C, then for ordinary SNe observed as
well as this one m varies with covariance I − C. So |m|² is compared with that weighted sum of χ² variables:
an SN whose data say little is judged on the little that they say.
"""

import numpy as np
import scipy
import xarray as xr

from snplateau.model.curves import spec
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model

_POPULATION_DRAWS, _ORDINARY_SNE, _POSTERIOR_DRAWS = 200, 10_000, 1000
_SCORES = np.linspace(-3, 3, 101)
_LEAST_LEARNED = 0.3  # Less than this cannot be told from Monte Carlo error.


class _Whitening:
    """From features to u: normal scores, a rotation that decorrelates them, and normal scores again."""

    def __init__(self, ordinary: np.ndarray) -> None:
        self._first = _knots(ordinary)
        scores = _normal_scores(ordinary, self._first)
        self._axes = np.linalg.eigh(np.atleast_2d(np.cov(scores.T)))[1]
        self._second = _knots(scores @ self._axes)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return _normal_scores(_normal_scores(features, self._first) @ self._axes, self._second)


_latest: dict[bytes, _Whitening] = {}
"""Every batch and forecast under one population has the same whitening, which costs as much as a fit."""


def unusualness(posterior: xr.Dataset, hyperparameters: xr.Dataset, model: Model) -> np.ndarray:
    """For each SN, the chance that an ordinary one would lie as far from the population's centre."""
    u = _whitening(hyperparameters, model)(
        model.features(pooled(posterior, model.feature_names, _POSTERIOR_DRAWS))
    )
    return np.array([_p_value(u[:, sn]) if len(u) > 3 else np.nan for sn in range(u.shape[1])])


def _whitening(hyperparameters: xr.Dataset, model: Model) -> _Whitening:
    hypers = pooled(hyperparameters, (hyper.name for hyper in model.hypers), _POPULATION_DRAWS)
    key = spec.dumps(model).encode() + b"".join(values.tobytes() for values in hypers.values())
    if (whitening := _latest.get(key)) is None:
        population = xr.Dataset(
            {h.name: (("sample", *h.dims), hypers[h.name]) for h in model.hypers}, model.coords
        )
        each = np.ones(_ORDINARY_SNE // population.sizes["sample"], bool)
        ordinary = model.draw_sne(population, each, np.random.default_rng(0))
        features = model.features({name: ordinary[name].values for name in model.feature_names})
        whitening = _Whitening(features.reshape(-1, features.shape[-1]))
        _latest.clear()
        _latest[key] = whitening
    return whitening


def _knots(ordinary: np.ndarray) -> np.ndarray:
    return np.quantile(ordinary, scipy.special.ndtr(_SCORES), axis=0).T


def _normal_scores(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Each feature through its knots; past 3σ, at the slope that it has from 2σ to 3σ, as far as 5σ."""
    scores, one_sigma = np.empty_like(values), len(_SCORES) // 6
    for column, x in enumerate(knots):
        slope = 2 / max(x[-1] - x[-1 - one_sigma] + x[one_sigma] - x[0], 1e-12)
        own = values[..., column]
        scores[..., column] = np.interp(own, x, _SCORES) + slope * (own - np.clip(own, x[0], x[-1]))
    return np.clip(scores, -5, 5)


def _p_value(u: np.ndarray) -> float:
    """By the scaled χ² that has the weighted sum's mean and variance (Satterthwaite).

    Each square is a product between two halves of the chains, since Monte Carlo error would inflate it.
    """
    halves, n = np.array_split(u, 2), u.shape[1]
    first, second = (np.eye(n) - (x - u.mean(axis=0)).T @ (x - u.mean(axis=0)) / len(x) for x in halves)
    learned = max(np.trace(first + second) / 2, _LEAST_LEARNED)
    scale = np.clip((first * second).sum() / learned, learned / n, 1)
    distance = max(halves[0].mean(axis=0) @ halves[1].mean(axis=0), 0)
    return float(scipy.special.chdtrc(learned / scale, distance / scale))
