"""Journals' machine-readable tables, and CDS's tables with their ReadMe, through astropy's reader."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files import limits
from snplateau.data.tables import cells
from snplateau.data.tables.headings import role_of
from snplateau.data.tables.standard import from_astropy, library_errors
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import quoted

_HEADING = r"(?im)^ *Byte-by-byte Description"
_RULE = re.compile(r"-{6,}\s*|={7,}\s*")
_BYTES = re.compile(r" *(?:(\d+) *- *)?(\d+) +[AIFE]\d")
_CODE = re.compile(r"(?:^|(?<=[\s;,(]))([\w*<>]{1,8}) *= *([^;,=\n]+)(?=[;,\n]|$)")
_UPPER_LIMIT = r"(?i)^(?!.*\b(?:not?|lower)\b).*(?:limit|non-?detection)"
_WIDEST = 2**16


def is_described(data: bytes) -> bool:
    """Whether the text describes its own columns byte by byte."""
    return re.search(_HEADING.encode(), data[: 2**17]) is not None


def read_described(file: str, data: bytes, budget: limits.Budget) -> Table:
    """A table below its own description."""
    limits.check_document(file, len(data))
    budget.charge(file, rows=data.count(b"\n"))
    lines = data.decode().split("\n")
    starts = [i for i, line in enumerate(lines) if re.match(_HEADING, line)]
    if len(starts) > 1 or re.search(rb"(?m)^File Summary", data):
        raise NotPhotometry(
            file, "is a ReadMe", ": give the table that it describes, and keep it beside that"
        )
    end = max((i for i, line in enumerate(lines) if _RULE.fullmatch(line)), default=0) + 1
    start = starts[0] if starts else 0
    title = re.search(r"(?ms)^Table:(.*?)^\S", "\n".join([*lines[:start], "."]))
    table = _read(file, lines[start:end], lines[end:], first_line=end + 1)
    return replace(table, header={"title": " ".join(title[1].split())} if title else {})


def description_of(name: str, readme: str) -> list[str] | None:
    """The lines of a ReadMe that describe the file of this name, if it has them."""
    for section in re.split(_HEADING, readme)[1:]:
        heading, *lines = section.splitlines() or [""]
        patterns = heading.partition(":")[2].replace(",", " ").split()
        rules = [i for i, line in enumerate(lines) if _RULE.fullmatch(line)]
        if len(rules) > 2 and any(fnmatchcase(name, pattern) for pattern in patterns):
            has_notes = len(rules) > 3 and lines[rules[2] + 1].startswith("Note")
            return [f"Byte-by-byte Description{heading}", *lines[: rules[3 if has_notes else 2] + 1]]
    return None


def read_with_readme(file: str, data: bytes, description: list[str], budget: limits.Budget) -> Table:
    limits.check_document(file, len(data))
    budget.charge(file, rows=data.count(b"\n"))
    return _read(file, description, data.decode().split("\n"), first_line=1)


def _read(file: str, description: list[str], lines: list[str], first_line: int) -> Table:
    from astropy.io import ascii

    rows = {number: line for number, line in enumerate(lines, first_line) if line.strip(" \t`")}
    if not rows:
        raise NotPhotometry(file, "has no rows")
    spans = list(filter(None, map(_BYTES.match, description)))
    limits.check_columns(file, len(spans))
    limits.check_cells(file, len(spans) * len(rows), sum(map(len, rows.values())))
    reader = ascii.get_reader(reader_cls=ascii.Cds)
    with library_errors(file, "machine-readable table"):
        reader.header.get_cols(description)
        _check_alignment(file, rows, [(column.start, column.end) for column in reader.header.cols])
        read = ascii.read([*description, *rows.values()], format="cds", guess=False)
        if len(read) != len(rows):
            raise SnplateauError(f"{file} has lines below its description that are not rows.")
    notes = dict(re.findall(r"(?ms)^Note \((\w+)\):(.*?)(?=^Note|^-{6})", "\n".join(description)))
    columns = [_with_note(column, notes) for column in from_astropy(file, read)]
    return Table(file, [*columns, *_joined_date(columns)], np.array(list(rows)), "line")


def _with_note(column: Column, notes: dict[str, str]) -> Column:
    """With the note that its description points to, and words for the codes of telescopes, bands or flags."""
    note = " ".join(notes.get(number, "") for number in re.findall(r"\((\w+)\)", column.description))
    text = f"{column.description}\n{note}"
    column = replace(column, description=" ".join(text.split()))
    is_flag = re.match(r"[lfn]_", column.name) or "flag" in column.key
    meanings = {code: words.strip(" .") for code, words in _CODE.findall(text)}
    if is_flag:
        meanings = {code: "limit" for code, words in meanings.items() if re.search(_UPPER_LIMIT, words)}
    elif role_of(column.name) == "band":
        meanings = {code: words for code, words in meanings.items() if code.isdigit()}
    elif role_of(column.name) != "survey":
        return column
    if not meanings:
        return column
    codes = cells.labels(column)
    words = pa.array([meanings.get(code, code) for code in codes.values]).take(codes.codes)
    return replace(column, load=lambda: words)


def _joined_date(columns: list[Column]) -> list[Column]:
    """One column from the year, month and day that journals keep as Obs.Y, Obs.M and Obs.D."""
    parts = [next((c for c in columns if re.fullmatch(rf"\w+\.{part}", c.name)), None) for part in "YMD"]
    if None in parts or any(role_of(column.name) == "date" for column in columns):
        return []
    texts = (part.cells.cast(pa.string()) for part in parts if part)
    return [Column.of("date", pc.binary_join_element_wise(*texts, "-"))]


def _check_alignment(file: str, rows: dict[int, str], spans: list[tuple[int, int]]) -> None:
    """A row that has slipped sideways would lose a digit and still be a number."""
    width = max(end for _, end in spans)
    if width > _WIDEST:
        raise SnplateauError(f"{file} describes rows of over {_WIDEST:,} bytes, which is past the limit.")
    used = np.zeros(width, bool)
    for start, end in spans:
        used[start:end] = True
    # Some tables put a colon or a bar between their columns.
    aligned = re.compile("".join("." if byte else r"[ |:/-]" for byte in used) + r"(?![\d.])")
    for number, row in rows.items():
        if "\t" in row or not aligned.match(row.ljust(width)):
            raise SnplateauError(
                f"{file}, line {number}: {quoted(row)} does not stand in the bytes that the "
                "description gives."
            )
