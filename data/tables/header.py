"""Finding a table's header below a title, and what the lines around it say."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from snplateau.data.tables.headings import JANSKY, Vocabulary, heading

DELIMITERS = (",", "\t", ";", "|", " ")
COMMENT = ("#", "%", "@", "//", "\\")
MAX_COLUMNS = 5000
_LOOKAHEAD = 200
_RULE = re.compile(r"[-=+|:_~*\s,;\"]*|```\w*\s*")
_NUMBER = re.compile(r"[<>]?[-+−]?[.,]?\d")
_UNIT = re.compile(rf"(?i)[(\[].*[)\]]|{JANSKY}|[µμ]jy|(ab|vega)? ?mags?|m?jd|d|days?|mpc|deg|ab|vega|utc?")


class Header(NamedTuple):
    """``line`` counts lines from 0. ``delimiter`` is the rows', and ``width`` their number of cells."""

    line: int
    names: list[str]
    delimiter: str
    width: int


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def is_filler(line: str) -> bool:
    """Whether a line is blank, a comment or a rule."""
    return line.lstrip(' \t"').startswith(COMMENT) or _RULE.fullmatch(line) is not None


def is_units(row: Sequence[str]) -> bool:
    """Whether a row below the header gives the columns' units."""
    return any(_UNIT.fullmatch(cell) for cell in row) and not any(_NUMBER.match(cell) for cell in row)


def find_header(lines: Sequence[str], vocabulary: Vocabulary) -> Header | None:
    """The line that names the most columns and is followed by a row of as many cells. It may be a comment."""
    content = [i for i, line in enumerate(lines) if not is_filler(line)][:_LOOKAHEAD]
    best, best_rank, below = None, (False, -1, False, False, 0), 0
    for i, line in enumerate(lines[: content[-1] + 1] if content else lines[:_LOOKAHEAD]):
        commented = content[below : below + 1] != [i]
        if not commented and best_rank >= (True, 3):
            break
        below += not commented
        text = re.sub(r'^("?)[#%/\\]+', r"\1", line.lstrip()) if commented else line
        for delimiter in DELIMITERS:
            names = split(text, delimiter) if delimiter in text or delimiter == " " else []
            score = vocabulary.score(names) if len(names) <= MAX_COLUMNS else 0
            if not any(names) or len(names) > MAX_COLUMNS or (commented and score < 1 + (len(names) < 3)):
                continue
            shape = _shape(names, delimiter, [lines[j] for j in content[below : below + 2]])
            rank = (bool(shape) and score > 1, score, bool(shape), not commented, i * commented)
            if rank > best_rank:
                best, best_rank = Header(i, names, *(shape or (delimiter, len(names)))), rank
    return best


def _shape(names: list[str], delimiter: str, following: list[str]) -> tuple[str, int] | None:
    """The delimiter and width of the first row, if it fits. ZTF has commas in its header alone."""
    for between in dict.fromkeys((delimiter, " ")):
        rows = [split(line, between) for line in following]
        row = next((row for row in rows if not is_units(row)), [])
        named = names if between == delimiter else [name for name in names if name]
        if named != names or not any(_NUMBER.match(cell) for cell in row):
            continue
        if not any(row[len(names) :]) and not any(names[len(row) :]):
            return between, len(row)
    return None


def metadata(lines: Iterable[str]) -> dict[str, str]:
    """The numbers that lines such as ``# redshift: 0.05`` and ``@z 0.05`` give."""
    pattern = r"[#@%\\\s]*([A-Za-z][\w() -]{0,30}?)[\s:=,;]+(-?\d*[.,]?\d+(?:[eE][-+]?\d+)?)[\s,;]*"
    found = (re.fullmatch(pattern, line) for line in lines if len(line) < 200)
    return {heading(match[1]).key: match[2].replace(",", ".") for match in found if match}
