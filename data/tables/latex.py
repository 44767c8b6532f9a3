"""Tables in LaTeX: tabular, longtable and AASTeX's deluxetable.

astropy's reader cuts the rows into cells. It wants a row a line and no markup, so that is taken out first.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files import limits
from snplateau.data.tables.header import is_units, missing_header
from snplateau.data.tables.headings import DESIGNATION, Vocabulary
from snplateau.data.tables.standard import library_errors
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import count

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
"""Braces and what they hold, three deep."""
_BEGIN = r"\\begin\{(tabular[*x]?|longtable\*?|deluxetable\*?)\}"
_COLUMN_SPECIFICATION = re.compile(rf"(?:[ \t]*(?:\[[^\]\n]*\]|{_GROUP}))*")
_ROW_END = re.compile(r"\\\\\*?(?:\[[-\d.]+\w\w\])?|\\(?:tabularnewline|nl|cr|startdata)\b")
_NOT_CELLS = re.compile(
    r"\\(?:(?:table)?(?:caption|label|comments|refs|notemark|width|num|columns)|tabletypesize|c(?:line|midrule)"
    rf"(?:\(\w*\))?|noalign|[hv]space\*?|footnote(?:mark)?|tnote|tablefootmark|phantom|textsuperscript)"
    rf"\s*(?:\[[^\]\n]*\])?\s*{_GROUP}|\\(?:tablenotetext|rule|setlength)\s*{_GROUP}\s*{_GROUP}"
    r"|\^\{?\s*(?:\\\w+\s*\{?)?[a-z*]\}{0,2}(?![a-z])"
)
_SPANNING = re.compile(rf"\\multicolumn\s*\{{(\d{{1,3}})\}}\s*{_GROUP}\s*({_GROUP})")
_SECTION = re.compile(rf"\\(?:cutinhead|sidehead)\s*({_GROUP})")
_SYMBOLS = {
    **{"pm": "±", "prime": "'", "arcmin": "'", "mu": "u", "sigma": "sigma", "delta": "d", "Delta": "d"},
    **dict.fromkeys(("gt", "textgreater", "geq", "ge", "gtrsim"), ">"),
    **dict.fromkeys(("lt", "textless", "leq", "le", "lesssim"), "<"),
    # These change a number's meaning, so they stay, and the cell is refused as no number.
    **{"times": "×", "sim": "~", "approx": "~"},
}
_AMPERSAND, _NUMBER = "\uff06", re.compile(r"[<>]?\s*[-+−]?\.?\d")


class _Row(NamedTuple):
    line: int
    text: str
    section: str


def is_latex(data: bytes) -> bool:
    """Whether the text has a table's environment, or starts with the bare rows of one."""
    has_environment = b"\\begin{" in data[: 2**20] and re.search(_BEGIN.encode(), data[: 2**20])
    return bool(has_environment or re.match(rb"(\s*[%\\].*\n)*\s*.* & .*\\\\[ \t]*\n", data[:2048]))


def read_latex(
    file: str, data: bytes, budget: limits.Budget, vocabulary: Vocabulary, names: Sequence[str] = ()
) -> list[Table]:
    """``names`` are those of the columns of a table that has no header."""
    limits.check_document(file, len(data))
    budget.charge(file, rows=max(data.count(b"\\\\"), data.count(b"\n")))
    text, position, line = re.sub(r"(?<!\\)%.*", "", data.decode()), 0, 1
    text = text if re.search(_BEGIN, text) else f"\\begin{{tabular}}{{}}\\\\{text}\\end{{tabular}}"
    tables: list[Table] = []
    headless = None
    while begin := re.compile(_BEGIN).search(text, position):
        line += text.count("\n", position, begin.start())
        before, position = position, text.find(f"\\end{{{begin[1]}}}", begin.end())
        if position < 0:
            raise SnplateauError(
                f"{file}, line {line}: the LaTeX table does not end, so it may be cut short."
            )
        body = _COLUMN_SPECIFICATION.sub(_line_breaks, text[begin.end() : position], count=1)
        rows = _rows(body.partition("\\enddata")[0], line)
        if rows and _is_data(cells := [cell.strip() for cell in rows[0].text.split("&")]):
            headless = missing_header(file, cells)
            rows = [rows[0]._replace(text="&".join(names)), *rows] if names else []
        if table := _table(file, rows, vocabulary):
            captions = re.findall(rf"caption\s*({_GROUP})", text[before:position])
            title = _plain(captions[-1]) if captions else ""
            named = set(re.findall(DESIGNATION, title))
            part = named.pop() if len(named) == 1 else f"table {len(tables) + 1}"
            tables.append(replace(table, part=part, header={"title": title}))
        line += text.count("\n", begin.start(), position)
    if not tables:
        raise headless or NotPhotometry(file, "has no rows")
    return tables


