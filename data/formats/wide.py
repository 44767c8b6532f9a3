"""Tables with a column of magnitudes for each band, as papers print them."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.brightness import error_numbers, likely_errors
from snplateau.data.formats.flags import MARKED_INSTRUMENT
from snplateau.data.formats.inline_errors import split_errors
from snplateau.data.formats.labels import SPACE_TELESCOPE, built_in, is_unusable
from snplateau.data.formats.plan import Plan
from snplateau.data.formats.reading import Context
from snplateau.data.formats.systems import stated_system
from snplateau.data.tables import cells, dates
from snplateau.data.tables.headings import heading
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import quoted

_ERROR = r"(?:e|d|err|error|sig|sigma|unc)_?{0}|{0}_?(?:e|err|error|unc|uncertainty|sig|sigma)"
_BARE_ERROR = re.compile(
    r"(?i)(e|d|dm|err|error|unc|uncertainty|sig|sigma|σ|±|\+_?/?_?-|\+or-|pm|rms|std)([._]?\d+)?"
)
_FLAG = r"[lfnu]_{0}|{0}_?(?:lim|limit|flag|ul)"
_COLOUR = re.compile(r"([A-Za-z]'?)_?[-−–]_?([A-Za-z]'?)")
_DATE = r"(?:[mh]?jd|date|time)"
_LARGEST_COLOUR = 6.0
_MAGNITUDES = (5.0, 35.0)


class _BandColumns(NamedTuple):
    label: str
    magnitude: Column
    error: Column | None
    flag: Column | None
    sources: tuple[Column | None, ...]


def to_long_format(plan: Plan) -> bool:
    """Give the plan a row for each magnitude, if its table has a column for each band."""
    table, context = plan.table, plan.context
    bands = _band_columns(table, context)
    if not any(band.error for band in bands):
        if not bands or plan.named("mag") or plan.named("flux"):
            return False
        first = bands[0].magnitude
        if (likely := likely_errors(plan, first)) or context.options.mag_error is None:
            advice = f"if {quoted(likely.name)} holds them, rename it" if likely else "name their column"
            raise SnplateauError(
                f"{table.file} has no errors for the magnitudes in {first.name}: {advice} e_{first.name}"
                f"{'' if likely else ', or give all one error with --mag-error'}."
            )
    attached = [band.error for band in bands]
    stray = [c for c in table.columns if _BARE_ERROR.fullmatch(_label(c)) and c not in attached]
    if stray and (bare := next((band for band in bands if not band.error), None)):
        raise SnplateauError(
            f"{table.file}: column {quoted(stray[0].name)} follows no band, and {bare.label} has no errors: "
            "name each column of errors for its band, as in e_V."
        )
    _check_one_date(plan, bands)
    for band in bands:
        _check_cells(table, band)
        for column, role in zip(band.sources, ("mag", "magerr", "limit"), strict=True):
            if column:
                plan.use(column, role, f"of band {band.label}" if role == "mag" else "of the band beside it")
    bands += _from_colours(plan, bands)
    used = [column for band in bands for column in band.sources]
    shared = [c for c in table.columns if c not in used and not _numbers_rows(c)]
    shared = [c for c in shared if context.vocabulary.role(c.name) not in ("mag", "magerr", "error")]
    long = replace(table, columns=shared).take(np.tile(np.arange(len(table)), len(bands)))

    def stacked(name: str, columns: list[Column | None]) -> Column:
        blank = pa.nulls(len(table), pa.string())
        parts = [blank if column is None else column.cells.cast(pa.string()) for column in columns]
        chunks = [chunk for part in parts for chunk in getattr(part, "chunks", [part])]
        return Column.of(name, pa.chunked_array(chunks, pa.string()).fill_null("").combine_chunks())

    def repeated(name: str, values: list[str]) -> Column:
        return Column.of(name, pa.array(values).take(np.repeat(np.arange(len(bands)), len(table))))

    magnitudes = stacked("mag", [band.magnitude for band in bands])
    errors = stacked("magerr", [band.error for band in bands])
    in_mmag = {band.error.unit.lower() == "mmag" for band in bands if band.error}
    if len(in_mmag) > 1:
        raise SnplateauError(f"{table.file} has errors both in mag and in mmag: give all in one unit.")
    own = [repeated("band", [band.label for band in bands]), magnitudes]
    own.append(replace(errors, stated_unit="mmag" if in_mmag == {True} else ""))
    if any(band.flag for band in bands):
        described = " ".join(band.flag.description for band in bands if band.flag)
        own.append(replace(stacked("l_mag", [band.flag for band in bands]), description=described))
    if any(systems := [stated_system(band.magnitude) for band in bands]) and "magsys" not in long.by_key:
        own.append(repeated("magsys", systems))
    from_space = (SPACE_TELESCOPE.search(band.magnitude.description) for band in bands)
    if any(instruments := [found[0] if found else "" for found in from_space]):
        own.append(repeated(MARKED_INSTRUMENT, instruments))
    unobserved = np.asarray(pc.is_in(cells.tidy(magnitudes.cells), pa.array(cells.MISSING)), bool)
    if not plan.named("maglim"):
        unobserved = unobserved | (cells.parse(long, magnitudes)[0] > 90)
    plan.table = replace(long, columns=[*own, *long.columns]).take(~unobserved)
    return True


def _check_one_date(plan: Plan, bands: list[_BandColumns]) -> None:
    """Where each band has its own dates, as in MJD_B or pandas' MJD.1, one column cannot serve them all."""
    table, time = plan.table, dates.time_column(plan.table, plan.context.vocabulary)
    whose = "|".join([r"\d", *(re.escape(heading(band.label).key) for band in bands)])
    for column in table.columns if len(bands) > 1 else ():
        is_own = re.fullmatch(rf"{_DATE}({whose})|({whose}){_DATE}", column.key)
        if time and is_own and not column.cells.equals(time[0].cells):
            raise SnplateauError(
                f"{table.file} has dates in both {quoted(time[0].name)} and {quoted(column.name)}, as if "
                "each band had its own: give each band a file, or each magnitude a row."
            )


