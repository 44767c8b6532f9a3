"""The likelihood of one SN, its gradient and its Fisher information: the compiled twin of `curves.smooth`."""

import math

import numpy as np

from snplateau.model.curves.smooth import BRIGHTEST, FIRST_LIGHT
from snplateau.model.native.kernels.compiling import inlined, kernel
from snplateau.model.native.kernels.functions import exp, log
from snplateau.model.native.kernels.lanes import (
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
from snplateau.model.observation.wiggles import N_WIGGLES
from snplateau.model.smooth.effects import LEAST_POSITIVE
from snplateau.model.smooth.kernels.linear import copy
from snplateau.model.smooth.kernels.prior import delay_of, redshift_of
from snplateau.model.smooth.kernels.structures import (
    ALPHA,
    BEND,
    BEND_DAYS,
    DELAY,
    DISTANCE,
    DROP,
    ERROR_FACTOR,
    LEVEL,
    LONGEST_TAU,
    MEASURED,
    N_CORE,
    N_TERMS,
    NOMINAL_Z,
    ONSET_DAYS,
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
    WINDOW,
    YB,
    Data,
    Scratch,
)

RAW, NATURAL, SLOPE, BY_REDSHIFT = range(4)
"""The rows of `Scratch.terms`: the terms, those that are positive made so, the derivative of the second by
the first, and that of the first by the redshift."""

DAYS_BEFORE, BY_DELAY, LOG_RISEN, RISEN_BY_TAU, UNIT = range(16, 21)
"""Further entries of NATURAL: the delay in days and its derivative, ln R(50) and that of α ln R(50) by ln τ,
and the unit of the background."""

Z_SHIFT, Z_BY_EFFECT, CLOCK, CLOCK_BY_Z = range(21, 25)
"""And more: the redshift less the nominal one, and its derivative; the rest-frame days in a nominal one, and
the derivative of their log."""


@inlined
def _set_phases(data: Data, sn: int, effects: np.ndarray, terms: np.ndarray) -> None:
    natural, nominal = terms[NATURAL], data.sightline[sn, NOMINAL_Z]
    natural[DAYS_BEFORE], natural[BY_DELAY] = delay_of(effects[N_CORE], data.dating[sn, WINDOW])
    redshift, natural[Z_BY_EFFECT] = redshift_of(data, sn, effects[DISTANCE])
    natural[Z_SHIFT], natural[CLOCK] = redshift - nominal, (1.0 + nominal) / (1.0 + redshift)
    natural[CLOCK_BY_Z] = -1.0 / (1.0 + redshift)
    natural[BY_DELAY] *= natural[CLOCK]


@inlined
def _set_terms(data: Data, sn: int, slot: int, effects: np.ndarray, terms: np.ndarray) -> None:
    copy(data.offsets[sn, slot], terms[RAW])
    if terms[NATURAL, Z_BY_EFFECT] != 0:
        copy(data.offset_slopes[sn, slot], terms[BY_REDSHIFT])
        for term in range(N_TERMS):
            terms[RAW, term] += terms[NATURAL, Z_SHIFT] * terms[BY_REDSHIFT, term]
    for entry in range(len(data.target)):
        terms[RAW, data.target[entry]] += data.weight[sn, slot, entry] * effects[data.source[slot, entry]]
    raw, softness, natural = load_from(terms[RAW], 0), load_from(data.softness, 0), terms[NATURAL]
    growth = exp(raw / where(softness > 0.0, softness, 1.0))
    softened = where(growth > 1e6, raw, softness * log(1.0 + growth)) + LEAST_POSITIVE
    store_into(natural, 0, where(softness > 0.0, softened, growth))
    store_into(terms[SLOPE], 0, where(softness > 0.0, growth / (1.0 + growth), growth))
    levelling = 1.0 / (1.0 + (natural[TAU] / data.days[LONGEST_TAU]) ** 2)
    natural[TAU] *= math.sqrt(levelling)
    terms[SLOPE, TAU] = levelling  # Of ln τ.
    by_day_50 = 50.0**2 / (50.0 + data.days[ONSET_DAYS]) / natural[TAU]
    unrisen = math.exp(-by_day_50) if by_day_50 < 15.0 else 0.0
    natural[LOG_RISEN] = math.log1p(-unrisen) if unrisen > 0 else 0.0
    natural[RISEN_BY_TAU] = natural[ALPHA] * by_day_50 * unrisen / (1.0 - unrisen)
    natural[UNIT] = data.background_unit[sn, slot]


@inlined
def _light(time: Lanes, days: np.ndarray, terms: np.ndarray, partials: np.ndarray) -> Lanes:
    """The SN's luminosity. The derivatives of its logarithm by the curve's terms go into ``partials``.

    ``total`` gathers ln L, and ``slope`` its derivative by the phase.
    """
    raw, natural = terms[RAW], terms[NATURAL]
    phase = (time + natural[DAYS_BEFORE]) * natural[CLOCK]
    t = maximum(phase, FIRST_LIGHT)

    onset = t / (t + days[ONSET_DAYS])
    rate = onset * (1.0 / natural[TAU])
    unrisen = exp(0.0 - t * rate)
    risen = maximum(1.0 - unrisen, 1e-6)
    rise = log(risen) - natural[LOG_RISEN]
    slope = natural[ALPHA] * rate * unrisen / risen
    store(partials, (ALPHA,), rise * terms[SLOPE, ALPHA])
    store(partials, (TAU,), (natural[RISEN_BY_TAU] - slope * t) * terms[SLOPE, TAU])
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
    store(partials, (T_PT,), by_t_pt * terms[SLOPE, T_PT])
    store(partials, (WIDTH,), falling * past * sharpness * terms[SLOPE, WIDTH])
    store(partials, (DROP,), fallen * -terms[SLOPE, DROP])
    store(partials, (S2,), before_day_50 + on_tail)
    store(partials, (S3,), on_tail * -terms[SLOPE, S3])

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

    store(partials, (DELAY,), slope * natural[BY_DELAY])
    by_redshift = splat(0.0)
    if natural[Z_BY_EFFECT] != 0:
        by_redshift = slope * t * natural[CLOCK_BY_Z] + terms[BY_REDSHIFT, LEVEL]
        for term in range(WIGGLE, N_TERMS):
            by_redshift += terms[BY_REDSHIFT, term] * load(partials, (term,))
    store(partials, (REDSHIFT,), by_redshift * natural[Z_BY_EFFECT])
    return where(phase > FIRST_LIGHT, exp(minimum(total, BRIGHTEST)), 0.0)


@inlined
def _residual(points: np.ndarray, vector: int, light: Lanes, terms: np.ndarray) -> tuple[Lanes, Lanes, Lanes]:
    """The residual, and the two parts of its variance: the measurement's, and the SN's own scatter."""
    measured = load(points, (vector, MEASURED)) > 0.5
    residual = load(points, (vector, VALUE)) - light - terms[RAW, YB] * terms[NATURAL, UNIT]
    factor, scatter = terms[NATURAL, ERROR_FACTOR], terms[NATURAL, SCATTER] * light
    return (
        where(measured, residual, minimum(residual, 0.0)),
        load(points, (vector, VARIANCE)) * where(measured, factor * factor, 1.0),
        where(measured, scatter * scatter, 0.0),
    )


@inlined
def _log_student(variance: Lanes, inverse: Lanes) -> Lanes:
    """Student's density with 4 degrees of freedom, where ``inverse`` is 1 / (variance + residual² / 4)."""
    ratio = maximum(variance * inverse, 1e-8)
    return 0.5 * log(maximum((ratio * ratio) * (ratio * ratio) * inverse, 1e-37))


@kernel
def log_likelihood(data: Data, sn: int, effects: np.ndarray, scratch: Scratch) -> float:
    """Up to a constant."""
    terms, points, total = scratch.terms, data.points, splat(0.0)
    _set_phases(data, sn, effects, terms)
    for slot in range(len(data.source)):
        if data.starts[sn, slot] == data.starts[sn, slot + 1]:
            continue
        _set_terms(data, sn, slot, effects, terms)
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, terms, scratch.partials)
            residual, instrumental, own = _residual(points, vector, light, terms)
            variance = instrumental + own
            inverse = 1.0 / (variance + 0.25 * residual * residual)
            total += load(points, (vector, PRESENT)) * _log_student(variance, inverse)
    return pairwise_total(total)


