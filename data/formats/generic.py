"""Photometry from any table. Every other format is turned into a table and comes through here."""

import re
from collections import Counter
from functools import cache

import numpy as np

from snplateau.data.bands import Band
from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.formats.brightness import Brightness, Finder, brightness
from snplateau.data.formats.layouts import Layout, layout_of
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.wide import lengthened
from snplateau.data.labels import implied_survey
from snplateau.data.objects import facts_in_photometry
from snplateau.data.tables import cells, dates
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.headings import ALIASES
from snplateau.data.tables.table import Column, Table

LARGEST_FLUX = 1e12
"""In µJy: brighter than Venus. Past it, and below its inverse, squares leave the range of a float."""
_ANTARES_SURVEYS = {"4": "LSST"}


def read_table(table: Table, context: Context, name: str, layout: Layout | None = None) -> Reading:
    """``name`` is the SN's, if no column gives one."""
    layout = layout or layout_of(table)
    table = _without_failures(_checked(table, layout, context), layout, context)
    find = _finder(table, layout, context)
    sn, named = _names(table, context, name, layout)
    band, bands = _bands(table, find, layout, sn, context)
    if (band < 0).any():
        table, sn, band = table.take(band >= 0), Labels(sn.codes[band >= 0], sn.values), band[band >= 0]
        find = _finder(table, layout, context)
    time = dates.time_column(table, context.vocabulary)
    assert time is not None
    mjd = dates.mjd(table, *time, context.options.date_order, context.notes)
    with np.errstate(all="ignore"):
        light = brightness(table, find, layout, context)
        scale = _to_ab(table, find, light, band, bands, context)
        flux, error, limit = light.flux * scale, light.error * scale, light.limit * scale
    keep = _usable(table, mjd, flux, error, context)
    if layout.caveat:
        context.notes.say(layout.caveat)
    facts = facts_in_photometry(table, find, sn, context.notes)
    sn = Labels(sn.codes[keep], sn.values)
    rows = (column[keep] for column in (mjd, flux, error, limit))
    return Reading(
        table.file, layout.name, sn, band[keep], bands, *rows, facts=facts, named_by_file=not named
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


def _names(table: Table, context: Context, default: str, layout: Layout) -> tuple[Labels, bool]:
    """Each row's SN, and whether the table named it."""
    given = table.given("sn", context.vocabulary)
    keys = (*layout.prefer.get("sn", "").split(), *ALIASES["sn"])
    taken = {
        column.name for role in context.vocabulary.given if (column := table.given(role, context.vocabulary))
    }
    columns = (table.find([key]) for key in keys if key in table.by_key)
    for column in [given] if given else (c for c in columns if c and c.name not in taken):
        if context.options.name is not None:
            break
        names = cells.names(table, column)
        if not any(names.values):
            continue
        if column is not given and _counts_rows(column, names):
            context.notes.about(
                f"Took no names from column {column.name!r} of {{}} (--column sn=NAME would).", table.file
            )
            continue
        table.refuse(column, names.among({""}), "is blank, where each row needs its SN's name")
        return names, True
    return Labels.same(
        cells.clean(context.options.name or "") or default, len(table)
    ), context.options.name is not None


def _counts_rows(column: Column, names: Labels) -> bool:
    """Whether an ``id`` numbers the rows, or an ``SN`` is their signal-to-noise ratio."""
    if column.key == "id":
        return 1 < len(names.values) == len(names.codes)
    ratios = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", name)) for name in names.values[:100])
    return column.key == "sn" and len(names.values) > 1 and ratios > len(names.values[:100]) / 2


def _bands(
    table: Table, find: Finder, layout: Layout, sn: Labels, context: Context
) -> tuple[np.ndarray, list[Band]]:
    """Each row's position in a list of bands, or −1 where its band is left out."""
    column = find("band")
    assert column is not None
    labels = cells.labels(column)
    letters = {label for label in labels.values if not context.find_band.is_given(label)}
    if letters <= set("UGRIZY") and letters & set("GZ") and letters & set("RI") and not layout.survey:
        problem = "could be a Cousins band or a Sloan one in capitals: say which, as with --band R=sdssr"
        table.refuse(
            column, np.isin(labels.codes, [labels.values.index(x) for x in letters & set("RI")]), problem
        )
    default = layout.survey or table.meta.get("survey", "") or implied_survey(labels.values, sn.values)
    surveys = _surveys(table, find, layout, default)
    pairs = surveys.codes.astype(np.int64) * len(labels.values) + labels.codes
    present, pairs = (
        np.unique(pairs, return_inverse=True)
        if len(surveys.values) > 1
        else (range(len(labels.values)), pairs)
    )
    bands: dict[Band, int] = {}
    positions = np.full(len(present), -1, np.int32)
    for i, (pair, n) in enumerate(zip(present, np.bincount(pairs, minlength=len(present)), strict=True)):
        survey, label = surveys.values[pair // len(labels.values)], labels.values[pair % len(labels.values)]
        if isinstance(band := context.find_band(label, survey), Band):
            positions[i] = bands.setdefault(band, len(bands))
        else:
            shown = f"{survey} {label}" if len(surveys.values) > 1 and len(label) == 1 else label
            context.left_out.setdefault(band, Counter())[shown.strip()] += int(n)
    return positions[pairs], list(bands)


def _surveys(table: Table, find: Finder, layout: Layout, default: str) -> Labels:
    """Whose filters each row's label refers to."""
    if column := table.find(["antsurvey"]):
        codes = cells.labels(column)
        return codes.renamed(
            [_ANTARES_SURVEYS.get(code.removesuffix(".0"), default) for code in codes.values]
        )
    if (column := find("survey")) and (not layout.survey or column.key == "tid"):
        named = cells.labels(column)
        return named.renamed([default if name.lower() in cells.MISSING else name for name in named.values])
    return Labels.same(default, len(table))


def _to_ab(
    table: Table, find: Finder, light: Brightness, band: np.ndarray, bands: list[Band], context: Context
) -> np.ndarray | float:
    """The factor that puts Vega rows on the AB system."""
    if not light.by_system.any():
        return 1.0
    vega = np.full(len(table), np.nan)
    if column := find("magsys"):
        systems = cells.labels(column)
        kinds = np.array([_system(name) for name in systems.values])[systems.codes]
        table.refuse(column, np.isnan(kinds) & ~systems.among(cells.MISSING), "is neither AB nor Vega")
        vega = kinds
    magnitudes = find("mag")
    stated = [magnitudes.unit, magnitudes.key] if magnitudes else []
    for word in (
        *stated,
        table.meta.get("magsys", ""),
        table.meta.get("zpsys", ""),
        context.options.magsys or "",
    ):
        vega = np.where(np.isnan(vega), _system(word), vega)
    unstated = np.isnan(vega) & light.by_system
    for i in np.unique(band[unstated]):
        # A survey's own bands are AB beyond doubt.
        if bands[i].system == "vega" or not re.match(r"ztf|ps1::|lsst|des|atlas", bands[i].name):
            system = {"ab": "AB", "vega": "Vega"}[bands[i].system]
            context.notes.about(
                f"Took {{}} to be on the {system} system (--magsys says otherwise).", bands[i].name
            )
    customary = np.array([b.system == "vega" for b in bands], bool)[band]
    convert = light.by_system & np.where(unstated, customary, vega == 1)
    table.note(context.notes, "Converted {} from Vega to AB", convert)
    return np.where(convert, 10 ** (-0.4 * np.array([b.vega for b in bands], float)[band]), 1.0)


def _system(word: str) -> float:
    """1 for Vega, 0 for AB and the surveys that use it, NaN for anything else."""
    word = re.sub(r"mag(nitude)?s?|[\W_]", "", word.lower())
    if re.fullmatch(r"vega|bd17|johnson.*|cousins|landolt|bessell?|standard", word):
        return 1.0
    return 0.0 if re.fullmatch(r"ab|sdss|sloan|ps1|panstarrs1?", word) else np.nan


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