def _line_breaks(removed: re.Match[str]) -> str:
    return "\n" * removed[0].count("\n")


def _plain(markup: str) -> str:
    """What LaTeX would print, on one line."""
    text = markup.replace("\\&", _AMPERSAND).replace("~", " ")
    text = re.sub(r"\\([A-Za-z]+)", lambda command: _SYMBOLS.get(command[1], ""), text)
    text = re.sub(r"\\[ ,;:!]|[${}\\^]", "", text)
    return " ".join(text.split())


def _rows(body: str, line: int) -> list[_Row]:
    """The rows that have cells. One that spans the table heads a section, which those below are given."""
    rows, section = [], ""
    body = _SECTION.sub(
        lambda head: rf"\multicolumn{{2}}{{c}}{head[1]}\\", _NOT_CELLS.sub(_line_breaks, body)
    )
    for markup in _ROW_END.split(body):
        if "&" in markup.replace("\\&", ""):
            text = _SPANNING.sub(lambda span: "&".join([span[2]] * int(span[1])), markup)
            rows.append(_Row(line + markup.count("\n", 0, markup.index("&")), _plain(text), section))
        elif span := _SPANNING.search(markup):
            title = _plain(span[2])
            # A title above the header, or a long table's "continued", heads nothing.
            section = title if rows and not re.search("(?i)continu", title) else section
        line += markup.count("\n")
    return rows


def _table(file: str, rows: list[_Row], vocabulary: Vocabulary) -> Table | None:
    from astropy.io import ascii

    if len(rows) < 2:
        return None
    width = max(row.text.count("&") for row in rows) + 1
    limits.check_columns(file, width)
    limits.check_cells(file, width * len(rows), sum(len(row.text) for row in rows))
    # LaTeX leaves a short row's last cells blank. A mark on each cell keeps quotes and blanks as they are.
    padded = (row.text + "&" * (width - 1 - row.text.count("&")) for row in rows)
    lines = ["&".join(f"c{i}" for i in range(width)), *("_" + text.replace("&", "&_") for text in padded)]
    with library_errors(file, "LaTeX"):
        document = [r"\begin{tabular}", *(line + r" \\" for line in lines), r"\end{tabular}"]
        read = ascii.read(document, format="latex", guess=False, converters={"*": str})
    grid = [[cell[1:].strip().replace(_AMPERSAND, "&") for cell in row] for row in read.iterrows()]
    first = next((i for i, cells in enumerate(grid) if _is_data(cells)), 0)
    if not first:
        return None
    top = max(range(first), key=lambda i: (vocabulary.score(grid[i]), len(set(grid[i]))))
    kept = [i for i in range(first, len(grid)) if any(grid[i]) and grid[i] not in grid[:first]]
    for i in kept:
        if (cells := rows[i].text.count("&") + 1) > (named := rows[top].text.count("&") + 1):
            raise SnplateauError(
                f"{file}, line {rows[i].line}: the row has {count(cells, 'cell')} and the header {named}."
            )
    columns = [
        _column([cells[j] for cells in grid[:first]], top, [grid[i][j] for i in kept]) for j in range(width)
    ]
    columns += _section_column([rows[i].section for i in kept], columns, vocabulary)
    return Table(file, columns, np.array([rows[i].line for i in kept]), "line", commas=True)


def _is_data(cells: list[str]) -> bool:
    offset = re.compile(r"[-+−]?\s*24\d\d,?\d00(\.\d)?\s*\+?")
    return any(_NUMBER.match(cell) and not offset.fullmatch(cell) for cell in cells)


def _column(header: list[str], top: int, cells: list[str]) -> Column:
    """The header's rows below the names give units or more of the name; those above, a group of columns."""
    name, unit = header[top], ""
    for text in filter(None, header[top + 1 :]):
        if is_units([text]) or _NUMBER.match(text.lstrip("-+− ")):
            unit = text.strip("()[] ")
        else:
            name = f"{name} {text}".strip()
    column = Column.of(name, pa.array(cells, pa.string()), unit)
    return replace(column, description=" ".join(header[:top]))


def _section_column(sections: list[str], columns: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """Sections part a table by SN, by band or by telescope."""
    if not any(sections):
        return []
    roles = {vocabulary.role(column.name) for column in columns}
    names = [found[0] if (found := re.search(DESIGNATION, text)) else "" for text in sections]
    bands = [re.sub(r"(?i)[- ]*(band|filter)$", "", text) for text in sections]
    if any(names) and "sn" not in roles:
        return [Column.of("sn", pa.array(names))]
    if max(map(len, bands)) <= 2 and "band" not in roles:
        return [Column.of("band", pa.array(bands))]
    return [Column.of("section", pa.array(sections))]
