"""The volume in which a magnitude-limited survey finds an SN of a given absolute magnitude."""

from typing import Any

import numpy as np

from snplateau.data.physics.luminosity import distance_modulus
from snplateau.data.selection import PeakSelection

_REDSHIFTS = np.geomspace(1e-6, 3.0, 600)
_STEP = 0.02  # mag
_BRIGHT_END = 8.0  # mag above the limit, within which lies all but 10⁻⁴ of the volume


class SurveyVolume:
    """Comoving volumes over the whole sky in Mpc³, each shell divided by 1 + z, as a rate is.

    The rate is taken not to change with redshift. The peak's K-correction is ``k_slope`` × log10(1 + z).
    """

    def __init__(self, selection: PeakSelection, cosmology: str | None = None, k_slope: float = 0.0) -> None:
        self._selection, self._k_slope = selection, k_slope
        modulus = distance_modulus(_REDSHIFTS, cosmology)
        comoving = 10 ** (modulus / 5 - 5) / (1 + _REDSHIFTS)  # All of astropy's named cosmologies are flat.
        shells = np.diff(4 / 3 * np.pi * comoving**3, prepend=0)
        self._log_within = np.log(np.cumsum(shells / (1 + _REDSHIFTS)))
        self._dimming = np.maximum.accumulate(modulus + self.kcorrection(_REDSHIFTS))

    def kcorrection(self, redshift: Any) -> Any:
        return self._k_slope * np.log10(1 + redshift)

    def __call__(self, absolute: Any, brighter_than: Any = np.inf) -> np.ndarray:
        """Where an SN of this magnitude is in the sample, and appears ``brighter_than`` that."""
        edges = self._selection.faintest - np.arange(0, _BRIGHT_END, _STEP)[::-1]
        apparent = np.minimum(edges, np.asarray(brighter_than)[..., None])
        within = np.exp(
            np.interp(apparent - np.asarray(absolute)[..., None], self._dimming, self._log_within)
        )
        return np.diff(within, prepend=0) @ self._selection.chance(edges - _STEP / 2)
