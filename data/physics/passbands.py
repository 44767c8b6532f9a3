"""Filter curves in a form that a fit file can store, and that can be laid on a redshifted spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.physics.bands import Band, known_bands

_STEP = 0.008
_NODES = 400
_GUESSED_WIDTH = 0.1


@dataclass(frozen=True)
class Passband:
    """A band of this effective ``wavelength``, in Å.

    ``shares`` are the parts of its photons, for a source flat in F_ν, in bins that are even in ln wavelength
    from ``first`` to ``last``. So an AB flux is the mean of F_ν with these weights.
    """

    wavelength: float
    first: float
    last: float
    shares: tuple[float, ...]

    @classmethod
    def of_curve(cls, wavelength: float, wave: np.ndarray, response: np.ndarray) -> "Passband":
        passing = np.flatnonzero(response > 0)
        first, last = wave[[max(passing[0] - 1, 0), min(passing[-1] + 1, len(wave) - 1)]]
        n_bins, parts = int(np.ceil(np.log(last / first) / _STEP)), 8
        edges = np.geomspace(first, last, n_bins * parts + 1)
        shares = np.interp(np.sqrt(edges[1:] * edges[:-1]), wave, response).reshape(n_bins, parts).sum(axis=1)
        rounded = (float(f"{share:.4g}") for share in shares / shares.sum())
        return cls(float(wavelength), float(first), float(last), tuple(rounded))

    @classmethod
    def guessed(cls, wavelength: float) -> "Passband":
        """A top hat as wide as an ordinary broad band, for one of which only the wavelength is known."""
        first, last = wavelength * np.exp([-_GUESSED_WIDTH, _GUESSED_WIDTH])
        return cls(float(wavelength), float(first), float(last), (1.0,))

    def on_grid(self, grid: np.ndarray, redshift: Any = 0.0) -> np.ndarray:
        """The shares over (..., wavelength), on a rest-frame ``grid`` that is even in ln wavelength."""
        edges = np.append(grid, grid[-1] * grid[1] / grid[0]) * np.sqrt(grid[0] / grid[1])
        own = np.linspace(np.log(self.first), np.log(self.last), len(self.shares) + 1)
        below = np.cumsum([0.0, *self.shares]) / sum(self.shares)
        return np.diff(np.interp(np.log(edges) + np.log1p(redshift)[..., None], own, below))

    @property
    def half_power(self) -> tuple[float, float]:
        """The wavelengths between which it passes at least half of its most."""
        strong = np.flatnonzero(np.array(self.shares) >= max(self.shares) / 2)
        edges = np.geomspace(self.first, self.last, len(self.shares) + 1)
        return float(edges[strong[0]]), float(edges[strong[-1] + 1])


@cache
def built_in_passband(name: str) -> Passband:
    band = known_bands()[name]
    return Passband.of_curve(band.wavelength, *band.curve)


def curve_variables(bands: Sequence[Band]) -> dict[str, Any]:
    """For `LightCurves.constant`: the filter curves, unless their names alone bring them all back."""
    if all(band is known_bands().get(band.name) for band in bands):
        return {}
    waves = np.array([np.geomspace(band.curve[0][0], band.curve[0][-1], _NODES) for band in bands])
    responses = np.array([np.interp(wave, *band.curve) for wave, band in zip(waves, bands, strict=True)])
    dims = ("band", "filter_node")
    return {"filter_wavelength": (dims, waves), "filter_response": (dims, responses)}


def passbands_of(constant: xr.Dataset) -> tuple[Passband, ...]:
    """Those of some light curves. An older fit kept only the wavelength of a user's own filter."""
    found = []
    for i, (name, wavelength) in enumerate(
        zip(constant["band"].values, constant["wavelength"].values, strict=True)
    ):
        if "filter_response" in constant:
            curve = constant["filter_wavelength"].values[i], constant["filter_response"].values[i]
            found.append(Passband.of_curve(wavelength, *curve))
        elif name in known_bands() and np.isclose(known_bands()[name].wavelength, wavelength):
            found.append(built_in_passband(name))
        else:
            found.append(Passband.guessed(wavelength))
    return tuple(found)
