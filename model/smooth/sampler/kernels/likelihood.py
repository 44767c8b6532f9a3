"""The likelihood of one SN, its gradient and its Fisher information: the compiled twin of `smooth.curve`."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.functions import exp, log
from snplateau.model.sampling.simd.lanes import (
    Lanes,
    load,
    load_from,
    maximum,
    minimum,
    pairwise_total,
    splat,
    store,
    store_into,
    where,
)
from snplateau.model.sampling.simd.linear import copy
from snplateau.model.smooth.curve import BRIGHTEST, FIRST_LIGHT, LEAST_POSITIVE
from snplateau.model.smooth.noise import LOGISTIC_SLOPE
from snplateau.model.smooth.sampler.kernels.prior import delay_of, redshift_of
from snplateau.model.smooth.sampler.kernels.structures import (
    ALPHA,
    BEND,
    BEND_DAYS,
    DELAY,
    DROP,
    EARLY,
    EARLY_DAYS,
    ERROR_FACTOR,
    LEVEL,
    LONGEST_TAU,
    MEASURED,
    N_INPUTS,
    N_WIGGLES,
    NOMINAL_Z,
    ONSET_DAYS,
    ONSET_POWER,
    PER_SIGMA,
    PRESENT,
    REDSHIFT,
    S2,
    S3,
    SCATTER,
    T_PT,
    TAU,
    TIME,
    VALUE,
    VARIANCE,
    WIDTH,
    WIGGLE,
    WIGGLE_DAYS,
    YB,
    Data,
    Scratch,
)

RAW, NATURAL, SLOPE, BY_REDSHIFT = range(4)
"""The rows of `Scratch.inputs`: the inputs, those that are positive made so, the derivative of the second by
the first, and that of the first by the redshift."""

DAYS_BEFORE, BY_DELAY, LOG_RISEN, RISEN_BY_TAU, UNIT = range(16, 21)
"""Further entries of NATURAL: the delay in days and its derivative, ln R(50) and that of α ln R(50) by ln τ,
and the unit of the background."""

Z_SHIFT, Z_BY_EFFECT, CLOCK, CLOCK_BY_Z = range(21, 25)
"""And more: the redshift less the nominal one, and its derivative; the rest-frame days in a nominal one, and
the derivative of their log."""

ONSET, ONSET_BY_ALPHA, RISEN_BY_ONSET = range(25, 28)
"""And the rise's onset in days, the derivative of its log by α's input, and that of α ln R(50) by its log."""


@inlined
def _set_phases(data: Data, sn: int, effects: np.ndarray, inputs: np.ndarray) -> None:
    natural, nominal = inputs[NATURAL], data.sightline[sn, NOMINAL_Z]
    natural[DAYS_BEFORE], natural[BY_DELAY] = delay_of(data, sn, effects[data.constants.delay])
    redshift, natural[Z_BY_EFFECT] = redshift_of(data, sn, effects[data.constants.distance])
    natural[Z_SHIFT], natural[CLOCK] = redshift - nominal, (1.0 + nominal) / (1.0 + redshift)
    natural[CLOCK_BY_Z] = -1.0 / (1.0 + redshift)
    natural[BY_DELAY] *= natural[CLOCK]


@inlined
def _set_inputs(data: Data, sn: int, slot: int, effects: np.ndarray, inputs: np.ndarray) -> None:
    copy(data.offsets[sn, slot], inputs[RAW])
    if inputs[NATURAL, Z_BY_EFFECT] != 0:
        copy(data.offset_slopes[sn, slot], inputs[BY_REDSHIFT])
        for each in range(N_INPUTS):
            inputs[RAW, each] += inputs[NATURAL, Z_SHIFT] * inputs[BY_REDSHIFT, each]
    for entry in range(data.n_entries[sn, slot]):
        effect = effects[data.source[sn, slot, entry]]
        inputs[RAW, data.target[sn, slot, entry]] += data.weight[sn, slot, entry] * effect
    raw, softness, natural = load_from(inputs[RAW], 0), load_from(data.softness, 0), inputs[NATURAL]
    growth = exp(raw / where(softness > 0.0, softness, 1.0))
    softened = where(growth > 1e6, raw, softness * log(1.0 + growth)) + LEAST_POSITIVE
    store_into(natural, 0, where(softness > 0.0, softened, growth))
    store_into(inputs[SLOPE], 0, where(softness > 0.0, growth / (1.0 + growth), growth))
    levelling = 1.0 / (1.0 + (natural[TAU] / data.days[LONGEST_TAU]) ** 2)
    natural[TAU] *= math.sqrt(levelling)
    inputs[SLOPE, TAU] = levelling  # Of ln τ.
    natural[ONSET] = data.days[ONSET_DAYS] * natural[ALPHA] ** data.days[ONSET_POWER]
    natural[ONSET_BY_ALPHA] = data.days[ONSET_POWER] * inputs[SLOPE, ALPHA] / natural[ALPHA]
    by_day_50 = 50.0**2 / (50.0 + natural[ONSET]) / natural[TAU]
    unrisen = math.exp(-by_day_50) if by_day_50 < 15.0 else 0.0
    natural[LOG_RISEN] = math.log1p(-unrisen) if unrisen > 0 else 0.0
    natural[RISEN_BY_TAU] = natural[ALPHA] * by_day_50 * unrisen / (1.0 - unrisen)
    natural[RISEN_BY_ONSET] = natural[RISEN_BY_TAU] * natural[ONSET] / (50.0 + natural[ONSET])
    natural[UNIT] = data.background_unit[sn, slot]


@inlined
def _light(time: Lanes, days: np.ndarray, inputs: np.ndarray, partials: np.ndarray) -> Lanes:
    """The SN's luminosity. The derivatives of its logarithm by the curve's inputs go into ``partials``.

    ``total`` gathers ln L, and ``slope`` its derivative by the phase.
    """
    raw, natural = inputs[RAW], inputs[NATURAL]
    phase = (time + natural[DAYS_BEFORE]) * natural[CLOCK]
    t = maximum(phase, FIRST_LIGHT)

    onset = t / (t + natural[ONSET])
    rate = onset * (1.0 / natural[TAU])
    unrisen = exp(0.0 - t * rate)
    risen = maximum(1.0 - unrisen, 1e-6)
    rise = log(risen) - natural[LOG_RISEN]
    slope = natural[ALPHA] * rate * unrisen / risen
    by_onset = natural[RISEN_BY_ONSET] - slope * t * (1.0 - onset)
    store(partials, (ALPHA,), rise * inputs[SLOPE, ALPHA] + by_onset * natural[ONSET_BY_ALPHA])
    store(partials, (TAU,), (natural[RISEN_BY_TAU] - slope * t) * inputs[SLOPE, TAU])
    slope *= 2.0 - onset

    bending = t * (-1.0 / days[BEND_DAYS] ** 2)
    bend = exp(t * bending)
    before_day_50 = (50.0 - t) * 0.01
    total = natural[ALPHA] * rise + raw[LEVEL] + raw[BEND] * bend + raw[S2] * before_day_50
    slope += (raw[BEND] + raw[BEND]) * bending * bend - raw[S2] * 0.01
    store(partials, (BEND,), bend)

    past = t - natural[T_PT]
    sharpness = splat(1.0 / natural[WIDTH])
    fallen = 1.0 / (1.0 + exp(0.0 - past * sharpness))
    steepening = splat((natural[S3] - raw[S2]) * 0.01)
    loss = natural[DROP] + steepening * past
    total -= fallen * loss
    falling = fallen * (1.0 - fallen) * sharpness * loss
    by_t_pt = falling + fallen * steepening
    slope -= by_t_pt
    on_tail = fallen * past * 0.01
    store(partials, (T_PT,), by_t_pt * inputs[SLOPE, T_PT])
    store(partials, (WIDTH,), falling * past * sharpness * inputs[SLOPE, WIDTH])
    store(partials, (DROP,), fallen * -inputs[SLOPE, DROP])
    store(partials, (S2,), before_day_50 + on_tail)
    store(partials, (S3,), on_tail * -inputs[SLOPE, S3])

    # Chebyshev polynomials T_k(x), whose derivatives are k U_(k−1)(x). Both kinds obey one recurrence.
    turn = days[WIGGLE_DAYS] * days[WIGGLE_DAYS]
    inverse = 1.0 / (turn + t * t)
    x = (turn - t * t) * inverse
    twice = x + x
    first_before, first, second_before, second, by_x = splat(1.0), x, splat(0.0), splat(1.0), splat(0.0)
    for k in range(N_WIGGLES):
        store(partials, (WIGGLE + k,), first)
        total += raw[WIGGLE + k] * first
        by_x += (raw[WIGGLE + k] * np.float32(k + 1)) * second
        first_before, first = first, twice * first - first_before
        second_before, second = second, twice * second - second_before
    slope -= by_x * (4 * turn) * t * inverse * inverse
    early = exp(t * (-1.0 / days[EARLY_DAYS]))
    total += raw[EARLY] * early
    slope -= (raw[EARLY] / days[EARLY_DAYS]) * early
    store(partials, (EARLY,), early)

    store(partials, (DELAY,), slope * natural[BY_DELAY])
    by_redshift = splat(0.0)
    if natural[Z_BY_EFFECT] != 0:
        by_redshift = slope * t * natural[CLOCK_BY_Z] + inputs[BY_REDSHIFT, LEVEL]
        for each in (TAU, BEND, S2, DROP, S3):
            by_redshift += inputs[BY_REDSHIFT, each] * load(partials, (each,))
        for each in range(WIGGLE, N_INPUTS):
            by_redshift += inputs[BY_REDSHIFT, each] * load(partials, (each,))
    store(partials, (REDSHIFT,), by_redshift * natural[Z_BY_EFFECT])
    return where(phase > FIRST_LIGHT, exp(minimum(total, BRIGHTEST)), 0.0)


@inlined
def _residual(
    points: np.ndarray, vector: int, light: Lanes, inputs: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """The residual, and the two parts of its variance: the measurement's, and the SN's own scatter."""
    measured = load(points, (vector, MEASURED)) > 0.5
    residual = load(points, (vector, VALUE)) - light - inputs[RAW, YB] * inputs[NATURAL, UNIT]
    factor, scatter = inputs[NATURAL, ERROR_FACTOR], inputs[NATURAL, SCATTER] * light
    return (
        where(measured, residual, minimum(residual, 0.0)),
        load(points, (vector, VARIANCE)) * where(measured, factor * factor, 1.0),
        where(measured, scatter * scatter, 0.0),
    )


@inlined
def _log_student(variance: Lanes, inverse: Lanes, dof: float) -> Lanes:
    """Student's density, where ``inverse`` is 1 / (variance + residual² / dof)."""
    ratio = maximum(variance * inverse, 1e-8)
    if dof == 4.0:  # One logarithm then serves.
        return 0.5 * log(maximum((ratio * ratio) * (ratio * ratio) * inverse, 1e-37))
    return 0.5 * (dof * log(ratio) + log(maximum(inverse, 1e-37)))


