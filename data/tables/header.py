"""Finding a table's header below a title, and what the lines around it say."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from snplateau.data.errors import NotPhotometry
from snplateau.data.files.limits import MAX_COLUMNS, check_columns
from snplateau.data.tables.headings import DESIGNATION, JANSKY, Vocabulary

DELIMITERS = (",", "\t", ";", "|", " ")
COMMENT = ("#", "%", "@", "//", "\\")
_LOOKAHEAD, _MOST_GUESSED = 200, 30
_RULE = re.compile(r"[-=+|:_~*\s,;\"]*|```\w*\s*")
_NUMBER = re.compile(r"[<>]?[-+−]?[.,]?\d")
_PROSE = re.compile(r"(?i):$|^(the|and|of|is|are|with|for|then|=)$")
_UNIT = re.compile(rf"(?i)[(\[].*[)\]]|{JANSKY}|[µμ]jy|(ab|vega|m)? ?mags?|m?jd|d|days?|mpc|deg|ab|vega|utc?")
_KEY = r"[#@%\\\s]*([A-Za-z][\w() -]{0,30}?)"
_STATEMENTS = (
    re.compile(rf"{_KEY}[\s:=,;]+(-?\d*[.,]?\d+(?:[eE][-+]?\d+)?(?:\s*(?:±|\+/?-)\s*[\d.,]+)?)"),
    re.compile(rf"{_KEY}\s*[:=][\s,;]*(\S+(?:\s+\S+){{0,3}})"),
    re.compile(r"@(\w+)\s+(\S.*)"),
)
_SYSTEM = re.compile(
    r"(?i)[#%\\\s]*(?:(?:all )?(?:magnitudes|mags|photometry) (?:are |is )?(?:given )?(?:[io]n )?(?:the )?)?"
    r"(AB|Vega)(?: system| mags?| magnitudes)*\.?"
)


class Header(NamedTuple):
    """``line`` counts lines from 0. ``delimiter`` is the rows', and ``width`` their number of cells.

    ``fits`` says that the first row has a cell for each name, and ``glued`` that it has only once
    ``16.40 (0.05)`` and ``16.40 ± 0.05`` are one cell each. ``given`` names are the user's. With
    ``ends_in_words``, a row's last cell takes all that is left of it.
    """

    line: int
    names: list[str]
    delimiter: str
    width: int
    fits: bool = False
    glued: bool = False
    given: bool = False
    ends_in_words: bool = False


def glue(text: str) -> str:
    """Without the spaces between a number and its error."""
    return re.sub(r"(?<=\d)[ \t]+(?=\([\d.]+\))|(?<=\d)[ \t]*(±|\+(?:/|or)?-)[ \t]*(?=[\d.])", r"\1", text)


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


def find_header(file: str, lines: Sequence[str], vocabulary: Vocabulary) -> Header | None:
    """The line that names the most columns and is followed by a row of as many cells. It may be a comment."""
    content = [i for i, line in enumerate(lines) if not is_filler(line)][:_LOOKAHEAD]
    best, best_rank, below = None, (False, False, -1, False, False, 0), 0
    for i, line in enumerate(lines[: content[-1] + 1] if content else lines[:_LOOKAHEAD]):
        commented = content[below : below + 1] != [i]
        if not commented and best_rank >= (True, True, 3):
            break
        below += not commented
        text = re.sub(r'^("?)[#%/\\]+', r"\1", line.lstrip()) if commented else line
        for delimiter in DELIMITERS:
            names = split(text, delimiter) if delimiter in text or delimiter == " " else []
            score = vocabulary.score(names[:MAX_COLUMNS] + names[MAX_COLUMNS:][-MAX_COLUMNS:])
            if score > 1 and not commented and (delimiter != " " or line.count(",") < len(names) / 2):
                check_columns(file, len(names))
            if not any(names) or len(names) > MAX_COLUMNS or (commented and score < 1 + (len(names) < 3)):
                continue
            is_fact = names[0].endswith(":") and not names[-1].endswith(":")
            if is_fact or (commented and any(map(_PROSE.search, names))):
                continue
            header = _fitted(i, names, delimiter, [lines[j] for j in content[below : below + 2]], vocabulary)
            # With a column for each band only the date has a role, and a sentence may have several.
            likely = header.fits and (score > 1 or (score == 1 and not any(map(_NUMBER.match, names))))
            rank = (header.fits and score > 1, likely, score, header.fits, not commented, i * commented)
            if rank > best_rank:
                best, best_rank = header, rank
    return best


def _fitted(
    line: int, names: list[str], delimiter: str, following: list[str], vocabulary: Vocabulary
) -> Header:
    """With the delimiter and width of the first row, if it fits. ZTF has commas in its header alone."""
    for between, glued in dict.fromkeys(((delimiter, False), (" ", False), (" ", True))):
        rows = [split(glue(text) if glued else text, between) for text in following]
        row = next((row for row in rows if not is_units(row)), [])
        if (between != delimiter and not all(names)) or not any(map(_NUMBER.match, row)):
            continue
        # pandas and R give no name to the numbers of the rows, which shows in where the date falls.
        dates = [i for i, name in enumerate(names) if vocabulary.role(name) in ("mjd", "jd", "date")][:1]
        if (
            len(row) == len(names) + 1
            and row[0].isdigit()
            and any(_is_date(row[i + 1]) > _is_date(row[i]) for i in dates)
        ):
            return Header(line, ["", *names], between, len(row), True, glued)
        if not any(row[len(names) :]) and not any(names[len(row) :]):
            return Header(line, names, between, len(row), True, glued)
    glued = delimiter == " " and any(glue(text) != text for text in following)
    return Header(line, names, delimiter, len(names), False, glued)


def names_columns(header: Header, lines: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether the best line is a header at all, and not a row or a sentence about the columns."""
    if not is_filler(lines[header.line]):
        dated = any(vocabulary.role(name) in ("mjd", "jd", "date") for name in header.names)
        return not any(map(_is_date, header.names)) and (
            header.fits or dated or vocabulary.score(header.names) > 1
        )
    return header.fits or vocabulary.score(header.names) > 2


