"""The evidence for one family of light curves, given an explosion date and a redshift.

A family's ln flux is linear in its *modes*, whose coefficients are standard normal. They are integrated out
by Laplace's method, about the best fit that Gauss–Newton steps find. For bright points that is nearly exact.
"""

import math
from typing import NamedTuple

import numpy as np

from snplateau.model.sampling.simd.compiling import entry, kernel
from snplateau.model.sampling.simd.lanes import load_from, splat, store_into
from snplateau.model.sampling.simd.linear import add_multiple, copy, dot

DOF = 6.0
"""Of Student's distribution, by which single points scatter."""
INFORMATION = (DOF + 1) / (DOF + 3)
"""What such a point tells, beside a normal one."""
LEAST_GAIN, MOST_STEPS = 0.15, 8

ULTRAVIOLET = 3900.0
"""Bluer than this, in the rest frame, few SNe taught the classes, and the scatter of single points grows."""

DAY, WAVELENGTH, FLUX, ERROR, IS_LIMIT = range(5)
"""The columns of ``points``. DAY counts from the first detection."""

REDSHIFT, LEVEL, DOUBT, LOG_PRIOR = range(4)
"""The entries of a ``place``. LEVEL is the ln flux of absolute magnitude 0 there, and DOUBT is its error."""

MEAN, VARIANCE, WEIGHT, PULL, RESIDUAL = range(5)
"""The rows of `Work.of_points`: the mean ln flux, and the variance of the flux; the curvature and the slope
of the log likelihood in ln flux; and the residual in σ."""

COEFFICIENTS, STEP, BEST = range(3)
"""The rows of `Work.vectors`."""


class Work(NamedTuple):
    """One thread's working space, which is left holding the last fit. The first mode is the distance's."""

    design: np.ndarray  # (point, mode)
    of_points: np.ndarray  # (5, point)
    root: np.ndarray  # (mode, mode): upper-triangular R, where Rᵀ R is the posterior's precision
    vectors: np.ndarray  # (3, mode)
    grid: tuple[float, ...]  # of the `Grid`: phase_scale, phase_step, bluest, wavelength_step, onset_days


@kernel
def _place(
    points: np.ndarray, table: np.ndarray, floor: float, delay: float, place: np.ndarray, work: Work
) -> None:
    """Interpolates ``table`` (phase, wavelength, mode), whose first mode is the mean, to the points."""
    shrink = 1.0 / (1.0 + place[REDSHIFT])
    phase_scale, phase_step, bluest, wavelength_step, onset_days = work.grid
    for n in range(len(points)):
        phase, wavelength = points[n, DAY] * shrink + delay, points[n, WAVELENGTH] * shrink
        across = min(math.log(1.0 + max(phase, 0.0) / phase_scale) / phase_step, table.shape[0] - 1.001)
        down = min(max(math.log(wavelength / bluest) / wavelength_step, 0.0), table.shape[1] - 1.001)
        i, j, row = int(across), int(down), work.design[n]
        u, v = across - i, down - j
        for k in range(0, len(row), 16):
            early = (1 - v) * load_from(table[i, j], k) + v * load_from(table[i, j + 1], k)
            late = (1 - v) * load_from(table[i + 1, j], k) + v * load_from(table[i + 1, j + 1], k)
            store_into(row, k, (1 - u) * early + u * late)
        risen = -math.log(1.0 + (onset_days / phase) ** 2) if phase > 0 else -math.inf
        work.of_points[MEAN, n], row[0] = row[0] + place[LEVEL] + risen, place[DOUBT]
        scatter = floor + max(ULTRAVIOLET - wavelength, 0.0) / 8000.0
        own = 0.0 if points[n, IS_LIMIT] else scatter * max(points[n, FLUX], 0.0)
        work.of_points[VARIANCE, n] = points[n, ERROR] ** 2 + own * own


