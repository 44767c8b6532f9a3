"""The one rule that makes a row measured, an upper limit or failed."""

import re
from typing import NamedTuple

import numpy as np

from snplateau.data.formats import flags
from snplateau.data.formats.agreement import checked
from snplateau.data.formats.brightness import (
    SURVEY_LIMIT_SIGMA,
    Reported,
    negative_rows,
    read_fluxes,
    read_magnitudes,
)
from snplateau.data.formats.calibration import Calibration
from snplateau.data.formats.missing_errors import Epochs, follows_detections
from snplateau.data.formats.plan import Plan
from snplateau.data.physics.bands import Band
from snplateau.data.physics.luminosity import ujy_from_magnitude
from snplateau.data.survey import DEFAULT_LIMIT_SIGMA
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column

_PER_MAGNITUDE = 0.4 * np.log(10)
_SIGMA = re.compile(r"(?i)(?<![\d.])([2-9]|10)(?:[.p](\d))?[\s_-]*(?:\{?\\?sig|σ|s2n|snr)")
_CONTRADICTORY = "whose flux and magnitude contradict each other"
_NO_ERROR = "with a magnitude but no error, and no sign of being a limit (--mag-error gives them one)"


class Light(NamedTuple):
    """In µJy, once the rows ``by_system``, which came from a magnitude or a zero point, are known to be AB.

    A limit has flux 0, its 1σ error, and in ``limit`` the flux that the SN was below. A failed row has no
    flux or no error, or is in ``failures`` under its reason.
    """

    flux: np.ndarray
    error: np.ndarray
    limit: np.ndarray
    from_flux: np.ndarray
    by_system: np.ndarray
    failures: dict[str, np.ndarray]


def light_of(plan: Plan, calibration: Calibration | None, epochs: Epochs, bands: list[Band]) -> Light:
    """A row is the first of these that it can be, and has otherwise failed.

    1. Measured, by a flux with an error, unless that is marked as a limit.
    2. A limit, at a flux that is marked as one or at a stated limiting flux.
    3. Measured, by a magnitude that is not marked as a limit, and that has an error or is on the light curve.
    4. A limit, at its magnitude or the image's depth, whichever is brighter.
    5. A limit, at some multiple of the error of a flux that is blank or is marked as one.
    """
    n, service, marked = len(plan.table), plan.service, flags.marked(plan, flags.LIMIT)
    by_zero_point = calibration is not None and calibration.role == "zp"
    flux, doubtful = checked(plan, read_fluxes(plan, calibration), marked, epochs.band, bands)
    bounded = flux.bounded | (marked & (service.magnitudes != "separate"))
    by_flux = np.isfinite(flux.value) & (flux.error > 0) & ~bounded
    if by_flux.all():
        limits = np.full(n, np.nan)
        return Light(
            flux.value, flux.error, limits, by_flux, by_flux & by_zero_point, {_CONTRADICTORY: doubtful}
        )

    blank = np.isnan(flux.value)
    # A blank in forced photometry is a measurement that failed.
    unmeasured = bounded | (blank & (not service.forced))
    own_limit = bounded & (flux.value > 0) & np.isfinite(flux.value) & ~(flux.value < 2 * flux.error)
    flux_limit = np.where(unmeasured & (flux.depth > 0), flux.depth, np.where(own_limit, flux.value, np.nan))
    open_rows = ~by_flux & np.isnan(flux_limit) & ~(bounded & ~blank & (flux.error > 0))

    mag = Reported.nothing(n)
    if open_rows.any() and not (service.forced and plan("flux")):
        undetected = flags.marked(plan, flags.UNDETECTED)
        mag = read_magnitudes(plan, open_rows, marked | undetected)
        marked = marked | undetected | mag.bounded
    by_depth = np.isnan(mag.value) | (mag.value >= mag.depth)
    unmarked = open_rows & np.isfinite(mag.value) & ~marked
    lacks_error = _detections_without_error(plan, mag, unmarked, by_depth, epochs)
    by_magnitude = (unmarked & (mag.error > 0)) | lacks_error
    # An error of 0 may stand for a limit or for a very small one, and a depth says nothing of a failed flux.
    unclear = (unmarked & ~by_depth & (mag.error <= 0)) | (~blank & ~bounded & np.isnan(mag.value))
    faintest = np.where(by_depth, mag.depth, mag.value)
    at_magnitude = open_rows & ~by_magnitude & np.isfinite(faintest) & ~unclear & (not service.forced)
    at_error = ~by_flux & ~by_magnitude & ~at_magnitude & unmeasured & (flux.error > 0)

    from_magnitude = by_magnitude | at_magnitude | (unmarked & unclear)
    size = ujy_from_magnitude(np.where(at_magnitude, faintest, mag.value))
    mag_error = np.where(at_magnitude, np.nan, mag.error)
    if (given := plan.context.options.mag_error) is not None:
        plan.table.note(plan.context.notes, f"Gave an error of {given:g} mag to {{}} with none", lacks_error)
        mag_error, lacks_error = np.where(lacks_error, given, mag_error), np.zeros(n, bool)
    value = np.where(from_magnitude, size, flux.value)
    error = np.where(from_magnitude, size * mag_error * _PER_MAGNITUDE, flux.error)
    if by_magnitude.any() and (negative := by_magnitude & negative_rows(plan)).any():
        plan.table.note(plan.context.notes, "Gave a negative flux to {} of negative differences", negative)
        value[negative] *= -1

    limit = np.where(at_magnitude, size, flux_limit)
    if (is_limit := np.isfinite(limit) | at_error).any():
        needed = is_limit & ~((limit > 0) & (error > 0))
        sigma = _sigmas(plan, needed, of_image=np.where(from_magnitude, by_depth, ~bounded))
        error[needed] = np.where(error[needed] > 0, error[needed], limit[needed] / sigma)
        limit[needed] = np.where(np.isnan(limit[needed]), sigma * error[needed], limit[needed])
        value[is_limit] = 0.0
    failures = {_CONTRADICTORY: doubtful, _NO_ERROR: lacks_error}
    return Light(value, error, limit, ~from_magnitude, from_magnitude | by_zero_point, failures)


