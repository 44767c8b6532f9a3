"""Tables with a column of magnitudes for each band, as papers print them."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from snplateau.data.reading.labels import built_in
from snplateau.data.tables import cells
from snplateau.data.tables.headings import role_of
from snplateau.data.tables.table import Column, Table

_ERROR = r"(?:e|d|err|sig|sigma)_?{0}|{0}_?(?:e|err|error|unc|sig)"


def lengthened(table: Table) -> Table | None:
    """A row for each magnitude; None unless there are pairs of columns such as ``V`` and ``e_V``."""
    bare = [
        re.sub(r"(?i)[_ ]?mag|\s*[(\[].*", "", column.name).strip("_ ").replace(" ", "_")
        for column in table.columns
    ]
    pairs: list[tuple[str, Column, Column]] = []
    for label, column in zip(bare, table.columns, strict=True):
        if (built_in(label) or label in ("J", "H", "K", "Ks")) and "jy" not in column.unit.lower():
            pattern = f"(?i:{_ERROR})".format(f"(?-i:{re.escape(label)})")
            errors = [
                other for name, other in zip(bare, table.columns, strict=True) if re.fullmatch(pattern, name)
            ]
            pairs += [(label, column, other) for other in errors[:1]]
    if not pairs:
        return None
    paired = [column for _, *columns in pairs for column in columns]
    shared = replace(
        table, columns=[c for c in table.columns if c not in paired and role_of(c.name) and c.key != "z"]
    )
    long = shared.take(np.tile(np.arange(len(table)), len(pairs)))
    band = pa.array([label for label, _, _ in pairs]).take(np.repeat(np.arange(len(pairs)), len(table)))
    magnitude = pa.concat_arrays([_text(column) for _, column, _ in pairs])
    error = pa.concat_arrays([_text(column) for _, _, column in pairs])
    units = {column.unit for _, column, _ in pairs}
    own = [Column.of("band", band), Column.of("mag", magnitude, units.pop() if len(units) == 1 else "")]
    long = replace(long, columns=[*own, Column.of("magerr", error), *long.columns])
    return long.take(~cells.labels(own[1]).among(cells.MISSING))


def _text(column: Column) -> pa.Array:
    return pa.array(column.cells.cast(pa.string()).to_pylist(), pa.string())
