"""The file in which `Survey.write` keeps the filter curves that are not built in."""

import csv
import io
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.physics.bands import Band, known_bands

FILTERS_FILE = "filter_curves.csv"
_HEADER = "band,wavelength_angstrom,transmission,vega_in_ab,system"


def write_curves(bands: Iterable[Band], folder: Path) -> None:
    """Write the curves that a band's name alone would not bring back, if there are any."""
    if not (own := [band for band in bands if not _is_built_in(band)]):
        return
    with (folder / FILTERS_FILE).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_HEADER.split(","))
        for band in own:
            points = zip(*(np.asarray(column, float).tolist() for column in band.curve), strict=True)
            writer.writerows((band.name, *point, float(band.vega), band.system) for point in points)


def read_curves(file: str, data: bytes) -> list[Band]:
    """The bands of such a file."""
    try:
        header, *rows = filter(None, csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
        if header != _HEADER.split(","):
            raise ValueError("another header")
        points: dict[tuple[str, float, str], list[tuple[float, float]]] = {}
        for name, wavelength, transmission, vega, system in rows:
            points.setdefault((name, float(vega), system), []).append(
                (float(wavelength), float(transmission))
            )
        return [_band(*key, np.array(curve).T) for key, curve in points.items()]
    except (ValueError, csv.Error):
        raise SnplateauError(f"{file} is not a table of filter curves with the columns {_HEADER}.") from None


def same_curve(one: Band, other: Band) -> bool:
    return one is other or (one.vega == other.vega and np.array_equal(one.curve, other.curve))


def _is_built_in(band: Band) -> bool:
    return band.name in known_bands() and same_curve(band, known_bands()[band.name])


def _band(name: str, vega: float, system: str, curve: np.ndarray) -> Band:
    wave, response = curve
    in_range = (wave > 0).all() and (wave < 1e9).all() and (response >= 0).all() and (response < 1e9).all()
    if not (in_range and abs(vega) < 9 and system in ("ab", "vega")) or (np.diff(wave) < 0).any():
        raise ValueError("not a curve")
    if not np.trapezoid(response, wave) > 0:
        raise ValueError("passes no light")
    return Band(name, partial(tuple, (wave, response)), vega, system)
