"""What is known of an SN from outside its light curve: explosion window, errors, host dust and position."""

import numpy as np
import pandas as pd
import pyarrow as pa

from snplateau.data.errors import SnplateauError
from snplateau.data.notes import Notes
from snplateau.data.tables import angles, cells, dates
from snplateau.data.tables.table import Column, Table

CONSTRAINING = (
    "explosion_after",
    "explosion_before",
    "redshift_err",
    "distmod_err",
    "host_ebv",
    "host_ebv_err",
    "mwebv_err",
)
"""Those that can enter a fit."""

CONSTRAINTS = (*CONSTRAINING, "ra", "dec")
"""Columns of `Survey.objects` and variables of `LightCurves.constant`: MJD, mag and degrees, or NaN."""

_RANGES = {
    "redshift_err": (0.0, 1.0, "the error of a redshift"),
    "distmod_err": (0.0, 5.0, "the error of a distance modulus"),
    # A colour excess measured from colours scatters a little below zero.
    "host_ebv": (-0.3, 5.0, "an E(B−V)"),
    "host_ebv_err": (0.0, 5.0, "the error of an E(B−V)"),
    "mwebv_err": (0.0, 5.0, "the error of an E(B−V)"),
}
PLACEHOLDERS = (-9, -9.99, -99, -99.9, -99.99, -999, -9999, 99, 99.9, 99.99, 999, 9999)


def read_constraint(
    table: Table, column: Column, name: str, date_order: str | None, notes: Notes
) -> np.ndarray:
    """A column's values as the constraint of this name. One that cannot be such a value is refused."""
    if name == "ra" or name == "dec":
        return angles.degrees(table, column, "ra" if name == "ra" else "dec")
    if name.startswith("explosion"):
        values = dates.mjd(table, column, "mjd", date_order, notes)
        return np.where(np.isin(values, PLACEHOLDERS), np.nan, values)
    least, most, meaning = _RANGES[name]
    values = cells.decimals(table, column)
    values = np.where(np.isin(values, PLACEHOLDERS), np.nan, values)
    table.refuse(column, (values < least) | (values > most), f"is not {meaning}, from {least:g} to {most:g}")
    return values


def with_constraints(objects: pd.DataFrame) -> pd.DataFrame:
    """A table of objects with every constraint as a checked column of floats."""
    table = Table("The table of objects", [], objects.index.to_numpy(), place="SN")
    columns = {name: np.full(len(objects), np.nan) for name in CONSTRAINTS}
    for name in CONSTRAINTS:
        if name in objects and (given := objects[name]).notna().any():
            given = given.astype(float if pd.api.types.is_numeric_dtype(given) else "string")
            column = Column.of(name, pa.array(given, from_pandas=True))
            columns[name] = read_constraint(table, column, name, None, Notes())
    after, before = columns["explosion_after"], columns["explosion_before"]
    if (backwards := after > before).any():
        row = int(backwards.argmax())
        raise SnplateauError(
            f"The explosion_after of {objects.index[row]}, MJD {after[row]:.2f}, is later than its "
            f"explosion_before, MJD {before[row]:.2f}."
        )
    return objects.assign(**columns)
