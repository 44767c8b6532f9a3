"""SNANA's text files and its pairs of FITS files, as its sntools_dataformat_*.c write them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files.sources import Source
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.header_facts import (
    PHOTOMETRIC_REDSHIFTS,
    facts_in_header,
    leading_number,
    overruled,
)
from snplateau.data.formats.layouts import SNANA, TABLE
from snplateau.data.formats.naming import name_from_file
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.tables import cells
from snplateau.data.tables.headings import heading
from snplateau.data.tables.standard import read_fits
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import count

_FACTS = re.compile(r"^(redshift|hostgal.*z|vettedhost|photoz|specclass|simtypename|mwebv|fake$|ra$|decl?$)")
"""The keys of the HEAD table's columns that say what an SN is."""
_SEPARATOR = -777
_CUSTOMARY = re.compile(r"(?i)ps1|yse|foundation|des|lsst|sdss|snls|ztf|atlas|csp|hsc")


def is_text(data: bytes) -> bool:
    return re.search(rb"(?im)^[ \t]*VARLIST[: \t]", data[: 2**17]) is not None


def read_text(source: Source, data: bytes, context: Context) -> list[Reading]:
    file = source.label
    context.opener.budget.charge(file, rows=data.count(b"\n"))
    meta: dict[str, str] = {}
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
                meta.setdefault(heading(name).key, value.strip())
    table = _text_table(file, names, rows, meta)
    if (declared := leading_number(meta.get("nobs"))) > len(rows):
        context.notes.say(
            f"{file} declares {declared:g} observations and holds {len(rows)}: it may be cut short."
        )
    name = cells.clean(" ".join(meta.get("snid", "").split()[:1])) or name_from_file(source.label)
    reading = _read(table, name, "SNANA text", context)
    facts = {sn: _facts(file, meta, sn, context) for sn in reading.sn.values}
    return [replace(reading, facts=facts, named_by_file="snid" not in meta)]


def _text_table(file: str, names: list[str], rows: dict[int, list[str]], meta: dict[str, str]) -> Table:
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
    first_words = {key: value.split()[0] for key, value in meta.items() if value}
    return Table(file, columns, np.array(list(rows), int), "line", first_words)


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
    facts = {
        names.values[code]: _facts(
            head.file, head.meta | {key: known[key][row] for key in known}, names.values[code], context
        )
        for row, code in enumerate(names.codes)
    }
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
    layout = replace(SNANA if "fluxcal" in table.by_key else TABLE, name=kind, survey=survey, coded=arbitrary)
    meta = {key: value for key, value in table.meta.items() if key in ("zpfluxcal", "fluxcalzpt")}
    return read_table(replace(table, header=meta), context, name, layout)


def _facts(file: str, meta: Mapping[str, str], name: str, context: Context) -> dict[str, Any]:
    facts, keys = facts_in_header(file, meta)
    if keys.keys() & PHOTOMETRIC_REDSHIFTS:
        context.notes.about("Found only a photometric redshift for {}.", name)
    if leading_number(meta.get("mwebvapplyflag")) == 1:
        facts = overruled(facts, by={"mwebv": 0.0})
        context.notes.about("The fluxes of {} are already free of Milky Way dust (MWEBV_APPLYFLAG).", name)
    if leading_number(meta.get("fake")) > 0 or meta.get("datatype", "").startswith("SIM"):
        facts["simulated"] = 1
    return facts
