"""The likelihood of one SN, its gradient and its Fisher information: the compiled twin of `smooth.curve`."""

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.functions import exp, log
from snplateau.model.sampling.simd.lanes import (
    Lanes,
    first,
    load,
    load_from,
    maximum,
    minimum,
    pairwise_total,
    row_totals,
    splat,
    sqrt,
    store,
    store_into,
    where,
)
from snplateau.model.sampling.simd.linear import add_multiple, copy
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
"""The rows of a slot's `Scratch.inputs`: the inputs, those that are positive made so, the derivative of the
second by the first, and that of the first by the redshift."""

DAYS_BEFORE, BY_DELAY, Z_BY_EFFECT, CLOCK, CLOCK_BY_Z, UNIT = range(16, 22)
"""Further entries of NATURAL: the delay in days and its derivative; that of the redshift; the rest-frame days
in a nominal one, and the derivative of their log; and the unit of the background."""

RATE, RATE_BY_TAU, ONSET, ONSET_BY_ALPHA, LOG_RISEN, RISEN_BY_TAU, RISEN_BY_ONSET = range(22, 29)
"""And of the rise: 1 / τ once it has levelled off, and the derivative of ln τ by its input; the onset in
days, and the derivative of its log by α's input; ln R(50), and the slopes of α ln R(50) by both logs."""


@inlined
def _set_inputs(data: Data, sn: int, effects: np.ndarray, inputs: np.ndarray) -> int:
    """Fills ``inputs`` for each of the SN's slots, and gives their number.

    Each step is done for all slots before the next, so that the processor can work on several at once.
    """
    n_slots, nominal = data.n_slots[sn], data.sightline[sn, NOMINAL_Z]
    days_before, by_delay = delay_of(data, sn, splat(effects[data.constants.delay]))
    redshift, z_by_effect = redshift_of(data, sn, splat(effects[data.constants.distance]))
    clock = (1.0 + splat(nominal)) / (1.0 + redshift)
    for slot in range(n_slots):
        raw, natural = inputs[slot, RAW], inputs[slot, NATURAL]
        natural[DAYS_BEFORE], natural[BY_DELAY] = first(days_before), first(by_delay * clock)
        natural[Z_BY_EFFECT], natural[UNIT] = first(z_by_effect), data.background_unit[sn, slot]
        natural[CLOCK], natural[CLOCK_BY_Z] = first(clock), first(-1.0 / (1.0 + redshift))
        copy(data.offsets[sn, slot], raw)
        if natural[Z_BY_EFFECT] != 0:
            copy(data.offset_slopes[sn, slot], inputs[slot, BY_REDSHIFT])
            add_multiple(raw, first(redshift - nominal), inputs[slot, BY_REDSHIFT])
        source, target, weight = data.source[sn, slot], data.target[sn, slot], data.weight[sn, slot]
        for entry in range(data.n_entries[sn, slot]):
            raw[target[entry]] += weight[entry] * effects[source[entry]]
    softness = load_from(data.softness, 0)
    for slot in range(n_slots):
        sums = load_from(inputs[slot, RAW], 0)
        growth = exp(sums * (1.0 / where(softness > 0.0, softness, 1.0)))
        softened = where(growth > 1e6, sums, softness * log(1.0 + growth)) + LEAST_POSITIVE
        store_into(inputs[slot, NATURAL], 0, where(softness > 0.0, softened, growth))
        store_into(inputs[slot, SLOPE], 0, where(softness > 0.0, growth / (1.0 + growth), growth))
    for slot in range(n_slots):
        _set_rise(data.days, inputs[slot, NATURAL], inputs[slot, SLOPE])
    return n_slots


@inlined
def _set_rise(days: np.ndarray, natural: np.ndarray, slopes: np.ndarray) -> None:
    alpha, power, unlevelled = splat(natural[ALPHA]), days[ONSET_POWER], 1.0 / splat(natural[TAU])
    squared = unlevelled * unlevelled + 1.0 / splat(days[LONGEST_TAU] * days[LONGEST_TAU])
    rate, onset = sqrt(squared), days[ONSET_DAYS] * (alpha * alpha if power == 2 else exp(power * log(alpha)))
    started = 50.0 / (50.0 + onset)
    unrisen = exp(-50.0 * started * rate)
    risen = maximum(1.0 - unrisen, 1e-6)
    by_tau = alpha * 50.0 * started * rate * unrisen / risen
    natural[RATE], natural[RATE_BY_TAU] = first(rate), first(unlevelled * unlevelled / squared)
    natural[ONSET], natural[ONSET_BY_ALPHA] = first(onset), first(power * slopes[ALPHA] / alpha)
    natural[LOG_RISEN], natural[RISEN_BY_TAU] = first(log(risen)), first(by_tau)
    natural[RISEN_BY_ONSET] = first(by_tau * (1.0 - started))


