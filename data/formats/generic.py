"""Photometry from any table. Every other format is turned into a table and comes through here."""

from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.formats import flags, origins
from snplateau.data.formats.brightness import brightness
from snplateau.data.formats.inline_errors import split_errors, with_mean_errors
from snplateau.data.formats.layouts import RUBIN, Layout, holds_host_light, of_no_object
from snplateau.data.formats.missing_errors import Epochs
from snplateau.data.formats.naming import band_of_file, names_of
from snplateau.data.formats.objects import facts_in_photometry
from snplateau.data.formats.passbands import bands_of, to_ab
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.unread import check_unread
from snplateau.data.formats.wide import to_long_format
from snplateau.data.tables import cells, dates
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Column, Finder, Table

LARGEST_FLUX = 1e12
"""In µJy: brighter than Venus. Past it, and below its inverse, squares leave the range of a float."""


def read_photometry(table: Table, context: Context, name: str) -> list[Reading]:
    """A table in the layout that its columns show. ``name`` is the SN's, if no column gives one."""
    return [
        read_table(part, context, name, layout) for part, layout in origins.split_alerts_from_forced(table)
    ]


def read_table(table: Table, context: Context, name: str, layout: Layout) -> Reading:
    """``name`` is the SN's, if no column gives one."""
    table, name = _one_row_each(table, name, layout, context)
    _check_columns(table, layout, context)
    table = flags.with_marks(table, _finder(table, layout, context), layout, context)
    table = _without_failures(table, layout, context)
    find = _finder(table, layout, context)
    sn, named = names_of(table, find, layout, name, context)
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
        light = brightness(table, find, layout, context, Epochs(sn.codes, band, mjd))
        scale, from_vega = to_ab(table, find, light.by_system, band, bands, context)
        flux, error, limit = light.flux * scale, light.error * scale, light.limit * scale
    usable = _usable(table, mjd, flux, error, light.lacks_error, context)
    keep = slice(None) if usable.all() else usable
    if layout.caveat:
        context.notes.say(layout.caveat)
    reference = origins.reference_images(table, layout)
    return Reading(
        file=table.file,
        format=layout.name,
        sn=Labels(sn.codes[keep], sn.values),
        band=band[keep],
        bands=bands,
        mjd=mjd[keep],
        flux=flux[keep],
        error=error[keep],
        limit=limit[keep],
        facts=facts_in_photometry(table, find, sn, context),
        named_by_file=not named,
        named_by_user=context.options.name is not None,
        origin=origins.origins(table, layout, light.from_flux, from_vega)[keep],
        reference=0 if reference is None else reference[keep],
    )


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


def _one_row_each(table: Table, name: str, layout: Layout, context: Context) -> tuple[Table, str]:
    """The table with a row for each measurement and columns for its band and error, and the SN's name."""
    if dates.time_column(table, context.vocabulary) is None:
        return table, name
    table = with_mean_errors(table)
    find = _finder(table, layout, context)
    if not find("band"):
        if wide := to_long_format(table, context):
            return wide, name
        if context.options.band_of_file is not None and (find("mag") or find("flux")):
            band, name = band_of_file(table.file, name, context)
            table = replace(table, columns=[*table.columns, Column.of("band", pa.repeat(band, len(table)))])
    for role in ("mag", "flux"):
        if (column := find(role)) and not (find(f"{role}err") or find("error")):
            parts = split_errors(table, column, context.notes, is_flux=role == "flux")
            if parts:
                table = replace(table, columns=[*(c for c in table.columns if c.name != column.name), *parts])
    return table, name


def _check_columns(table: Table, layout: Layout, context: Context) -> None:
    """Refuse a table that is not photometry, or that would be misread."""
    find = _finder(table, layout, context)
    timed = dates.time_column(table, context.vocabulary) is not None
    has_brightness = any(map(find, ("flux", "mag", "maglim")))
    for present, what, options in (
        (timed, "date", "--column mjd=NAME picks one"),
        (has_brightness, "flux or magnitude", "--column flux=NAME or --column mag=NAME picks one"),
        (find("band"), "band", "--column band=NAME picks one, or --band-of-file BAND gives the whole file's"),
    ):
        if present:
            continue
        advice = f": its columns are {table.column_names}, and {options}"
        if not timed and "visit" in table.by_key:
            advice = ": join it with Rubin's Visit table, which has expMidptMJD"
        if not has_brightness and not timed and find("redshift") and find("sn"):
            raise NotPhotometry(table.file, "is a table of objects, for --objects", ", and not photometry")
        error = NotPhotometry(table.file, f"has no column for the {what}", advice)
        # With all but one of the three, and errors too, it is photometry that needs mending.
        errors = find("fluxerr") or find("magerr") or find("error")
        raise SnplateauError(str(error)) if errors and has_brightness and (timed or find("band")) else error
    if not len(table):
        raise NotPhotometry(table.file, "has no rows")
    if layout is RUBIN and holds_host_light(table) and not table.given("flux", context.vocabulary):
        raise SnplateauError(
            f"{table.file}: the psfFlux of Rubin's forced sources includes the host galaxy, so export "
            "psfDiffFlux "
            "and psfDiffFluxErr, or give --column flux=psfFlux if it is a difference."
        )
    check_unread(table, find, layout, context)


def _without_failures(table: Table, layout: Layout, context: Context) -> Table:
    column = _finder(table, layout, context)("band")
    assert column is not None
    labels = cells.labels(column)
    blank = labels.among({value for value in cells.MISSING if not context.find_band.is_given(value)})
    keep = np.ones(len(table), bool)
    marked = ("that a column marks as bad", flags.marked(table, flags.MARKED_BAD))
    poor = layout.poor(table) if context.options.ztf_cuts else ()
    for reason, rows in (
        ("with no band", blank),
        marked,
        *of_no_object(table, layout),
        *layout.failures(table),
        *poor,
    ):
        table.note(context.notes, f"Dropped {{}} {reason}", rows & keep)
        keep &= ~rows
    return table.take(keep)


def _usable(
    table: Table,
    mjd: np.ndarray,
    flux: np.ndarray,
    error: np.ndarray,
    lacks_error: np.ndarray,
    context: Context,
) -> np.ndarray:
    keep = np.ones(len(table), bool)
    for reason, good in (
        ("with no date", np.isfinite(mjd)),
        (
            "with a magnitude but no error, and no sign of being a limit (--mag-error gives them one)",
            ~lacks_error,
        ),
        ("with no usable flux, magnitude or zero point", np.abs(flux) < LARGEST_FLUX),
        ("whose error is 0, negative or missing", (error > 1 / LARGEST_FLUX) & (error < LARGEST_FLUX)),
    ):
        table.note(context.notes, f"Dropped {{}} {reason}", keep & ~good)
        keep &= good
    return keep