@kernel
def _newton_step(n_points: int, work: Work) -> float:
    """Factorises the precision and solves for the STEP. Gives the gain in log density that it promises."""
    design, root, step, size = work.design, work.root, work.vectors[STEP], len(work.root)
    for i in range(size):
        step[i] = -work.vectors[COEFFICIENTS, i]
    for n in range(n_points):
        add_multiple(step, work.of_points[PULL, n], design[n])
    for i in range(0, size, 2):  # Two rows at a time keep the pipeline full.
        for k in range(i - i % 16, size, 16):
            upper, lower = splat(0.0), splat(0.0)
            for n in range(n_points):
                weighted = work.of_points[WEIGHT, n] * load_from(design[n], k)
                upper, lower = upper + design[n, i] * weighted, lower + design[n, i + 1] * weighted
            store_into(root[i], k, upper)
            store_into(root[i + 1], k, lower)
    for i in range(size):  # Cholesky's factor, with the forward substitution alongside.
        pivot = math.sqrt(max(root[i, i] + np.float32(1.0), np.float32(1.0)))
        for k in range(i - i % 16, size, 16):
            store_into(root[i], k, load_from(root[i], k) * (np.float32(1.0) / pivot))
        root[i, i], step[i] = pivot, step[i] / pivot
        for j in range(i + 1, size):
            step[j] -= root[i, j] * step[i]
            for k in range(j - j % 16, size, 16):
                store_into(root[j], k, load_from(root[j], k) - root[i, j] * load_from(root[i], k))
    gain = 0.5 * dot(step, step)
    for i in range(size - 1, -1, -1):
        rest = step[i]
        for j in range(i + 1, size):
            rest -= root[i, j] * step[j]
        step[i] = rest / root[i, i]
    return gain


@kernel
def _start(points: np.ndarray, work: Work) -> None:
    """The fit of the detections alone, in magnitudes, where it is linear."""
    own = work.of_points
    for n in range(len(points)):
        flux, own[WEIGHT, n], own[PULL, n] = points[n, FLUX], 0.0, 0.0
        if flux > 3 * points[n, ERROR] and not points[n, IS_LIMIT] and own[MEAN, n] > -math.inf:
            own[WEIGHT, n] = INFORMATION * flux * flux / own[VARIANCE, n]
            own[PULL, n] = own[WEIGHT, n] * (math.log(flux) - own[MEAN, n])
    for i in range(len(work.root)):
        work.vectors[COEFFICIENTS, i] = 0.0
    _newton_step(len(points), work)
    add_multiple(work.vectors[COEFFICIENTS], 1.0, work.vectors[STEP])


@kernel
def _log_density(points: np.ndarray, work: Work) -> float:
    """Of the coefficients and the residuals, without the scales.

    A limit counts only while the curve is above it.
    """
    own, coefficients = work.of_points, work.vectors[COEFFICIENTS]
    total, product = -0.5 * dot(coefficients, coefficients), 1.0
    for n in range(len(points)):
        light = math.exp(min(own[MEAN, n] + dot(work.design[n], coefficients), np.float32(30.0)))
        residual = points[n, FLUX] - light
        counts = residual < 0 or not points[n, IS_LIMIT]
        square = residual * residual / own[VARIANCE, n] if counts else 0.0
        weight = (DOF + 1) / (DOF + square) / own[VARIANCE, n] if counts else 0.0
        own[WEIGHT, n], own[PULL, n] = INFORMATION * weight * light * light, weight * light * residual
        own[RESIDUAL, n] = math.copysign(math.sqrt(square), residual)
        product *= 1.0 + square / DOF
        if product > 1e200 or n == len(points) - 1:
            total, product = total - (DOF + 1) / 2 * math.log(product), 1.0
    return total


