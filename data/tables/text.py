"""Tables in text: CSV, TSV, and columns lined up with spaces."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files import limits
from snplateau.data.tables import aligned, cells
from snplateau.data.tables.decoding import Text
from snplateau.data.tables.header import (
    Header,
    find_header,
    first_row,
    glue,
    is_filler,
    is_units,
    metadata,
    missing_header,
    names_columns,
    split,
)
from snplateau.data.tables.headings import Vocabulary, role_of
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import count, quoted

_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"\n[ \t]*(?!{_SPREADSHEET_ERROR})(?:[#%]|//).*".encode())
_FLAG = re.compile(r"(?i)^[lf]_|flag|^(is_?)?(upper_?|up|u)?l(im|imit)?$")
_NOTES = re.compile(rb"\n(Notes?|NOTES?|References)[.:]")
_LONGEST_NOTES = 2**13
_TOP = 2**20
"""The header is looked for in this many bytes."""
_RULED_FIRST = 2**22
"""A longer table with dashes below its names is first cut at its spaces, which is far quicker."""


class _Ragged(SnplateauError):
    """A row with too many or too few cells."""


def read_text(file: str, text: Text, vocabulary: Vocabulary, names: Sequence[str] = ()) -> Table:
    """``names`` are those of the columns, for a file with no header of its own."""
    top = text.data[:_TOP].decode("utf-8", "ignore").split("\n", 2000)[:2000]
    if (header := find_header(file, top, vocabulary)) is None:
        raise NotPhotometry(file, "holds no table" if text.data.strip() else "is empty")
    has_own = names_columns(header, top, vocabulary)
    # The user's names go before a header that says less, unless that has a column for each band.
    wide = any(re.fullmatch(r"[UBVRIgriy](_?mag)?", name) for name in header.names)
    outranks = vocabulary.score(names) > vocabulary.score(header.names) and not wide
    offset = any(re.search(r"\d{5}", name) for name in names)
    row = first_row(top, any_number=offset) if not has_own or outranks else None
    if row and (not has_own or len(names) == row.width):
        header = _given_header(file, row, names)
    if vocabulary.score(header.names) == 0 and not header.given:
        return Table(
            file, [Column.of(name, pa.array([], pa.string())) for name in header.names], np.arange(0)
        )
    limits.check_lines(file, text.data)
    above = top[: header.line + header.given]
    data, closing = _without_closing_notes(text.data, header)
    table = _cut(file, _signs_joined(data, header), top, header, vocabulary)
    system = {key: value for key, value in metadata(closing).items() if key == "system"}
    table = without_filler(replace(table, header=system | metadata(above), guessed_encoding=text.guessed))
    return _annotated(table, above)


def read_bare(file: str, data: bytes, names: Sequence[str]) -> Table | None:
    """Rows of numbers whose first columns have these names, whatever stands above them."""
    top = data[:_TOP].decode("utf-8", "ignore").split("\n", 2000)[:2000]
    for i, line in enumerate(top):
        spaced = len(line.split()) >= len(names) and not line.split()[0].rstrip('"').endswith(",")
        delimiter = next((mark for mark in ";|" if mark in line), " " if spaced else ",")
        row = split(line, delimiter)
        # A first row with a word in it is a row all the same, and no header.
        numbers = [
            bool(re.fullmatch(r"[-+−]?[\d., ．]+([eEdD][-+]?\d+)?", cell)) for cell in row[: len(names)]
        ]
        if is_filler(line) or not any(numbers):
            continue
        if len(numbers) < len(names):
            if len(line.split()) > 1 and all(numbers):
                raise SnplateauError(f"{file}, line {i + 1}: {quoted(line)} is not {', '.join(names)}.")
            continue
        if all(numbers) or (delimiter != " " and sum(numbers) == len(names) - 1):
            limits.check_lines(file, data)
            limits.check_columns(file, len(row))
            header = Header(i - 1, [*names, *[""] * (len(row) - len(names))], delimiter, len(row), given=True)
            return without_filler(_cut(file, data, top, header, Vocabulary()))
    return None


def _given_header(file: str, row: Header, names: Sequence[str]) -> Header:
    """The user's names, as if they stood on the line above the first row."""
    if not names:
        raise missing_header(file, row.names)
    if len(names) != row.width:
        raise SnplateauError(
            f"{file}, line {row.line + 1}: the row has {count(row.width, 'cell')}, and --header names "
            f"{len(names)}."
        )
    return row._replace(line=row.line - 1, names=list(names), given=True)


