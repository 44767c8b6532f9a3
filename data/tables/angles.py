"""Right ascensions and declinations as degrees, from decimal or sexagesimal cells."""

import re
import warnings
from typing import Literal

import numpy as np
import pyarrow as pa

from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table

Axis = Literal["ra", "dec"]

_PLACEHOLDERS = (-99, -999, -9999, 999, 9999)
_MEANING = {
    "ra": "a right ascension, in degrees from 0 to 360 or as 19:19:27.9",
    "dec": "a declination, in degrees from −90 to 90 or as +52:19:47",
}


def degrees(table: Table, column: Column, axis: Axis, *, strict: bool = True) -> np.ndarray:
    """Each row's angle, or NaN if blank. A cell that is no angle is refused, or is NaN if not ``strict``."""
    values, spelled = cells.parse(table, column)
    values = np.where(np.isin(values, _PLACEHOLDERS), np.nan, values) * _degrees_per(column.unit, axis)
    if spelled.any():
        texts = cells.labels(Column.of("", cells.tidy(column.cells.cast(pa.string()))))
        angles = np.array([sexagesimal(text, axis) for text in texts.values])[texts.codes]
        values = np.where(spelled, angles, values)
    valid = (values >= 0) & (values <= 360) if axis == "ra" else np.abs(values) <= 90
    if strict:
        table.refuse(column, ~valid & (spelled | ~np.isnan(values)), f"is not {_MEANING[axis]}")
    return np.where(valid, values, np.nan)


def joined(table: Table, axis: Axis) -> Column | None:
    """One sexagesimal column from a journal's RAh, RAm and RAs, or its DE-, DEd, DEm and DEs."""
    by_name = {column.name: column for column in table.columns}
    names = ("RAh", "RAm", "RAs") if axis == "ra" else ("DE-", "DEd", "DEm", "DEs")
    if not all(name in by_name for name in names):
        return None
    parts = (by_name[name].cells.cast(pa.string()).fill_null("").to_pylist() for name in names)
    texts = ["".join(row[:-3]) + ":".join(row[-3:]) if row[-3] else "" for row in zip(*parts, strict=True)]
    return Column.of(names[-3], pa.array(texts, pa.string()))


def _degrees_per(unit: str, axis: Axis) -> float:
    if axis == "ra" and re.fullmatch(r"(?i)h|hrs?|hours?|hourangle", unit):
        return 15.0
    return float(np.degrees(1.0)) if re.fullmatch(r"(?i)rad(ians?)?", unit) else 1.0


def sexagesimal(text: str, axis: Axis) -> float:
    """In degrees, or NaN. A right ascension in several parts is in hours unless it is marked as degrees."""
    from astropy.coordinates import Angle

    text = text.replace("′′", '"').replace("''", '"').translate(str.maketrans("’”,o", "'\".d")).strip()
    in_hours = axis == "ra" and re.match(r"\+?\d+[: ]+\d", text)
    try:
        # Catalogues round 59.996 seconds up to 60.00, of which astropy warns.
        with warnings.catch_warnings(action="ignore"):
            angle = Angle(text, "hour" if in_hours else "deg")
    except (ValueError, TypeError, ArithmeticError):
        return np.nan
    return np.nan if axis == "dec" and "h" in text else round(float(angle.deg), 10)
