"""Cells as numbers, labels and flags, however a person or a spreadsheet spelled them."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import SnplateauError
from snplateau.data.plaintext import is_protected
from snplateau.data.tables.table import Cells, Column, Table
from snplateau.data.wording import quoted

MISSING = frozenset({"", "-", "--", "---", "...", "?", "nan", "na", "n/a", "<na>", "nat", "null", "none"})
MISSING |= {"cdots", "ldots"}  # As journals' plain-text tables spell an ellipsis.
TRUE = frozenset({"1", "1.0", "t", "true", "y", "yes", "wahr", "vrai"})
FALSE = frozenset({"0", "0.0", "f", "false", "n", "no", "falsch", "faux"})

_MISSING, _NO_TEXT = pa.array([*MISSING, "NA", "NULL", "None"]), pa.scalar(None, pa.string())
_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: rf"^[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([ed][+-]?\d+)?$" for mark in _OTHER}
_GROUPED = {
    mark: rf"^[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?$" for mark, other in _OTHER.items()
}
_SAMPLE = 200


class Labels(NamedTuple):
    """Text that repeats: each row's position in ``values``, which are distinct."""

    codes: np.ndarray
    values: list[str]

    @classmethod
    def same(cls, value: str, n: int) -> "Labels":
        return cls(np.zeros(n, np.int32), [value])

    def renamed(self, names: list[str]) -> "Labels":
        """With a new name for each value. Values that get one name become one."""
        positions: dict[str, int] = {}
        moved = np.array([positions.setdefault(name, len(positions)) for name in names], np.int32)
        return Labels(self.codes if len(positions) == len(names) else moved[self.codes], list(positions))

    def among(self, words: frozenset[str] | set[str]) -> np.ndarray:
        """Which rows hold one of these lower-case words."""
        return self.where(lambda value: plain(value) in words)

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        """Which rows hold a value that passes this test."""
        passes = np.array([bool(test(value)) for value in self.values], bool)
        return (
            passes[self.codes]
            if passes.any() and not passes.all()
            else np.full(len(self.codes), passes.any())
        )


def plain(word: str) -> str:
    """A keyword in small ASCII letters, without a full stop after it."""
    if word.isascii() and not word.endswith("."):
        return word.lower()
    return re.sub(r"(?<=[a-z])\.$", "", unicodedata.normalize("NFKC", word).lower())


def labels(column: Column) -> Labels:
    """The cells as text, without stray spaces. Nothing is taken for a number or for missing."""
    raw = Labels(*column.encoded)
    return raw.renamed([clean(value) for value in raw.values])


def clean(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\x1b\[[\d;]*m", "", unicodedata.normalize("NFC", text))
        text = "".join(c for c in text if c.isprintable() or c.isspace())
    text = " ".join(text.split())
    if is_protected(text):
        return text[1:]
    # ="000123" is how a spreadsheet is told to keep a name's zeros.
    text = text[1:] if text.startswith('="') else text
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


def names(table: Table, column: Column) -> Labels:
    """The names of SNe, unless the file has garbled them."""
    found = labels(column)
    for i, name in enumerate(found.values):
        if "+" in name and re.fullmatch(r"\d[.,]\d+[Ee]\+\d\d", name):
            table.refuse(
                column, found.codes == i, "is a long name rounded as a number: save the column as text"
            )
        if table.guessed_encoding and is_garbled(name):
            table.refuse(column, found.codes == i, "is in an unknown code page: name it with --encoding")
    return found


def is_garbled(name: str) -> bool:
    """Whether text read as Windows-1252 was in another script, which comes out as runs of accents."""
    return re.search(r"[^\0-\x7f]{2}|[^\0-\x7fÀ-ÿŠšŽžŒœ–]", name) is not None


def flags(
    table: Table, column: Column, true: frozenset[str] = TRUE, false: frozenset[str] = FALSE
) -> np.ndarray:
    """1, 0, or NaN where the cell is blank."""
    words = labels(column)
    yes, no = words.among(true), words.among(false)
    table.refuse(column, ~(yes | no | words.among(MISSING)), "is neither true nor false")
    return np.where(yes, 1.0, np.where(no, 0.0, np.nan))


def numbers(table: Table, column: Column) -> np.ndarray:
    """NaN where a cell is blank. A cell that is something else stops the reading."""
    values, unread = parse(table, column)
    table.refuse(column, unread, "is not a number")
    return values


def decimals(table: Table, column: Column) -> np.ndarray:
    """As `numbers`, but through text for single precision, so that 0.05 does not become 0.0500000007."""
    single = pa.types.is_float32(column.cells.type)
    return numbers(table, Column.of(column.name, column.cells.cast(pa.string())) if single else column)


def bounds(table: Table, column: Column, signs: str) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, and which of them stand behind one of these signs, as in ``>21.5``."""
    values, unread = parse(table, column)
    if not unread.any():
        return values, unread
    table.refuse(column, unread & ~matches(tidy(column.cells), rf"^[{signs}]=?\s*[\d.,]"), "is not a number")
    bare = pc.replace_substring_regex(tidy(column.cells), rf"^[{signs}]=?", "")
    return numbers(table, Column.of(column.name, bare)), unread


def parse(table: Table, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, and which cells are neither numbers nor blank."""
    cells = column.cells
    try:
        if not column.is_text:
            return floats(cells), np.zeros(len(cells), bool)
    except pa.ArrowException:
        raise SnplateauError(f"{table.file}: column {quoted(column.name)} does not hold numbers.") from None
    with suppress(pa.ArrowInvalid):
        # A cast that fails is slow, so a long column's first rows are tried alone.
        if len(cells) > 10 * _SAMPLE:
            _parse_simple(table, cells[:_SAMPLE])
        return _parse_simple(table, cells), np.zeros(len(cells), bool)
    return _parse_spelled(table, column, tidy(cells))


def floats(cells: Cells) -> np.ndarray:
    return np.asarray(pc.cast(cells, pa.float64(), safe=False), float)


def tidy(cells: Cells) -> Cells:
    """Lower case, ASCII digits and minus signs, and no stray spaces."""
    cells = cells.fill_null("")
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), "[−–—‐]", "-")
    return pc.ascii_lower(pc.ascii_trim(cells, ' \t\n"\0'))


