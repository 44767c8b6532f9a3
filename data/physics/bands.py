"""Filters, under sncosmo's names, and their transmission curves.

Most curves come from speclite and sedpy, whose UVW2 and UVW1 have their red leaks. Those of ZTF, ATLAS, CSP
and Swift's U, B and V are built from their edges. For ZTF and ATLAS, their K-corrections are within 0.03 mag
rms of those from the teams' own curves for z ≤ 0.1. Bessell's (1990) curves are responses to energy, and are
divided by the wavelength to count photons.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError

Curve = tuple[np.ndarray, np.ndarray]
"""Wavelengths in Å, and the share of photons that pass."""

OPTICAL = (4000.0, 10500.0)
"""The effective wavelengths, in Å, for which the five-phase curve and its priors hold."""
SPECTRAL = (1700.0, 24000.0)
"""The rest-frame Å that the default model spans."""


@dataclass(frozen=True, eq=False)
class Band:
    """A filter. ``vega`` is the AB magnitude of Vega in it; ``system`` is its customary one.

    A model with no spectrum leaves out one that is ``held_back``, although it lies inside `OPTICAL`: the
    infrared Y, and Swift's B and V.
    """

    name: str
    load: Callable[[], Curve] = field(repr=False)
    vega: float = 0.0
    system: str = "ab"
    held_back: bool = False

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
        """Whether a model with no spectrum takes its points."""
        return OPTICAL[0] <= self.wavelength <= OPTICAL[1] and not self.held_back


def _packaged(package: str, file: str) -> Path:
    """A package's file of a filter curve. Importing the package itself would cost every command a second."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise SnplateauError(f"The package {package}, which holds the filter curves, is not installed.")
    return Path(spec.origin).parent / "data" / "filters" / file


def _sedpy_curve(name: str) -> Curve:
    wave, response = np.loadtxt(_packaged("sedpy", f"{name}.par"), usecols=(0, 1), encoding="utf-8").T.copy()
    return wave, response / response.max()


def _speclite_curve(name: str) -> Curve:
    text = _packaged("speclite", f"{name}.ecsv").read_text("utf-8")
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


def _between_edges(shape: tuple[float, float, float]) -> Curve:
    """A filter known by its half-power edges, and by how much its response tilts from one to the other."""
    blue, red, tilt = shape
    wave = np.arange(blue - 100.0, red + 101.0, 5.0)
    window = np.interp(wave, [blue - 100, blue + 100, red - 100, red + 100], [0, 1, 1, 0])
    return wave, window * (1 + tilt * ((wave - blue) / (red - blue) - 0.5))


def _family(prefix: str, group: str, letters: str, vega: tuple[float, ...]) -> list[Band]:
    return [
        Band(prefix + letter.lower(), partial(_speclite_curve, f"{group}-{letter}"), offset)
        for letter, offset in zip(letters, vega, strict=True)
    ]