def _check_cells(table: Table, band: _BandColumns) -> None:
    """A bad cell is refused here, while it is still in a column of the file's own."""
    cells.bounds(table, band.magnitude, "<>≤≥")
    if band.error:
        error_numbers(table, band.error)


def _from_colours(plan: Plan, bands: list[_BandColumns]) -> list[_BandColumns]:
    """The bands that columns such as B−V give, in the rows that have no magnitude of their own for them."""
    table = plan.table
    colours = {c: found.groups() for c in table.columns if (found := _COLOUR.fullmatch(_label(c)))}
    colours = {
        column: pair for column, pair in colours.items() if all(built_in(x) or is_unusable(x) for x in pair)
    }
    if not colours:
        return []

    def measured(values: Column, errors: Column | None, flags: Column | None = None) -> np.ndarray:
        numbers = np.array(
            [
                cells.parse(table, values)[0],
                error_numbers(table, errors) if errors else np.full(len(table), np.nan),
            ]
        )
        limits = ~cells.labels(flags).among(cells.MISSING | cells.FALSE | {"="}) if flags else False
        return np.where((np.abs(numbers[0]) < 40) & ~(numbers[1] > 9) & ~np.asarray(limits), numbers, np.nan)

    known = {band.label: measured(band.magnitude, band.error, band.flag) for band in bands}
    derived = []
    # One colour may give the band from which another starts, as B−V does for U−B.
    while column := next((c for c, pair in colours.items() if known.keys() & set(pair)), None):
        blue, red = colours.pop(column)
        error, flag = _companions(table, column)
        parts = split_errors(table, column, plan.context.notes)
        colour = measured(parts[0], parts[1], flag) if parts else measured(column, error, flag)
        colour[:, np.abs(colour[0]) > _LARGEST_COLOUR] = np.nan
        source, label, sign = (red, blue, 1) if red in known else (blue, red, -1)
        made = np.array([known[source][0] + sign * colour[0], np.hypot(known[source][1], colour[1])])
        own = known.get(label, np.full_like(made, np.nan))
        made[:, np.isfinite(own[0])] = np.nan
        known[label] = np.where(np.isfinite(own[0]), own, made)
        texts = (pa.array(values.round(6), from_pandas=True).cast(pa.string()) for values in made)
        # With an exponent, a point cannot be taken for a thousands mark.
        magnitude, errors = (Column.of(label, pc.binary_join_element_wise(text, "e0", "")) for text in texts)
        derived.append(_BandColumns(label, magnitude, errors, None, (column, error, flag)))
        for one, role in ((column, "mag"), (error, "magerr")):
            if one:
                plan.use(one, role, f"a colour, which with {source} gives {label}")
    return derived


