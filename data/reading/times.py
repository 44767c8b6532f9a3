"""The table of dates for which `snplateau predict` is asked."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.files.sources import Opener
from snplateau.data.formats.calibration import ujy_per
from snplateau.data.formats.labels import built_in
from snplateau.data.notes import Notes
from snplateau.data.options import FilePath, Options
from snplateau.data.survey import name_key
from snplateau.data.tables import cells, dates
from snplateau.data.tables.headings import Vocabulary
from snplateau.data.tables.opening import open_tables
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import listing, quoted

_WAVELENGTH = re.compile(r"wavelength[ _]*[(\[]?(å|a|aa|angstroms?)?[)\]]?", re.IGNORECASE)


def read_times(
    path: FilePath,
    bands: Sequence[str],
    names: Sequence[str] = (),
    *,
    any_band: bool = False,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Rows of sn, band, mjd and perhaps flux_err_ujy, spelled as a fit's ``bands`` and ``names`` are.

    With ``any_band``, a band may be one that the fit lacks. A wavelength in Å may take the band's place.
    """
    options, opener, vocabulary = Options(date_order=date_order, encoding=encoding), Opener(), Vocabulary()
    table = open_tables(opener.named(path, "the table of times"), opener, vocabulary, options.encoding)[0]
    sn, band, time = (
        table.role("sn", vocabulary),
        table.role("band", vocabulary),
        dates.time_column(table, vocabulary),
    )
    wavelength = next((each for each in table.columns if _WAVELENGTH.fullmatch(each.name.strip())), None)
    if sn is None or not (band or wavelength) or time is None:
        missing = "sn" if sn is None else "mjd" if time is None else "band"
        raise SnplateauError(
            f"{table.file} has no column {missing}: it needs sn, band and mjd, and has {table.column_names}."
        )
    if not len(table):
        raise SnplateauError(f"{table.file} has no rows.")
    mjd = dates.mjd(table, *time, options.date_order, Notes())
    table.refuse(time[0], np.isnan(mjd), "is not a date")
    columns = {"sn": _names(table, sn, names)}
    if band:
        columns["band"] = _bands(table, band, bands, any_band=any_band, may_be_blank=bool(wavelength))
    if wavelength:
        columns["wavelength"] = cells.numbers(table, wavelength)
        needed = columns["band"] == "" if band else True
        table.refuse(wavelength, needed & ~(columns["wavelength"] > 0), "is not a wavelength in Å")
    columns["mjd"] = mjd
    if errors := table.role("fluxerr", vocabulary):
        columns["flux_err_ujy"] = _errors(table, errors)
    return pd.DataFrame(columns)


def _names(table: Table, column: Column, known: Sequence[str]) -> np.ndarray:
    found, spellings = cells.names(table, column), {name_key(name): str(name) for name in known}
    table.refuse(column, found.among({""}), "is blank, where each row needs its SN's name")
    names = np.array(
        [spellings.get(name_key(name), "" if spellings else name) for name in found.values], object
    )
    table.refuse(
        column, (names == "")[found.codes], f"is not an SN of the fit, which has {listing(known, 5)}"
    )
    return names[found.codes]


def _bands(
    table: Table, column: Column, known: Sequence[str], *, any_band: bool, may_be_blank: bool
) -> np.ndarray:
    found = cells.labels(column)
    bands = np.array(
        [_band(label, [str(name) for name in known], any_band) for label in found.values], object
    )
    unknown = (bands == "")[found.codes] & ~(found.among({""}) & may_be_blank)
    others = ", nor the full name of another" * any_band
    table.refuse(column, unknown, f"is not one of the fit's bands, which are {listing(known, 20)}{others}")
    return bands[found.codes]


def _band(label: str, known: list[str], any_band: bool) -> str:
    """The fit's name for a label, or a blank. A small letter alone serves where only one band has it."""
    if label in known:
        return label
    if (band := built_in(label)) and band.name in known:
        return band.name
    alike = [name for name in known if len(label) > 2 and name.lower() == label.lower()]
    if len(label) == 1:
        alike = [
            name for name in known if (b := built_in(name)) and b.system == "ab" and b.name.endswith(label)
        ]
    if not alike and any_band and band:
        return band.name
    return alike[0] if len(alike) == 1 else ""


def _errors(table: Table, column: Column) -> np.ndarray:
    if (scale := ujy_per(column.unit)) is None:
        raise SnplateauError(
            f"{table.file}: column {quoted(column.name)} has no unit; name it flux_err_ujy if it is in µJy."
        )
    values = cells.numbers(table, column)
    table.refuse(column, (values < 0) | np.isinf(values), "is not an error")
    return values * scale
