"""The prior density of one SN's effects, with its kind summed out."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.lanes import load, load_from, pairwise_total, splat, store, store_into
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

STIFFNESS, CHANCE = -2, -1
"""The last rows of `Scratch.kinds`: for each kind, Student's weight on its precision, and its probability."""


@inlined
def _softplus(x: float) -> float:
    return x if x > 15.0 else math.log1p(math.exp(x))


@inlined
def _sigmoid(x: float) -> float:
    return 1.0 if x > 15.0 else 1.0 / (1.0 + math.exp(-x))


@inlined
def delay_of(data: Data, sn: int, effect: float) -> tuple[float, float]:
    """The rest-frame days from the explosion to the end of its window, and their derivative."""
    edge = data.constants.edge_days
    near, far = effect / edge, (effect - data.dating[sn, WINDOW]) / edge
    if far < near - 25.0 and far < -15.0:
        return edge * _softplus(near), _sigmoid(near)
    return edge * (_softplus(near) - _softplus(far)), _sigmoid(near) - _sigmoid(far)


@inlined
def _delay_prior(data: Data, sn: int, effect: float, discovery: np.ndarray) -> tuple[float, float]:
    """The log density of the delay's effect, and its derivative. A flat prior leaves just the Jacobian."""
    edge = data.constants.edge_days
    near, far = effect / edge, (effect - data.dating[sn, WINDOW]) / edge
    value, slope = 0.0, 0.0
    if near < 15.0:
        value, slope = -_softplus(-near), _sigmoid(-near) / edge
    if far > -15.0:
        value, slope = value - _softplus(far), slope - _sigmoid(far) / edge
    if data.dating[sn, WAITS] > 0:
        mean_wait, late_share, late_wait = discovery[0], discovery[1], discovery[2]
        delay, by_effect = delay_of(data, sn, effect)
        wait = delay * data.dating[sn, STRETCH]
        prompt = (1.0 - late_share) / mean_wait * math.exp(-wait / mean_wait)
        late = late_share / late_wait * math.exp(-wait / late_wait)
        value += math.log(prompt + late)
        rate = (prompt / mean_wait + late / late_wait) / (prompt + late)
        slope -= rate * by_effect * data.dating[sn, STRETCH]
    return value, slope


@inlined
def redshift_of(data: Data, sn: int, effect: float) -> tuple[float, float]:
    """From the distance's effect: the redshift, and its derivative."""
    nominal, slope, curve = (
        data.sightline[sn, NOMINAL_Z],
        data.sightline[sn, Z_SLOPE],
        data.sightline[sn, Z_CURVE],
    )
    if slope == 0:
        return nominal, slope
    redshift = nominal * math.exp(effect * (slope + curve * effect))
    return redshift, redshift * (slope + (curve + curve) * effect)


@inlined
def _distance_prior(data: Data, sn: int, effect: float) -> tuple[float, float]:
    """The log density of the distance's effect, and its derivative."""
    value, slope = -0.5 * effect * effect, -1.0 * effect
    if data.sightline[sn, FREE] > 0:
        redshift, by_effect = redshift_of(data, sn, effect)
        sharpness = data.sightline[sn, Z_SHARPNESS]
        score = (redshift - data.sightline[sn, NOMINAL_Z]) * sharpness
        value -= 2.5 * math.log1p(score * score / 4) + 2 * math.log1p(redshift)
        slope -= (5 * score * sharpness / (4 + score * score) + 2 / (1 + redshift)) * by_effect
    return value, slope


@inlined
def _dust_prior(data: Data, sn: int, effect: float, scale: float) -> tuple[float, float]:
    """The same of the dust's effect."""
    if data.sightline[sn, DUST_UNKNOWN] == 0:
        return -0.5 * effect * effect, -1.0 * effect
    x, wall = effect / scale, data.constants.wall
    return -x - _softplus(-x / wall) - math.log(scale), (_sigmoid(-x / wall) / wall - 1.0) / scale


