"""From fluxes, magnitudes and limits as written to µJy."""

import re
import unicodedata
import warnings
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.layouts import Layout
from snplateau.data.formats.reading import Context
from snplateau.data.physics.luminosity import ujy_from_magnitude
from snplateau.data.survey import DEFAULT_LIMIT_SIGMA
from snplateau.data.tables import cells
from snplateau.data.tables.headings import JANSKY, error_keys
from snplateau.data.tables.table import Column, Finder, Table
from snplateau.data.wording import quoted

SURVEY_LIMIT_SIGMA = 5.0
"""What ZTF, ATLAS and SkyPortal mean by an image's depth."""
FAINTEST = 40.0
"""A magnitude past this, such as 99, is a placeholder."""
_NO_ERROR = (9.9, 9.99, 9.999, 99, 99.9, 99.99, 99.999, 100, 999, 9999)
_NO_FLUX = (-99, -999, -9999)
"""Placeholders, where they lie too far below zero to be noise. Such rows are dropped."""
_PER_MAGNITUDE = 0.4 * np.log(10)
_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "mu": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_LIMIT_WORDS = frozenset(
    {
        "limit",
        "upper",
        "upper limit",
        "upperlimit",
        "upper_limit",
        "upperlim",
        "ul",
        "<",
        ">",
        "ztf_upper_limit",
    }
    | {"non-detection", "nondetection", "non detection", "non_detection"}
)
_POSITIVE, _NEGATIVE = cells.TRUE | {"+1"}, cells.FALSE | {"-1", "-1.0", "−1"}


@dataclass
class Brightness:
    """In µJy, if the rows ``by_system`` are AB: they came from a magnitude or a zero point."""

    flux: np.ndarray
    error: np.ndarray
    limit: np.ndarray
    by_system: np.ndarray


def brightness(table: Table, find: Finder, layout: Layout, context: Context) -> Brightness:
    """From the flux where it is calibrated, and otherwise from the magnitude."""
    flux, has_magnitudes = find("flux"), bool(find("mag") or find("maglim"))
    if (
        flux
        and find("mag")
        and table.given("mag", context.vocabulary)
        and not table.given("flux", context.vocabulary)
    ):
        flux = None
    scale = _calibration(table, flux, find, layout, context) if flux else None
    if flux and scale is None:
        if not find("mag"):
            unit = (
                f"is in {quoted(flux.unit)}, not a unit of Fν" if flux.unit else "has no zero point or unit"
            )
            raise SnplateauError(
                f"{table.file}: column {quoted(flux.name)} {unit}; --zp or --flux-unit gives one."
            )
        context.notes.about("Read the magnitudes of {}, whose fluxes have no zero point or unit.", table.file)
    flagged = _flagged(table, find, by_flux=scale is not None)
    if flux is None or scale is None:
        result = _from_magnitudes(table, find, flagged, context)
    else:
        result = _from_fluxes(table, flux, scale, find, flagged, layout, context)
        if has_magnitudes and (blank := np.isnan(result.flux) & np.isnan(result.error)).any():
            other = _from_magnitudes(table, find, flagged, context, blank)
            for name in (field.name for field in fields(Brightness)):
                setattr(result, name, np.where(blank, getattr(other, name), getattr(result, name)))
    return result


@lru_cache(maxsize=256)
def ujy_per(unit: str) -> float | None:
    """How many µJy a unit is; None if it is no flux density per frequency."""
    text = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("\u039c", "u").strip()
    if re.fullmatch(JANSKY, text.lower()):
        return _PREFIXES[text.lower().split("j")[0].rstrip("-")]
    if re.fullmatch(r"(?i)nmgy|nanomagg(y|ies)", text):
        return float(ujy_from_magnitude(22.5))
    if not re.search(r"Jy|Hz", text):
        return None
    from astropy import units

    try:
        with warnings.catch_warnings(action="ignore", category=units.UnitsWarning):
            return float(units.Unit(text).to(units.uJy))
    except (ValueError, TypeError, ArithmeticError):
        return None


