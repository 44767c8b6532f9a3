"""The prior density of one SN's effects, with its kind summed out.

A single number is held in every one of the `Lanes`, whose functions are quicker than those of `math`.
"""

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined
from snplateau.model.sampling.simd.functions import exp, log
from snplateau.model.sampling.simd.lanes import (
    Lanes,
    first,
    highest,
    load,
    load_from,
    pairwise_total,
    splat,
    store,
    store_into,
    where,
    with_lane,
)
from snplateau.model.smooth.sampler.kernels.structures import (
    DUST_UNKNOWN,
    FREE,
    NOMINAL_Z,
    STRETCH,
    WAITS,
    WINDOW,
    Z_CURVE,
    Z_SHARPNESS,
    Z_SLOPE,
    Data,
    Density,
    Scratch,
)

STIFFNESS = -1
"""The last row of `Scratch.kinds`: each kind's probability, times Student's weight on its precision."""


@inlined
def _softplus(x: Lanes) -> tuple[Lanes, Lanes]:
    """ln(1 + eˣ), and its derivative, which is the logistic function."""
    growth = exp(x)
    return where(x > 15.0, x, log(1.0 + growth)), growth / (1.0 + growth)


@inlined
def _edges(data: Data, sn: int, effect: Lanes) -> tuple[Lanes, Lanes]:
    """How far the delay's effect is past each end of its window, in units of the ends' softness."""
    sharpness = 1.0 / splat(data.constants.edge_days)
    return effect * sharpness, (effect - data.dating[sn, WINDOW]) * sharpness


@inlined
def delay_of(data: Data, sn: int, effect: Lanes) -> tuple[Lanes, Lanes]:
    """The rest-frame days from the explosion to the end of its window, and their derivative."""
    near, far = _edges(data, sn, effect)
    (past_near, by_near), (past_far, by_far) = _softplus(near), _softplus(far)
    return data.constants.edge_days * (past_near - past_far), by_near - by_far


@inlined
def _delay_prior(data: Data, sn: int, effect: Lanes, discovery: np.ndarray) -> tuple[Lanes, Lanes]:
    """The log density of the delay's effect, and its derivative. A flat prior leaves just the Jacobian."""
    near, far = _edges(data, sn, effect)
    (past_near, by_near), (past_far, by_far) = _softplus(near), _softplus(far)
    value, slope = near - past_near - past_far, (1.0 - by_near - by_far) / data.constants.edge_days
    if data.dating[sn, WAITS] > 0:
        prompt_rate, late_share, late_rate = 1 / discovery[0], discovery[1], 1 / discovery[2]
        delay, by_effect = delay_of(data, sn, effect)
        wait = delay * data.dating[sn, STRETCH]
        late = late_share * late_rate  # The two densities are over exp(−wait × late_rate).
        prompt = (1.0 - late_share) * prompt_rate * exp(wait * (late_rate - prompt_rate))
        value += log(prompt + late) - wait * late_rate
        rate = (prompt * prompt_rate + late * late_rate) / (prompt + late)
        slope -= rate * by_effect * data.dating[sn, STRETCH]
    return value, slope


@inlined
def redshift_of(data: Data, sn: int, effect: Lanes) -> tuple[Lanes, Lanes]:
    """From the distance's effect: the redshift, and its derivative."""
    nominal, slope, curve = (
        data.sightline[sn, NOMINAL_Z],
        data.sightline[sn, Z_SLOPE],
        data.sightline[sn, Z_CURVE],
    )
    if slope == 0:
        return splat(nominal), splat(0.0)
    redshift = nominal * exp(effect * (slope + curve * effect))
    return redshift, redshift * (slope + (curve + curve) * effect)


@inlined
def _distance_prior(data: Data, sn: int, effect: Lanes) -> tuple[Lanes, Lanes]:
    """The log density of the distance's effect, and its derivative."""
    value, slope = -0.5 * effect * effect, -1.0 * effect
    if data.sightline[sn, FREE] > 0:
        redshift, by_effect = redshift_of(data, sn, effect)
        sharpness = data.sightline[sn, Z_SHARPNESS]
        score = (redshift - data.sightline[sn, NOMINAL_Z]) * sharpness
        value -= 2.5 * log(1.0 + score * score / 4) + 2 * log(1.0 + redshift)
        slope -= (5 * score * sharpness / (4 + score * score) + 2 / (1 + redshift)) * by_effect
    return value, slope


@inlined
def _dust_prior(data: Data, sn: int, effect: Lanes, scale: Lanes) -> tuple[Lanes, Lanes]:
    """The same of the dust's effect."""
    if data.sightline[sn, DUST_UNKNOWN] == 0:
        return -0.5 * effect * effect, -1.0 * effect
    x, steepness = effect / scale, 1.0 / splat(data.constants.wall)
    of_wall, by_wall = _softplus(0.0 - x * steepness)
    return 0.0 - x - of_wall - log(scale), (by_wall * steepness - 1.0) / scale