@kernel
def add_likelihood_gradient(
    data: Data, sn: int, effects: np.ndarray, power: float, gradient: np.ndarray, scratch: Scratch
) -> float:
    """Adds ``power`` times the gradient of the log likelihood, and gives the log likelihood."""
    terms, partials, sums, points, total = (
        scratch.terms,
        scratch.partials,
        scratch.sums,
        data.points,
        splat(0.0),
    )
    _set_phases(data, sn, effects, terms)
    for slot in range(len(data.source)):
        if data.starts[sn, slot] == data.starts[sn, slot + 1]:
            continue
        _set_terms(data, sn, slot, effects, terms)
        for term in range(N_TERMS):
            store(sums, (term,), splat(0.0))
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, terms, partials)
            residual, instrumental, own = _residual(points, vector, light, terms)
            variance, present = instrumental + own, load(points, (vector, PRESENT))
            inverse = 1.0 / (variance + 0.25 * residual * residual)
            total += present * _log_student(variance, inverse)
            by_model = present * 1.25 * residual * inverse
            by_variance = present * (4.0 / variance - 5.0 * inverse)  # Twice the derivative.
            by_log_light = by_model * light + by_variance * own
            for term in range(YB):
                partial = splat(1.0) if term == LEVEL else load(partials, (term,))
                store(sums, (term,), load(sums, (term,)) + by_log_light * partial)
            for term in range(WIGGLE, N_TERMS):
                store(sums, (term,), load(sums, (term,)) + by_log_light * load(partials, (term,)))
            inflated = by_variance * instrumental * load(points, (vector, MEASURED))
            store(sums, (YB,), load(sums, (YB,)) + by_model * terms[NATURAL, UNIT])
            store(sums, (ERROR_FACTOR,), load(sums, (ERROR_FACTOR,)) + inflated)
            store(sums, (SCATTER,), load(sums, (SCATTER,)) + by_variance * own)
        for term in range(N_TERMS):
            terms[RAW, term] = np.float32(power) * pairwise_total(load(sums, (term,)))
        for entry in range(len(data.target)):
            gradient[data.source[slot, entry]] += (
                data.weight[sn, slot, entry] * terms[RAW, data.target[entry]]
            )
    return pairwise_total(total)


