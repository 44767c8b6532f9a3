"""What the warm-up learns of one SN: where its modes are, their curvature, and the steps that suit them."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import entry, inlined, merged
from snplateau.model.sampling.simd.linear import copy, invert_cholesky, scale
from snplateau.model.smooth.sampler.kernels.hamiltonian import (
    POSITION,
    UNKNOWN,
    chance_of,
    random,
    trajectory,
)
from snplateau.model.smooth.sampler.kernels.likelihood import add_information, log_likelihood
from snplateau.model.smooth.sampler.kernels.prior import add_prior_curvature, log_prior
from snplateau.model.smooth.sampler.kernels.structures import Data, Density, Scratch

ANNEALING, SETTLING = 14, 8
"""An explorer's trajectories while it cools, and after that until its states are kept."""
FIRST_INVERSE_TEMPERATURE = 0.01

TARGET_ACCEPTANCE = 0.72
CAUTION = 0.8
"""Shortens a tuned step. Chains otherwise stick in the narrow places that the tuning never saw."""
SHORTEST_STEP, LONGEST_STEP = 0.02, 1.0
N_TUNING = 32


@inlined
def _adapted(step: float, chance: float, gain: float) -> float:
    """The step size after one Robbins–Monro update."""
    return min(max(step * math.exp(gain * (chance - TARGET_ACCEPTANCE)), SHORTEST_STEP), LONGEST_STEP)


@merged
def _refit_metric(
    data: Data, prior: Density, effects: np.ndarray, n: int, power: float, weight: float, scratch: Scratch
) -> float:
    """Gives the curvature here this weight in the explorer's metric. Returns the log of its volume."""
    information, precision, inverse = scratch.metric[2], scratch.matrix[0], scratch.matrix[1]
    scale(information, 1.0 - weight)
    scale(scratch.curvature, 1.0 - weight)
    add_information(data, np.intp(0), effects, weight, information, scratch)
    add_prior_curvature(data, prior, np.intp(0), effects, weight, scratch.curvature, scratch)
    last, log_volume = n - 1, 0.0
    for i in range(n):  # In reverse order, so that the factor comes out upper triangular.
        for j in range(i, n):
            precision[last - i, last - j] = power * information[i, j] + (
                scratch.curvature[i, j] if j < 16 else 0
            )
        precision[last - i, last - i] = precision[last - i, last - i] * (1 + 1e-5) + prior.precision[i]
    if invert_cholesky(precision, n, inverse):
        for i in range(n):
            for j in range(i, n):
                scratch.metric[0, i, j] = scratch.metric[1, j, i] = inverse[last - i, last - j]
    for i in range(n):
        log_volume += math.log(scratch.metric[0, i, i])
    return log_volume


@entry
def explore(
    data: Data,
    prior: Density,
    n: int,
    paths: np.ndarray,
    scores: np.ndarray,
    rng: np.ndarray,
    scratch: Scratch,
) -> None:
    """Anneals each explorer from its start in ``paths[explorer, 0]``, and fills its path with its states.

    The metric follows the explorer, so these are not draws from the posterior. A score is the log of the mass
    near the path, by Laplace's approximation. ``n`` is the number of effects without padding.
    """
    for explorer in range(len(paths)):
        path, step, log_volume = paths[explorer], 0.3, 0.0
        for turn in range(-ANNEALING - SETTLING, len(path)):
            effects = path[max(turn, 0)]
            if turn > 0:
                copy(path[turn - 1], effects)
            cooling = max(-turn - SETTLING, 0) / ANNEALING
            power = FIRST_INVERSE_TEMPERATURE**cooling
            if turn % (2 if turn < 0 else 8) == 0:
                weight = 1.0 if cooling == 1 else 0.5 if turn < 0 else 0.3
                log_volume = _refit_metric(data, prior, effects, n, power, weight, scratch)
            log_ratio, density, at_end = trajectory(
                data,
                prior,
                np.intp(0),
                effects,
                UNKNOWN,
                scratch.metric,
                step,
                min(2.0, 8 * step),
                power,
                rng,
                scratch,
            )
            step = _adapted(step, chance_of(log_ratio), 0.5)
            # Far from a mode a trajectory has a large error in its energy, and is welcome if it climbs.
            if random(rng) < chance_of(log_ratio) or (turn < 0 and at_end > density + 10):
                copy(scratch.vectors[POSITION], effects)
                density = at_end
            if turn >= 0:
                scores[explorer] += (density + log_volume) / len(path)


@entry
def tuned_step(
    data: Data, prior: Density, states: np.ndarray, factor: np.ndarray, rng: np.ndarray, scratch: Scratch
) -> float:
    """The step at which short trajectories from these states are accepted as often as wanted."""
    step = 0.5
    for turn in range(N_TUNING):
        effects = states[int(random(rng) * len(states))]
        log_ratio = trajectory(
            data, prior, np.intp(0), effects, UNKNOWN, factor, step, min(2.0, 5 * step), 1.0, rng, scratch
        )[0]
        step = _adapted(step, chance_of(log_ratio), 3 / (turn + 5))
    return CAUTION * step


@entry
def measure_states(
    data: Data,
    prior: Density,
    states: np.ndarray,
    densities: np.ndarray,
    gradients: np.ndarray,
    spacing: int,
    information: np.ndarray,
    curvature: np.ndarray,
    scratch: Scratch,
) -> None:
    """Each state's log prior and log likelihood into ``densities``, and the gradient of their sum.

    The likelihood's ``information`` and the prior's ``curvature`` gain their means over every so many states.
    """
    sn, weight = np.intp(0), 1 / math.ceil(len(states) / spacing)
    for i in range(len(states)):
        densities[i, 0] = log_prior(data, prior, sn, states[i], gradients[i], scratch)
        densities[i, 1] = log_likelihood(data, sn, states[i], np.bool_(True), 1.0, gradients[i], scratch)
        if i % spacing == 0:
            add_information(data, sn, states[i], weight, information, scratch)
            add_prior_curvature(data, prior, sn, states[i], weight, curvature, scratch)
