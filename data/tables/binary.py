"""Tables in FITS, Parquet and xlsx files."""

import datetime
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.reading.limits import Budget, check_cells
from snplateau.data.tables import nested
from snplateau.data.tables.header import MAX_COLUMNS, metadata
from snplateau.data.tables.headings import Vocabulary, heading, holds_photometry
from snplateau.data.tables.table import Cells, Column, Table
from snplateau.data.tables.text import without_filler


@contextmanager
def library_errors(file: str, kind: str) -> Iterator[None]:
    """These libraries answer a damaged file with errors of every class, and with warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (SnplateauError, MemoryError):
        raise
    except Exception as error:
        raise SnplateauError(f"{file} is a damaged or incomplete {kind} file.") from error


def from_astropy(file: str, table: Any) -> list[Column]:
    """The columns of an astropy table, with their units and descriptions."""
    return [
        Column(
            column.name,
            partial(_astropy_cells, file, column),
            str(column.unit or ""),
            " ".join((column.description or "").split()),
        )
        for column in table.itercols()
    ]


def _astropy_cells(file: str, column: Any) -> Cells:
    values = np.asarray(column)
    if values.dtype.kind == "O" and all(isinstance(value, str) for value in values):
        return pa.array(values, pa.string())
    if values.ndim != 1 or values.dtype.kind not in "SUbiuf":
        raise SnplateauError(f"{file}: column {column.name} must hold one number or word in each row.")
    return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=np.ma.getmaskarray(column))


def read_fits(file: str, data: bytes, budget: Budget) -> list[Table]:
    from astropy.io import fits

    tables = []
    with library_errors(file, "FITS"):
        hdus = fits.HDUList.fromstring(data)
        for hdu in hdus:
            if not isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                continue
            budget.charge(file, rows=hdu.header["NAXIS2"])
            rows, cards = hdu.data, [*hdus[0].header.items(), *hdu.header.items()]
            columns = [
                Column(column.name, partial(_fits_cells, file, rows, column), column.unit or "")
                for column in hdu.columns
            ]
            meta = {heading(key).key: str(value).strip() for key, value in cards}
            tables.append(Table(file, columns, np.arange(1, len(rows) + 1), meta=meta, part=hdu.name))
    if not tables:
        raise NotPhotometry(file, "is a FITS file with no table")
    return tables


def _fits_cells(file: str, rows: Any, column: Any) -> Cells:
    with library_errors(file, "FITS"):
        values = np.asarray(rows[column.name])
        if values.ndim != 1 or values.dtype.kind not in "SUbiuf":
            raise SnplateauError(f"{file}: column {column.name} must hold one number or word in each row.")
        if values.dtype.kind in "SU":
            return pa.array(np.strings.strip(values)).cast(pa.string())
        blank = values == column.null if column.null is not None and values.dtype.kind == "i" else None
        return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=blank)


def read_parquet(file: str, data: bytes, budget: Budget) -> list[Table]:
    import pyarrow.parquet

    with library_errors(file, "Parquet"):
        parquet = pyarrow.parquet.ParquetFile(pa.py_buffer(data))
        about = parquet.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        budget.charge(file, rows=about.num_rows, n_bytes=max(unpacked - len(data), 0))
        columns = [
            Column(
                field.name, partial(_parquet_cells, file, parquet, field.name, budget), _unit(parquet, field)
            )
            for field in parquet.schema_arrow
        ]
        outer = Table(file, columns, np.arange(1, about.num_rows + 1))
        inner = nested.light_curves(outer, parquet, budget)
    flat = [field.name for field in parquet.schema_arrow if not pa.types.is_nested(field.type)]
    return [outer, *inner] if holds_photometry(flat) or not inner else inner


def _unit(parquet: Any, field: pa.Field) -> str:
    """As the field states it, or as astropy records it."""
    if stated := (field.metadata or {}).get(b"unit"):
        return stated.decode()
    if described := (parquet.schema_arrow.metadata or {}).get(b"table_meta_yaml"):
        from astropy.table.meta import get_header_from_yaml

        entries = get_header_from_yaml(described.decode().split("\n"))["datatype"]
        return next((str(entry.get("unit", "")) for entry in entries if entry["name"] == field.name), "")
    return ""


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
                    rows[number] = [_as_text(cell) for cell in row[:MAX_COLUMNS]]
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
    meta = metadata(" ".join(rows[number]) for number in rows if number < top)
    return without_filler(Table(file, columns, np.array(places, int), meta=meta, commas=True))
