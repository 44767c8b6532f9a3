"""The plateau's bolometric luminosity, and the explosions that would give it.

The bolometric corrections are those for SNe II of Lyman, Bersier & James (2014, MNRAS 437, 3848). The scaling
relations are equations 8 and 12 of Goldberg, Bildsten & Paxton (2019, ApJ 879, 3):

    log L₅₀ = 42.16 − 0.40 log M + 0.74 log E + 0.76 log R
    log t   = 2.184 + 0.411 log M − 0.282 log E + 0.134 log M_Ni

with M in 10 M☉, E in 10⁵¹ erg, R in 500 R☉, and t the days to the middle of the fall.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

LEAST_NICKEL = 0.03
"""In solar masses. The relation for t was fitted to models with more."""
RADII = (400.0, 1100.0)
"""In solar radii: about the range of those models."""
EJECTA, STRETCHED_BY = (9.0, 21.0), 1.5
"""In solar masses, about what those models ejected; and the factor by which a result may lie beyond that."""
MODEL_SCATTER = (0.02, 0.03)
"""In dex, of the models about the relations for L₅₀ and for t."""
FILTER_ERROR = 0.05
"""In mag, assumed for a band that is near the relation's own."""

_TOLERANCE = 0.05  # in effective wavelength
_LOG_ZERO_LUMINOSITY = np.log10(3.0128e35)  # erg/s, at a bolometric magnitude of 0
_ENERGY_AND_MASS = np.linalg.inv([[0.74, -0.40], [-0.282, 0.411]]).tolist()


class ColourCorrection(NamedTuple):
    """The bluer band's BC, as a quadratic in a colour that is held within ``valid``.

    It serves two bands near ``wavelengths``, in Å. ``vega`` has the AB magnitudes of their scales' zeros.
    """

    wavelengths: tuple[float, float]
    vega: tuple[float, float]
    coefficients: tuple[float, float, float]
    valid: tuple[float, float]
    scatter: float

    def log_luminosity(self, blue: Any, red: Any) -> Any:
        """log L in erg/s, from dust-free absolute AB magnitudes."""
        blue, red = blue - self.vega[0], red - self.vega[1]
        colour, (c0, c1, c2) = np.clip(blue - red, *self.valid), self.coefficients
        # Past the valid colours, the brighter band is the one that carries the light.
        anchored = np.minimum(blue, red + colour)
        return _LOG_ZERO_LUMINOSITY - 0.4 * (anchored + c0 + c1 * colour + c2 * colour**2)


CORRECTIONS = {
    "B − I": ColourCorrection((4442.0, 8086.0), (-0.09, 0.45), (0.004, -0.297, -0.149), (0.0, 2.8), 0.026),
    "g − r": ColourCorrection((4749.0, 6206.0), (0.0, 0.0), (0.053, -0.089, -0.736), (-0.2, 1.3), 0.036),
    "B − V": ColourCorrection((4442.0, 5536.0), (-0.09, 0.02), (-0.138, -0.013, -0.649), (0.0, 1.6), 0.094),
}
"""The tightest first."""


def colours_among(wavelengths: Any) -> list[tuple[ColourCorrection, int, int]]:
    """Each pair of bands that a correction serves, with their positions."""

    def near(wavelength: float) -> list[int]:
        return np.flatnonzero(np.abs(np.divide(wavelengths, wavelength) - 1) <= _TOLERANCE).tolist()

    return [
        (correction, blue, red)
        for correction in CORRECTIONS.values()
        for blue, red in product(*map(near, correction.wavelengths))
    ]


def energy_and_mass(log_l50: Any, log_t: Any, log_nickel: Any, radius: float) -> tuple[Any, Any]:
    """The energy in 10⁵¹ erg and the ejected mass in M☉, for a progenitor of this radius in R☉."""
    light, time = log_l50 - 42.16 - 0.76 * np.log10(radius / 500), log_t - 2.184 - 0.134 * log_nickel
    log_energy, log_mass = (of_light * light + of_time * time for of_light, of_time in _ENERGY_AND_MASS)
    return 10**log_energy, 10 * 10**log_mass


def applies(nickel: Any, ejecta: Any) -> Any:
    """Whether an SN with these masses is like the models to which the relations were fitted."""
    return (
        (nickel >= LEAST_NICKEL) & (ejecta >= EJECTA[0] / STRETCHED_BY) & (ejecta <= EJECTA[1] * STRETCHED_BY)
    )


def scaled_to(radius: Any, own_radius: float) -> tuple[Any, Any]:
    """The factors on the energy and on the mass when another radius is assumed."""
    energy, mass = (np.divide(radius, own_radius) ** (-0.76 * row[0]) for row in _ENERGY_AND_MASS)
    return energy, mass
