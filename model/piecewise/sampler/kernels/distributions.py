"""Random draws and densities in `Lanes`: the compiled twins of `piecewise.families`."""

import math

import numpy as np

from snplateau.model.piecewise.families import STUDENT_DOF, Family
from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.functions import exp, log, scaled_e1
from snplateau.model.sampling.simd.lanes import Lanes, any_lane, maximum, splat, sqrt, where
from snplateau.model.sampling.simd.random import normal, uniform

FIXED, NORMAL, STUDENT, HORSESHOE, LOG_HALF_CAUCHY = (int(family) for family in Family)


@inlined
def stride(rng: np.ndarray, stream: int) -> Lanes:
    """A symmetric step of typical size 1. Its tails fall as 1/x², so one step size serves many states."""
    u = uniform(rng, stream) - 0.5
    return u / (0.25 - u * u) * 0.75


@kernel
def draw(family: int, rng: np.ndarray, stream: int) -> Lanes:
    z = normal(rng, stream)
    if family == NORMAL:
        return z
    if family == STUDENT:
        return z / sqrt(_chi_squared_4(rng, stream) / STUDENT_DOF)
    cauchy = normal(rng, stream) / normal(rng, stream)
    return z * cauchy if family == HORSESHOE else 0.5 * log(cauchy * cauchy)


@inlined
def _chi_squared_4(rng: np.ndarray, stream: int) -> Lanes:
    return -2.0 * log(uniform(rng, stream) * uniform(rng, stream))


@kernel
def log_density_ratio(family: int, z: Lanes, old_z: Lanes) -> Lanes:
    """Between two values of a standardised effect."""
    if family == NORMAL:
        return 0.5 * (old_z - z) * (old_z + z)
    if family == STUDENT:
        return (STUDENT_DOF + 1) / 2 * log((STUDENT_DOF + old_z * old_z) / (STUDENT_DOF + z * z))
    if family == HORSESHOE:
        return log(scaled_e1(0.5 * z * z) / scaled_e1(0.5 * old_z * old_z))
    size, old_size = maximum(z, 0.0 - z), maximum(old_z, 0.0 - old_z)
    return old_size - size + log((1.0 + exp(-2.0 * old_size)) / (1.0 + exp(-2.0 * size)))


@kernel
def draw_local_variance(family: int, z: Lanes, rng: np.ndarray, stream: int) -> Lanes:
    """λ² given z, where z is normal with variance λ²: Student's t and the horseshoe are such mixtures."""
    if family == STUDENT:
        extra = normal(rng, stream)
        return (STUDENT_DOF + z * z) / (_chi_squared_4(rng, stream) + extra * extra)
    if family == HORSESHOE:
        return 1.0 / _horseshoe_precision(maximum(0.5 * z * z, 1e-20), rng, stream)
    return splat(1.0)


@inlined
def _horseshoe_precision(rate: Lanes, rng: np.ndarray, stream: int) -> Lanes:
    """By rejection, as in `families.draw_local_scale`. A lane is 0 until it has its draw."""
    inverse = 1.0 / rate
    head = _log1p(inverse)
    head_share = head / (head + math.exp(-1) / (1.0 + rate))
    result = splat(0.0)
    for _ in range(100):  # Six trials in ten succeed; the bound only stops a lane that is not a number.
        in_head, u = uniform(rng, stream) < head_share, uniform(rng, stream)
        trial = where(in_head, _expm1(u * head), (1.0 - log(u)) * inverse)
        chance = where(in_head, exp(0.0 - rate * trial), (1.0 + inverse) / (1.0 + trial))
        result = where(result > 0.0, result, where(uniform(rng, stream) < chance, trial, 0.0))
        if not any_lane(result < 1e-37):
            break
    return result


@inlined
def _log1p(x: Lanes) -> Lanes:
    return where(x < 0.01, x * (1.0 - x * (0.5 - x * (1 / 3))), log(1.0 + x))


@inlined
def _expm1(x: Lanes) -> Lanes:
    half = exp(0.5 * x)
    return where(x < 0.01, x * (1.0 + x * (0.5 + x * (1 / 6))), half * half - 1.0)
