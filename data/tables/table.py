"""A table as a file holds it, which knows where each row came from."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from snplateau.data.errors import SnplateauError
from snplateau.data.notes import Notes
from snplateau.data.tables.headings import ALIASES, Vocabulary, heading, role_of
from snplateau.data.wording import listing, quoted

Cells: TypeAlias = pa.Array | pa.ChunkedArray


@dataclass(frozen=True, eq=False)
class Column:
    """Cells are loaded on first use, since most columns of a service's file are never looked at.

    ``description`` is what a journal's table or a VOTable says of the column in words.
    """

    name: str
    load: Callable[[], Cells] = field(repr=False)
    stated_unit: str = ""
    description: str = ""

    @classmethod
    def of(cls, name: str, cells: Cells, unit: str = "") -> "Column":
        return cls(name, lambda: cells, unit)

    @cached_property
    def cells(self) -> Cells:
        return self.load()

    @cached_property
    def encoded(self) -> tuple[np.ndarray, list[str]]:
        """Each row's position among the distinct cells, and those as text."""
        cells = self.cells if self.is_text else self.cells.cast(pa.string())
        encoded = cells.fill_null("").dictionary_encode()
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()

    def take(self, index: np.ndarray) -> "Column":
        return replace(self, load=lambda: self.cells.take(index))

    @cached_property
    def key(self) -> str:
        return heading(self.name).key

    @property
    def unit(self) -> str:
        return self.stated_unit or heading(self.name).unit

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type) or pa.types.is_large_string(self.cells.type)


Finder = Callable[[str], Column | None]
"""Gives the column that has a role, if there is one."""


@dataclass(frozen=True, eq=False)
class Table:
    """``places`` numbers each row as the user would find it: by ``place``, which is a line or a row.

    ``header`` is what the file says above the table. ``part`` names a sheet where there are several.
    ``container`` is the key of the list that held the rows, in a nested file.
    ``commas`` says that cells may hold commas, ``semicolons`` that they separated the cells, and
    ``guessed_encoding`` that the text was not Unicode.
    """

    file: str
    columns: Sequence[Column]
    places: np.ndarray
    place: str = "row"
    header: dict[str, str] = field(default_factory=dict)
    part: str = ""
    container: str = ""
    commas: bool = False
    semicolons: bool = False
    guessed_encoding: bool = False
    memo: dict[str, Any] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def by_key(self) -> dict[str, list[Column]]:
        columns: dict[str, list[Column]] = {}
        for column in self.columns:
            columns.setdefault(column.key, []).append(column)
        return columns

    @cached_property
    def meta(self) -> dict[str, str]:
        """The header's values by key."""
        return {heading(name).key: value for name, value in reversed(self.header.items())}

    @property
    def column_names(self) -> str:
        return listing((quoted(column.name) for column in self.columns if column.name), 12) or "unnamed"

    def find(self, keys: Iterable[str]) -> Column | None:
        """The column of the first of these keys. Of ``flux`` and ``flux_ujy`` it is the one with a unit."""
        for key in keys:
            if found := self.by_key.get(key):
                best = [column for column in found if re.search(r"(?i)jy|jd", column.unit)]
                best = best or [column for column in found if not column.unit] or found
                if len({column.unit.lower() for column in best}) < len(best) and not _alike(best):
                    raise SnplateauError(
                        f"{self.file} has more than one column {quoted(best[0].name)}: rename or remove one."
                    )
                return best[0]
        return None

    def role(self, role: str, vocabulary: Vocabulary, first: Sequence[str] = ()) -> Column | None:
        """The column that the user gave this role, or else the one that its name gives it."""
        if given := self.given(role, vocabulary):
            return given
        return next(self.candidates(role, vocabulary, first), None)

    def candidates(self, role: str, vocabulary: Vocabulary, first: Sequence[str] = ()) -> Iterator[Column]:
        """The columns whose names give them this role, best first, unless the user gave them one."""
        taken = {column.name for other in vocabulary.given if (column := self.given(other, vocabulary))}
        patterned = (key for key, found in self.by_key.items() if role_of(found[0].name) == role)
        for key in dict.fromkeys(key for key in (*first, *ALIASES[role], *patterned) if key in self.by_key):
            if (column := self.find([key])) and column.name not in taken:
                yield column

    def given(self, role: str, vocabulary: Vocabulary) -> Column | None:
        if (name := vocabulary.given.get(role)) is None:
            return None
        column = next((c for c in self.columns if c.name == name), None) or self.find([heading(name).key])
        if column is not None:
            vocabulary.used.add(role)
            unit = vocabulary.units[role]
            return replace(column, stated_unit=unit if unit == "mmag" else column.unit or unit)
        return None

    def take(self, rows: np.ndarray) -> "Table":
        """The rows at these positions, or where this mask is true."""
        if rows.dtype == bool and rows.all():
            return self
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        return replace(
            self, columns=[column.take(index) for column in self.columns], places=self.places[index]
        )

    def with_columns(self, *added: Column, without: Sequence[Column] = ()) -> "Table":
        names = {column.name for column in without}
        return replace(self, columns=[*(c for c in self.columns if c.name not in names), *added])

    @property
    def in_forced_list(self) -> bool:
        """Whether the rows stood under a key such as forced_photometry, fp_hists or prvDiaForcedSources."""
        return re.search(r"(?<!un)forced|^fp(hists?)?$", self.container) is not None

    def where(self, row: int) -> str:
        return f"{self.file}, {self.place} {self.places[row]}"

    def note(self, notes: Notes, template: str, rows: np.ndarray) -> None:
        """Count the rows of this mask in a note."""
        if n := int(np.count_nonzero(rows)):
            notes.rows(template, n, self.where(int(rows.argmax())))

    def refuse(self, column: Column, rows: np.ndarray, problem: str) -> None:
        """Stop at the first row of this mask, if there is one."""
        if rows.any():
            row = int(rows.argmax())
            cell = column.cells[row].cast(pa.large_string()).as_py() or ""
            raise SnplateauError(
                f"{self.where(row)}: {quoted(cell)} in column {quoted(column.name)} {problem}."
            )


def _alike(columns: list[Column]) -> bool:
    return all(column.cells.equals(columns[0].cells) for column in columns[1:])