@kernel
def add_information(
    data: Data, sn: int, effects: np.ndarray, weight: float, information: np.ndarray, scratch: Scratch
) -> None:
    """Adds ``weight`` times the Fisher information, in which outliers count for little."""
    terms, partials, outer, points = scratch.terms, scratch.partials, scratch.outer, data.points
    _set_phases(data, sn, effects, terms)
    for slot in range(len(data.source)):
        if data.starts[sn, slot] == data.starts[sn, slot + 1]:
            continue
        _set_terms(data, sn, slot, effects, terms)
        for i in range(N_TERMS):
            for j in range(i + 1):
                store(outer, (i, j), splat(0.0))
        for vector in range(data.starts[sn, slot], data.starts[sn, slot + 1]):
            light = _light(load(points, (vector, TIME)), data.days, terms, partials)
            residual, instrumental, own = _residual(points, vector, light, terms)
            variance, measured = instrumental + own, load(points, (vector, MEASURED))
            counts = load(points, (vector, PRESENT)) * where(residual < 0.0, 1.0, measured)
            store(partials, (LEVEL,), splat(1.0))
            for term in range(N_TERMS):
                store(partials, (term,), load(partials, (term,)) * light)
            store(partials, (YB,), splat(terms[NATURAL, UNIT]))
            store(partials, (ERROR_FACTOR,), splat(0.0))
            store(partials, (SCATTER,), splat(0.0))
            # This Student's t has information 5/7 about its centre, and 8/7 about its ln scale.
            about_model = counts * (5 / 7 * 5 / 4) / (variance + 0.25 * residual * residual)
            for i in range(N_TERMS):
                row = about_model * load(partials, (i,))
                for j in range(i + 1):
                    store(outer, (i, j), load(outer, (i, j)) + row * load(partials, (j,)))
            about_scale, share = (8 / 7) * measured, own / variance
            for i, j, product in (
                (ERROR_FACTOR, ERROR_FACTOR, (1.0 - share) * (1.0 - share)),
                (SCATTER, ERROR_FACTOR, share * (1.0 - share)),
                (SCATTER, SCATTER, share * share),
            ):
                store(outer, (i, j), load(outer, (i, j)) + about_scale * product)
        for i in range(N_TERMS):
            for j in range(i + 1):
                outer[i, j, 0] = outer[j, i, 0] = weight * pairwise_total(load(outer, (i, j)))
        for a in range(len(data.target)):
            for b in range(len(data.target)):
                both = (
                    data.weight[sn, slot, a]
                    * data.weight[sn, slot, b]
                    * outer[data.target[a], data.target[b], 0]
                )
                information[data.source[slot, a], data.source[slot, b]] += both if math.isfinite(both) else 0
