"""JSON's records as tables. Numbers are kept as text, so that a long identifier keeps every digit."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from snplateau.data.files import limits
from snplateau.data.formats.reading import Context
from snplateau.data.tables.cells import clean
from snplateau.data.tables.table import Column, Table

Record = dict[str, Any]

_WRAPPERS = ("attributes", "properties", "extra_fields")
"""Where ANTARES and ALeRCE keep some or all of a point's values."""


def parse_json(data: bytes | str) -> Any:
    return json.loads(data, parse_float=str, parse_int=str, parse_constant=str)


def as_records(node: Any) -> list[Record]:
    return [item for item in (node if isinstance(node, list) else [node]) if isinstance(item, dict)]


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value)
    return clean(value.encode(errors="replace").decode()) if isinstance(value, str) else ""


def as_number(value: Any) -> float:
    try:
        return float(value) if isinstance(value, str) else np.nan
    except ValueError:
        return np.nan


def flattened(record: Record) -> Record:
    """A point with all its values at one level, and its band as a letter where it has a band_map."""
    if isinstance(record.get("attributes"), dict):
        # Beside the attributes, id and type are those of the alert.
        record = record["attributes"]
    for wrapper in _WRAPPERS:
        if isinstance(inner := record.get(wrapper), dict):
            record = inner | {key: value for key, value in record.items() if key != wrapper}
    if any(isinstance(value, dict) for value in record.values()):
        # A band, a unit or a telescope may be a record of its own, with a number and a name.
        record = {
            key: value.get("name", value) if isinstance(value, dict) else value
            for key, value in record.items()
        }
    if isinstance(bands := record.get("band_map"), dict):
        record = record | {"band": bands.get(as_text(record.get("band")), record.get("band"))}
    return record


def as_table(file: str, records: list[Record], context: Context) -> Table:
    context.opener.budget.charge(file, rows=len(records))
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check_columns(file, len(names))
    limits.check_cells(file, len(names) * len(records), sum(map(len, records)))

    def column(name: str) -> Column:
        return Column(
            as_text(name), lambda: pa.array([as_text(one.get(name)) for one in records], pa.string())
        )

    return Table(file, [column(name) for name in names], np.arange(1, len(records) + 1), "point")
