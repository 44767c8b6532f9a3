"""A table as LaTeX. Text stays text, in characters that pdfLaTeX can set."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from snplateau.dashboard.charts.table import Column, Estimate, ResultTable

_ROWS_ON_A_PAGE = 35
_COLUMNS_ACROSS = 5  # beside those that name the row
_SIGNS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''", "`": "'",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ",
    "−": "$-$", "—": "---", "–": "--", "×": r"$\times$", "·": r"$\cdot$", "µ": r"$\mu$", "±": r"$\pm$",
    "R̂": r"$\hat{R}$", "⁻¹": "$^{-1}$", "☉": r"$_\odot$",
}  # fmt: skip
_SPECIAL = re.compile("|".join(map(re.escape, _SIGNS)) + r"|[^ -~]")
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"  # those of LaTeX's default fonts
_PREAMBLE = r"""% This compiles as it is. For a paper, copy the longtable environments, and load longtable.
\documentclass{article}
\usepackage[margin=15mm]{geometry}
\usepackage{longtable}
\begin{document}
\footnotesize
\setlength{\tabcolsep}{4pt}
\setlength{\LTcapwidth}{\textwidth}
\renewcommand{\arraystretch}{1.35}
"""


def to_latex(table: ResultTable) -> str:
    """A ``table`` environment that needs no package; or, if it would not fit on a page, a whole document.

    That has a ``longtable`` for each group of columns that fits across a page.
    """
    printed, rows = table.printed_columns(), range(len(table))
    if not table.sections and len(rows) <= _ROWS_ON_A_PAGE and len(printed) <= _COLUMNS_ACROSS + 2:
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{_caption(table)}}}"]
        lines += [
            rf"\begin{{tabular}}{{{_alignment(printed)}}}",
            *_head(printed),
            *_body(table, printed, rows),
        ]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])
    by_key, parts = {column.key: column for column in printed}, []
    for naming, keys in table.sections or [((printed[0].key,), list(by_key)[1:])]:
        first = [by_key[key] for key in naming]
        others = [by_key[key] for key in keys if key in by_key and not by_key[key].is_blank()]
        # Rows that these columns name alike say the same, so one of each is enough.
        once = {tuple(c.cells[row] for c in first) if table.sections else row: row for row in rows}
        for start in range(0, len(others), _COLUMNS_ACROSS):
            parts.append(_long(table, [*first, *others[start : start + _COLUMNS_ACROSS]], [*once.values()]))
    return _PREAMBLE + "\n".join(parts) + "\\end{document}\n"


def _long(table: ResultTable, columns: list[Column], rows: Sequence[int]) -> str:
    lines = [rf"\begin{{longtable}}{{{_alignment(columns)}}}", rf"\caption{{{_caption(table)}}} \\"]
    lines += [*_head(columns), r"\endfirsthead", r"\caption[]{continued} \\", *_head(columns), r"\endhead"]
    return "\n".join([*lines, r"\hline", r"\endfoot", *_body(table, columns, rows), r"\end{longtable}", ""])


def _caption(table: ResultTable) -> str:
    said = " ".join(filter(None, [f"{table.title}.", table.note if table.sections else "", table.warning]))
    return escaped(said) + (r" These are marked \dag." if any(table.doubted) else "")


def _alignment(columns: list[Column]) -> str:
    return "".join("l" if len(c.cells) and isinstance(c.cells[0], str) else "r" for c in columns)


def _head(columns: list[Column]) -> list[str]:
    return [r"\hline", " & ".join(escaped(column.label) for column in columns) + r" \\", r"\hline"]


def _body(table: ResultTable, columns: list[Column], rows: Sequence[int]) -> list[str]:
    lines = []
    for row in rows:
        cells = [_cell(column, column.cells[row]) for column in columns]
        cells[0] += r"\dag" if len(table.doubted) and table.doubted[row] else ""
        lines.append(" & ".join(cells) + r" \\")
    return lines


def _cell(column: Column, cell: Any) -> str:
    if isinstance(cell, Estimate) and cell.width > 0:
        return "${}^{{+{}}}_{{-{}}}$".format(*cell.rounded()).replace("−", "-")
    return escaped(column.text(cell))


def escaped(text: str) -> str:
    return _SPECIAL.sub(lambda match: _SIGNS.get(match[0]) or _beyond_ascii(match[0]), text)


def _beyond_ascii(character: str) -> str:
    """A character that the fonts lack is given by its code point, so that the table still compiles."""
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if character.islower() else name.capitalize()}$"
    kind, plain = unicodedata.decomposition(character), unicodedata.normalize("NFKD", character)
    if kind.startswith(("<sub>", "<super>")) and plain.isascii() and plain.isalnum():
        return f"${'_' if kind.startswith('<sub>') else '^'}{plain}$"
    if character in "ßøØæÆłŁ" or (ord(character) < 0x180 and len(plain) == 2 and plain[1] in _ACCENTS):
        return character
    return f"{{[}}U+{ord(character):04X}{{]}}"