def _detections_without_error(
    plan: Plan, mag: Reported, unmarked: np.ndarray, by_depth: np.ndarray, epochs: Epochs
) -> np.ndarray:
    """Which magnitudes with no error and no mark are detections all the same."""
    detected = unmarked & (mag.error > 0)
    if not (asked := unmarked & ~detected & ~by_depth).any():
        return asked
    # A table that marks its limits means no others; and one with no errors at all needs the user's.
    marks_limits = plan.marks.keys() & {flags.LIMIT, flags.UNDETECTED} or plan.service.states_limits
    if (
        marks_limits
        or plan.service.forced
        or (plan.context.options.mag_error is not None and not detected.any())
    ):
        return asked
    return asked & ((mag.value < mag.depth - 0.1) | follows_detections(epochs, mag.value, detected, asked))


def _sigmas(plan: Plan, rows: np.ndarray, of_image: np.ndarray) -> np.ndarray:
    """How many σ each of these rows' limits is. Those ``of_image`` are its depth, not the SN's own."""
    table, context = plan.table, plan.context
    of_depth, of_sn = (
        _described_sigma(plan, roles) for roles in (("maglim", "limitflux"), ("limit", "mag", "flux"))
    )
    at = np.flatnonzero(rows)
    own = np.where(of_image[at], of_depth, of_sn)
    if len(at) and (column := plan("limitsigma")):
        stated = cells.numbers(table, column)[at]
        own = np.where((stated > 0) & (stated < 100), stated, own)
    usual = np.where(of_image[at], SURVEY_LIMIT_SIGMA, plan.service.limit_sigma or DEFAULT_LIMIT_SIGMA)
    for value in (DEFAULT_LIMIT_SIGMA, SURVEY_LIMIT_SIGMA) if context.options.limit_sigma is None else ():
        assumed = np.zeros(len(table), bool)
        assumed[at] = np.isnan(own) & (usual == value)
        table.note(
            context.notes, f"Took {{}} for {value:g}σ upper limits, which --limit-sigma changes", assumed
        )
    return np.where(np.isnan(own), context.options.limit_sigma or usual, own)


def _described_sigma(plan: Plan, roles: tuple[str, ...]) -> float:
    """What the name or description of one of these columns, or the header, says that a limit is."""
    for role in roles:
        column: Column | None = plan(role)
        if column and (found := _SIGMA.search(f"{column.name} {column.unit} {column.description}")):
            sigma = float(f"{found[1]}.{found[2] or 0}")
            plan.explain(role, f"its limits are {sigma:g}σ")
            return sigma
    return float(plan.stated("limitsigma", pattern=r"[1-9]\d?(\.\d*)?") or "nan")
