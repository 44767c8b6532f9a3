"""From fluxes, magnitudes and limits as written to µJy."""

import re
import shlex
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.calibration import flux_calibration, ujy_per
from snplateau.data.formats.flags import LIMIT_WORDS, MARKED_LIMIT, marked, note_unread
from snplateau.data.formats.layouts import ALERCE_NO_MAGNITUDE, Layout
from snplateau.data.formats.missing_errors import Epochs, follows_detections
from snplateau.data.formats.reading import Context
from snplateau.data.physics.luminosity import ujy_from_magnitude
from snplateau.data.survey import DEFAULT_LIMIT_SIGMA
from snplateau.data.tables import cells
from snplateau.data.tables.headings import error_keys
from snplateau.data.tables.table import Column, Finder, Table
from snplateau.data.wording import quoted

SURVEY_LIMIT_SIGMA = 5.0
"""What ZTF, ATLAS and SkyPortal mean by an image's depth."""
FAINTEST = 40.0
"""A magnitude past this, such as 99, is a placeholder."""
_NO_ERROR = (9.9, 9.99, 9.999, 99, 99.9, 99.99, 99.999, 100, 999, 9999)
_NO_FLUX = (-99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
"""Placeholders, where they lie too far below zero to be noise. Such rows are dropped."""
_PER_MAGNITUDE = 0.4 * np.log(10)
_MILLIMAGNITUDES = 2.0
"""An error past this is a signal-to-noise ratio of about a half, which no one publishes as a magnitude."""
_POSITIVE, _NEGATIVE = cells.TRUE | {"+1"}, cells.FALSE | {"-1", "-1.0", "−1"}


@dataclass
class Brightness:
    """In µJy, if the rows ``by_system`` are AB: they came from a magnitude or a zero point.

    The rows ``from_flux`` were read from a column of fluxes. One that ``lacks_error`` is a detection without
    one.
    """

    flux: np.ndarray
    error: np.ndarray
    limit: np.ndarray
    by_system: np.ndarray
    from_flux: np.ndarray
    lacks_error: np.ndarray


def brightness(table: Table, find: Finder, layout: Layout, context: Context, epochs: Epochs) -> Brightness:
    """From the flux where it is calibrated and measured, and otherwise from the magnitude or the depth."""
    flux, vocabulary = find("flux"), context.vocabulary
    if find("mag") and table.given("mag", vocabulary) and not table.given("flux", vocabulary):
        flux = None
    scale = flux_calibration(table, flux, find, layout, context) if flux else None
    flagged = _flagged(table, find, context, by_flux=scale is not None)
    if flux is None or scale is None:
        if flux:
            _check_uncalibrated(table, flux, find, context)
        return _from_magnitudes(table, find, flagged, layout, context, epochs, np.ones(len(table), bool))
    has_other = np.zeros(len(table), bool)
    for column in filter(None, (find("mag"), find("maglim"))):
        values, spelled = cells.parse(table, column)
        has_other |= spelled | ((values > 0) & (values < FAINTEST))
    result, unmeasured = _from_fluxes(table, flux, scale, find, flagged, layout, context, has_other)
    if unmeasured.any():
        other = _from_magnitudes(table, find, flagged, layout, context, epochs, unmeasured)
        for name in (field.name for field in fields(Brightness)):
            setattr(result, name, np.where(unmeasured, getattr(other, name), getattr(result, name)))
    return result


def _check_uncalibrated(table: Table, flux: Column, find: Finder, context: Context) -> None:
    """Magnitudes serve in place of fluxes with no calibration, but a depth does not serve for a detection."""
    if magnitudes := find("mag"):
        values, spelled = cells.parse(table, magnitudes)
        unread = ~spelled & ~((values > 0) & (values < FAINTEST))
        if find("maglim") and unread.any():
            errors = find("fluxerr")
            floor = SURVEY_LIMIT_SIGMA * cells.parse(table, errors)[0] if errors else np.inf
            problem = "is a detection with no magnitude, zero point or unit; --zp or --flux-unit gives one"
            table.refuse(flux, unread & (cells.parse(table, flux)[0] > floor), problem)
        context.notes.about("Read the magnitudes of {}, whose fluxes have no zero point or unit.", table.file)
        return
    unit = f"is in {quoted(flux.unit)}, not a unit of Fν" if flux.unit else "has no zero point or unit"
    raise SnplateauError(f"{table.file}: column {quoted(flux.name)} {unit}; --zp or --flux-unit gives one.")


def _error_column(table: Table, role: str, value: Column, find: Finder, context: Context) -> Column:
    own = table.given(f"{role}err", context.vocabulary) or table.find(error_keys(value.key))
    # A column called just "error" is the flux's or the magnitude's only if the table has one of them.
    alone = not (find("flux") and find("mag"))
    if column := own or find(f"{role}err") or (find("error") if alone else None):
        return column
    if role == "mag" and context.options.mag_error is not None:
        return Column.of("magerr", pa.nulls(len(table), pa.float64()))
    raise SnplateauError(
        f"{table.file} has no column for the error of {quoted(value.name)}: its columns are "
        f"{table.column_names}, and --column {role}err=NAME picks one"
        f"{', or --mag-error gives all rows one' if role == 'mag' else ''}."
    )


def _is_flag(column: Column) -> bool:
    words = cells.TRUE | cells.FALSE | cells.MISSING | LIMIT_WORDS
    return not any(re.match(r"-?\d", word) and word not in words for word in cells.labels(column).values)


def _flagged(table: Table, find: Finder, context: Context, by_flux: bool) -> np.ndarray:
    """The rows that another column marks as limits. A forced flux is a measurement, detected or not."""
    flagged = marked(table, MARKED_LIMIT)
    if (
        (column := find("limit"))
        and table.given("limit", context.vocabulary)
        and not _is_depth(table, column)
    ):
        flagged |= ~cells.labels(column).among(cells.FALSE | cells.MISSING | {"="})
    elif column and _is_flag(column):
        flagged |= cells.flags(table, column, cells.TRUE | LIMIT_WORDS, cells.FALSE | {"="}) == 1
    elif column and not _is_depth(table, column):
        note_unread(table, column, context)
    if not by_flux and (column := find("detected")):
        flagged |= cells.flags(table, column, false=cells.FALSE | LIMIT_WORDS) == 0
    return flagged


def _is_depth(table: Table, column: Column) -> bool:
    """Whether a column called limit holds magnitudes, and not flags."""
    return not _is_flag(column) and bool((cells.parse(table, column)[0] > 9).any())


def _sigmas(
    table: Table, find: Finder, default: np.ndarray, rows: np.ndarray, context: Context
) -> np.ndarray:
    """How many σ the limits are."""
    sigma = np.full(len(table), np.nan)
    if rows.any() and (column := find("limitsigma")):
        sigma = cells.numbers(table, column)
    unstated = ~((sigma > 0) & (sigma < 100))
    if context.options.limit_sigma is not None:
        return np.where(unstated, context.options.limit_sigma, sigma)
    for value in (DEFAULT_LIMIT_SIGMA, SURVEY_LIMIT_SIGMA):
        assumed = rows & unstated & (default == value)
        table.note(
            context.notes, f"Took {{}} for {value:g}σ upper limits, which --limit-sigma changes", assumed
        )
    return np.where(unstated, default, sigma)


def _from_fluxes(
    table: Table,
    column: Column,
    calibration: tuple[np.ndarray, bool],
    find: Finder,
    flagged: np.ndarray,
    layout: Layout,
    context: Context,
    has_other: np.ndarray,
) -> tuple[Brightness, np.ndarray]:
    """Also which rows have no measured flux, but have a magnitude or a depth that serves."""
    scale, by_system = calibration
    errors = _error_column(table, "flux", column, find, context)
    if not errors.unit and column.unit and len(table.by_key[column.key]) > 1:
        raise SnplateauError(
            f"{table.file} has two fluxes, and {quoted(errors.name)} could belong to either."
        )
    if errors.unit and errors.unit != column.unit and ujy_per(errors.unit) is None:
        raise SnplateauError(
            f"{table.file}: column {quoted(errors.name)} is in {quoted(errors.unit)}, not a flux."
        )
    written, bounded = cells.bounds(table, column, "<≤")
    flux, error = written * scale, cells.numbers(table, errors) * (ujy_per(errors.unit) or scale)
    if (far_below := flux < -10 * error).any():
        # Forced photometry does reach −99, which ATLAS writes without decimals.
        placeholders = _NO_FLUX[1:] if layout.forced else _NO_FLUX
        flux = np.where(far_below & np.isin(written, placeholders), np.inf, flux)
    flagged = flagged | bounded
    every, none = np.ones(len(table), bool), np.zeros(len(table), bool)
    if not (flagged.any() or has_other.any() or np.isnan(written).any()):
        return Brightness(flux, error, np.full(len(table), np.nan), every & by_system, every, none), none
    unmeasured = has_other & (np.isnan(flux) | (~flagged & (np.isinf(flux) | ~(error > 0))))
    if magnitudes := find("mag") if unmeasured.any() else None:
        # A depth serves for a blank flux, and not for one whose measurement failed.
        unmeasured &= np.isnan(written) | (cells.parse(table, magnitudes)[0] < FAINTEST)
    else:
        unmeasured &= np.isnan(written)
    limit = np.where(flagged & (flux > 0) & np.isfinite(flux) & ~(flux < 2 * error), flux, np.nan)
    if stated := find("limitflux"):
        depth = cells.numbers(table, stated) * (ujy_per(stated.unit) or scale)
        limit = np.where((flagged | np.isnan(written)) & (depth > 0), depth, limit)
    is_limit = (flagged | (np.isnan(written) & (not layout.forced))) & ((limit > 0) | (error > 0))
    unmeasured &= ~(limit > 0)
    is_limit &= ~unmeasured
    if is_limit.any():
        default = np.where(flagged, DEFAULT_LIMIT_SIGMA, SURVEY_LIMIT_SIGMA)
        sigma = _sigmas(table, find, default, is_limit & ~((limit > 0) & (error > 0)), context)
        error = np.where(is_limit & ~(error > 0), limit / sigma, error)
        limit = np.where(is_limit & np.isnan(limit), sigma * error, limit)
    result = Brightness(np.where(is_limit, 0.0, flux), error, limit, every & by_system, every, none)
    return result, unmeasured


def _from_magnitudes(
    table: Table,
    find: Finder,
    flagged: np.ndarray,
    layout: Layout,
    context: Context,
    epochs: Epochs,
    wanted: np.ndarray,
) -> Brightness:
    magnitude = error = depth = np.full(len(table), np.nan)
    if column := find("mag"):
        magnitude, bounded = cells.bounds(table, column, "<>≤≥")
        table.refuse(
            column,
            (magnitude < 0)
            & (magnitude > -30)
            & (magnitude != np.floor(magnitude))
            & (magnitude != -9.99)
            & wanted,
            "is not an apparent magnitude (for a negative flux, give the fluxes)",
        )
        flagged = flagged | bounded
        error = _magnitude_errors(
            table, column, find, context, measured=wanted & ~flagged & (magnitude < FAINTEST)
        )
    limits = find("limit")
    if column := find("maglim") or (limits if limits and _is_depth(table, limits) else None):
        depth = cells.bounds(table, column, "<>≤≥")[0]
    # This marks a measurement that failed, where 99 marks one that found nothing.
    depth = np.where(magnitude == ALERCE_NO_MAGNITUDE, np.nan, depth)
    magnitude, depth = (np.where((m > 0) & (m < FAINTEST), m, np.nan) for m in (magnitude, depth))
    by_depth = np.isnan(magnitude) | (magnitude >= depth)
    lacks_error = wanted & ~flagged & ~by_depth & np.isnan(error)
    if lacks_error.any():
        lacks_error = _not_limits(
            table, find, layout, context, epochs, magnitude, error, depth, flagged, lacks_error
        )
    if (given := context.options.mag_error) is not None:
        lacks_error |= wanted & ~flagged & ~by_depth & (error <= 0)
        table.note(context.notes, f"Gave an error of {given:g} mag to {{}} with none", lacks_error)
        error, lacks_error = np.where(lacks_error, given, error), np.zeros(len(table), bool)
    is_limit = (flagged | np.isnan(magnitude) | np.isnan(error)) & ~lacks_error & (not layout.forced)
    limit = np.full(len(table), np.nan)
    limit[is_limit] = ujy_from_magnitude(np.where(by_depth, depth, magnitude)[is_limit])
    default = np.where(by_depth, SURVEY_LIMIT_SIGMA, DEFAULT_LIMIT_SIGMA)
    sigma = _sigmas(table, find, default, np.isfinite(limit) & wanted, context)
    flux = ujy_from_magnitude(np.where(flagged & layout.forced, np.nan, magnitude))
    return Brightness(
        flux=np.where(is_limit, 0 * limit, flux * _signs(table, find, ~is_limit & wanted, context)),
        error=np.where(is_limit, limit / sigma, flux * error * _PER_MAGNITUDE),
        limit=limit,
        by_system=np.ones(len(table), bool),
        from_flux=np.zeros(len(table), bool),
        lacks_error=lacks_error,
    )


def _not_limits(
    table: Table,
    find: Finder,
    layout: Layout,
    context: Context,
    epochs: Epochs,
    magnitude: np.ndarray,
    error: np.ndarray,
    depth: np.ndarray,
    flagged: np.ndarray,
    asked: np.ndarray,
) -> np.ndarray:
    """Which of the ``asked`` magnitudes, which have no error and no flag, are detections all the same."""
    limits = find("limit")
    has_flags = MARKED_LIMIT in table.by_key or find("detected") or (limits and not _is_depth(table, limits))
    detected = (error > 0) & ~flagged & np.isfinite(magnitude)
    # A table that flags its limits means no others; and one with no errors at all needs the user's.
    if has_flags or layout.forced or (context.options.mag_error is not None and not detected.any()):
        return asked
    return asked & ((magnitude < depth - 0.1) | follows_detections(epochs, magnitude, detected, asked))


def _magnitude_errors(
    table: Table, column: Column, find: Finder, context: Context, measured: np.ndarray
) -> np.ndarray:
    """In mag; NaN where blank or a placeholder."""
    errors = _error_column(table, "mag", column, find, context)
    for one in (column, errors):
        if re.search(r"(?i)jy|%|erg", one.unit):
            raise SnplateauError(f"{table.file}: column {quoted(one.name)} is not in magnitudes.")
    error, spelled = cells.parse(table, errors)
    if spelled.any():
        bare = pc.replace_substring_regex(cells.tidy(errors.cells), r"^\((.*)\)$|^(?:±|\+/?-)", r"\1")
        error = cells.numbers(table, Column.of(errors.name, bare))
    if errors.unit.lower() == "mmag":
        return error / 1e3
    if (large := error > 9).any():
        error = np.where(large & np.isin(error.round(3), _NO_ERROR), np.nan, error)
    # Only forced photometry, which has a sign, is so faint in earnest.
    if (error >= 1).any() and find("sign") is None and context.vocabulary.units.get("magerr") != "mag":
        advice = f"--column magerr_mmag={shlex.quote(errors.name)}"
        stated = error[measured & (error > 0)]
        if len(stated) and stated.min() >= 1 and np.median(stated) >= _MILLIMAGNITUDES:
            raise SnplateauError(
                f"{table.file}: the errors in column {quoted(errors.name)} are all 1 or more, so they "
                "are likely "
                f"in millimagnitudes, which {advice} says (and magerr(mag)= denies)."
            )
        large = measured & (error > _MILLIMAGNITUDES)
        table.note(context.notes, "Kept {} with an error over 2 mag, which may be in millimagnitudes", large)
    return error


def _signs(table: Table, find: Finder, measured: np.ndarray, context: Context) -> np.ndarray:
    """An alert's magnitude is that of the difference's size, and another column says if it is negative."""
    negative = np.zeros(len(table), bool)
    if column := find("sign"):
        negative |= cells.flags(table, column, _POSITIVE, _NEGATIVE) == 0
    if column := find("status"):
        negative |= cells.labels(column).among({"negative"})
    table.note(context.notes, "Gave a negative flux to {} of negative differences", negative & measured)
    return np.where(negative, -1.0, 1.0)
