"""A table as LaTeX for a journal's class. Text stays text, in characters that pdfLaTeX can set.

Two-column classes refuse ``longtable``, so a large table is cut into floats that each fit on a page.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from anyascii import anyascii

from snplateau.dashboard.charts.symbols import SYMBOL, mathematics
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable

_OPENING = r"""% This compiles as it is. For a paper, \input it or copy its tables: they need no package.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\snplateauend{}\else
  \documentclass{article}\usepackage[margin=15mm]{geometry}\def\snplateauend{\end{document}}\begin{document}\fi"""
_STYLE = r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}"
_LINES_ON_A_PAGE = 40
# Widths are in digits of the table's font.
_TEXT_COLUMN, _PAGE, _WIDEST_CELL, _WIDEST_HEADING, _GAP = 56, 122, 40, 14, 2
_SIGNS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''", "`": "'",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ",
    "−": "$-$", "—": "---", "–": "--", "×": r"$\times$", "·": r"$\cdot$", "µ": r"$\mu$", "±": r"$\pm$",
}  # fmt: skip
_SPECIAL = re.compile("|".join(map(re.escape, _SIGNS)) + r"|[⁻⁰¹²³⁴-⁹]+|[₀-₉]+|[^ -~]")
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"  # those of LaTeX's default fonts


def to_latex(table: ResultTable) -> str:
    """One numbered table, continued in as many floats as it takes."""
    parts = [(columns, page) for columns, rows in _groups(table) for page in _pages(columns, rows)]
    floats = [
        _float(table, columns, rows, continued=place > 0) for place, (columns, rows) in enumerate(parts)
    ]
    # LaTeX holds only so many floats back.
    floats = [each + "\n\\clearpage" * (place % 8 == 7) for place, each in enumerate(floats)]
    return "\n".join([_OPENING, *floats, r"\snplateauend", ""])


def _groups(table: ResultTable) -> Iterator[tuple[list[Column], list[int]]]:
    """Columns that fit across a page, each time behind those that name a row, and their rows."""
    by_key = {column.key: column for column in table.printed_columns()}
    for naming, keys in table.sections or [(list(by_key)[:1], list(by_key)[1:])]:
        first = [by_key[key] for key in naming]
        others = [by_key[key] for key in keys if key in by_key and not by_key[key].is_blank()]
        # Rows that these columns name alike say the same, so one of each is enough.
        once = {
            tuple(c.cells[row] for c in first) if table.sections else row: row for row in range(len(table))
        }
        rows = [row for row in once.values() if any(c.text(c.cells[row]) != "—" for c in others)]
        rows = rows if table.sections else [*once.values()]
        group, room = list[Column](), _PAGE - sum(map(_width, first))
        for column in others:
            if group and sum(map(_width, [*group, column])) > room:
                yield [*first, *group], rows
                group = []
            group.append(column)
        if group or not table.sections:
            yield [*first, *group], rows


def _pages(columns: list[Column], rows: list[int]) -> list[list[int]]:
    pages, lines = [list[int]()], 0
    for row in rows:
        height = 1 + max(_length(column, column.cells[row]) - 1 for column in columns) // _WIDEST_CELL
        if lines and lines + height > _LINES_ON_A_PAGE:
            pages, lines = [*pages, []], 0
        pages[-1].append(row)
        lines += height
    return pages


def _length(column: Column, cell: Any) -> int:
    if isinstance(cell, Estimate) and cell.width > 0:
        median, *errors = map(len, cell.rounded())
        return median + max(errors) + 1 + cell.inherited
    text = anyascii(column.text(cell))
    return len(text) + sum(map(str.isupper, text)) // 2


def _width(column: Column) -> int:
    cells = min(max((_length(column, cell) for cell in column.cells), default=0), _WIDEST_CELL)
    return max([cells, *map(len, _heading(column))]) + _GAP


def _heading(column: Column) -> list[str]:
    """Its lines. The unit has one to itself."""
    name, bracket, unit = column.label.partition(" (")
    lines = textwrap.wrap(name, _WIDEST_HEADING, break_long_words=False, break_on_hyphens=False)
    return [*lines, "(" + unit] if bracket else lines


def _float(table: ResultTable, columns: list[Column], rows: Sequence[int], continued: bool) -> str:
    kind = "table*" if continued or table.sections or sum(map(_width, columns)) > _TEXT_COLUMN else "table"
    alignment = "".join("l" if len(c.cells) and isinstance(c.cells[0], str) else "r" for c in columns)
    headings = zip_longest(*map(_heading, columns), fillvalue="")
    return "\n".join(
        [
            rf"\begin{{{kind}}}" + r"\addtocounter{table}{-1}" * continued,
            rf"\caption{{{_caption(table, columns, rows, continued)}}}",
            rf"{_STYLE}\begin{{tabular}}{{{alignment}}}\hline",
            *(" & ".join(map(typeset, line)) + r" \\" for line in headings),
            r"\hline",
            *(_row(table, columns, row) for row in rows),
            rf"\hline\end{{tabular}}\end{{{kind}}}",
        ]
    )


def _caption(table: ResultTable, columns: list[Column], rows: Sequence[int], continued: bool) -> str:
    """Every page explains its own symbols, and repeats the warning."""
    said = ["Continued."] if continued else [table.title.removesuffix(".") + ".", table.note]
    said += [*(column.explanation for column in columns), table.key_to_marks(columns, rows)]
    marked = r" These are marked \dag." * any(table.doubted)
    return typeset(" ".join(filter(None, [*said, table.warning]))) + marked


def _row(table: ResultTable, columns: list[Column], row: int) -> str:
    cells = [_cell(column, column.cells[row]) for column in columns]
    cells[0] += r"\dag" if len(table.doubted) and table.doubted[row] else ""
    name = " ".join(columns[0].text(columns[0].cells[row]).split())
    in_own_script = (
        f" % {name}" if columns[0].key == "sn" and not name.isascii() and name.isprintable() else ""
    )
    return " & ".join(cells) + r" \\" + in_own_script


def _cell(column: Column, cell: Any) -> str:
    if isinstance(cell, Estimate) and cell.width > 0:
        return "${}^{{+{}}}_{{-{}}}$".format(*cell.rounded()).replace("−", "-") + "{*}" * cell.inherited
    write, text = typeset if column.key == "parameter" else escaped, column.text(cell)
    if _length(column, cell) <= _WIDEST_CELL:
        return write(text)
    pieces = re.split(r"(?<=\S{8})(?=\S{8})", text) if max(map(len, text.split())) > 20 else [text]
    breakable = r"\allowbreak{}".join(map(write, pieces))
    return rf"\parbox[t]{{{_WIDEST_CELL / 2:g}em}}{{\raggedright {breakable}\strut}}"


def typeset(text: str) -> str:
    """As `escaped`, with the symbols as mathematics."""
    return "".join(
        (mathematics if place % 2 else escaped)(part) for place, part in enumerate(SYMBOL.split(text))
    )


def escaped(text: str) -> str:
    return _SPECIAL.sub(lambda match: _SIGNS.get(match[0]) or _beyond_ascii(match[0]), text)


def _beyond_ascii(text: str) -> str:
    """One character, or a run of raised or lowered digits. Other scripts are spelled in Latin letters."""
    plain = unicodedata.normalize("NFKD", text).replace("−", "-")
    if re.fullmatch(r"[⁻⁰¹²³⁴-⁹]+|[₀-₉]+", text):
        return f"${'_' if '₀' <= text[0] <= '₉' else '^'}{{{plain}}}$"
    if text in _GREEK:
        name = unicodedata.name(text).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if text.islower() else name.capitalize()}$"
    if text in "ßøØæÆłŁ" or (ord(text) < 0x180 and len(plain) == 2 and plain[1] in _ACCENTS):
        return text
    return "" if text.isascii() else escaped(anyascii(text))  # What is left of ASCII is control characters.