@inlined
def _light(time: Lanes, days: np.ndarray, inputs: np.ndarray, partials: np.ndarray) -> Lanes:
    """The SN's luminosity. The derivatives of its logarithm by the curve's inputs go into ``partials``.

    ``total`` gathers ln L, and ``slope`` its derivative by the phase.
    """
    raw, natural = inputs[RAW], inputs[NATURAL]
    phase = (time + natural[DAYS_BEFORE]) * natural[CLOCK]
    t = maximum(phase, FIRST_LIGHT)

    bending = t * (-1.0 / splat(days[BEND_DAYS] * days[BEND_DAYS]))
    bend = exp(t * bending)
    before_day_50 = (50.0 - t) * 0.01
    total = raw[LEVEL] + raw[BEND] * bend + raw[S2] * before_day_50
    slope = (raw[BEND] + raw[BEND]) * bending * bend - splat(raw[S2]) * 0.01
    store(partials, (BEND,), bend)

    # Chebyshev polynomials T_k(x), whose derivatives are k U_(k−1)(x). Both kinds obey one recurrence.
    turn = splat(days[WIGGLE_DAYS] * days[WIGGLE_DAYS])
    inverse = 1.0 / (turn + t * t)
    x = (turn - t * t) * inverse
    twice = x + x
    t_before, t_k, u_before, u_k, by_x = splat(1.0), x, splat(0.0), splat(1.0), splat(0.0)
    for k in range(N_WIGGLES):
        store(partials, (WIGGLE + k,), t_k)
        total += raw[WIGGLE + k] * t_k
        by_x += (raw[WIGGLE + k] * np.float32(k + 1)) * u_k
        t_before, t_k = t_k, twice * t_k - t_before
        u_before, u_k = u_k, twice * u_k - u_before
    slope -= by_x * (4 * turn) * t * inverse * inverse
    fading = -1.0 / splat(days[EARLY_DAYS])
    early = exp(t * fading)
    total += raw[EARLY] * early
    slope += raw[EARLY] * fading * early
    store(partials, (EARLY,), early)

    past = t - natural[T_PT]
    sharpness = 1.0 / splat(natural[WIDTH])
    fallen = 1.0 / (1.0 + exp(0.0 - past * sharpness))
    steepening = splat(natural[S3] - raw[S2]) * 0.01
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

    onset = t / (t + natural[ONSET])
    rate = onset * natural[RATE]
    unrisen = exp(0.0 - t * rate)
    risen = maximum(1.0 - unrisen, 1e-6)
    rise = log(risen) - natural[LOG_RISEN]
    rising = natural[ALPHA] * rate * unrisen / risen
    by_onset = natural[RISEN_BY_ONSET] - rising * t * (1.0 - onset)
    store(partials, (ALPHA,), rise * inputs[SLOPE, ALPHA] + by_onset * natural[ONSET_BY_ALPHA])
    store(partials, (TAU,), (natural[RISEN_BY_TAU] - rising * t) * natural[RATE_BY_TAU])
    total += natural[ALPHA] * rise
    slope += rising * (2.0 - onset)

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
    """`WiggleNoise.chance_of_detection`, and the derivative of its log by the light."""
    points, least = data.points, splat(data.constants.least_chance)
    per_sigma, measured = load(points, (vector, PER_SIGMA)), load(points, (vector, MEASURED))
    passes = 1.0 / (1.0 + exp(LOGISTIC_SLOPE * (data.threshold[sn] - light * per_sigma)))
    chance = least + (1.0 - least) * passes
    slope = ((1.0 - least) * LOGISTIC_SLOPE) * passes * (1.0 - passes) * per_sigma / chance
    return where(measured > 0.5, chance, 1.0), measured * slope