_SPECLITE = {
    "ps1::w": ("panstarrs-w", 0.13, "ab"),
    "hsc::r2": ("hsc2017-r2", 0.15, "ab"),
    "hsc::i2": ("hsc2017-i2", 0.40, "ab"),
    "desu": ("decam2014-u", 0.34, "ab"),
    "galex::fuv": ("galex-fuv", 2.11, "ab"),
    "galex::nuv": ("galex-nuv", 1.66, "ab"),
    "2massj": ("twomass-J", 0.89, "vega"),
    "2massh": ("twomass-H", 1.37, "vega"),
    "2massks": ("twomass-Ks", 1.84, "vega"),
}
"""Each band's file, Vega's AB magnitude in it (from CALSPEC's alpha_lyr_stis_007), and its system."""
_SEDPY = {
    # These curves go on through the red leaks, which sncosmo's cut off.
    "uvot::uvw2": ("uvot_w2", 1.73, "vega"),
    "uvot::uvm2": ("uvot_m2", 1.68, "vega"),
    "uvot::uvw1": ("uvot_w1", 1.51, "vega"),
    "f062": ("roman_wfi_f062", 0.15, "ab"),
    "f087": ("roman_wfi_f087", 0.49, "ab"),
    "f106": ("roman_wfi_f106", 0.65, "ab"),
    "f129": ("roman_wfi_f129", 0.95, "ab"),
    "f146": ("roman_wfi_f146", 1.02, "ab"),
    "f158": ("roman_wfi_f158", 1.29, "ab"),
    "f184": ("roman_wfi_f184", 1.55, "ab"),
    "f213": ("roman_wfi_f213", 1.81, "ab"),
    "f225w": ("wfc3_uvis_f225w", 1.66, "ab"),
    "f275w": ("wfc3_uvis_f275w", 1.50, "ab"),
    "f336w": ("wfc3_uvis_f336w", 1.19, "ab"),
    "f110w": ("wfc3_ir_f110w", 0.77, "ab"),
    "f125w": ("wfc3_ir_f125w", 0.91, "ab"),
    "f160w": ("wfc3_ir_f160w", 1.26, "ab"),
    "f115w": ("jwst_f115w", 0.78, "ab"),
    "f150w": ("jwst_f150w", 1.21, "ab"),
    "f200w": ("jwst_f200w", 1.68, "ab"),
}
_EDGES = {
    "ztfg": ((4140.0, 5470.0, 0.05), -0.09, "ab"),
    "ztfr": ((5650.0, 7210.0, 0.0), 0.18, "ab"),
    "ztfi": ((7200.0, 8730.0, -0.6), 0.42, "ab"),
    "atlasc": ((4230.0, 6510.0, 0.2), 0.00, "ab"),
    "atlaso": ((5600.0, 8200.0, -0.15), 0.24, "ab"),
    "uvot::u": ((3060.0, 3850.0, 0.2), 1.01, "vega"),
    "uvot::b": ((3890.0, 4860.0, -0.1), -0.11, "vega", True),
    "uvot::v": ((5090.0, 5860.0, -0.6), 0.00, "vega", True),
    "cspu": ((3200.0, 3840.0, 1.5), 0.85, "ab"),
    "cspb": ((3850.0, 4870.0, 0.2), -0.09, "vega"),
    "cspg": ((3980.0, 5490.0, 0.5), -0.09, "ab"),
    "cspv3009": ((4950.0, 5990.0, -0.7), 0.00, "vega"),
    "cspv3014": ((4890.0, 5970.0, -0.7), 0.00, "vega"),
    "cspv9844": ((4940.0, 5930.0, -0.8), -0.01, "vega"),
    "cspr": ((5530.0, 6880.0, 0.3), 0.15, "ab"),
    "cspi": ((6970.0, 8360.0, -0.3), 0.38, "ab"),
    "cspys": ((9660.0, 11070.0, 0.2), 0.63, "vega", True),
    "cspyd": ((9740.0, 11070.0, 0.6), 0.65, "vega", True),
    "cspjs": ((11350.0, 13450.0, 0.4), 0.91, "vega"),
    "cspjd": ((11380.0, 13480.0, 0.2), 0.91, "vega"),
    "csphs": ((14820.0, 17680.0, 0.1), 1.35, "vega"),
    "csphd": ((14810.0, 17670.0, 0.1), 1.35, "vega"),
    "cspk": ((20150.0, 23160.0, 0.0), 1.84, "vega"),
}
"""The bands whose curves no package ships, with the arguments of `_between_edges` that fit them best."""


@cache
def known_bands() -> dict[str, Band]:
    bands = [
        *_family("ps1::", "panstarrs", "grizy", (-0.08, 0.15, 0.37, 0.52, 0.55)),
        *_family("lsst", "lsst2023", "ugrizy", (0.66, -0.09, 0.15, 0.37, 0.52, 0.55)),
        *_family("sdss", "sdss2010", "ugriz", (0.91, -0.08, 0.16, 0.37, 0.54)),
        *_family("des", "decamDR1", "grizY", (-0.08, 0.19, 0.42, 0.53, 0.57)),
        *_family("hsc::", "hsc2017", "grizy", (-0.08, 0.15, 0.40, 0.52, 0.57)),
        *(
            Band(f"bessell{name}", partial(_bessell_curve, name[0].upper()), vega, "vega")
            for name, vega in zip(("ux", *"bvri"), (0.79, -0.09, 0.02, 0.21, 0.45), strict=True)
        ),
        # Sloan-like filters of no named survey, which a file means by a letter alone.
        *_family("", "sdss2010", "griz", (-0.08, 0.16, 0.37, 0.54)),
        *_family("", "panstarrs", "y", (0.55,)),
        *_family("euclid::", "Euclid", "YJH", (0.69, 1.04, 1.48)),
    ]
    tables: list[tuple[Callable[[Any], Curve], dict[str, Any]]] = [
        (_speclite_curve, _SPECLITE),
        (_sedpy_curve, _SEDPY),
        (_between_edges, _EDGES),
    ]
    for load, table in tables:
        bands += [Band(name, partial(load, source), *rest) for name, (source, *rest) in table.items()]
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
