"""The Gaussians that shape an SN's proposals, fitted to states that it has visited.

A component's covariance is the inverse of the mean curvature over its cluster, widened in the few directions
where the states spread further than that. A sample covariance alone would need thousands of states.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from snplateau.model.smooth.sampler.clustering import JUDGED_BY, clusters
from snplateau.model.smooth.sampler.kernels.structures import Gaussians
from snplateau.model.smooth.sampler.packing import put_packed, zeros
from snplateau.model.smooth.sampler.supernova import Supernova

MEASURED_STATES, CURVATURE_STATES = 48, 12
"""The most states of a cluster at which the gradient, and the curvature, are found."""

TRAJECTORY = 1.9
"""The length of a trajectory in a normal posterior, in standard deviations. π/2 would forget its start."""


class Component(NamedTuple):
    """``weight`` is its share of the draws from the posterior. The curvatures have no padding."""

    centre: np.ndarray
    factor: np.ndarray
    step: float
    length: float
    weight: float
    information: np.ndarray
    prior_curvature: np.ndarray


def fit_components(sn: Supernova, draws: np.ndarray, explored: np.ndarray) -> list[Component]:
    """For the posterior's ``draws``, if there are any yet, and the explorers' paths, over (..., effect).

    The paths keep a place for modes that the chains have not reached.
    """
    states = np.concatenate([each[..., : sn.length].reshape(-1, sn.length) for each in (draws, explored)])
    n_draws = math.prod(draws.shape[:-1]) or len(states)
    parts = clusters(states[:, [sn.layout.names.index(name) for name in JUDGED_BY]].astype(float))
    return [_component(sn, states[rows], np.sum(rows < n_draws) / n_draws) for rows in parts]


def _component(sn: Supernova, states: np.ndarray, weight: float) -> Component:
    n, rest = sn.size, slice(sn.layout.n_leading, sn.size)
    some = np.ascontiguousarray(states[:: math.ceil(len(states) / MEASURED_STATES)])
    measured = sn.measure(some, math.ceil(len(some) / CURVATURE_STATES))
    # The information was summed in single precision, so it may fall just short of positive.
    precision = (
        measured.information + np.diag(1e-5 * measured.information.diagonal()) + measured.prior_curvature
    )
    centre = states.mean(axis=0, dtype=float)
    if len(states) < 3 * MEASURED_STATES:  # A Newton step takes the noise out of a mean of few states.
        centre = some.mean(axis=0, dtype=float)
        centre[rest] += np.linalg.solve(precision[rest, rest], measured.gradient[:, rest].mean(axis=0))

    root = np.linalg.cholesky(precision)
    whitened = (states - states.mean(axis=0))[:, :n] @ root
    variances, axes = np.linalg.eigh(whitened.T @ whitened / len(states))
    noise = (1 + math.sqrt(n / len(states))) ** 2  # The largest that chance gives (Marchenko & Pastur 1967).
    excess = np.where(variances > noise, variances - 0.7 * (noise - 1), 1.0)
    # Half of the excess goes into the metric and half into longer trajectories: a long ridge is also curved.
    spread = scipy.linalg.solve_triangular(root.T, axes * excess**0.25, check_finite=False)
    factor = zeros(2, states.shape[1], states.shape[1])
    factor[1, :n, :n] = np.linalg.cholesky(spread @ spread.T)
    factor[0] = factor[1].T
    length = TRAJECTORY * min(excess.max() ** 0.25, 2.5)
    step = sn.tuned_step(states, factor)
    return Component(centre, factor, step, length, weight, measured.information, measured.prior_curvature)


def pack_gaussians(of_each_sn: Sequence[Sequence[Component]], n_leading: int) -> Gaussians:
    components = [component for own in of_each_sn for component in own]
    n, size, corner = len(components), max(len(each.centre) for each in components), slice(n_leading)
    centre, factor, whitening = zeros(n, size), zeros(n, 2, size, size), zeros(n, 16, 16)
    log_volume = np.empty((n, 2))
    for k, each in enumerate(components):
        centre[k, : len(each.centre)] = each.centre
        put_packed(each.factor[0], factor[k, 0])
        put_packed(each.factor[1], factor[k, 1])
        whitening[k, corner, corner] = np.linalg.inv(each.factor[0, corner, corner].astype(float))
        logs = np.log(each.factor[0].diagonal()[: len(each.information)], dtype=float)
        log_volume[k] = logs.sum(), logs[corner].sum()
    # Jumps aim at a minor mode more often than its weight, so that its weight is soon known.
    aims = [np.sqrt([component.weight + 0.01 for component in own]) for own in of_each_sn]
    return Gaussians(
        first=np.cumsum([0, *map(len, of_each_sn)]),
        centre=centre,
        factor=factor,
        whitening=whitening,
        log_volume=log_volume,
        leapfrog=np.array([(component.step, component.length) for component in components]),
        share=np.concatenate([aim / aim.sum() for aim in aims]),
    )