def matches(cells: Cells, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(cells, pattern), bool)


def _parse_simple(table: Table, cells: Cells) -> np.ndarray:
    """The quick way, for numbers with the table's one decimal mark and nothing else. It raises for others."""
    commas = (marks := _marks(table)) == {","} or (table.semicolons and not marks)

    def converted(text: Cells) -> np.ndarray:
        # Beside decimal commas a point may be a thousands mark, so it is made to fail.
        return floats(_translated(text, bytes.maketrans(b".,", b"!.")) if commas else text)

    if len(cells) > 10 * _SAMPLE and pc.min(pc.binary_length(cells)).as_py():
        # Most long columns are nothing but numbers, and need no tidying.
        with suppress(pa.ArrowInvalid):
            converted(cells[:_SAMPLE])
            return converted(cells)
    cells = pc.ascii_trim_whitespace(cells)
    return converted(pc.if_else(pc.is_in(cells, _MISSING), _NO_TEXT, cells))


def _translated(cells: Cells, mapping: bytes) -> Cells:
    """Text with single bytes exchanged. On a column's whole buffer that is far quicker than by the cell."""
    if isinstance(cells, pa.ChunkedArray):
        return pa.chunked_array([_translated(chunk, mapping) for chunk in cells.chunks], cells.type)
    valid, offsets, text = cells.buffers()
    text = pa.py_buffer(text.to_pybytes().translate(mapping) if text else b"")
    return pa.Array.from_buffers(cells.type, len(cells), [valid, offsets, text], offset=cells.offset)


def _parse_spelled(table: Table, column: Column, text: Cells) -> tuple[np.ndarray, np.ndarray]:
    blank = np.asarray(pc.is_in(text, _MISSING), bool)
    fits = {mark: matches(text, pattern) for mark, pattern in _PLAIN.items()}
    if not (fits["."] | fits[","] | blank).all():
        spaced = matches(text, r"^[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?$")
        text = (
            pc.if_else(spaced, pc.replace_substring_regex(text, "[ '’]", ""), text) if spaced.any() else text
        )
        fits = {mark: matches(text, pattern) for mark, pattern in _PLAIN.items()}
    grouped = {mark: matches(text, pattern) for mark, pattern in _GROUPED.items()}
    mark = _decimal_mark(table, column, fits, grouped)
    readable = fits[mark] | grouped[mark]
    infinite = ~readable & ~blank
    if infinite.any():
        infinite = matches(text, r"^[+-]?inf(inity)?$")
    text = pc.if_else(readable, text, _NO_TEXT)
    for old, new in ((_OTHER[mark], ""), (",", "."), ("d", "e"), ("+", "")):
        text = pc.replace_substring(text, old, new)
    return np.where(infinite, np.inf, floats(text)), ~(readable | blank | infinite)


def _decimal_mark(table: Table, column: Column, simple: dict, grouped: dict) -> str:
    """The column's decimal mark. A cell such as 1,234 fits either, so other cells must settle it."""
    fits = {mark: simple[mark] | grouped[mark] for mark in _OTHER}
    only = {mark: fits[mark] & ~fits[other] for mark, other in _OTHER.items()}
    if only["."].any() and only[","].any():
        rarer = min(only, key=lambda mark: only[mark].sum())
        table.refuse(column, only[rarer], "has another decimal mark than the rest of the column")
    marks = {mark for mark in only if only[mark].any()} or _marks(table)
    if len(marks) == 1:
        (mark,) = marks
    else:
        mark = "," if table.semicolons and not marks else "."
    if not (grouped[mark] & only[mark]).any():
        problem = "could have a decimal mark or a thousands mark: save the numbers without thousands marks"
        table.refuse(column, grouped[mark] & ~only[mark], problem)
    return mark


def _marks(table: Table) -> set[str]:
    """The decimal marks that the table's first rows show beyond doubt."""
    if not (table.commas or table.semicolons):
        return {"."}
    if "marks" not in table.memo:
        texts = [column.cells[:_SAMPLE].to_pylist() for column in table.columns if column.is_text]
        sample = tidy(pa.array([cell for cells in texts for cell in cells], pa.string()))
        fits = {mark: matches(sample, f"{_PLAIN[mark]}|{_GROUPED[mark]}") for mark in _OTHER}
        table.memo["marks"] = {mark for mark, other in _OTHER.items() if (fits[mark] & ~fits[other]).any()}
    return table.memo["marks"]
