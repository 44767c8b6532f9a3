"""Photometry from any table. Every other format is turned into a table and comes through here."""

from functools import cache

import numpy as np

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.formats.brightness import brightness
from snplateau.data.formats.layouts import Layout, layout_of
from snplateau.data.formats.naming import names_of
from snplateau.data.formats.passbands import bands_of, to_ab
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.wide import lengthened
from snplateau.data.reading.objects import facts_in_photometry
from snplateau.data.tables import cells, dates
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Column, Finder, Table

LARGEST_FLUX = 1e12
"""In µJy: brighter than Venus. Past it, and below its inverse, squares leave the range of a float."""


def read_table(table: Table, context: Context, name: str, layout: Layout | None = None) -> Reading:
    """``name`` is the SN's, if no column gives one."""
    layout = layout or layout_of(table)
    table = _without_failures(_checked(table, layout, context), layout, context)
    find = _finder(table, layout, context)
    sn, named = names_of(table, layout, name, context)
    band, bands = bands_of(table, find, layout, sn, context)
    if (band < 0).any():
        table, sn, band = table.take(band >= 0), Labels(sn.codes[band >= 0], sn.values), band[band >= 0]
        find = _finder(table, layout, context)
    if not len(table):
        none = np.empty(0)
        return Reading(table.file, layout.name, sn, band, bands, none, none, none, none)
    time = dates.time_column(table, context.vocabulary)
    assert time is not None
    mjd = dates.mjd(table, *time, context.options.date_order, context.notes)
    with np.errstate(all="ignore"):
        light = brightness(table, find, layout, context)
        scale = to_ab(table, find, light, band, bands, context)
        flux, error, limit = light.flux * scale, light.error * scale, light.limit * scale
    keep = _usable(table, mjd, flux, error, context)
    if layout.caveat:
        context.notes.say(layout.caveat)
    facts = facts_in_photometry(table, find, sn, context)
    sn = Labels(sn.codes[keep], sn.values)
    band, mjd, flux, error, limit = (column[keep] for column in (band, mjd, flux, error, limit))
    return Reading(table.file, layout.name, sn, band, bands, mjd, flux, error, limit, facts, not named)


def _finder(table: Table, layout: Layout, context: Context) -> Finder:
    @cache
    def find(role: str) -> Column | None:
        if role in layout.ignore:
            return table.given(role, context.vocabulary)
        column = table.role(role, context.vocabulary, layout.prefer.get(role, "").split())
        # F is the flux to sncosmo and the filter to ATLAS.
        if role == "band" and column is None and len({"flux", "mag", "m", "f"} & set(table.by_key)) > 1:
            return table.find(["f"])
        return None if role == "flux" and column and column.key == "f" and column is find("band") else column

    return find


def _checked(table: Table, layout: Layout, context: Context) -> Table:
    """The table, with one row for each measurement, if it is photometry."""
    timed = dates.time_column(table, context.vocabulary) is not None
    if timed and not _finder(table, layout, context)("band"):
        table = lengthened(table) or table
    find = _finder(table, layout, context)
    lit = any(map(find, ("flux", "mag", "maglim")))
    for present, what, role in (
        (timed, "date", "mjd"),
        (lit, "flux or magnitude", "flux"),
        (find("band"), "band", "band"),
    ):
        if present:
            continue
        advice = f": its columns are {table.column_names}, and --column {role}=NAME picks one"
        if role == "mjd" and "visit" in table.by_key:
            advice = ": join it with Rubin's Visit table, which has expMidptMJD"
        if not lit and not timed and find("redshift") and find("sn"):
            raise NotPhotometry(table.file, "is a table of objects, for --objects", ", and not photometry")
        error = NotPhotometry(table.file, f"has no column for the {what}", advice)
        # With all but one of the three, and errors too, it is photometry that needs mending.
        errors = find("fluxerr") or find("magerr") or find("error")
        raise SnplateauError(str(error)) if errors and lit and (timed or find("band")) else error
    if not len(table):
        raise NotPhotometry(table.file, "has no rows")
    return table


def _without_failures(table: Table, layout: Layout, context: Context) -> Table:
    column = _finder(table, layout, context)("band")
    assert column is not None
    labels = cells.labels(column)
    blank = labels.among({value for value in cells.MISSING if not context.find_band.is_given(value)})
    keep = np.ones(len(table), bool)
    for reason, rows in (("with no band", blank), *layout.failures(table)):
        table.note(context.notes, f"Dropped {{}} {reason}", rows & keep)
        keep &= ~rows
    return table.take(keep)


def _usable(
    table: Table, mjd: np.ndarray, flux: np.ndarray, error: np.ndarray, context: Context
) -> np.ndarray:
    keep = np.ones(len(table), bool)
    for reason, good in (
        ("with no date", np.isfinite(mjd)),
        ("with no usable flux, magnitude or zero point", np.abs(flux) < LARGEST_FLUX),
        ("whose error is 0, negative or missing", (error > 1 / LARGEST_FLUX) & (error < LARGEST_FLUX)),
    ):
        table.note(context.notes, f"Dropped {{}} {reason}", keep & ~good)
        keep &= good
    return keep