def _companions(table: Table, column: Column) -> tuple[Column | None, Column | None]:
    """The columns of a band's or a colour's errors and of its flags."""
    labels = [_label(one) for one in table.columns]
    position = table.columns.index(column)
    colour = _COLOUR.fullmatch(labels[position])
    own = "[-−–_]*".join(map(re.escape, colour.groups() if colour else [labels[position]]))

    def named(pattern: str) -> Column | None:
        wanted = re.compile(f"(?i:{pattern})".format(f"(?-i:{own})"))
        return next(
            (c for label, c in zip(labels, table.columns, strict=True) if wanted.fullmatch(label)), None
        )

    follows = position + 1 < len(labels) and _BARE_ERROR.fullmatch(labels[position + 1])
    return named(_ERROR) or (table.columns[position + 1] if follows else None), named(_FLAG)


def _band_columns(table: Table, context: Context) -> list[_BandColumns]:
    bands = []
    for column in table.columns:
        label, role = _label(column), context.vocabulary.role(column.name)
        label, system = _without_system(label, table)
        is_band = bool(built_in(label) or is_unusable(label) or context.find_band.is_given(label))
        if not label or "jy" in column.unit.lower() or "flux" in column.key or _COLOUR.fullmatch(label):
            continue
        if not is_band and (role or ("mag" not in f"{column.name} {column.unit}".lower() and len(label) > 6)):
            continue
        error, flag = _companions(table, column)
        # The zp of a table of fluxes is its zero point, and not the band z′.
        if role == "zp" and (error is None or "flux" in map(context.vocabulary.role, table.by_key)):
            continue
        magnitude, sources = column, (column, error, flag)
        if error is None and (parts := split_errors(table, column, context.notes)):
            magnitude, error = parts
        magnitude = replace(magnitude, stated_unit=system) if system else magnitude
        # A z may be the redshift, and a column of another name with errors may be anything.
        if (is_band and error and label != "z") or (
            (is_band or error) and _holds_magnitudes(table, magnitude)
        ):
            bands.append(_BandColumns(label, magnitude, error, flag, sources))
    labelled = any(
        built_in(b.label) or is_unusable(b.label) or context.find_band.is_given(b.label) for b in bands
    )
    return bands if labelled or len(bands) > 1 else []


def _without_system(label: str, table: Table) -> tuple[str, str]:
    """The band and the system of a label such as V_VEGA. PESSTO writes Sloan's r as R_AB."""
    if not (found := re.fullmatch(r"(?i)(\w+?'?)_(AB|Vega)", label)):
        return label, ""
    band, system = found.groups()
    if system.upper() == "AB" and band in tuple("UGRIZ"):
        others = {_label(column).upper() for column in table.columns}
        if others & {"G_AB", "Z_AB", f"{band}_VEGA"} and not others & {"B_AB", "V_AB"}:
            band = f"sdss{band.lower()}"
    return band, system


def _label(column: Column) -> str:
    return _bare(column.name)


@lru_cache(maxsize=8192)
def _bare(name: str) -> str:
    """``V`` from ``Vmag``, ``mag_V``, ``m_V`` and ``V (mag)``, and ``e_V`` from ``e_Vmag`` and ``σ(V)``."""
    name = re.sub(r"^(?:σ|sigma|err)\s*[(_]?(\w'?)\)?$", r"e_\1", name)
    name = re.sub(r"^(\w*?)_?\((\w'?\s*[-−–]\s*\w'?)\)", r"\1_\2", name)
    name = re.sub(r"(?i)[_ ]?mag(nitude)?|^m_|[-_ ]band|\s*[(\[].*", "", name)
    return name.strip("_ ").replace(" ", "_")


def _holds_magnitudes(table: Table, column: Column) -> bool:
    try:
        values = cells.parse(table, column)[0]
    except SnplateauError:
        return False
    values = values[(values > 0) & (values < 90)]
    if not len(values):
        return column.is_text and bool(cells.matches(column.cells.fill_null(""), r"^\s*[<>]\s*\d").any())
    return bool(_MAGNITUDES[0] < np.median(values) < _MAGNITUDES[1])


def _numbers_rows(column: Column) -> bool:
    """Repeated for each band, a row's number would pass for an SN's name."""
    return column.key == "id" and len(column.cells.unique()) == len(column.cells) > 1