@inlined
def _detection(data: Data, sn: int, vector: int, light: Lanes) -> tuple[Lanes, Lanes]:
    """The log of `WiggleNoise.chance_of_detection`, and its derivative by the light."""
    points, least = data.points, data.constants.least_chance
    per_sigma, measured = load(points, (vector, PER_SIGMA)), load(points, (vector, MEASURED))
    passes = 1.0 / (1.0 + exp(LOGISTIC_SLOPE * (data.threshold[sn] - light * per_sigma)))
    chance = least + (1.0 - least) * passes
    slope = ((1.0 - least) * LOGISTIC_SLOPE) * passes * (1.0 - passes) * per_sigma / chance
    return measured * log(chance), measured * slope


@kernel
def log_likelihood(data: Data, sn: int, effects: np.ndarray, scratch: Scratch) -> float:
    """Up to a constant."""
    inputs, points, total = scratch.inputs, data.points, splat(0.0)
    dof = data.constants.noise_dof
    _set_phases(data, sn, effects, inputs)
    for slot in range(data.source.shape[1]):
        if data.starts[sn, slot] == data.starts[sn, slot + 1]:
            continue
        _set_inputs(data, sn, slot, effects, inputs)
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, inputs, scratch.partials)
            residual, instrumental, own = _residual(points, vector, light, inputs)
            variance = instrumental + own
            inverse = 1.0 / (variance + (1 / dof) * residual * residual)
            total += load(points, (vector, PRESENT)) * _log_student(variance, inverse, dof)
            if data.threshold[sn] > 0:
                total -= _detection(data, sn, vector, light)[0]
    return pairwise_total(total)