def _calibration(
    table: Table, flux: Column, find: Finder, layout: Layout, context: Context
) -> tuple[np.ndarray, bool] | None:
    """The µJy of a flux of 1, and whether a zero point gave it. The file's word goes before the user's."""
    options = context.options
    if (scale := ujy_per(flux.unit)) is not None:
        return np.array(scale), False
    if (column := find("unit")) and any(map(ujy_per, (units := cells.labels(column)).values)):
        scales = np.array([ujy_per(unit) for unit in units.values], float)[units.codes]
        table.refuse(column, np.isnan(scales) & ~units.among(cells.MISSING), "is not a unit of Fν")
        return scales, False
    if (column := find("zp")) and np.isfinite(zp := cells.numbers(table, column)).any():
        valid = ((zp > 0) & (zp < 60)) | (zp == 0).all() | (zp == -48.6)
        return np.where(valid, ujy_from_magnitude(zp), np.nan), True
    keys = ("zpfluxcal", "fluxcalzpt") if layout.zp else ("zp", "zeropoint", "zpt")
    if stated := next((table.meta[key] for key in keys if key in table.meta), None):
        if not re.fullmatch(r"[1-5]?\d(\.\d*)?", stated):
            raise SnplateauError(f"{table.file} gives {quoted(stated)} for its zero point.")
        context.notes.about(f"Took the zero point {float(stated):g} from the header of {{}}.", table.file)
        return ujy_from_magnitude(float(stated)), True
    if layout.unit:
        return np.array(ujy_per(layout.unit)), False
    if layout.zp is not None:
        context.notes.say(
            f"Took SNANA's zero point of {layout.zp:g} for FLUXCAL where no ZP_FLUXCAL is stated."
        )
        return ujy_from_magnitude(layout.zp), True
    if options.flux_unit is not None:
        if (scale := ujy_per(options.flux_unit)) is None:
            raise SnplateauError(
                f"--flux-unit {options.flux_unit} is not a unit of Fν, as uJy, mJy and nJy are."
            )
        context.notes.about(f"Read the fluxes of {{}} as {options.flux_unit}.", table.file)
        return np.array(scale), False
    if options.zp is not None:
        context.notes.about(f"Read the fluxes of {{}} with the zero point {options.zp:g}.", table.file)
        return ujy_from_magnitude(options.zp), True
    return None


def _error_column(table: Table, role: str, value: Column, find: Finder, context: Context) -> Column:
    own = table.given(f"{role}err", context.vocabulary) or table.find(error_keys(value.key))
    # A column called just "error" is the flux's or the magnitude's only if the table has one of them.
    alone = not (find("flux") and find("mag"))
    if column := own or find(f"{role}err") or (find("error") if alone else None):
        return column
    raise SnplateauError(
        f"{table.file} has no column for the error of {quoted(value.name)}: its columns are "
        f"{table.column_names}, and --column {role}err=NAME picks one."
    )


def _is_flag(column: Column) -> bool:
    words = cells.TRUE | cells.FALSE | cells.MISSING | _LIMIT_WORDS
    return not any(re.match(r"-?\d", word) and word not in words for word in cells.labels(column).values)


