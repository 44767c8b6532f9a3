"""SNANA's text files and its pairs of FITS files, as its sntools_dataformat_*.c write them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files.sources import Source
from snplateau.data.formats.flags import MARKED_INSTRUMENT
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.header_facts import (
    facts_in_header,
    leading_number,
)
from snplateau.data.formats.labels import names_a_survey
from snplateau.data.formats.naming import name_from_file
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.service import TABLE, Failures, Service, TextFormat, values_of
from snplateau.data.tables import cells
from snplateau.data.tables.standard import read_fits
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import count

_FACTS = re.compile(r"^(redshift|hostgal.*z|vettedhost|photoz|specclass|simtypename|mwebv|fake$|ra$|decl?$)")
"""The keys of the HEAD table's columns that say what an SN is."""
_SEPARATOR, SATURATED = -777, 1e8
_ONE_WORD = ("SNID", "SURVEY", "FILTERS")
_CUSTOMARY = re.compile(r"(?i)ps1|yse|foundation|des|lsst|sdss|snls|ztf|atlas|csp|hsc")


def _failures(table: Table) -> Failures:
    yield "that SNANA marks as saturated", values_of(table, "fluxcalerr") >= SATURATED


SNANA = Service(
    name="SNANA",
    marks=("fluxcal",),
    priority=4,
    prefer={"flux": "fluxcal"},
    ignore=("zp", "maglim", "type"),
    zp=27.5,
    forced=True,
    failures=_failures,
)


def _is_text(data: bytes) -> bool:
    return re.search(rb"(?im)^[ \t]*VARLIST[: \t]", data[: 2**17]) is not None


def _read_text(source: Source, data: bytes, context: Context) -> list[Reading]:
    return [
        _read(text_table(source.label, data, context), name_from_file(source.label), "SNANA text", context)
    ]


def text_table(file: str, data: bytes, context: Context) -> Table:
    context.opener.budget.charge(file, rows=data.count(b"\n"))
    header: dict[str, str] = {}
    names: list[str] = []
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(data.decode().split("\n"), 1):
        # Some releases have no colon after VARLIST.
        line = line.replace("VARLIST", "VARLIST:", 1) if line.startswith("VARLIST ") else line
        key, colon, rest = line.partition("#")[0].partition(":")
        key = key.strip().upper()
        if key == "OBS":
            rows[number] = rest.split()
        elif key in ("VARLIST", "SNID") and rows:
            raise SnplateauError(
                f"{file}, line {number}: a second SN starts here, and SNANA has one in a file."
            )
        elif key == "VARLIST":
            names = rest.split()
        elif colon:
            # A line may hold several keys.
            parts = re.split(r"(?:^|\s)([A-Za-z_]\w*):", f"{key}:{rest}")
            for name, value in zip(parts[1::2], parts[2::2], strict=True):
                header.setdefault(
                    name, value.split()[0] if name in _ONE_WORD and value.split() else value.strip()
                )
    table = _as_table(file, names, rows, header)
    if (declared := leading_number(table.meta.get("nobs"))) > len(rows):
        context.notes.say(
            f"{file} declares {declared:g} observations and holds {len(rows)}: it may be cut short."
        )
    return table


def _as_table(file: str, names: list[str], rows: dict[int, list[str]], header: dict[str, str]) -> Table:
    if not rows:
        raise NotPhotometry(file, "has no rows")
    # Some writers leave the last of VARLIST's columns out of every row.
    width = min(Counter(map(len, rows.values())).most_common(1)[0][0], len(names))
    for number, row in rows.items():
        if len(row) != width and not (row and leading_number(row[0]) == _SEPARATOR):
            raise SnplateauError(
                f"{file}, line {number}: the row has {count(len(row), 'value')} and VARLIST {len(names)}."
            )
    rows = {number: row for number, row in rows.items() if row and leading_number(row[0]) != _SEPARATOR}
    values = zip(*rows.values(), strict=True)
    columns = [Column.of(name, pa.array(column)) for name, column in zip(names, values, strict=False)]
    return Table(
        file,
        columns,
        np.array(list(rows), int),
        "line",
        {key: value for key, value in header.items() if value},
    )