def _without_closing_notes(data: bytes, header: Header) -> tuple[bytes, list[str]]:
    """The table, and the sentences of the notes that a journal prints below its last row."""
    found = _NOTES.search(data, max(len(data) - _LONGEST_NOTES, 0))
    if not found or data.count(b"\n", 0, found.start()) <= header.line:
        return data, []
    notes = data[found.end() :].decode()
    for row in (split(line, header.delimiter) for line in notes.split("\n")[1:]):
        numbers = sum(bool(re.match(r"[<>-]?\d+[.,]?\d", cell)) for cell in row)
        if numbers > 1 and (len(row) >= header.width - 1 or 2 * numbers >= len(row)):
            return data, []
    return data[: found.start() + 1], re.split(r"(?<=\.)\s+|\n", notes)


def _signs_joined(data: bytes, header: Header) -> bytes:
    """With ``> 19.5`` as one cell, in its place, unless the sign may have a column of its own."""
    if header.delimiter != " " or not (b">" in data or b"<" in data) or any(map(_FLAG.search, header.names)):
        return data
    return re.sub(rb"(?<=\s)([<>]=?)( +)(?=\d)", rb"\2\1", data)


def _cut(file: str, data: bytes, top: list[str], header: Header, vocabulary: Vocabulary) -> Table:
    """By the delimiter, or by position where spaces may also lie inside cells."""
    by_position = header.delimiter == " " and not header.given
    ruled = by_position and aligned.dashes_below(top, header) is not None
    if ruled and len(data) <= _RULED_FIRST and (table := aligned.read_ruled(file, data, header)):
        return table
    start = sum(len(line.encode()) + 1 for line in top[: header.line + 1])
    try:
        rows = data[:start] + glue(data[start:].decode()).encode() if header.glued else data
        return _delimited(file, rows, start, header, vocabulary)
    except _Ragged:
        if header.delimiter == " " and not header.glued and any(glue(line) != line for line in top):
            with suppress(_Ragged):
                return _cut(file, data, top, header._replace(glued=True), vocabulary)
        table = aligned.read_ruled(file, data, header) if ruled else None
        if table is None and by_position:
            table = aligned.read_aligned(file, data, header)
        if table is None and by_position and not header.ends_in_words:
            with suppress(_Ragged):
                return _cut(file, data, top, header._replace(ends_in_words=True), vocabulary)
        if table is None:
            raise
        return table


def _annotated(table: Table, comments: list[str]) -> Table:
    """With the descriptions that VizieR puts above a table, in lines of name, format and words."""
    found = (re.match(r"#Column\t([^\t]+)\t[^\t]*\t([^\t]*)", line) for line in comments)
    if not (words := {match[1]: match[2] for match in found if match}):
        return table
    return replace(table, columns=[replace(c, description=words.get(c.name, "")) for c in table.columns])


def without_filler(table: Table) -> Table:
    """The table without blank rows, comments, rules and repeats of its header. A row of units is taken in."""
    if not len(table):
        return table
    first, name = table.columns[0].cells, re.sub(r"\W", ".", table.columns[0].name[:50])
    # Few rows start as filler does, so the whole row is looked at only for those.
    start = rf'(?i)^[\s"]*([#%`]|//|([-=:+_]*|{name})[\s"]*$)'
    if names_supernovae := role_of(table.columns[0].name) == "sn":
        # Names repeat, so each is looked at once.
        codes, values = table.columns[0].encoded
        rows = np.flatnonzero(cells.matches(pa.array(values), start)[codes])
    else:
        rows = np.flatnonzero(cells.matches(first, start))
    filler, repeat = np.ones(len(rows), bool), np.zeros(len(rows), int)
    if len(rows):
        for column in table.columns:
            text = cells.tidy(column.cells.take(rows))
            filler &= cells.matches(text, r"^[-=:+_]*$")
            repeat += np.asarray(pc.equal(text, column.name.lower() or "\n"), bool)
        starts = first.take(rows)
        comment = cells.matches(starts, r"^\s*([#%]|//|```)") & ~cells.matches(starts, _SPREADSHEET_ERROR)
        if names_supernovae and len(table.columns) > 1:
            # A spreadsheet pads a comment with blanks, where a name such as #2 has its row's values.
            others = [cells.matches(column.cells.take(rows), r"\S") for column in table.columns[1:]]
            comment &= np.sum(others, axis=0) <= len(others) / 2
        filler |= comment | (repeat > 1)
    keep = np.ones(len(table), bool)
    keep[rows[filler]] = False
    row = [column.cells[int(keep.argmax())].as_py().strip() for column in table.columns]
    if keep.any() and is_units(row):
        keep[keep.argmax()] = False
        units = (unit.strip("()[]- ") for unit in row)
        table = replace(
            table, columns=[replace(c, stated_unit=u) for c, u in zip(table.columns, units, strict=True)]
        )
    return table.take(keep)