@kernel
def _evidence(
    points: np.ndarray, table: np.ndarray, floor: float, delay: float, place: np.ndarray, work: Work
) -> float:
    coefficients, step, best = work.vectors[COEFFICIENTS], work.vectors[STEP], work.vectors[BEST]
    _place(points, table, floor, delay, place, work)
    _start(points, work)
    highest, gain = -math.inf, 0.0
    for _ in range(MOST_STEPS):
        density = _log_density(points, work)
        if not density > highest:  # Too far: go back half way.
            for i in range(len(step)):
                coefficients[i] = 0.5 * (coefficients[i] + best[i])
            continue
        highest, gain = density, _newton_step(len(points), work)
        for i in range(len(step)):
            best[i], coefficients[i] = coefficients[i], coefficients[i] + step[i]
        if gain < LEAST_GAIN:
            break
    volume = 1.0
    for i in range(len(step)):
        volume *= work.root[i, i]
    for n in range(len(points)):
        volume *= math.sqrt(work.of_points[VARIANCE, n]) / points[n, ERROR]
    total = highest + min(gain, 1.0) - math.log(volume)
    return total if total > -1e30 else -1e30


@entry
def evidence(
    points: np.ndarray, table: np.ndarray, floor: float, delay: float, place: np.ndarray, work: Work
) -> float:
    """Its log, less that of perfect points with their reported errors. ``floor`` is the fractional scatter.

    ``work`` is left at the BEST coefficients.
    """
    total = _evidence(points, table, floor, delay, place, work)
    copy(work.vectors[BEST], work.vectors[COEFFICIENTS])
    _log_density(points, work)
    return total


EVERY, NEAR, HOPELESS = 3, 6.0, 25.0
"""The search first tries every so many delays. It then spreads from each cell whose log posterior is NEAR the
family's best, unless that is HOPELESS beside another family's."""


@entry
def search(
    points: np.ndarray,
    tables: np.ndarray,
    floor: float,
    delays: np.ndarray,
    log_priors: np.ndarray,
    places: np.ndarray,
    around: int,
    cells: np.ndarray,
    work: Work,
) -> None:
    """Fills those ``cells`` (family, delay, place) that matter with their log posterior. They start at −∞.

    ``log_priors`` is over (family, delay). ``places`` are in order of distance, and the last is no cell: its
    distance is vague, so that a fit there tells where to look. If ``around`` is not negative, only that delay
    starts the search.
    """
    n_families, n_delays, n_places = cells.shape
    best = -math.inf
    for family in range(n_families):
        for d in range(around if around >= 0 else 1, around + 1 if around >= 0 else n_delays, EVERY):
            p = 0
            if n_places > 1:
                _evidence(points, tables[family], floor, delays[d], places[-1], work)
                level = places[-1, LEVEL] + places[-1, DOUBT] * work.vectors[BEST, 0]
                while p < n_places - 1 and level < 0.5 * (places[p, LEVEL] + places[p + 1, LEVEL]):
                    p += 1
            found = _evidence(points, tables[family], floor, delays[d], places[p], work)
            cells[family, d, p] = found + log_priors[family, d] + places[p, LOG_PRIOR]
            best = max(best, cells[family, d, p])
    for family in range(n_families):
        own, top, spreading = cells[family], -math.inf, True
        for d in range(n_delays):
            for p in range(n_places):
                top = max(top, own[d, p])
        while spreading:
            spreading, least = False, top - (NEAR if top > best - HOPELESS else 1e-6)
            for d in range(n_delays):
                for p in range(n_places):
                    if own[d, p] < least:
                        continue
                    for e, q in ((d - 1, p), (d + 1, p), (d, p - 1), (d, p + 1)):
                        if 0 <= e < n_delays and 0 <= q < n_places and own[e, q] == -math.inf:
                            found = _evidence(points, tables[family], floor, delays[e], places[q], work)
                            own[e, q] = found + log_priors[family, e] + places[q, LOG_PRIOR]
                            top, spreading = max(top, own[e, q]), True
                            least = max(least, top - NEAR)
