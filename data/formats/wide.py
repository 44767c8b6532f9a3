"""Tables with a column of magnitudes for each band, as papers print them."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.inline_errors import split_errors
from snplateau.data.formats.labels import SPACE_TELESCOPE, built_in, is_unusable
from snplateau.data.formats.passbands import stated_system
from snplateau.data.formats.reading import Context
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table

_ERROR = r"(?:e|d|err|error|sig|sigma|unc)_?{0}|{0}_?(?:e|err|error|unc|uncertainty|sig|sigma)"
_BARE_ERROR = re.compile(r"(?i)(e|d|dm|err|error|unc|uncertainty|sig|sigma|σ|±)([._]?\d+)?")
_FLAG = r"[lfnu]_{0}|{0}_?(?:lim|limit|flag|ul)"
_MAGNITUDES = (5.0, 35.0)


class _BandColumns(NamedTuple):
    label: str
    magnitude: Column
    error: Column | None
    flag: Column | None
    sources: tuple[Column | None, ...]


def to_long_format(table: Table, context: Context) -> Table | None:
    """A row for each magnitude; None unless some band has both magnitudes and errors."""
    bands = _band_columns(table, context)
    if not any(band.error for band in bands):
        if not bands or any(context.vocabulary.role(c.name) in ("mag", "flux") for c in table.columns):
            return None
        if context.options.mag_error is None:
            raise SnplateauError(
                f"{table.file} has no errors for the magnitudes in {bands[0].magnitude.name}: name their "
                f"column e_{bands[0].magnitude.name}, or give all one error with --mag-error."
            )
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
        own.append(stacked("l_mag", [band.flag for band in bands]))
    if any(systems := [stated_system(band.magnitude) for band in bands]) and "magsys" not in long.by_key:
        own.append(repeated("magsys", systems))
    from_space = (SPACE_TELESCOPE.search(band.magnitude.description) for band in bands)
    if any(instruments := [found[0] if found else "" for found in from_space]):
        own.append(repeated("described instrument", instruments))
    blank = pc.is_in(cells.tidy(magnitudes.cells), pa.array(cells.MISSING))
    return replace(long, columns=[*own, *long.columns]).take(~np.asarray(blank, bool))


def _band_columns(table: Table, context: Context) -> list[_BandColumns]:
    labels = [_label(column) for column in table.columns]

    def named(pattern: str, label: str) -> Column | None:
        wanted = re.compile(f"(?i:{pattern})".format(f"(?-i:{re.escape(label)})"))
        return next(
            (c for name, c in zip(labels, table.columns, strict=True) if wanted.fullmatch(name)), None
        )

    bands = []
    for i, (label, column) in enumerate(zip(labels, table.columns, strict=True)):
        is_band = bool(built_in(label) or is_unusable(label) or context.find_band.is_given(label))
        if not label or "jy" in column.unit.lower() or (not is_band and context.vocabulary.role(column.name)):
            continue
        if not is_band and "mag" not in f"{column.name} {column.unit}".lower() and len(label) > 6:
            continue
        error = named(_ERROR, label)
        if error is None and i + 1 < len(labels) and _BARE_ERROR.fullmatch(labels[i + 1]):
            error = table.columns[i + 1]
        flag = named(_FLAG, label)
        magnitude, sources = column, (column, error, flag)
        if error is None and (parts := split_errors(table, column, context.notes)):
            magnitude, error = parts
        # A z may be the redshift, and a column of another name with errors may be anything.
        if (is_band and error and label != "z") or (
            (is_band or error) and _holds_magnitudes(table, magnitude)
        ):
            bands.append(_BandColumns(label, magnitude, error, flag, sources))
    labelled = any(
        built_in(b.label) or is_unusable(b.label) or context.find_band.is_given(b.label) for b in bands
    )
    return bands if labelled or len(bands) > 1 else []


def _label(column: Column) -> str:
    """``V`` from ``Vmag``, ``mag_V``, ``m_V`` and ``V (mag)``, and ``e_V`` from ``e_Vmag`` and ``σ(V)``."""
    name = re.sub(r"^(?:σ|sigma|err)\s*[(_]?(\w'?)\)?$", r"e_\1", column.name)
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
