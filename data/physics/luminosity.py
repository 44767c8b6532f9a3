"""From observed flux to the paper's luminosity: distance and Milky Way dust."""

from typing import Any

import extinction
import numpy as np
from numpy.typing import ArrayLike

from snplateau.data.errors import SnplateauError
from snplateau.data.physics.bands import Band

AB_ZERO_POINT = 23.9
"""The AB magnitude of 1 µJy."""
AB_ZERO_CGS = 48.6
"""Less the AB magnitude of 1 erg/s/cm²/Hz."""
LIGHT_SPEED = 2.99792458e18  # Å/s
TEN_PARSECS = 3.0856776e19  # cm
LUMINOSITY_SCALE = 1e7
R_V = 3.1
HUBBLE_DISTANCE_MPC = 299792.458 / 70.0
OMEGA_MATTER = 0.27

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def named_cosmology(name: str) -> Any:
    """One of astropy's cosmologies, such as Planck18, in any case of letters."""
    from astropy.cosmology import realizations

    for known in realizations.available:
        if known.lower() == str(name).strip().lower():
            return getattr(realizations, known)
    raise SnplateauError(
        f"There is no cosmology called {name!r}: choose from {', '.join(sorted(realizations.available))}."
    )


def distance_modulus(redshift: ArrayLike, cosmology: str | None = None) -> np.ndarray:
    """In one of astropy's cosmologies, or by default in flat ΛCDM with H0 = 70 and Ωm = 0.27.

    The default is computed here, since astropy takes a second to import.
    """
    z = np.asarray(redshift, float)
    if cosmology:
        return np.asarray(named_cosmology(cosmology).distmod(z).value) if z.size else z
    stretch = 1 + z[..., None] * (_NODES + 1) / 2
    comoving = z / 2 * (_WEIGHTS / np.sqrt(OMEGA_MATTER * stretch**3 + 1 - OMEGA_MATTER)).sum(-1)
    return 5 * np.log10((1 + z) * comoving * HUBBLE_DISTANCE_MPC) + 25


def dust_coefficient(band: Band) -> float:
    """A / E(B−V) by Fitzpatrick's (1999) law, over the photons of a source flat in F_ν."""
    wave, response = band.curve
    law = extinction.fitzpatrick99(np.ascontiguousarray(wave, float), R_V, R_V)
    return float(np.trapezoid(law * response / wave, wave) / np.trapezoid(response / wave, wave))


def ujy_per_lum(distmod: ArrayLike, mwebv: ArrayLike, bands: list[Band]) -> np.ndarray:
    """The observed flux of l = 1, which is absolute magnitude −17.5, over (sn, band)."""
    dust = np.multiply.outer(np.asarray(mwebv, float), [dust_coefficient(band) for band in bands])
    return LUMINOSITY_SCALE * ujy_from_magnitude(np.asarray(distmod, float)[:, None] + dust)


def ujy_from_magnitude(ab: ArrayLike) -> np.ndarray:
    return 10.0 ** (-0.4 * (np.asarray(ab, float) - AB_ZERO_POINT))
