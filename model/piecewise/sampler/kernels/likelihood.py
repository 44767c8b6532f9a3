"""The log likelihood of sixteen light curves at once: the compiled twin of the curve and its noise."""

from typing import NamedTuple

import numpy as np

from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, KNOTS, TRIAL, Blocks
from snplateau.model.sampling.simd.compiling import entry, inlined, kernel
from snplateau.model.sampling.simd.functions import LN2, clip, exp, exp2, log
from snplateau.model.sampling.simd.lanes import (
    Lanes,
    any_lane,
    biased_exponent,
    load,
    mantissa,
    maximum,
    minimum,
    splat,
    store,
    where,
)


class Shape(NamedTuple):
    """A curve after its early rise. ``peak`` is in rest-frame days from the reference date."""

    peak: Lanes
    tp: Lanes
    t2: Lanes
    td: Lanes
    beta1: Lanes
    beta2: Lanes
    beta_dN: Lanes
    beta_dC: Lanes


@inlined
def summed(s: Blocks, side: int, k: int, band: int, column: int) -> Lanes:
    """The sum of a parameter's effects in block ``k``."""
    own, sn = (side, k, band, column), (side, k, s.loglik.shape[2], column)
    return (load(s.location, own) + load(s.location, sn)) + (load(s.effect, own) + load(s.effect, sn))


@inlined
def rest_delay(s: Blocks, side: int, k: int) -> Lanes:
    """Rest-frame days from the explosion to the reference date."""
    return exp(summed(s, side, k, 0, blocks.DELAY)) * load(s.sn_facts, (k, blocks.TO_REST_FRAME))


@inlined
def shape_of(s: Blocks, side: int, k: int, band: int) -> Shape:
    tp, t2 = exp(summed(s, side, k, band, blocks.TP)), exp(summed(s, side, k, band, blocks.T2))
    if s.shares_plateau:
        share = t2 / (tp + t2)
        tp, t2 = tp * share, t2 * share
    return Shape(
        exp(summed(s, side, k, band, blocks.T1)) + tp - rest_delay(s, side, k),
        tp,
        t2,
        exp(summed(s, side, k, band, blocks.TD)),
        exp(summed(s, side, k, band, blocks.BETA1)),
        exp(summed(s, side, k, band, blocks.BETA2)),
        exp(summed(s, side, k, band, blocks.BETA_DN)),
        exp(summed(s, side, k, band, blocks.BETA_DC)),
    )


@inlined
def log_shape(c: Shape, time: Lanes) -> Lanes:
    """ln(luminosity / Mp), without the early rise."""
    past_peak = time - c.peak
    past_plateau = past_peak - c.t2
    return (
        c.beta1 * clip(past_peak, 0.0 - c.tp, 0.0)
        - c.beta2 * clip(past_peak, 0.0, c.t2)
        - c.beta_dN * clip(past_plateau, 0.0, c.td)
        - c.beta_dC * maximum(past_plateau - c.td, 0.0)
    )


# Points go through several short loops, not one long one. The processor then overlaps more of them, and the
# likelihood takes a third less time.


@kernel
def set_epochs(s: Blocks, side: int, k: int, early: int) -> None:
    """Work out what depends on the explosion date alone: each point's log phase and K factor."""
    delay = rest_delay(s, side, k)
    for band in range(s.loglik.shape[2]):
        for i in range(s.start[k, early, band], s.start[k, early, band + 1]):
            held = minimum(load(s.points, (i, blocks.TIME)) + delay, KNOTS[-1])
            log2_factor, other = load(s.ramps, (k, band, 0)), splat(0.0)
            for j in range(len(KNOTS) - 1):
                ramp = load(s.ramps, (k, band, j + 1)) * maximum(held - KNOTS[j], 0.0)
                log2_factor, other = other, log2_factor + ramp
            store(s.light, (i,), where(held >= 0.0, log2_factor + other, 0.0))
    for i in range(s.start[k, early, 0], s.start[k, early, -1]):
        store(s.epochs, (side, i, blocks.K_FACTOR), exp2(load(s.light, (i,))))
    for i in range(s.start[k, early, 0], s.start[k, early, -1]):
        phase = load(s.points, (i, blocks.TIME)) + delay
        store(s.epochs, (side, i, blocks.LOG_PHASE), where(phase > 0.0, log(phase), -1e20))


