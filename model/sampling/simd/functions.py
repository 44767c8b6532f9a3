"""Elementary functions of `Lanes`, good to a few parts in 10⁷."""

import math

from snplateau.model.sampling.simd.compiling import inlined
from snplateau.model.sampling.simd.lanes import (
    Lanes,
    biased_exponent,
    ldexp,
    mantissa,
    maximum,
    minimum,
    nearest,
    where,
)

LN2 = math.log(2)


@inlined
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(x, low), high)


@inlined
def exp2(x: Lanes) -> Lanes:
    """2^x for |x| < 126. The polynomial is a Chebyshev fit on [−½, ½]."""
    whole = nearest(x)
    r = x - whole
    tail = 0.05550357 + r * (0.00967603 + r * 0.00133909)
    return ldexp(1.00000008 + r * (0.69314719 + r * (0.24022107 + r * tail)), whole)


@inlined
def exp(x: Lanes) -> Lanes:
    """With x held within ±30, as in `PiecewiseModel.natural`."""
    return exp2(clip(x, -30.0, 30.0) * (1 / LN2))


@inlined
def log(x: Lanes) -> Lanes:
    """For positive x, by the series of artanh about the nearest power of two."""
    m = mantissa(x)
    high = m > math.sqrt(2)
    m = where(high, m * 0.5, m)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    series = s * (2.0 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9)))))
    return series + (biased_exponent(x) - where(high, 126.0, 127.0)) * LN2


@inlined
def sine(x: Lanes) -> Lanes:
    """For |x| ≤ π/2."""
    q = x * x
    return x * (1.0 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880 - q * (1 / 39916800))))))


@inlined
def scaled_e1(x: Lanes) -> Lanes:
    """exp(x) E1(x) for positive x: Abramowitz & Stegun 5.1.53 below 1, and 5.1.56 above."""
    s = minimum(x, 1.0)
    series = 0.99999193 + s * (-0.24991055 + s * (0.05519968 + s * (-0.00976004 + s * 0.00107857)))
    small = exp(s) * (s * series - 0.57721566 - log(maximum(s, 1e-30)))
    u = 1.0 / maximum(x, 1.0)
    above = 1.0 + u * (8.5733287401 + u * (18.0590169730 + u * (8.6347608925 + u * 0.2677737343)))
    below = 1.0 + u * (9.5733223454 + u * (25.6329561486 + u * (21.0996530827 + u * 3.9584969228)))
    return where(x < 1.0, small, u * above / below)
