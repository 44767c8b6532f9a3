"""A table of results, ready for the page, a CSV file or LaTeX."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Estimate:
    """A median, and the ends of the central 68% interval."""

    low: float
    median: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def rounded(self) -> tuple[str, str, str]:
        """The median and the errors above and below it, to two figures of the larger error."""
        up, down = self.high - self.median, self.median - self.low
        scale = max(up, down) if max(up, down) > 0 else abs(self.median) / 100
        places = min(max(1 - math.floor(math.log10(scale)), 0), 7) if 0 < scale < math.inf else 1
        median, plus, minus = (_fixed(value, places) for value in (self.median, up, down))
        return median, plus, minus

    def __str__(self) -> str:
        return "{} (+{} −{})".format(*self.rounded())


@dataclass(frozen=True)
class Column:
    """``key`` heads it in a CSV file. A cell is text, a number (shown with ``format``) or an `Estimate`."""

    key: str
    label: str
    cells: Sequence[Any]
    format: str = ".3g"
    colour: str = ""

    def text(self, cell: Any) -> str:
        if isinstance(cell, str | Estimate):
            return str(cell)
        return "—" if pd.isna(cell) else format(cell, self.format).replace("-", "−")


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]

    def rows(self) -> list[list[tuple[Column, Any]]]:
        cells = zip(*(column.cells for column in self.columns), strict=True)
        return [list(zip(self.columns, row, strict=True)) for row in cells]

    def numbers(self) -> pd.DataFrame:
        """Unrounded, with three columns for each column of estimates."""
        data: dict[str, Any] = {}
        for column in self.columns:
            if not any(isinstance(cell, Estimate) for cell in column.cells):
                data[column.key] = list(column.cells)
                continue
            for suffix, part in (("", "median"), ("_q16", "low"), ("_q84", "high")):
                data[column.key + suffix] = [getattr(cell, part, None) for cell in column.cells]
        return pd.DataFrame(data)


def _fixed(value: float, places: int) -> str:
    text = f"{value:z.{places}f}" if abs(value) < 1e7 else f"{value:.1e}"
    return text.replace("-", "−")
