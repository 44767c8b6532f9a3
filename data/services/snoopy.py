"""SNooPy's text files (Burns et al. 2011): name, redshift and position, then a block for each filter."""

import re

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files import limits
from snplateau.data.files.sources import Source
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.header_facts import leading_number
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.service import Service, TextFormat
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import quoted

_FILTER = re.compile(r"(?i)\s*filter\s+(\S+)\s*")
_COLUMNS = ("band", "mjd", "mag", "magerr")
SNOOPY = Service(name="SNooPy text", prefer={"sn": "name"})


def _is_text(data: bytes) -> bool:
    lines = _content(data[:8192].decode(errors="ignore"))
    first, second, third = ([*lines.values(), "", "", ""])[:3]
    starts_block = _FILTER.fullmatch(second) and (re.match(r"\s*[-\d]", third) or _FILTER.fullmatch(third))
    return bool(starts_block) and len(first.split()) > 1


def _read_text(source: Source, data: bytes, context: Context) -> list[Reading]:
    file = source.label
    limits.check_document(file, len(data))
    context.opener.budget.charge(file, rows=data.count(b"\n"))
    (number, first), *lines = _content(data.decode()).items()
    header = _header(f"{file}, line {number}", first)
    band, rows = "", {}
    for number, line in lines:
        if found := _FILTER.fullmatch(line):
            band = found[1]
        elif len(row := line.split()) == 3:
            rows[number] = [band, *row]
        else:
            raise SnplateauError(
                f"{file}, line {number}: {quoted(line)} is not a date, a magnitude and an error."
            )
    if not rows:
        raise NotPhotometry(file, "has no rows")
    columns = map(Column.of, _COLUMNS, map(pa.array, zip(*rows.values(), strict=True)))
    return [read_table(Table(file, list(columns), np.array(list(rows)), "line", header), context, "", SNOOPY)]


def _content(text: str) -> dict[int, str]:
    """The lines that are not blank or comments, by their number."""
    lines = (line.partition("#")[0] for line in text.split("\n"))
    return {number: line for number, line in enumerate(lines, 1) if line.strip(" \t`")}


def _header(where: str, line: str) -> dict[str, str]:
    *name, redshift, ra, dec = ["", "", *line.split()]
    placed = 0 <= leading_number(ra) <= 360 and abs(leading_number(dec)) <= 90
    if not (any(name) and placed and np.isfinite(leading_number(redshift))):
        raise SnplateauError(f"{where}: {quoted(line)} is not a name, a redshift and a position in degrees.")
    return {"name": " ".join(name).strip(), "redshift": redshift, "ra": ra, "dec": dec}


TEXT_FORMATS = (TextFormat(_is_text, _read_text),)