@kernel
def add_likelihood_gradient(
    data: Data, sn: int, effects: np.ndarray, power: float, gradient: np.ndarray, scratch: Scratch
) -> float:
    """Adds ``power`` times the gradient of the log likelihood, and gives the log likelihood."""
    inputs, partials, sums, points, total = (
        scratch.inputs,
        scratch.partials,
        scratch.sums,
        data.points,
        splat(0.0),
    )
    dof = data.constants.noise_dof
    _set_phases(data, sn, effects, inputs)
    for slot in range(data.source.shape[1]):
        if data.starts[sn, slot] == data.starts[sn, slot + 1]:
            continue
        _set_inputs(data, sn, slot, effects, inputs)
        for each in range(N_INPUTS):
            store(sums, (each,), splat(0.0))
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, inputs, partials)
            residual, instrumental, own = _residual(points, vector, light, inputs)
            variance, present = instrumental + own, load(points, (vector, PRESENT))
            inverse = 1.0 / (variance + (1 / dof) * residual * residual)
            total += present * _log_student(variance, inverse, dof)
            by_model = present * (1 + 1 / dof) * residual * inverse
            by_variance = present * (dof / variance - (dof + 1) * inverse)  # Twice the derivative.
            by_log_light = by_model * light + by_variance * own
            if data.threshold[sn] > 0:
                log_chance, by_light = _detection(data, sn, vector, light)
                total, by_log_light = total - log_chance, by_log_light - by_light * light
            for each in range(YB):
                partial = splat(1.0) if each == LEVEL else load(partials, (each,))
                store(sums, (each,), load(sums, (each,)) + by_log_light * partial)
            for each in range(WIGGLE, N_INPUTS):
                store(sums, (each,), load(sums, (each,)) + by_log_light * load(partials, (each,)))
            inflated = by_variance * instrumental * load(points, (vector, MEASURED))
            store(sums, (YB,), load(sums, (YB,)) + by_model * inputs[NATURAL, UNIT])
            store(sums, (ERROR_FACTOR,), load(sums, (ERROR_FACTOR,)) + inflated)
            store(sums, (SCATTER,), load(sums, (SCATTER,)) + by_variance * own)
        for each in range(N_INPUTS):
            inputs[RAW, each] = np.float32(power) * pairwise_total(load(sums, (each,)))
        for entry in range(data.n_entries[sn, slot]):
            by_input = inputs[RAW, data.target[sn, slot, entry]]
            gradient[data.source[sn, slot, entry]] += data.weight[sn, slot, entry] * by_input
    return pairwise_total(total)