@inlined
def reaches_early_points(s: Blocks, k: int) -> bool:
    """Whether any SN of the block, on either side, explodes before one of its early points."""
    log_delay = maximum(summed(s, CURRENT, k, 0, blocks.DELAY), summed(s, TRIAL, k, 0, blocks.DELAY))
    return any_lane(log_delay > load(s.sn_facts, (k, blocks.LOG_DELAY_TO_EARLY)))


@inlined
def _set_light(s: Blocks, side: int, epochs_side: int, k: int, band: int, begin: int, end: int) -> None:
    """The SN's own light at each point, K-corrected."""
    c = shape_of(s, side, k, band)
    log_t1 = clip(summed(s, side, k, band, blocks.T1), -30.0, 30.0)
    log_peak = clip(summed(s, side, k, band, blocks.MP), -30.0, 30.0)
    alpha = exp(summed(s, side, k, band, blocks.ALPHA))
    for i in range(begin, end):
        early = alpha * minimum(load(s.epochs, (epochs_side, i, blocks.LOG_PHASE)) - log_t1, 0.0)
        log2_light = (log_peak + log_shape(c, load(s.points, (i, blocks.TIME))) + early) * (1 / LN2)
        store(s.light, (i,), maximum(log2_light, -40.0))
    for i in range(begin, end):
        store(s.light, (i,), exp2(load(s.light, (i,))) * load(s.epochs, (epochs_side, i, blocks.K_FACTOR)))


@kernel
def log_likelihood(s: Blocks, side: int, epochs_side: int, k: int, band: int, early: int) -> Lanes:
    """The log likelihood of one band's early points in block ``k``, or of its others, up to a constant.

    Sums of logs are kept as running products, split into mantissa and exponent so that they cannot overflow.
    """
    begin, end = s.start[k, early, band], s.start[k, early, band + 1]
    if begin == end:
        return splat(0.0)
    _set_light(s, side, epochs_side, k, band, begin, end)
    Yb = summed(s, side, k, band, blocks.YB) * load(s.curve_facts, (k, band, blocks.YB_UNIT))
    V = exp(summed(s, side, k, band, blocks.V)) * load(s.curve_facts, (k, band, blocks.V_UNIT))
    fraction, inverse_dof = load(s.fraction, (side, k)), 1 / s.dof
    share = fraction * fraction + s.floor * s.floor
    variances, variance_powers = splat(1.0), splat(0.0)
    misfits, misfit_sum = splat(1.0), splat(0.0)
    for i in range(begin, end):
        light, measured = load(s.light, (i,)), load(s.points, (i, blocks.MEASURED))
        background = Yb * load(s.epochs, (epochs_side, i, blocks.K_FACTOR)) if s.corrects_background else Yb
        residual = load(s.points, (i, blocks.VALUE)) - background - light
        residual = minimum(residual, measured * 1e30)
        variance = load(s.points, (i, blocks.VARIANCE)) + measured * (V * V + share * light * light)
        variances *= variance
        variances, variance_powers = mantissa(variances), variance_powers + biased_exponent(variances)
        if s.dof:
            misfits *= variance + residual * residual * inverse_dof
            misfits, misfit_sum = mantissa(misfits), misfit_sum + biased_exponent(misfits)
        else:
            misfit_sum += residual * residual / variance
    log_variance = log(variances) + (variance_powers - 127 * (end - begin)) * LN2
    if s.dof:
        misfit_sum = (s.dof + 1) * (log(misfits / variances) + (misfit_sum - variance_powers) * LN2)
    return -0.5 * (log_variance + misfit_sum)


@entry
def evaluate(s: Blocks, side: int) -> None:
    """Bring one side's epochs and likelihoods up to date with its parameters."""
    for k in range(s.loglik.shape[1]):
        for early in range(2):
            set_epochs(s, side, k, early)
        for band in range(s.loglik.shape[2]):
            part = log_likelihood(s, side, side, k, band, np.int64(1))
            store(s.early_loglik, (side, k, band), part)
            store(s.loglik, (side, k, band), part + log_likelihood(s, side, side, k, band, np.int64(0)))
