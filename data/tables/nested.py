"""Parquet files with a light curve in each row, as Fink and LSDB write them, flattened to a point a row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.errors import SnplateauError
from snplateau.data.files.limits import Budget
from snplateau.data.tables.headings import OWN_IDENTIFIERS, heading, holds_photometry, role_of
from snplateau.data.tables.table import Cells, Column, Table

NESTED_PLACE = "of row"
_INHERITED = ("sn", "redshift", "type", "mwebv", "distmod", "ra", "dec")
"""What a row says of its whole light curve."""


def light_curves(outer: Table, parquet: Any, budget: Budget) -> list[Table]:
    """A table for each nested column of photometry. ``outer`` has the file's own rows."""
    schema = parquet.schema_arrow
    groups = {field.name: [field.name] for field in schema if holds_photometry(_inner_names(field.type))}
    if holds_photometry(lists := [field.name for field in schema if _is_list(field.type)]):
        groups[""] = lists
    if not groups:
        return []
    budget.charge(outer.file, rows=_count_points(parquet, {n for g in groups.values() for n in g}))
    shared = [c for c in outer.columns if not pa.types.is_nested(schema.field(c.name).type)]
    shared = [c for c in shared if role_of(c.name) in _INHERITED] + list(_sibling_names(parquet, set(groups)))
    tables = []
    for key, names in groups.items():
        # Text that repeats is stored once, so its size in memory is known only as it is read.
        batches = []
        for batch in parquet.iter_batches(2**8, columns=names):
            budget.charge(outer.file, n_bytes=batch.nbytes)
            batches.append(batch)
        if not batches:
            continue
        read = pa.Table.from_batches(batches)
        fields, parents = _flattened(outer.file, read[key] if key else read.to_struct_array())
        if len(parents):
            tables.append(_table(outer, key, fields, parents, shared))
    return tables


def _is_list(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def _inner_names(kind: pa.DataType) -> list[str]:
    kind = kind.value_type if _is_list(kind) else kind
    return [field.name for field in kind] if pa.types.is_struct(kind) else []


def _count_points(parquet: Any, names: set[str]) -> int:
    """From the file's footer, before any list is held in memory."""
    # Asking for a damaged column's metadata aborts the process. A scan raises instead, and keeps no values.
    parquet.scan_contents(sorted(names))
    about, total = parquet.metadata, 0
    tops = (path[0] for path in parquet.reader.column_paths)
    leaves = {leaf: name for leaf, name in enumerate(tops) if name in names}
    for group in map(about.row_group, range(about.num_row_groups)):
        longest: dict[str, int] = {}
        for leaf, name in leaves.items():
            longest[name] = max(longest.get(name, 0), group.column(leaf).num_values)
        total += sum(longest.values())
    return total


def _sibling_names(parquet: Any, photometry: set[str]) -> Iterator[Column]:
    """The identifiers in a row's other records, such as an alert's diaObject and its newest diaSource."""
    for field in sorted(parquet.schema_arrow, key=lambda field: field.name in photometry):
        if pa.types.is_struct(field.type) and heading(field.name).key in ("diaobject", "diasource"):
            for inner in field.type:
                if heading(inner.name).key in OWN_IDENTIFIERS and not pa.types.is_nested(inner.type):
                    read = parquet.read([f"{field.name}.{inner.name}"])
                    yield Column.of(inner.name, pc.struct_field(read[field.name], inner.name))


def _flattened(file: str, nested: Cells) -> tuple[dict[str, Cells], np.ndarray]:
    """The fields of a list of records, a record or a record of lists, and the row that each point is from."""
    records = nested.combine_chunks()
    parents = np.arange(len(records))
    if _is_list(records.type):
        records, parents = records.flatten(), np.repeat(parents, _lengths(records))
    records, parents = records.drop_null(), parents[np.asarray(records.is_valid(), bool)]
    fields = {field.name: values for field, values in zip(records.type, records.flatten(), strict=True)}
    lists = {name: values for name, values in fields.items() if _is_list(values.type)}
    if not holds_photometry(lists):
        return fields, parents
    lengths = _lengths(next(values for name, values in lists.items() if role_of(name)))
    even = {name for name, values in lists.items() if (_lengths(values) == lengths).all()}
    if uneven := [name for name in lists if name not in even and role_of(name)]:
        raise SnplateauError(f"{file}: the lists in {uneven[0]} are not as long as those beside them.")
    rows = np.repeat(np.arange(len(records)), lengths)
    flat = {name: values.take(rows) for name, values in fields.items() if name not in lists}
    return flat | {name: lists[name].flatten() for name in lists if name in even}, parents[rows]


def _lengths(lists: Cells) -> np.ndarray:
    return np.asarray(pc.list_value_length(lists).fill_null(0))


def _table(
    outer: Table, key: str, fields: dict[str, Cells], parents: np.ndarray, shared: list[Column]
) -> Table:
    columns = {
        heading(name).key: Column(name, partial(_plain, values))
        for name, values in fields.items()
        if not pa.types.is_nested(values.type)
    }
    for column in shared:
        own = columns.get(column.key)
        if own is None or column.key in OWN_IDENTIFIERS:
            columns[column.key] = replace(column, load=partial(_inherited, column, parents, own))
    return Table(
        outer.file,
        list(columns.values()),
        parents + 1,
        place=f"{key or 'lists'} {NESTED_PLACE}",
        container=heading(key).key or "lightcurve",
    )


def _plain(values: Cells) -> Cells:
    kind = values.type
    return values if pa.types.is_primitive(kind) or pa.types.is_decimal(kind) else values.cast(pa.string())


def _inherited(column: Column, parents: np.ndarray, own: Column | None) -> Cells:
    """The nearest identifier holds: a point's own, and else its row's."""
    values = column.cells.take(parents)
    return values if own is None else pc.coalesce(own.cells.cast(pa.string()), values.cast(pa.string()))