def _delimited(file: str, data: bytes, start: int, header: Header, vocabulary: Vocabulary) -> Table:
    commas = data.find(b",", start) >= 0 and (header.delimiter != "," or data.find(b'"', start) >= 0)
    if header.delimiter == " ":
        data, start = _single_spaced(data[start:]), 0
    if header.width > limits.CELLS_PER_BYTE:
        limits.check_cells(file, data.count(b"\n") * header.width, len(data))
    quotes = data.find(b'"', start) >= 0
    if any(data.find(mark, start) >= 0 for mark in (b"#", b"%", b"/")):
        # A quotation mark in a comment must not open a cell, and a quoted name is no comment.
        data, start = _COMMENT.sub(b"\n", b"\n" + data[start:]), 1
    body, odd = _parse(file, pa.py_buffer(data)[min(start, len(data)) :], header)
    # With as many rows as lines, no quoted cell spans several.
    spanning = quotes and count_lines(data, start) > len(body) + len(odd)
    lines = np.arange(header.line + 2, header.line + 2 + len(body) + len(odd))
    order = np.delete(np.arange(len(lines)), np.array(list(odd), int)) if odd or spanning else None
    if spanning and order is not None:
        lines = _line_numbers(file, body, order, odd, header)
    mended = {
        row: _mended(f"{file}, line {lines[row]}", text, header, vocabulary)
        for row, text in odd.items()
        if not is_filler(text)
    }
    if mended and order is not None:
        extra = pa.table([list(column) for column in zip(*mended.values(), strict=True)], schema=body.schema)
        order = np.concatenate([order, list(mended)])
        body, order = pa.concat_tables([body, extra]).take(np.argsort(order)), np.sort(order)
    columns = [Column.of(name, column) for name, column in zip(header.names, body.columns, strict=False)]
    lines = lines if order is None else lines[order]
    return Table(file, columns, lines, "line", commas=commas, semicolons=header.delimiter == ";")


def count_lines(data: bytes, start: int = 0) -> int:
    """Several times quicker than ``bytes.count``. A last line with no ending counts too."""
    codes = np.frombuffer(data, np.uint8)
    endings = sum(np.count_nonzero(codes[i : i + 2**18] == 10) for i in range(start, len(data), 2**18))
    return int(endings) + (not data.endswith(b"\n"))


def _parse(file: str, body: pa.Buffer, header: Header) -> tuple[pa.Table, dict[int, str]]:
    """The rows of the right width, as text, and the others by their position."""
    schema = pa.schema([(str(i), pa.string()) for i in range(header.width)])
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    if not body.size:
        return schema.empty_table(), odd
    try:
        table = pyarrow.csv.read_csv(
            body,
            pyarrow.csv.ReadOptions(column_names=schema.names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=header.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=schema, check_utf8=False),
        )
    except pa.ArrowInvalid:
        raise SnplateauError(f"{file} has a line or a quotation that does not end.") from None
    return table, odd


def _line_numbers(
    file: str, body: pa.Table, order: np.ndarray, odd: dict[int, str], header: Header
) -> np.ndarray:
    """Each row's first line, when quoted cells may span several. One that swallows rows is refused."""
    breaks, swallowed = np.zeros((2, len(body) + len(odd)), int)
    for column in body.columns:
        inside = np.asarray(pc.count_substring(column, "\n"))
        if inside.any():
            breaks[order] += inside
            rows = rf"\n([^\n{header.delimiter}]*[{header.delimiter}]){{{min(header.width, 500) - 1}}}"
            swallowed[order] += cells.matches(column, rows)
    for row, text in odd.items():
        breaks[row] = text.count("\n")
    lines = np.arange(len(breaks)) + np.cumsum(breaks) - breaks + header.line + 2
    if swallowed.any():
        raise SnplateauError(f"{file}, line {lines[swallowed.argmax()]}: a quotation mark is not closed.")
    return lines


def _mended(where: str, text: str, header: Header, vocabulary: Vocabulary) -> list[str]:
    """A row that lacks only cells that are not read, or has only blanks or a comment too many."""
    row = split(text, header.delimiter)
    last = header.width - 1
    is_remark = vocabulary.role(header.names[-1]) in (None, "survey") and len(row) > header.width
    if header.ends_in_words and is_remark and re.match(r"[^\W\d]", row[last]):
        row[last:] = [" ".join(row[last:])]
    extra = [cell for cell in row[header.width :] if cell]
    lacks = [name for name in header.names[len(row) :] if vocabulary.role(name) or header.delimiter == " "]
    if (extra and not extra[0].startswith("#")) or lacks or "\n" in text.strip():
        hint = " (a decimal comma needs semicolons between the cells)" * (
            header.delimiter == "," and bool(extra)
        )
        hint = " (a quotation mark is not closed)" if text.count('"') % 2 else hint
        raise _Ragged(
            f"{where}: the row has {count(len(row), 'cell')} and the header {len(header.names)}{hint}."
        )
    return (row + [""] * header.width)[: header.width]


def _single_spaced(data: bytes) -> bytes:
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    repeated = codes == 32
    repeated[1:] &= repeated[:-1]
    return codes[~repeated].tobytes().replace(b"\n ", b"\n").replace(b" \n", b"\n").removesuffix(b" ")