@inlined
def _weigh_kinds(data: Data, prior: Density, sn: int, effects: np.ndarray, kinds: np.ndarray) -> float:
    """The correlated effects' density. Each kind's row of ``kinds`` gets its precision × the deviation."""
    odds, n_correlated = data.kind_odds[sn], data.constants.n_correlated
    density, twice_power = 0.0, prior.dof + n_correlated
    for kind in range(len(odds)):
        deviation = load_from(effects, 0) - load_from(prior.mean, 0) - load(prior.kind_offset, (kind,))
        store(kinds, (kind,), deviation)
        pull = splat(0.0)
        for i in range(n_correlated):
            pull += kinds[kind, i] * load(prior.kind_precision, (kind, i))
        store(kinds, (kind,), pull)
        nearness = 1.0 / (1.0 + pairwise_total(pull * deviation) / prior.dof)
        share = odds[0] * prior.kind_share[kind] + (odds[kind] if kind else 0.0)
        own = share * prior.kind_height[kind] * math.sqrt(nearness) ** twice_power
        density += own
        kinds[STIFFNESS, kind] = nearness * twice_power / prior.dof
        kinds[CHANCE, kind] = own / density  # A running share, since `own` may be too small for a single.
        for earlier in range(kind):
            kinds[CHANCE, earlier] *= 1.0 - kinds[CHANCE, kind]
    return density


@kernel
def log_prior(
    data: Data, prior: Density, sn: int, effects: np.ndarray, gradient: np.ndarray, scratch: Scratch
) -> float:
    """Up to a constant. Its gradient is written into ``gradient``."""
    squares, kinds, at = splat(0.0), scratch.kinds, data.constants
    for start in range(0, len(effects), 16):
        deviation = load_from(prior.mean, start) - load_from(effects, start)
        pull = deviation * load_from(prior.precision, start)
        store_into(gradient, start, pull)
        squares += pull * deviation
    density, pull = _weigh_kinds(data, prior, sn, effects, kinds), load_from(gradient, 0)
    for kind in range(len(prior.kind_share)):
        pull -= load(kinds, (kind,)) * (kinds[STIFFNESS, kind] * kinds[CHANCE, kind])
    store_into(gradient, 0, pull)
    of_delay, gradient[at.delay] = _delay_prior(data, sn, effects[at.delay], prior.discovery)
    of_distance, gradient[at.distance] = _distance_prior(data, sn, effects[at.distance])
    of_dust, gradient[at.dust] = _dust_prior(data, sn, effects[at.dust], prior.dust_scale[0])
    return math.log(density) - 0.5 * pairwise_total(squares) + of_delay + of_distance + of_dust


@kernel
def add_prior_curvature(
    data: Data, prior: Density, sn: int, effects: np.ndarray, weight: float, out: np.ndarray, scratch: Scratch
) -> None:
    """Adds ``weight`` times a positive-definite stand-in for the curvature in the non-normal effects."""
    kinds, at, edge = scratch.kinds, data.constants, data.constants.edge_days
    _weigh_kinds(data, prior, sn, effects, kinds)
    for kind in range(len(prior.kind_share)):
        share = weight * kinds[STIFFNESS, kind] * kinds[CHANCE, kind]
        for i in range(at.n_correlated):
            store(out, (i,), load(out, (i,)) + share * load(prior.kind_precision, (kind, i)))
    window = data.dating[sn, WINDOW]
    near, far = _sigmoid(effects[at.delay] / edge), _sigmoid((effects[at.delay] - window) / edge)
    edges = (near * (1.0 - near) + far * (1.0 - far)) / edge**2
    out[at.delay, at.delay] += weight * (edges + 1.0 / min(prior.discovery[2], window + 4 * edge) ** 2)
    sharpness = redshift_of(data, sn, effects[at.distance])[1] * data.sightline[sn, Z_SHARPNESS]
    out[at.distance, at.distance] += weight * (1.0 + 5 / 7 * sharpness * sharpness)
    # The wall is far stiffer than this, but a metric that heeded it would crawl through the rest.
    unknown = data.sightline[sn, DUST_UNKNOWN] > 0
    out[at.dust, at.dust] += weight * (2.0 / prior.dust_scale[0] ** 2 if unknown else 1.0)
