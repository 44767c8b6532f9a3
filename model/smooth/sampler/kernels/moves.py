"""The moves of each SN under a given population. Each leaves the SN's posterior unchanged.

Both moves first draw one component k of the SN's `Gaussians`, with a chance w_k(effects) that favours those
nearby. They then keep posterior × w_k, whose sum over k is the posterior (Pompe, Holmes & Łatuszyński 2020).
"""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import entry, inlined, kernel, merged
from snplateau.model.sampling.simd.functions import exp, log
from snplateau.model.sampling.simd.lanes import (
    highest,
    load,
    load_from,
    pairwise_total,
    splat,
    store_into,
    with_lane,
)
from snplateau.model.sampling.simd.linear import FULL, UPPER, add_product, copy, solve_upper, subtract
from snplateau.model.smooth.sampler.kernels.hamiltonian import (
    BY_SHIFT,
    FIRST_GRADIENT,
    GRADIENT,
    MEAN,
    MOMENTUM,
    POSITION,
    PRECISION,
    SHIFT,
    UNKNOWN,
    chance_of,
    random,
    trajectory,
)
from snplateau.model.smooth.sampler.kernels.likelihood import log_likelihood
from snplateau.model.smooth.sampler.kernels.prior import log_prior
from snplateau.model.smooth.sampler.kernels.structures import Data, Density, Gaussians, Scratch

MOVES = ("Hamiltonian", "jump")
HAMILTONIAN, JUMP = range(2)

COMPONENT_DOF = 8
"""Nearness to a component is judged by a Student density, so that every state is near to some."""
BLUNTNESS = 0.4
"""The power of that density for a trajectory, which may then run on into a neighbouring component."""
MOST_JUMPS = 3
DIVERGENT = 1000.0
"""A trajectory has diverged if it ends with this error in its energy, as in Stan, or with none at all."""


@kernel
def _weigh_components(
    gaussians: Gaussians, n_leading: int, sn: int, effects: np.ndarray, power: float, chances: np.ndarray
) -> None:
    """Writes each w_k into ``chances``."""
    first = gaussians.first[sn]
    squares, log_volume, share = splat(0.0), splat(1e30), splat(0.0)  # With a component in each lane.
    for k in range(first, gaussians.first[sn + 1]):
        store_into(chances, 0, load_from(effects, 0) - load_from(gaussians.centre[k], 0))
        z = splat(0.0)
        for i in range(n_leading):
            z += chances[i] * load(gaussians.whitening, (k, i))
        squares = with_lane(squares, k - first, pairwise_total(z * z))
        log_volume = with_lane(log_volume, k - first, gaussians.log_volume[k, 1])
        share = with_lane(share, k - first, gaussians.share[k])
    logs = -power * ((COMPONENT_DOF + n_leading) / 2 * log(1.0 + squares / COMPONENT_DOF) + log_volume)
    weights = share * exp(logs - highest(logs))
    store_into(chances, 0, weights / pairwise_total(weights))


@inlined
def _choose(chances: np.ndarray, n: int, u: float) -> int:
    for k in range(n - 1):
        u -= chances[k]
        if u < 0:
            return k
    return n - 1


@inlined
def _accept(
    log_ratio: float, position: np.ndarray, effects: np.ndarray, counts: np.ndarray, rng: np.ndarray
) -> bool:
    chance = chance_of(log_ratio)
    counts[0] += chance
    counts[1] += 1.0
    accepted = random(rng) < chance
    if accepted:
        copy(position, effects)
    return accepted


@merged
def _hamiltonian(
    data: Data,
    prior: Density,
    gaussians: Gaussians,
    sn: int,
    effects: np.ndarray,
    density: float,
    counts: np.ndarray,
    diverged: np.ndarray,
    rng: np.ndarray,
    scratch: Scratch,
) -> float:
    """A trajectory with a nearby component's covariance as its metric. Gives the new log density."""
    vectors, chances, first = scratch.vectors, scratch.chances, gaussians.first[sn]
    _weigh_components(gaussians, data.constants.n_leading, sn, effects, BLUNTNESS, chances)
    k = _choose(chances, gaussians.first[sn + 1] - first, random(rng))
    before, step, length = chances[k], gaussians.leapfrog[first + k, 0], gaussians.leapfrog[first + k, 1]
    log_ratio, at_start, at_end = trajectory(
        data,
        prior,
        sn,
        effects,
        density,
        gaussians.factor[first + k],
        step,
        length,
        np.float64(1),
        rng,
        scratch,
    )
    if not log_ratio > -DIVERGENT:
        diverged[sn] = True
    _weigh_components(gaussians, data.constants.n_leading, sn, vectors[POSITION], BLUNTNESS, chances)
    log_ratio += math.log(chances[k] / before)
    if not _accept(log_ratio, vectors[POSITION], effects, counts[HAMILTONIAN], rng):
        return at_start
    copy(vectors[GRADIENT], vectors[FIRST_GRADIENT])
    return at_end