@inlined
def _weigh_kinds(data: Data, prior: Density, sn: int, effects: np.ndarray, kinds: np.ndarray) -> Lanes:
    """The correlated effects' log density. A kind's row of ``kinds`` gets its precision × the deviation."""
    odds, n_correlated = data.kind_odds[sn], data.constants.n_correlated
    chi2, height = splat(0.0), splat(0.0)  # With a kind in each lane.
    for kind in range(len(odds)):
        deviation = load_from(effects, 0) - load_from(prior.mean, 0) - load(prior.kind_offset, (kind,))
        store(kinds, (kind,), deviation)
        pull = splat(0.0)
        for i in range(n_correlated):
            pull += kinds[kind, np.uint64(i)] * load(prior.kind_precision, (kind, i))
        store(kinds, (kind,), pull)
        share = odds[0] * prior.kind_share[kind] + (odds[kind] if kind else 0.0)
        chi2 = with_lane(chi2, kind, pairwise_total(pull * deviation))
        height = with_lane(height, kind, share * prior.kind_height[kind])
    twice_power, wide = prior.dof + n_correlated, prior.dof + chi2
    logs = where(height > 0.0, log(height) - (0.5 * twice_power) * log(wide), -1e30)
    weights = exp(logs - highest(logs))
    total = splat(pairwise_total(weights))
    store_into(kinds[STIFFNESS], 0, twice_power * weights / (total * wide))
    return log(total) + highest(logs) + (0.5 * twice_power) * log(splat(prior.dof))


@inlined
def log_prior(
    data: Data, prior: Density, sn: int, effects: np.ndarray, gradient: np.ndarray, scratch: Scratch
) -> float:
    """Up to a constant. Its gradient is written into ``gradient``."""
    squares, kinds, at = splat(0.0), scratch.kinds, data.constants
    of_delay, by_delay = _delay_prior(data, sn, splat(effects[at.delay]), prior.discovery)
    of_distance, by_distance = _distance_prior(data, sn, splat(effects[at.distance]))
    of_dust, by_dust = _dust_prior(data, sn, splat(effects[at.dust]), splat(prior.dust_scale[0]))
    of_kinds = _weigh_kinds(data, prior, sn, effects, kinds)
    for start in range(0, len(effects), 16):
        deviation = load_from(prior.mean, start) - load_from(effects, start)
        pull = deviation * load_from(prior.precision, start)
        store_into(gradient, start, pull)
        squares += pull * deviation
    pull = load_from(gradient, 0)
    for kind in range(len(prior.kind_share)):
        pull -= load(kinds, (kind,)) * kinds[STIFFNESS, kind]
    pull = with_lane(with_lane(pull, at.delay, by_delay), at.distance, by_distance)
    store_into(gradient, 0, with_lane(pull, at.dust, by_dust))
    return first(of_kinds + of_delay + of_distance + of_dust) - 0.5 * pairwise_total(squares)


@inlined
def add_prior_curvature(
    data: Data, prior: Density, sn: int, effects: np.ndarray, weight: float, out: np.ndarray, scratch: Scratch
) -> None:
    """Adds ``weight`` times a positive-definite stand-in for the curvature in the non-normal effects."""
    kinds, at, edge = scratch.kinds, data.constants, data.constants.edge_days
    _weigh_kinds(data, prior, sn, effects, kinds)
    for kind in range(len(prior.kind_share)):
        share = weight * kinds[STIFFNESS, kind]
        for i in range(at.n_correlated):
            store(out, (i,), load(out, (i,)) + share * load(prior.kind_precision, (kind, i)))
    near, far = _edges(data, sn, splat(effects[at.delay]))
    near, far = _softplus(near)[1], _softplus(far)[1]
    edges = first(near * (1.0 - near) + far * (1.0 - far)) / edge**2
    widest = min(prior.discovery[2], data.dating[sn, WINDOW] + 4 * edge)
    out[at.delay, at.delay] += weight * (edges + 1.0 / widest**2)
    by_effect = first(redshift_of(data, sn, splat(effects[at.distance]))[1])
    out[at.distance, at.distance] += weight * (
        1.0 + 5 / 7 * (by_effect * data.sightline[sn, Z_SHARPNESS]) ** 2
    )
    # The wall is far stiffer than this, but a metric that heeded it would crawl through the rest.
    unknown = data.sightline[sn, DUST_UNKNOWN] > 0
    out[at.dust, at.dust] += weight * (2.0 / prior.dust_scale[0] ** 2 if unknown else 1.0)