def first_row(lines: Sequence[str], *, any_number: bool = False) -> Header | None:
    """The first line that holds a date, with its cells for names, as the header of a file that has none.

    With ``any_number``, as for dates less an offset, a line of numbers will do.
    """
    for i, line in enumerate(lines):
        if is_filler(line):
            continue
        # Semicolons go first, since decimal commas may stand between them.
        delimiter = next((mark for mark in "\t;|," if mark in line.strip()), " ")
        row = split(line, delimiter)
        if (any_number or any(map(_is_date, row))) and sum(bool(_NUMBER.match(cell)) for cell in row) > 1:
            return Header(i, row, delimiter, len(row))
    return None


def missing_header(file: str, row: Sequence[str]) -> NotPhotometry:
    """The refusal of a file that starts with this row, with a header to try."""
    if len(row) > _MOST_GUESSED:
        return NotPhotometry(file, "has no header", ": add a line that names its columns")
    guess = _guessed_names(row)
    band = "" if "band" in guess else ", and give its band with --band-of-file"
    return NotPhotometry(
        file, "has no header", f': name its columns, as with --header "{" ".join(guess)}"{band}'
    )


def _guessed_names(row: Sequence[str]) -> list[str]:
    names: list[str] = []
    for i, cell in enumerate(row, 1):
        if _is_date(cell):
            wanted = ["mjd"]
        elif re.fullmatch(DESIGNATION, cell):
            wanted = ["sn"]
        elif _NUMBER.match(cell):
            wanted = ["mag" if re.match(r"[<>]?([89]|[12]\d)[.,]", cell) else "", "magerr" * ("mag" in names)]
        else:
            wanted = ["band"]
        names.append(next((name for name in wanted if name and name not in names), f"column{i}"))
    return names


def _is_date(cell: str) -> bool:
    return re.fullmatch(r"(24)?[4-6]\d{4}([.,]\d*)?|\d{1,4}([-/.])\d\d?\3\d{2,4}.*", cell) is not None


def _position_key(found: re.Match[str]) -> str:
    return found[1].replace(".", "") + found[2]


def metadata(lines: Iterable[str]) -> dict[str, str]:
    """What lines such as ``# redshift: 0.05 +- 0.01``, ``Filter = V`` and ``@z 0.05`` state.

    The first line that states nothing is the title.
    """
    stated: dict[str, str] = {}
    # A line may state several facts, as CSP's do: zcmb = 0.01  RA = 05:11:48  DEC = +05:11:39.
    several = (re.split(r"(?<=[\d])[\s,;]+(?=[A-Za-z]\w*\s*=)", line) for line in lines if len(line) < 200)
    for line in (line.replace('"', "").strip(" \t,;") for parts in several for line in parts):
        # ZTF's forced-photometry service echoes the position that it was asked for.
        line = re.sub(r"Requested input (R\.A\.|Dec\.)(.*) degrees", _position_key, line)
        if found := next(filter(None, (pattern.fullmatch(line) for pattern in _STATEMENTS)), None):
            stated[found[1]] = re.sub(r"(?<=\d),(?=\d)", ".", found[2])
        elif found := _SYSTEM.fullmatch(line):
            stated["system"] = found[1]
        elif re.search(r"[A-Za-z]", line):
            stated.setdefault("title", line.lstrip("#%/\\ \t"))
    return stated
