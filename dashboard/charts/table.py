"""A table of results, ready for the page, a CSV file or LaTeX."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

INHERITED = (
    "inherited: mostly what the population or prior expects, since the supernova's own data say little of it"
)


@dataclass(frozen=True)
class Estimate:
    """A median, and the ends of the central 68% interval. It may be ``inherited``, and not measured."""

    low: float
    median: float
    high: float
    inherited: bool = field(default=False, kw_only=True)

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def known(self) -> bool:
        return not math.isnan(self.low + self.median + self.high)

    def rounded(self) -> tuple[str, str, str]:
        """The median and the errors above and below it, to two figures of the larger error.

        The smaller error gets up to two more places, rather than read as zero.
        """
        up, down = self.high - self.median, self.median - self.low
        scale = max(up, down) if max(up, down) > 0 else abs(self.median) / 100
        places = min(max(1 - math.floor(math.log10(scale)), 0), 7) if 0 < scale < math.inf else 1
        places = next((more for more in range(places, places + 3) if round(min(up, down), more)), places)
        median, plus, minus = (_fixed(value, places) for value in (self.median, up, down))
        return median, plus, minus

    def __str__(self) -> str:
        if self.width == 0:
            return f"{self.rounded()[0]} (fixed)"
        return "{} (+{} −{})".format(*self.rounded()) if self.known else "—"


def rhat_text(rhat: float) -> str:
    """Rounded up, as the verdict's is, so that a near miss never reads as a pass."""
    return f"{math.ceil(round(1000 * float(rhat), 6)) / 1000:.3f}" if math.isfinite(rhat) else "—"


def cell_of(low: float, median: float, high: float, inherited: bool = False) -> Estimate | float:
    """A value that has no interval, such as a redshift that was taken as given, is a plain number."""
    return (
        median
        if math.isnan(low + high) and not math.isnan(median)
        else Estimate(low, median, high, inherited=inherited)
    )


def is_marked(cell: Any) -> bool:
    return isinstance(cell, Estimate) and cell.inherited


class Cells(Protocol):
    """A list or an array, or anything else that gives a cell by its row."""

    def __len__(self) -> int: ...

    def __getitem__(self, row: int, /) -> Any: ...

    def __iter__(self) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Column:
    """``key`` heads it in a CSV file. A cell is text, a number (shown with ``format``) or an `Estimate`.

    On the page, a click on its heading asks for the query ``link``, and ``mark`` follows its label.
    ``meaning`` explains a label that is not in plain words, and ``tips`` do the same for each cell.
    """

    key: str
    label: str
    cells: Cells
    format: str | Callable[[float], str] = ".3g"
    colour: str = ""
    link: str = ""
    mark: str = ""
    unit: str = ""
    meaning: str = ""
    tips: Sequence[str] = ()

    @property
    def explanation(self) -> str:
        return f"{self.label.partition(' (')[0]}: {self.meaning}." if self.meaning else ""

    def is_blank(self) -> bool:
        return all(self.text(cell) in ("", "—") for cell in self.cells)

    def text(self, cell: Any) -> str:
        if isinstance(cell, str | Estimate):
            return str(cell) + "*" * is_marked(cell)
        if pd.isna(cell):
            return "—"
        return self.format(cell) if callable(self.format) else format(cell, self.format).replace("-", "−")


@dataclass(frozen=True)
class ResultTable:
    """On the page, a click on a row asks for its query in ``links``, and the row ``current`` stands out.

    Only the rows ``shown`` are on the page, in as many ``parts`` side by side as fit. A file has every row.
    The page and LaTeX have only the columns ``printed``, if it names any. LaTeX marks the rows ``doubted``,
    and prints each of the ``sections`` by itself: the keys of the columns that name a row, and of the others.
    ``exact`` is the table's CSV, if that has a fixed form. ``hint`` says what to click on the page.
    """

    title: str
    columns: Sequence[Column]
    note: str = ""
    links: Cells = ()
    current: int | None = None
    shown: range | None = None
    parts: int = 1
    warning: str = ""
    printed: Sequence[str] = ()
    doubted: Sequence[bool] = ()
    sections: Sequence[tuple[Sequence[str], Sequence[str]]] = ()
    exact: pd.DataFrame | None = None
    hint: str = ""

    def printed_columns(self) -> list[Column]:
        by_key = {column.key: column for column in self.columns}
        return [by_key[key] for key in self.printed or by_key if key in by_key]

    def key_to_marks(self, columns: Sequence[Column], rows: Sequence[int]) -> str:
        """For these cells, if any has the mark."""
        return f"* {INHERITED.capitalize()}." * any(
            is_marked(each.cells[row]) for row in rows for each in columns
        )

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def numbers(self) -> pd.DataFrame:
        """Unrounded, with three columns for each column of estimates, and one to name the inherited."""
        if self.exact is not None:
            return self.exact.copy()
        data: dict[str, Any] = {}
        for column in self.columns:
            cells = list(column.cells)
            if not any(isinstance(cell, Estimate) for cell in cells):
                data[column.key] = cells
                continue
            for suffix, part in (("", "median"), ("_q16", "low"), ("_q84", "high")):
                data[column.key + suffix] = [
                    getattr(cell, part, cell if part == "median" else None) for cell in cells
                ]
        rows = zip(*(column.cells for column in self.columns), strict=True)
        keys = [
            " ".join(x.key for x, cell in zip(self.columns, row, strict=True) if is_marked(cell))
            for row in rows
        ]
        return pd.DataFrame(data | ({"inherited": keys} if any(keys) else {}))


def _fixed(value: float, places: int) -> str:
    text = f"{value:z.{places}f}" if abs(value) < 1e7 else f"{value:.1e}"
    return text.replace("-", "−")
