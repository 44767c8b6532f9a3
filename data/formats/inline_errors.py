"""Cells that hold a value and its error, as papers print them: 16.40 (0.05), 16.40 ± 0.05, 16.402(21)."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.formats.plan import Plan
from snplateau.data.notes import Notes
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_WITH_ERROR = (
    rf"^(?P<value>[<>≤≥]?\s*[-+]?{_NUMBER})\s*(?:"
    rf"\(\s*±?\s*(?P<bracketed>{_NUMBER}|[-.\s]*)\s*\)|(?:±|\+\s*(?:/|or)?\s*-)\s*(?P<after>{_NUMBER})"
    rf"|_?[-+](?P<one_side>{_NUMBER})\s*[_/]?[-+](?P<other_side>{_NUMBER}))$"
)


def split_errors(table: Table, column: Column, notes: Notes, *, is_flux: bool = False) -> list[Column] | None:
    """The values and the errors as two columns; None if no cell has both."""
    if not column.is_text or not cells.matches(column.cells.fill_null(""), r"[(±]|\d\s*_?[-+]").any():
        return None
    text = cells.tidy(column.cells)
    found = pc.extract_regex(text, _WITH_ERROR)
    if found.null_count == len(found):
        return None
    value, bracketed, after, *sides = (
        pc.struct_field(found, field.name).fill_null("") for field in found.type
    )

    def numbers(part: pa.Array) -> np.ndarray:
        digits = pc.if_else(cells.matches(part, r"\d"), pc.replace_substring(part, ",", "."), None)
        return cells.floats(digits)

    # Digits with no decimal mark count in the value's last place, as in 16.402(21).
    places = np.asarray(pc.utf8_length(pc.replace_substring_regex(value, r"^[^.,]*[.,]?", "")))
    in_last_place = cells.matches(bracketed, r"^\d+$") & (places > 0)
    if is_flux:
        table.refuse(
            column, in_last_place, "could give its error in units or in its last digit: write it with ±"
        )
    table.note(notes, "Took the digits in brackets for the error in the last place in {}", in_last_place)
    error = numbers(bracketed) / np.where(in_last_place, 10.0**places, 1.0)
    error = np.fmax(np.fmax(error, numbers(after)), (numbers(sides[0]) + numbers(sides[1])) / 2)
    values = pc.if_else(found.is_null(), text, value)
    errors = Column.of(f"e_{column.key}", pa.array(error, from_pandas=True), column.unit)
    return [replace(column, load=lambda: values), errors]


def with_mean_errors(plan: Plan) -> None:
    """A journal's lower and upper errors, e_mag and E_mag, as their mean."""
    by_name = {column.name: column for column in plan.table.columns}
    for name in [name for name in by_name if name.startswith("E_") and f"e_{name[2:]}" in by_name]:
        table, upper, lower = plan.table, by_name[name], by_name[f"e_{name[2:]}"]
        one, other = np.abs(cells.numbers(table, upper)), np.abs(cells.numbers(table, lower))
        mean = pa.array((np.fmin(one, other) + np.fmax(one, other)) / 2, from_pandas=True)
        plan.table = table.with_columns(Column.of(lower.name, mean, lower.unit), without=[upper, lower])
        plan.use(upper, "error", f"averaged with {lower.name!r}")