@merged
def _jumps(
    data: Data,
    prior: Density,
    gaussians: Gaussians,
    sn: int,
    effects: np.ndarray,
    density: float,
    counts: np.ndarray,
    rng: np.ndarray,
    scratch: Scratch,
) -> float:
    """Each carries the state to the matching place in another component. Gives the new log density."""
    vectors, chances, first, size = scratch.vectors, scratch.chances, gaussians.first[sn], len(effects)
    position, standard, gradient = (
        vectors[POSITION, :size],
        vectors[MOMENTUM, :size],
        vectors[GRADIENT, :size],
    )
    share = gaussians.share[first : gaussians.first[sn + 1]]
    _weigh_components(gaussians, data.constants.n_leading, sn, effects, 1.0, chances)
    here = _choose(chances, len(share), random(rng))
    before = chances[here]
    subtract(effects, gaussians.centre[first + here], position)
    solve_upper(gaussians.factor[first + here, 0], position, standard)
    for _ in range(min(len(share) - 1, MOST_JUMPS)):
        there = here
        while there == here:
            there = _choose(share, len(share), random(rng))
        copy(gaussians.centre[first + there], position)
        add_product(gaussians.factor[first + there, 0], UPPER, standard, 1.0, position)
        _weigh_components(gaussians, data.constants.n_leading, sn, position, 1.0, chances)
        proposed = log_prior(data, prior, sn, position, gradient, scratch)
        proposed += log_likelihood(data, sn, position, np.bool_(True), 1.0, gradient, scratch)
        back = chances[there] * share[here] / (1.0 - share[there])
        forth = before * share[there] / (1.0 - share[here])
        log_jacobian = gaussians.log_volume[first + there, 0] - gaussians.log_volume[first + here, 0]
        log_ratio = proposed - density + log_jacobian + math.log(back / forth)
        if _accept(log_ratio, position, effects, counts[JUMP], rng):
            density, here, before = proposed, there, chances[there]
            copy(gradient, vectors[FIRST_GRADIENT])
    return density


@inlined
def _own_prior(data: Data, prior: Density, sn: int, scratch: Scratch) -> Density:
    """From a prior over all effects, the one over this SN's state."""
    n = (data.size[sn] + 15) // 16 * 16
    mean, precision = scratch.vectors[MEAN, :n], scratch.vectors[PRECISION, :n]
    row = min(sn, len(prior.mean) - 1)
    for i in range(n):
        mean[i], precision[i] = prior.mean[row, data.position[sn, i]], prior.precision[data.position[sn, i]]
    return Density(
        mean,
        precision,
        prior.kind_offset,
        prior.kind_precision,
        prior.kind_height,
        prior.kind_share,
        prior.dust_scale,
        prior.discovery,
        prior.dof,
    )


@entry
def update_supernovae(
    data: Data,
    prior: Density,
    gaussians: Gaussians,
    rounds: np.ndarray,
    path: np.ndarray,
    densities: np.ndarray,
    counts: np.ndarray,
    diverged: np.ndarray,
    rng: np.ndarray,
    scratch: Scratch,
) -> None:
    """Fills ``path`` (draw, sn, effect), which starts from its own first draw, and its log ``densities``.

    Between draws each SN gets its number of ``rounds``: a trajectory and a few jumps. ``counts`` (move, 2)
    gains the probabilities of acceptance, and the number of trials. ``diverged`` is set for each SN that has
    a divergent trajectory.
    """
    for sn in range(len(rounds)):
        own, density = _own_prior(data, prior, sn, scratch), UNKNOWN
        for draw in range(len(path)):
            copy(path[max(draw - 1, 0), sn], path[draw, sn])
            effects = path[draw, sn, : len(own.mean)]
            for _ in range(rounds[sn]):
                density = _hamiltonian(
                    data, own, gaussians, sn, effects, density, counts, diverged, rng, scratch
                )
                if gaussians.first[sn + 1] - gaussians.first[sn] > 1:
                    density = _jumps(data, own, gaussians, sn, effects, density, counts, rng, scratch)
            densities[draw, sn] = density


@entry
def shifted_density(
    data: Data,
    prior: Density,
    effects: np.ndarray,
    noncentring: np.ndarray,
    shift: np.ndarray,
    leading: np.ndarray,
    moved: np.ndarray,
    by_shift: np.ndarray,
    scratch: Scratch,
) -> float:
    """The log density of all SNe once `Density.mean` moves by ``shift`` and each SN follows it.

    An SN's effects move by (shift + leading[0, sn]) @ noncentring[sn, 0], and are written into ``moved``;
    ``noncentring[sn, 1]`` is the transpose, and ``leading`` is over (2, sn, 16). The gradient with respect
    to ``shift`` is added to ``by_shift``, and that with respect to ``leading[0]`` is written into
    ``leading[1]``.
    """
    vectors, total = scratch.vectors, 0.0
    for sn in range(len(moved)):
        own, position = _own_prior(data, prior, sn, scratch), data.position[sn]
        n, row = len(own.mean), min(sn, len(shift) - 1)
        own_shift, by_own_shift, gradient = vectors[SHIFT, :n], vectors[BY_SHIFT, :n], vectors[GRADIENT, :n]
        for i in range(n):
            own_shift[i] = shift[row, position[i]]
            own.mean[i] += own_shift[i]
        store_into(own_shift, 0, load_from(own_shift, 0) + load(leading, (0, sn)))
        copy(effects[sn], moved[sn])
        add_product(noncentring[sn, 0], FULL, own_shift, 1.0, moved[sn])
        total += log_prior(data, own, sn, moved[sn, :n], gradient, scratch)
        for i in range(n):
            by_shift[row, position[i]] -= gradient[i]
            by_own_shift[i] = 0.0
        total += log_likelihood(data, sn, moved[sn, :n], np.bool_(True), 1.0, gradient, scratch)
        add_product(noncentring[sn, 1], FULL, gradient, 1.0, by_own_shift)
        copy(by_own_shift, leading[1, sn])
        for i in range(n):
            by_shift[row, position[i]] += by_own_shift[i]
    return total
