"""Tables in Parquet and xlsx files."""

import datetime
import io
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files.limits import Budget, check_cells, check_columns
from snplateau.data.tables import nested
from snplateau.data.tables.header import metadata
from snplateau.data.tables.headings import Vocabulary, holds_photometry
from snplateau.data.tables.standard import library_errors, read_with_astropy
from snplateau.data.tables.table import Cells, Column, Table
from snplateau.data.tables.text import without_filler


def read_parquet(file: str, data: bytes, budget: Budget) -> list[Table]:
    import pyarrow.parquet

    with library_errors(file, "Parquet"):
        parquet = pyarrow.parquet.ParquetFile(pa.py_buffer(data))
        about = parquet.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        budget.charge(file, rows=about.num_rows, n_bytes=max(unpacked - len(data), 0))
        check_columns(file, len(parquet.schema_arrow))
        if b"table_meta_yaml" in (stated := parquet.schema_arrow.metadata or {}):
            # astropy wrote the file, and gives each row of text the room of the longest.
            widths = sum(int(width) for key, width in stated.items() if key.startswith(b"table::len::"))
            budget.charge(file, n_bytes=4 * widths * about.num_rows)
            return [read_with_astropy(file, "Parquet", io.BytesIO(data), format="parquet")]
        columns = [
            Column(
                field.name,
                partial(_parquet_cells, file, parquet, field.name, budget),
                (field.metadata or {}).get(b"unit", b"").decode(),
            )
            for field in parquet.schema_arrow
        ]
        outer = Table(file, columns, np.arange(1, about.num_rows + 1))
        inner = nested.light_curves(outer, parquet, budget)
    flat = [field.name for field in parquet.schema_arrow if not pa.types.is_nested(field.type)]
    return [outer, *inner] if holds_photometry(flat) or not inner else inner


def _parquet_cells(file: str, parquet: Any, name: str, budget: Budget) -> Cells:
    chunks = []
    with library_errors(file, "Parquet"):
        kind = parquet.schema_arrow.field(name).type
        if pa.types.is_nested(kind):
            raise SnplateauError(f"{file}: column {name} must hold one number or word in each row.")
        plain = pa.types.is_primitive(kind) or pa.types.is_decimal(kind)
        # Repeated text is stored once, so its size in memory is known only as it is read.
        for batch in parquet.iter_batches(2**16 if plain else 2**12, columns=[name]):
            chunks.append(batch[0] if plain else batch[0].cast(pa.string()))
            budget.charge(file, n_bytes=0 if plain else chunks[-1].nbytes)
        return pa.chunked_array(chunks, kind if plain else pa.string())


def read_workbook(file: str, data: bytes, budget: Budget, vocabulary: Vocabulary) -> list[Table]:
    import openpyxl

    if b"xl/workbook.xml" not in data:
        raise NotPhotometry(file, "is not in a format that can be read", " (save it as xlsx or CSV)")
    tables = []
    with library_errors(file, "xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # The size that a sheet declares is often wrong.
            sheet.reset_dimensions()
            rows = {}
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                budget.charge(file, rows=1, n_bytes=8 * len(row))
                if any(cell is not None for cell in row):
                    filled = max(i for i, cell in enumerate(row, 1) if cell is not None)
                    check_columns(file, filled)
                    rows[number] = [_as_text(cell) for cell in row[:filled]]
            if rows:
                label = file if len(book.worksheets) == 1 else f"{file}, sheet {sheet.title}"
                tables.append(replace(_from_rows(label, rows, vocabulary), part=sheet.title))
    if not tables:
        raise NotPhotometry(file, "is empty")
    return tables


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, float):
        # With an exponent, a true number cannot be taken for text with a thousands mark.
        return (
            str(int(cell))
            if cell.is_integer() and abs(cell) < 1e15
            else f"{cell!r}{'e0' * ('e' not in repr(cell))}"
        )
    return "" if cell is None else str(cell)


def _from_rows(file: str, rows: dict[int, list[str]], vocabulary: Vocabulary) -> Table:
    top = max(list(rows)[:200], key=lambda number: vocabulary.score(rows[number]))
    places = [number for number in rows if number > top]
    check_cells(file, len(rows) * max(map(len, rows.values())), sum(map(len, rows.values())))
    columns = [
        Column.of(name.strip(), pa.array(cells, pa.string()))
        for name, *cells in zip_longest(rows[top], *(rows[number] for number in places), fillvalue="")
    ]
    header = metadata(" ".join(rows[number]) for number in rows if number < top)
    return without_filler(Table(file, columns, np.array(places, int), header=header, commas=True))
