"""Filters, under sncosmo's names, and their transmission curves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from snplateau.data.errors import SnplateauError

Curve = tuple[np.ndarray, np.ndarray]
"""Wavelengths in Å, and the share of photons that pass."""

OPTICAL = (4000.0, 10500.0)
"""The effective wavelengths, in Å, for which the five-phase curve and its priors hold."""


@dataclass(frozen=True, eq=False)
class Band:
    """A filter. ``vega`` is the AB magnitude of Vega in it; ``system`` is its customary one."""

    name: str
    load: Callable[[], Curve] = field(repr=False)
    vega: float = 0.0
    system: str = "ab"

    @cached_property
    def curve(self) -> Curve:
        return self.load()

    @cached_property
    def wavelength(self) -> float:
        """The photon-weighted mean wavelength, in Å."""
        wave, response = self.curve
        return float(np.trapezoid(wave**2 * response, wave) / np.trapezoid(wave * response, wave))

    @property
    def usable(self) -> bool:
        return OPTICAL[0] <= self.wavelength <= OPTICAL[1]


def _speclite_curve(name: str) -> Curve:
    """One of speclite's files. Importing speclite itself would cost every command a second."""
    spec = find_spec("speclite")
    if spec is None or spec.origin is None:
        raise SnplateauError("The package speclite, which holds the filter curves, is not installed.")
    text = (Path(spec.origin).parent / "data" / "filters" / f"{name}.ecsv").read_text("utf-8")
    # The comments come first, and then a line of column names.
    header, _, table = text.rpartition("\n#")
    in_nm = any("wavelength" in line and "unit: nm" in line for line in header.splitlines())
    numbers = table.split("\n", 2)[2].replace(",", " ").split()
    wave, response = np.array(numbers, float).reshape(-1, 2).T.copy()
    return wave * (10.0 if in_nm else 1.0), response


def _bessell_curve(letter: str) -> Curve:
    """Bessell (1990) tabulates the response to energy: that to photons times λ (Bessell & Murphy 2012)."""
    wave, response = _speclite_curve(f"bessell-{letter}")
    return wave, response / wave / np.max(response / wave)


def _between_edges(blue: float, red: float, tilt: float = 0.0) -> Curve:
    """A filter known by its half-power edges, whose response changes by ``tilt`` from one to the other."""
    wave = np.arange(blue - 100.0, red + 101.0, 5.0)
    window = np.interp(wave, [blue - 100, blue + 100, red - 100, red + 100], [0, 1, 1, 0])
    return wave, window * (1 + tilt * ((wave - blue) / (red - blue) - 0.5))


def _family(prefix: str, group: str, letters: str, vega: tuple[float, ...]) -> list[Band]:
    return [
        Band(prefix + letter.lower(), partial(_speclite_curve, f"{group}-{letter}"), offset)
        for letter, offset in zip(letters, vega, strict=True)
    ]


@cache
def known_bands() -> dict[str, Band]:
    bands = [
        *_family("ps1::", "panstarrs", "grizy", (-0.08, 0.15, 0.37, 0.52, 0.55)),
        *_family("lsst", "lsst2023", "ugrizy", (0.66, -0.09, 0.15, 0.37, 0.52, 0.55)),
        *_family("sdss", "sdss2010", "ugriz", (0.91, -0.08, 0.16, 0.37, 0.54)),
        *_family("des", "decamDR1", "grizY", (-0.08, 0.19, 0.42, 0.53, 0.57)),
        *_family("hsc::", "hsc2017", "grizy", (-0.08, 0.15, 0.40, 0.52, 0.57)),
        *(
            Band(f"bessell{letter.lower()}", partial(_bessell_curve, letter), vega, "vega")
            for letter, vega in zip("UBVRI", (0.79, -0.09, 0.02, 0.21, 0.45), strict=True)
        ),
        # Sloan-like filters of no named survey, which a file means by a letter alone.
        *_family("", "sdss2010", "griz", (-0.08, 0.16, 0.37, 0.54)),
        *_family("", "panstarrs", "y", (0.55,)),
        Band("ztfg", partial(_between_edges, 4140.0, 5470.0, 0.05), -0.09),
        Band("ztfr", partial(_between_edges, 5650.0, 7210.0), 0.18),
        Band("ztfi", partial(_between_edges, 7200.0, 8730.0, -0.6), 0.42),
        Band("atlasc", partial(_between_edges, 4230.0, 6510.0, 0.2), 0.00),
        Band("atlaso", partial(_between_edges, 5600.0, 8200.0, -0.15), 0.24),
    ]
    return {band.name: band for band in bands}


def get_band(name: str) -> Band:
    """The built-in band of this name, such as ``ps1::r`` or ``ztfg``."""
    try:
        return known_bands()[name.lower() if len(name) > 1 else name]
    except KeyError:
        raise SnplateauError(f"There is no band {name!r}; there are {', '.join(known_bands())}.") from None


SYSTEMS = {"ab": "AB", "vega": "Vega"}


def from_ab(band: str, magsys: str) -> float:
    """What to add to an AB magnitude in this band to have it in the system ``magsys``."""
    if magsys not in SYSTEMS:
        raise SnplateauError(f"There is no magnitude system {magsys!r}: choose from {', '.join(SYSTEMS)}.")
    if magsys == "ab":
        return 0.0
    if band not in known_bands():
        raise SnplateauError(
            f"Vega's magnitude in the band {band} is not known, so it can be shown only in AB."
        )
    return -known_bands()[band].vega