def _flagged(table: Table, find: Finder, by_flux: bool) -> np.ndarray:
    """The rows that another column marks as limits. A forced flux is a measurement, detected or not."""
    flagged = np.zeros(len(table), bool)
    if (column := find("limit")) and _is_flag(column):
        flagged |= cells.flags(table, column, cells.TRUE | _LIMIT_WORDS, cells.FALSE | {"="}) == 1
    if not by_flux and (column := find("detected")):
        flagged |= cells.flags(table, column, false=cells.FALSE | _LIMIT_WORDS) == 0
    for role in ("status", "type"):
        if column := find(role):
            flagged |= cells.labels(column).among(_LIMIT_WORDS)
    return flagged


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
) -> Brightness:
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
    written, marked = cells.bounds(table, column, "<≤")
    flux, error = written * scale, cells.numbers(table, errors) * (ujy_per(errors.unit) or scale)
    if not layout.forced:
        flux = np.where(np.isin(written, _NO_FLUX) & (flux < -10 * error), np.inf, flux)
    flagged = flagged | marked
    limit = np.where(flagged & (flux > 0) & np.isfinite(flux) & ~(flux < 2 * error), flux, np.nan)
    if stated := find("limitflux"):
        depth = cells.numbers(table, stated) * (ujy_per(stated.unit) or scale)
        limit = np.where((flagged | np.isnan(written)) & (depth > 0), depth, limit)
    is_limit = (flagged | (np.isnan(written) & (not layout.forced))) & ((limit > 0) | (error > 0))
    if is_limit.any():
        default = np.where(flagged, DEFAULT_LIMIT_SIGMA, SURVEY_LIMIT_SIGMA)
        sigma = _sigmas(table, find, default, is_limit & ~((limit > 0) & (error > 0)), context)
        error = np.where(is_limit & ~(error > 0), limit / sigma, error)
        limit = np.where(is_limit & np.isnan(limit), sigma * error, limit)
    return Brightness(np.where(is_limit, 0.0, flux), error, limit, np.full(len(table), by_system))


def _from_magnitudes(
    table: Table, find: Finder, flagged: np.ndarray, context: Context, wanted: np.ndarray | bool = True
) -> Brightness:
    magnitude = error = depth = np.full(len(table), np.nan)
    if column := find("mag"):
        magnitude, marked = cells.bounds(table, column, "<>≤≥")
        table.refuse(
            column,
            (magnitude < 0) & (magnitude > -30) & (magnitude % 1 != 0) & (magnitude != -9.99) & wanted,
            "is not an apparent magnitude (for a negative flux, give the fluxes)",
        )
        flagged = flagged | marked
        errors = _error_column(table, "mag", column, find, context)
        for one in (column, errors):
            if re.search(r"(?i)jy|%|erg", one.unit):
                raise SnplateauError(f"{table.file}: column {quoted(one.name)} is not in magnitudes.")
        error = cells.numbers(table, errors) * (1e-3 if errors.unit.lower() == "mmag" else 1.0)
    limits = find("limit")
    if column := find("maglim") or (limits if limits and not _is_flag(limits) else None):
        depth = cells.bounds(table, column, "<>≤≥")[0]
    magnitude, depth = (np.where((m > 0) & (m < FAINTEST), m, np.nan) for m in (magnitude, depth))
    is_limit = flagged | np.isnan(magnitude) | np.isnan(error) | np.isin(error.round(3), _NO_ERROR)
    by_depth = np.isnan(magnitude) | (magnitude >= depth)
    limit = np.where(is_limit, ujy_from_magnitude(np.where(by_depth, depth, magnitude)), np.nan)
    default = np.where(by_depth, SURVEY_LIMIT_SIGMA, DEFAULT_LIMIT_SIGMA)
    sigma = _sigmas(table, find, default, np.isfinite(limit) & wanted, context)
    flux = ujy_from_magnitude(magnitude)
    return Brightness(
        np.where(is_limit, 0 * limit, flux * _signs(table, find, ~is_limit, context)),
        np.where(is_limit, limit / sigma, flux * error * _PER_MAGNITUDE),
        limit,
        np.ones(len(table), bool),
    )


def _signs(table: Table, find: Finder, measured: np.ndarray, context: Context) -> np.ndarray:
    """An alert's magnitude is that of the difference's size, and another column says if it is negative."""
    negative = np.zeros(len(table), bool)
    if column := find("sign"):
        negative |= cells.flags(table, column, _POSITIVE, _NEGATIVE) == 0
    if column := find("status"):
        negative |= cells.labels(column).among({"negative"})
    table.note(context.notes, "Gave a negative flux to {} of negative differences", negative & measured)
    return np.where(negative, -1.0, 1.0)