@kernel
def add_information(
    data: Data, sn: int, effects: np.ndarray, weight: float, information: np.ndarray, scratch: Scratch
) -> None:
    """Adds ``weight`` times the Fisher information, in which outliers count for little."""
    inputs, partials, outer, points = scratch.inputs, scratch.partials, scratch.outer, data.points
    dof = data.constants.noise_dof
    _set_phases(data, sn, effects, inputs)
    for slot in range(data.source.shape[1]):
        if data.starts[sn, slot] == data.starts[sn, slot + 1]:
            continue
        _set_inputs(data, sn, slot, effects, inputs)
        for i in range(N_INPUTS):
            for j in range(i + 1):
                store(outer, (i, j), splat(0.0))
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, inputs, partials)
            residual, instrumental, own = _residual(points, vector, light, inputs)
            variance, measured = instrumental + own, load(points, (vector, MEASURED))
            counts = load(points, (vector, PRESENT)) * where(residual < 0.0, 1.0, measured)
            store(partials, (LEVEL,), splat(1.0))
            for each in range(N_INPUTS):
                store(partials, (each,), load(partials, (each,)) * light)
            store(partials, (YB,), splat(inputs[NATURAL, UNIT]))
            store(partials, (ERROR_FACTOR,), splat(0.0))
            store(partials, (SCATTER,), splat(0.0))
            # Student's t has information (ν + 1)/(ν + 3) about its centre, and 2ν/(ν + 3) about its ln scale.
            about_model = (
                counts
                * ((dof + 1) / (dof + 3) * (dof + 1) / dof)
                / (variance + (1 / dof) * residual * residual)
            )
            for i in range(N_INPUTS):
                row = about_model * load(partials, (i,))
                for j in range(i + 1):
                    store(outer, (i, j), load(outer, (i, j)) + row * load(partials, (j,)))
            about_scale, share = (2 * dof / (dof + 3)) * measured, own / variance
            for i, j, product in (
                (ERROR_FACTOR, ERROR_FACTOR, (1.0 - share) * (1.0 - share)),
                (SCATTER, ERROR_FACTOR, share * (1.0 - share)),
                (SCATTER, SCATTER, share * share),
            ):
                store(outer, (i, j), load(outer, (i, j)) + about_scale * product)
        for i in range(N_INPUTS):
            for j in range(i + 1):
                outer[i, j, 0] = outer[j, i, 0] = weight * pairwise_total(load(outer, (i, j)))
        source, target, weights = data.source[sn, slot], data.target[sn, slot], data.weight[sn, slot]
        for a in range(data.n_entries[sn, slot]):
            for b in range(data.n_entries[sn, slot]):
                both = weights[a] * weights[b] * outer[target[a], target[b], 0]
                information[source[a], source[b]] += both if math.isfinite(both) else 0
