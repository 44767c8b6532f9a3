"""Hamiltonian Monte Carlo (Duane et al. 1987; Neal 2011) for one SN."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.lanes import first, store_into
from snplateau.model.sampling.simd.linear import LOWER, UPPER, add_product, copy, dot
from snplateau.model.sampling.simd.random import normal, uniform
from snplateau.model.smooth.sampler.kernels.likelihood import add_likelihood_gradient
from snplateau.model.smooth.sampler.kernels.prior import log_prior
from snplateau.model.smooth.sampler.kernels.structures import Data, Density, Scratch

POSITION, MOMENTUM, GRADIENT, SPARE, MEAN, PRECISION, SHIFT, BY_SHIFT = range(8)
"""The rows of `Scratch.vectors`."""

MOST_LEAPFROGS = 30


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
    that is much narrower than ``factor`` expects.
    """
    n, vectors = len(effects), scratch.vectors
    position, momentum, gradient = vectors[POSITION, :n], vectors[MOMENTUM, :n], vectors[GRADIENT, :n]
    copy(effects, position)
    for start in range(0, len(momentum), 16):
        store_into(momentum, start, normal(rng, 0))
    n_steps = min(int(length * (0.5 + random(rng)) / step) + 1, MOST_LEAPFROGS)
    step *= 0.1 ** (random(rng) ** 6)
    kinetic, at_start, density = 0.5 * dot(momentum, momentum), 0.0, 0.0
    for leap in range(n_steps + 1):
        if leap:
            add_product(factor[0], UPPER, momentum, step, position)
        density = log_prior(data, prior, sn, position, gradient, scratch)
        density += inverse_temperature * add_likelihood_gradient(
            data, sn, position, inverse_temperature, gradient, scratch
        )
        add_product(factor[1], LOWER, gradient, step if 0 < leap < n_steps else step / 2, momentum)
        if not leap:
            at_start = density
    return density - at_start + kinetic - 0.5 * dot(momentum, momentum), at_start, density
