"""Hamiltonian Monte Carlo (Duane et al. 1987; Neal 2011) for one SN."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.lanes import first, store_into
from snplateau.model.sampling.simd.linear import LOWER, UPPER, add_product, copy, dot
from snplateau.model.sampling.simd.random import normal, uniform
from snplateau.model.smooth.sampler.kernels.likelihood import log_likelihood
from snplateau.model.smooth.sampler.kernels.prior import log_prior
from snplateau.model.smooth.sampler.kernels.structures import Data, Density, Scratch

POSITION, MOMENTUM, GRADIENT, FIRST_GRADIENT, MEAN, PRECISION, SHIFT, BY_SHIFT = range(8)
"""The rows of `Scratch.vectors`."""

MOST_LEAPFROGS = 30
UNKNOWN = math.inf
"""In place of a log density that has not been found."""


@inlined
def random(rng: np.ndarray) -> float:
    return first(uniform(rng, 0))


@inlined
def chance_of(log_ratio: float) -> float:
    """Metropolis's probability of acceptance; 0 if the ratio is not a number."""
    return math.exp(min(log_ratio, 0.0)) if log_ratio > -50.0 else 0.0


@kernel
def trajectory(
    data: Data,
    prior: Density,
    sn: int,
    effects: np.ndarray,
    at_start: float,
    factor: np.ndarray,
    step: float,
    length: float,
    inverse_temperature: float,
    rng: np.ndarray,
    scratch: Scratch,
) -> tuple[float, float, float]:
    """Gives the log of Metropolis's ratio, and the log density at the start and at the end.

    The end is left in ``scratch.vectors[POSITION]``. ``step`` and ``length`` are in standard deviations, and
    both are jittered. Now and then the step is up to ten times shorter, so that a chain can leave a place
    that is much narrower than ``factor`` expects. Unless the log density ``at_start`` is `UNKNOWN`, its
    gradient is in the row FIRST_GRADIENT.
    """
    n, vectors = len(effects), scratch.vectors
    position, momentum, gradient = vectors[POSITION, :n], vectors[MOMENTUM, :n], vectors[GRADIENT, :n]
    copy(effects, position)
    for start in range(0, len(momentum), 16):
        store_into(momentum, start, normal(rng, 0))
    n_steps = min(int(length * (0.5 + random(rng)) / step) + 1, MOST_LEAPFROGS)
    step *= 0.1 ** (random(rng) ** 6)
    kinetic, density = 0.5 * dot(momentum, momentum), at_start
    copy(vectors[FIRST_GRADIENT, :n], gradient)
    for leap in range(n_steps + 1):
        at_an_end = not 0 < leap < n_steps
        if leap:
            add_product(factor[0], UPPER, momentum, step, position)
        if leap or at_start == UNKNOWN:
            density = log_prior(data, prior, sn, position, gradient, scratch)
            density += inverse_temperature * log_likelihood(
                data, sn, position, at_an_end, inverse_temperature, gradient, scratch
            )
        add_product(factor[1], LOWER, gradient, step / 2 if at_an_end else step, momentum)
        if not leap:
            at_start = density
            copy(gradient, vectors[FIRST_GRADIENT])
    return density - at_start + kinetic - 0.5 * dot(momentum, momentum), at_start, density
