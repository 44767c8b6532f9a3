"""The cells of fluxes, magnitudes, errors and depths, as numbers."""

import re
import shlex
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from snplateau.data.errors import NoErrorColumn, SnplateauError
from snplateau.data.formats.calibration import Calibration, ujy_per
from snplateau.data.formats.plan import Plan
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import quoted

SURVEY_LIMIT_SIGMA = 5.0
"""What ZTF, ATLAS and SkyPortal mean by an image's depth."""
FAINTEST = 40.0
"""A magnitude past this, such as 99, is a placeholder."""
FAILED_MAGNITUDE = 100
"""This placeholder marks a measurement that failed, where 99 marks one that found nothing."""
LIMIT_ERRORS = (9.9, 9.99, 9.999, 99, 99.9, 99.99, 99.999, 999, 9999)
"""Placeholders for the error of a magnitude that is only a limit."""
NO_FLUX = (-99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
"""Placeholders, where they lie too far below zero to be noise. Such rows are dropped."""
_MILLIMAGNITUDES = 2.0
"""An error past this is a signal-to-noise ratio of about a half, which no one publishes as a magnitude."""
_POSITIVE, _NEGATIVE = cells.TRUE | {"+1"}, cells.FALSE | {"-1", "-1.0", "−1"}


class Reported(NamedTuple):
    """What the rows say, in µJy or in mag, with NaN for a blank. A ``bounded`` cell marks a limit."""

    value: np.ndarray
    error: np.ndarray
    bounded: np.ndarray
    depth: np.ndarray

    @classmethod
    def nothing(cls, n: int) -> "Reported":
        blank = np.broadcast_to(np.nan, n)
        return cls(blank, blank, np.zeros(n, bool), blank)


def read_fluxes(plan: Plan, calibration: Calibration | None) -> Reported:
    """A flux that failed is infinite."""
    table, column, errors = plan.table, plan("flux"), plan("fluxerr")
    nothing = Reported.nothing(len(table))
    if column is None or calibration is None:
        return nothing
    if errors is None:
        raise _no_errors(plan, "flux", column)
    if not errors.unit and column.unit and len(table.by_key[column.key]) > 1:
        raise SnplateauError(
            f"{table.file} has two fluxes, and {quoted(errors.name)} could belong to either."
        )
    if errors.unit and errors.unit != column.unit and ujy_per(errors.unit) is None:
        raise SnplateauError(
            f"{table.file}: column {quoted(errors.name)} is in {quoted(errors.unit)}, not a flux."
        )
    scale = calibration.scale
    written, bounded = cells.bounds(table, column, "<≤")
    flux, error = written * scale, cells.numbers(table, errors) * (ujy_per(errors.unit) or scale)
    if len(low := np.flatnonzero(written <= NO_FLUX[0])):
        # Forced photometry does reach −99, which ATLAS writes without decimals.
        placeholders = NO_FLUX[1:] if plan.service.forced else NO_FLUX
        flux[low[(flux[low] < -10 * error[low]) & np.isin(written[low], placeholders)]] = np.inf
    if np.isnan(scale).any():
        flux[np.isnan(flux) & ~np.isnan(written)] = np.inf
    stated = plan("limitflux")
    depth = cells.numbers(table, stated) * (ujy_per(stated.unit) or scale) if stated else nothing.depth
    return Reported(flux, error, bounded, depth)


def read_magnitudes(plan: Plan, wanted: np.ndarray, marked: np.ndarray) -> Reported:
    """Only the ``wanted`` rows need make sense, and those ``marked`` as limits need no error."""
    table = plan.table
    magnitude, error, bounded, depth = Reported.nothing(len(table))
    if column := plan("mag"):
        magnitude, bounded = cells.bounds(table, column, "<>≤≥")
        absolute = (
            (magnitude < 0) & (magnitude > -30) & (magnitude != np.floor(magnitude)) & (magnitude != -9.99)
        )
        table.refuse(
            column, absolute & wanted, "is not an apparent magnitude (for a negative flux, give the fluxes)"
        )
        error, void = _magnitude_errors(plan, column, wanted & ~marked & ~bounded & (magnitude < FAINTEST))
        bounded = bounded | void
    if column := plan("maglim"):
        depth = np.where(magnitude == FAILED_MAGNITUDE, np.nan, cells.bounds(table, column, "<>≤≥")[0])
    magnitude, depth = (np.where((m > 0) & (m < FAINTEST), m, np.nan) for m in (magnitude, depth))
    return Reported(magnitude, error, bounded, depth)


def error_numbers(table: Table, errors: Column) -> np.ndarray:
    """A column of errors, which may stand in brackets or behind ±."""
    error, spelled = cells.parse(table, errors)
    if spelled.any():
        bare = pc.replace_substring_regex(cells.tidy(errors.cells), r"^\((.*)\)$|^(?:±|\+/?-)", r"\1")
        error, spelled = cells.parse(table, Column.of(errors.name, bare))
        table.refuse(errors, spelled, "is not a number")
    return error


def _magnitude_errors(plan: Plan, column: Column, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In mag, with NaN for a blank or a placeholder; and which placeholders mark limits."""
    table, context, errors = plan.table, plan.context, plan("magerr")
    for one in filter(None, (column, errors)):
        if re.search(r"(?i)jy|%|erg", one.unit):
            raise SnplateauError(f"{table.file}: column {quoted(one.name)} is not in magnitudes.")
    if errors is None:
        if context.options.mag_error is None or likely_errors(plan, column):
            raise _no_errors(plan, "mag", column)
        return np.full(len(table), np.nan), np.zeros(len(table), bool)
    error = error_numbers(table, errors)
    if errors.unit.lower() == "mmag":
        return error / 1e3, np.zeros(len(table), bool)
    if (void := error > 9).any():
        failed = error == FAILED_MAGNITUDE
        void &= np.isin(error.round(3), LIMIT_ERRORS)
        error = np.where(void | failed, np.nan, error)
    # Only forced photometry, which has a sign, is so faint in earnest.
    if (error >= 1).any() and plan("sign") is None and context.vocabulary.units.get("magerr") != "mag":
        stated = error[measured & (error > 0)]
        if len(stated) and stated.min() >= 1 and np.median(stated) >= _MILLIMAGNITUDES:
            raise SnplateauError(
                f"{table.file}: the errors in column {quoted(errors.name)} are all 1 or more, so they are "
                f"likely in millimagnitudes, which --column magerr_mmag={shlex.quote(errors.name)} says "
                "(and magerr(mag)= denies)."
            )
        large = measured & (error > _MILLIMAGNITUDES)
        table.note(context.notes, "Kept {} with an error over 2 mag, which may be in millimagnitudes", large)
    return error, void


def likely_errors(plan: Plan, magnitudes: Column) -> Column | None:
    """The column after some magnitudes, if it has no role and its numbers could be their errors."""
    table = plan.table
    following = [
        after
        for one, after in zip(table.columns, table.columns[1:], strict=False)
        if one.name == magnitudes.name
    ]
    for column in following[:1]:
        if not (plan.is_used(column) or plan.context.vocabulary.role(column.name)):
            values = cells.parse(table, column)[0]
            if (
                len(values := values[np.abs(values) < 9])
                and values.min() >= 0
                and 0 < np.median(values) < 0.5
            ):
                return column
    return None


def _no_errors(plan: Plan, role: str, value: Column) -> SnplateauError:
    """One error for all rows is not offered where it would replace the file's own."""
    likely = likely_errors(plan, value) if role == "mag" else None
    name = shlex.quote(likely.name) if likely else "NAME"
    other = ", or --mag-error gives all rows one" * (role == "mag" and likely is None)
    return NoErrorColumn(
        f"{plan.table.file} has no column for the error of {quoted(value.name)}: its columns are "
        f"{plan.table.column_names}, and --column {role}err={name} picks one{other}."
    )


def negative_rows(plan: Plan) -> np.ndarray:
    """A magnitude gives only the size of a difference, and another column may show that it is negative."""
    table, negative = plan.table, np.zeros(len(plan.table), bool)
    if column := plan("sign"):
        negative |= cells.flags(table, column, _POSITIVE, _NEGATIVE) == 0
    if column := plan("status"):
        negative |= cells.labels(column).among({"negative"})
    for column in table.columns if plan.service.magnitudes != "separate" and not plan("sign") else ():
        if column.key.startswith("snr") or (
            plan.context.vocabulary.role(column.name) == "flux" and column.key != "f"
        ):
            values = cells.parse(table, column)[0]
            if (below := (values < 0) & ~np.isin(values, (-1, -9, -9.99, -99.9, -99.99, *NO_FLUX))).any():
                negative |= below
                if not plan.is_used(column):
                    plan.use(column, "sign", "since it is negative in some rows")
    return negative
