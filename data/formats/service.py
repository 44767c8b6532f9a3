"""What a service's table means beyond the names of its columns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from snplateau.data.files.sources import Source
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.tables import cells
from snplateau.data.tables.table import Table

Failures = Iterator[tuple[str, np.ndarray]]
"""Reasons to drop rows, each with the rows that it holds for."""


def _nothing(_table: Table) -> Failures:
    yield from ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Service:
    """One kind of table that a service writes. Columns go by their keys, as `heading` makes them."""

    name: str
    marks: tuple[str, ...] = ()
    """A table is this service's if it has every key of one of these."""
    recognises: Callable[[Table], bool] = lambda _table: False
    """Likewise, for what the keys alone cannot show."""
    priority: int = 0
    """Of two services that would take a table, the higher does."""

    split: Callable[[Table], list[tuple[Table, "Service"]]] | None = None
    """Parts a table whose rows follow different rules."""
    prepare: Callable[[Table, Context], Table] = lambda table, _context: table
    """Adds what the service leaves unsaid, as ordinary columns or facts of the header."""
    prefer: Mapping[str, str] = field(default_factory=dict)
    """For a role, the keys that go before its usual names."""
    ignore: tuple[str, ...] = ()
    """The roles whose usual names mean something else here."""
    not_names: tuple[str, ...] = ()
    """The keys that name no object here."""

    survey: str = ""
    """Whose filters the bands are."""
    coded: bool = False
    """Whether a band's letter says nothing of its filter."""
    unit: str = ""
    zp: float | None = None
    magsys: str = ""
    limit_sigma: float | None = None
    """These four serve where the file does not state its own."""
    magnitudes: Literal["same", "right", "separate"] = "same"
    """Beside fluxes, they are the same measurements, the right ones where the two differ, or other ones."""

    forced: bool = False
    """Whether every exposure is measured, so that a blank is a failure and not a limit."""
    states_limits: bool = False
    """Whether its limits always say so, so that a magnitude with no error is a detection."""
    alerts: bool = False
    """Whether each row is one exposure of a survey, which another file may report too."""
    forced_rows: Callable[[Table], np.ndarray | bool] = lambda _table: False
    """The rows that go before an alert of the same exposure."""
    references: Callable[[Table], np.ndarray | None] = lambda _table: None
    """Each row's reference image, as `Reading` numbers them."""

    failures: Callable[[Table], Failures] = _nothing
    poor: Callable[[Table], Failures] = _nothing
    """Failures are always dropped, and poor rows unless the user keeps them."""
    reads: str = ""
    """The keys that the functions above look at."""
    harmless: str = ""
    """The keys of flags that say nothing against a row."""
    caveat: str = ""
    """What becomes of all other flags, where they are too many to be named."""

    def takes(self, table: Table) -> bool:
        return any(set(mark.split()) <= table.by_key.keys() for mark in self.marks) or self.recognises(table)


TABLE = Service(name="a table")


class TextFormat(NamedTuple):
    """A service's own kind of text file, which is not a plain table."""

    recognises: Callable[[bytes], bool]
    read: Callable[[Source, bytes, Context], list[Reading]]
    priority: int = 0


def values_of(table: Table, key: str) -> np.ndarray:
    """A column's numbers; NaN throughout if there is no such column."""
    column = table.find([key])
    return np.full(len(table), np.nan) if column is None else cells.numbers(table, column)


def is_filled(table: Table, key: str) -> np.ndarray:
    if (column := table.find([key])) is None:
        return np.zeros(len(table), bool)
    values, spelled = cells.parse(table, column)
    return ~np.isnan(values) | spelled
