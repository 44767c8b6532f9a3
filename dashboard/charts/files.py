"""Charts and tables as files to download."""

import re
from typing import Any

import pandas as pd

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.data.plaintext import with_text_protected

MEDIA_TYPES = {
    "png": "image/png",
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "csv": "text/csv",
    "tex": "application/x-tex",
}
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ",
    "−": "$-$", "—": "---", "×": r"$\times$", "·": r"$\cdot$", "²": "$^2$", "µ": r"$\mu$",
    "α": r"$\alpha$", "β": r"$\beta$", "σ": r"$\sigma$", "τ": r"$\tau$", "λ": r"$\lambda$", "χ": r"$\chi$",
    "₀": "$_0$", "₁": "$_1$", "₂": "$_2$", "R̂": r"$\hat{R}$", "⁻¹": "$^{-1}$",
}  # fmt: skip
_NEEDS_LATEX = re.compile("|".join(map(re.escape, _LATEX)))


def formats(item: Chart | ResultTable) -> tuple[str, ...]:
    return ("png", "svg", "pdf", "csv") if isinstance(item, Chart) else ("csv", "tex")


def export(item: Chart | ResultTable, format: str) -> bytes:
    """The file's contents, in one of the item's `formats`."""
    if format == "csv":
        # Without a byte-order mark, Excel reads β as two wrong letters.
        return to_csv(item.numbers()).encode("utf-8-sig")
    if isinstance(item, ResultTable):
        return to_latex(item).encode()
    from snplateau.dashboard.charts.image import image

    return image(item, format)


def to_csv(table: pd.DataFrame) -> str:
    return with_text_protected(table).to_csv(index=False, float_format="%.10g")


def to_latex(table: ResultTable) -> str:
    """A ``table`` environment that needs no package."""
    alignment = "".join("l" if all(isinstance(cell, str) for cell in c.cells) else "r" for c in table.columns)
    head = " & ".join(_escaped(column.label) for column in table.columns)
    body = [" & ".join(_latex_cell(column, cell) for column, cell in row) + r" \\" for row in table.rows()]
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_escaped(table.title)}}}"]
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", head + r" \\", r"\hline", *body]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _latex_cell(column: Column, cell: Any) -> str:
    if isinstance(cell, Estimate):
        return "${}^{{+{}}}_{{-{}}}$".format(*cell.rounded()).replace("−", "-")
    return _escaped(column.text(cell))


def _escaped(text: str) -> str:
    return _NEEDS_LATEX.sub(lambda match: _LATEX[match[0]], text)