def is_half(table: Table) -> bool:
    """Whether a FITS table is the HEAD or the PHOT half of a pair."""
    keys = set(table.by_key)
    return "ptrobsmin" in keys or ("fluxcal" in keys and "snid" not in keys and "photfile" in table.meta)


def read_pair(source: Source, table: Table, context: Context) -> list[Reading]:
    """Given either half, read both."""
    is_head = "ptrobsmin" in table.by_key
    partner = _partner(source, table, is_head)
    context.seen.add(partner.identity)
    other = read_fits(partner.label, context.opener.content(partner), context.opener.budget)[0]
    head, phot = (table, other) if is_head else (other, table)
    snid, *pointers = (head.find([key]) for key in ("snid", "ptrobsmin", "ptrobsmax"))
    if snid is None or None in pointers or "mjd" not in phot.by_key:
        raise SnplateauError(f"{head.file} and {phot.file} are not an SNANA HEAD and PHOT pair.")
    names = cells.labels(snid)
    first, last = (
        np.nan_to_num(cells.numbers(head, column)).astype(np.int64) for column in pointers if column
    )
    sizes = np.maximum(last - first + 1, 0)
    if ((sizes > 0) & ((first < 1) | (last > len(phot)))).any() or sizes.sum() > len(phot):
        raise SnplateauError(f"{head.file} points past the rows of {phot.file}: they are not a pair.")
    owner = np.repeat(np.arange(len(head)), sizes)
    phot = phot.take(np.arange(sizes.sum()) + (first - 1 - np.cumsum(sizes) + sizes)[owner])
    named = Column.of("sn", pa.array(names.values, pa.string()).take(names.codes[owner]))
    phot = replace(phot, columns=[named, *phot.columns], header=phot.header | head.header)
    phot = phot.take(cells.numbers(phot, phot.by_key["mjd"][0]) != _SEPARATOR)
    if len(names.values) < len(head):
        raise SnplateauError(f"{head.file} has the same SNID more than once.")
    reading = _read(phot, "", "SNANA FITS", context)
    known = {
        c.key: c.cells.cast(pa.string()).fill_null("").to_pylist()
        for c in head.columns
        if _FACTS.search(c.key)
    }
    facts = {}
    for row, name in enumerate(names.values[code] for code in names.codes):
        own = head.meta | {key: known[key][row] for key in known}
        facts[name] = facts_in_header(head.file, own, name, context.notes).facts
    return [replace(reading, facts=facts)]


def _partner(source: Source, table: Table, is_head: bool) -> Source:
    own, other = ("head", "phot") if is_head else ("phot", "head")
    expected = other.join(source.name.lower().rsplit(own, 1))
    for name in (expected, table.meta.get("photfile", "").lower() if is_head else ""):
        if (partner := source.beside().get(name)) and partner.identity != source.identity:
            return partner
    raise SnplateauError(
        f"{source.label} is half of an SNANA pair, and its {other.upper()} file is not beside it."
    )


def _read(table: Table, name: str, kind: str, context: Context) -> Reading:
    survey = table.meta.get("survey", "")
    # YSE's releases carry ZTF's g and r as X and Y beside Pan-STARRS's bands.
    if re.match(r"(?i)ps1|yse", survey) and "X" in table.meta.get("filters", ""):
        survey = "YSE"
    # A survey may give its filters any letters, and those that run through the alphabet do.
    arbitrary = not set(table.meta.get("filters", "")) <= set("ugrizyUBVRIYJHK") and not _CUSTOMARY.match(
        survey
    )
    telescopes = table.candidates("survey", context.vocabulary)
    if survey and any(names_a_survey(word) for column in telescopes for word in cells.labels(column).values):
        # Each row's own telescope goes before the survey.
        table, survey = table.with_columns(Column.of(MARKED_INSTRUMENT, pa.repeat(survey, len(table)))), ""
    service = replace(
        SNANA if "fluxcal" in table.by_key else TABLE, name=kind, survey=survey, coded=arbitrary
    )
    return read_table(table, context, name, service)


SERVICES = (SNANA,)
TEXT_FORMATS = (TextFormat(_is_text, _read_text),)