@inlined
def log_likelihood(
    data: Data,
    sn: int,
    effects: np.ndarray,
    valued: bool,
    power: float,
    gradient: np.ndarray,
    scratch: Scratch,
) -> float:
    """Up to a constant, or 0 unless ``valued``. Adds ``power`` times its gradient to ``gradient``."""
    partials, sums, points, total = scratch.partials, scratch.sums, data.points, splat(0.0)
    dof = data.constants.noise_dof
    n_slots = _set_inputs(data, sn, effects, scratch.inputs)
    for slot in range(n_slots):
        inputs = scratch.inputs[slot]
        for each in range(N_INPUTS):
            store(sums, (each,), splat(0.0))
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, inputs, partials)
            residual, instrumental, own = _residual(points, vector, light, inputs)
            variance, present = instrumental + own, load(points, (vector, PRESENT))
            inverse = 1.0 / (variance + (1 / dof) * residual * residual)
            if valued:
                total += present * _log_student(variance, inverse, dof)
            by_model = present * (1 + 1 / dof) * residual * inverse
            by_variance = present * (dof / variance - (dof + 1) * inverse)  # Twice the derivative.
            by_log_light = by_model * light + by_variance * own
            if data.threshold[sn] > 0:
                chance, by_light = _detection(data, sn, vector, light)
                by_log_light -= by_light * light
                if valued:
                    total -= log(chance)
            for each in range(YB):
                partial = splat(1.0) if each == LEVEL else load(partials, (each,))
                store(sums, (each,), load(sums, (each,)) + by_log_light * partial)
            for each in range(WIGGLE, N_INPUTS):
                store(sums, (each,), load(sums, (each,)) + by_log_light * load(partials, (each,)))
            inflated = by_variance * instrumental * load(points, (vector, MEASURED))
            store(sums, (YB,), load(sums, (YB,)) + by_model * inputs[NATURAL, UNIT])
            store(sums, (ERROR_FACTOR,), load(sums, (ERROR_FACTOR,)) + inflated)
            store(sums, (SCATTER,), load(sums, (SCATTER,)) + by_variance * own)
        store_into(inputs[RAW], 0, power * row_totals(sums, 0))
        store_into(inputs[RAW], 16, power * row_totals(sums, 16 * 16))
    for slot in range(n_slots):
        source, target, weight = data.source[sn, slot], data.target[sn, slot], data.weight[sn, slot]
        by_input = scratch.inputs[slot, RAW]
        for entry in range(data.n_entries[sn, slot]):
            gradient[source[entry]] += weight[entry] * by_input[target[entry]]
    return pairwise_total(total)


@kernel
def add_information(
    data: Data, sn: int, effects: np.ndarray, weight: float, information: np.ndarray, scratch: Scratch
) -> None:
    """Adds ``weight`` times the Fisher information, in which outliers count for little."""
    partials, outer, points, dof = scratch.partials, scratch.outer, data.points, data.constants.noise_dof
    for slot in range(_set_inputs(data, sn, effects, scratch.inputs)):
        inputs = scratch.inputs[slot]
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
        _add_of_effects(data, sn, slot, weight, information, scratch)


@inlined
def _add_of_effects(
    data: Data, sn: int, slot: int, weight: float, information: np.ndarray, scratch: Scratch
) -> None:
    """Adds Wᵀ I W, where W is the slot's map from effects to inputs and I is the information about those."""
    source, target, weights = data.source[sn, slot], data.target[sn, slot], data.weight[sn, slot]
    outer, (loadings, product) = scratch.outer, (scratch.by_input[0], scratch.by_input[1])
    for start in range(0, scratch.by_input.size, 16):
        store_into(scratch.by_input, start, splat(0.0))
    for entry in range(data.n_entries[sn, slot]):
        loadings[target[entry], source[entry]] += weights[entry]
    for i in range(N_INPUTS):
        for j in range(N_INPUTS):
            both = pairwise_total(load(outer, (max(i, j), min(i, j))))
            if abs(both) < 1e30:
                add_multiple(product[i], both, loadings[j])
    for entry in range(data.n_entries[sn, slot]):
        add_multiple(information[source[entry]], weight * weights[entry], product[target[entry]])
