"""FITS, ECSV and IPAC tables, and astropy's own Parquet, through `astropy.table.Table.read`."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files.limits import Budget, check_cells, check_columns
from snplateau.data.tables.header import metadata
from snplateau.data.tables.table import Cells, Column, Table

_IPAC = re.compile(rb"(?:\\.*\n|\n)*+(\|.*\n)(?:\|.*\n){0,3}(?= [^|\n]*(\n|$))")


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


def read_with_astropy(file: str, kind: str, source: Any, **how: Any) -> Table:
    """One table. A masked cell is blank, and a column of times holds MJDs."""
    from astropy.table import Table as AstropyTable

    with library_errors(file, kind):
        read = AstropyTable.read(source, **how)
        return Table(file, from_astropy(file, read), np.arange(1, len(read) + 1), header=_header(read.meta))


def from_astropy(file: str, table: Any) -> list[Column]:
    """The columns of an astropy table, with their units and descriptions."""
    from astropy.coordinates import SkyCoord
    from astropy.time import Time

    check_columns(file, len(table.columns))
    columns = []
    for name, column in table.columns.items():
        parts = {name: (column, getattr(column, "unit", None))}
        if isinstance(column, Time):
            parts = {name: (column.mjd, "MJD")}
        elif isinstance(column, SkyCoord):
            parts = {"ra": (column.icrs.ra.deg, "deg"), "dec": (column.icrs.dec.deg, "deg")}
        description = " ".join((column.info.description or "").split())
        for part, (values, unit) in parts.items():
            columns.append(Column(part, partial(_cells, file, part, values), str(unit or ""), description))
    return columns


def _cells(file: str, name: str, column: Any) -> Cells:
    values, masked = np.asarray(column), np.ma.getmaskarray(column)
    if values.ndim == 1 and values.dtype.kind == "O" and all(isinstance(value, str) for value in values):
        values = values.astype(str)
    if values.ndim != 1 or values.dtype.kind not in "SUbiufM":
        raise SnplateauError(f"{file}: column {name} must hold one number or word in each row.")
    if values.dtype.kind in "SU":
        with library_errors(file, "table"):
            return pa.array(np.strings.strip(values), mask=masked).cast(pa.string())
    return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=masked)


def _header(meta: Mapping[Any, Any]) -> dict[str, str]:
    """The single values of a table's metadata, with IPAC's keywords and the facts in its comments."""
    keywords = meta.get("keywords")
    stated = {key: one["value"] for key, one in keywords.items()} if isinstance(keywords, dict) else {}
    single = {str(key): str(value).strip() for key, value in {**stated, **meta}.items() if _is_single(value)}
    comments = meta.get("comments")
    return metadata(map(str, comments) if isinstance(comments, list) else []) | single


def _is_single(value: Any) -> bool:
    return np.isscalar(value) or getattr(value, "isscalar", False)


def read_fits(file: str, data: bytes, budget: Budget) -> list[Table]:
    from astropy.io import fits

    tables = []
    with library_errors(file, "FITS"):
        hdus = fits.HDUList.fromstring(data)
        for hdu in hdus:
            if not isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                continue
            budget.charge(file, rows=hdu.header["NAXIS2"])
            # VizieR describes a column in the comment of its name's card, which astropy drops.
            cards = {hdu.header[key]: key for key in hdu.header["TTYPE*"]}
            words = {
                n: hdu.header.get(f"TCOMM{key[5:]}") or hdu.header.comments[key] for n, key in cards.items()
            }
            table = read_with_astropy(
                file, "FITS", hdu, astropy_native="JDREF" in hdu.header, unit_parse_strict="silent"
            )
            columns = [replace(c, description=c.description or words.get(c.name, "")) for c in table.columns]
            header = _header(dict(hdus[0].header)) | table.header
            header = {
                f"{key} of the pointing" if key in ("RA", "DEC") else key: header[key] for key in header
            }
            tables.append(replace(table, columns=columns, header=header, part=hdu.name))
    if not tables:
        raise NotPhotometry(file, "is a FITS file with no table")
    return tables


def is_ecsv(data: bytes) -> bool:
    return data.startswith(b"# %ECSV")


def read_ecsv(file: str, data: bytes) -> Table:
    check_cells(file, data.count(b"\n") * data.count(b"name:", 0, 2**20), len(data))
    # pyarrow's engine is five times quicker, but takes no padding or comment among the rows.
    quick = len(data) > 2**22 and not any(data.find(mark, 2**20) >= 0 for mark in (b"  ", b" \n", b"\n#"))
    how = {"format": "ecsv", "engine": "pyarrow"} if quick else {"format": "ascii.ecsv"}
    return read_with_astropy(file, "ECSV", io.BytesIO(data), **how)


def is_ipac(data: bytes) -> bool:
    return _IPAC.match(data[: 2**20]) is not None


def read_ipac(file: str, data: bytes) -> Table:
    top = _IPAC.match(data)
    assert top is not None
    lines = enumerate(data[top.end() :].decode().split("\n"), top[0].count(b"\n") + 1)
    rows = {number: line for number, line in lines if line.strip() and not line.startswith("\\")}
    bars = [bar.start() for bar in re.finditer(r"\|", top[1].decode())]
    check_cells(file, len(rows) * len(bars), len(data))
    for number, row in rows.items():
        # astropy ignores what stands under a bar, so a cell that has slipped would lose a digit.
        if "\t" in row or row[bars[-1] :].strip() or any(row[bar : bar + 1].strip() for bar in bars):
            raise SnplateauError(f"{file}, line {number}: a cell does not stand between its heading's bars.")
    table = read_with_astropy(
        file, "IPAC", [*top[0].decode().splitlines(), *rows.values()], format="ascii.ipac", guess=False
    )
    return (
        replace(table, places=np.array(list(rows), int), place="line") if len(rows) == len(table) else table
    )
