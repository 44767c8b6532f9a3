"""Noise that lasts for weeks, since a real light curve wanders about any formula.

Each SN's light is multiplied by exp Σ (w_k + blueness × w′_k) T_k(x), where the T_k are Chebyshev polynomials
and x runs from 1 at the explosion towards −1. The coefficients are fitted, with normal priors: a Gaussian
process of low rank, whose waves are about a month long on the plateau and longer on the tail.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.model.curves.base import MAG_PER_EFOLD, Parameter
from snplateau.model.observation.base import Noise, Rows, Samples, student_log_density
from snplateau.model.observation.sightline import SIGHTLINE, dimming

N_WIGGLES = 10
TILTED = range(2, 8)
"""The orders k that also have a coefficient w′_k."""
WIGGLES = (*(f"wiggle{k}" for k in range(1, N_WIGGLES + 1)), *(f"wiggle{k}_tilt" for k in TILTED))
"""The labels along the dimension ``wiggle``."""

DOF = 4
"""Of Student's distribution, by which single points scatter."""

REFERENCE_WAVELENGTH = 6200.0


def blueness(wavelength: Any) -> Any:
    """A band's place in the spectrum, linear in frequency: 0 in r, about 1 in g and −1 in z."""
    return (REFERENCE_WAVELENGTH / np.asarray(wavelength, float) - 1) / 0.3


@dataclass(frozen=True)
class WiggleNoise(Noise):
    """Points scatter about the wiggled curve with scale² = (error_factor × error)² + (scatter × light)².

    ``wiggle_days`` is the phase at which x is 0.
    """

    kind = "wiggles"
    parameters = (
        Parameter(
            "Yb", "Yb", "Background", "", (-0.2, 0.2), 0.0,
            "What image subtraction left under the supernova. A luminosity of 1 is −17.5 mag.",
        ),
        Parameter(
            "error_factor", "k", "Error factor", "", (0.3, 3.0), 0.8,
            "Multiplies the reported errors. Errors that are right and normal give about 0.8.", log=True,
        ),
        Parameter(
            "scatter", "f", "Fractional scatter", "", (0.002, 0.2), 0.02,
            "The scatter from night to night, as a fraction of the supernova's light.", log=True,
        ),
    )  # fmt: skip

    wiggle_days: float = 90.0

    @property
    def sn_variables(self) -> tuple[str, ...]:
        return (*super().sn_variables, "wiggles", *SIGHTLINE)

    def shapes(self, phase: Any) -> Iterator[Any]:
        """T_1 to T_10 at these phases."""
        x = (self.wiggle_days**2 - phase**2) / (self.wiggle_days**2 + phase**2)
        before, shape = 1.0, x
        for _ in range(N_WIGGLES):
            yield shape
            before, shape = shape, 2 * x * shape - before

    def kcorrection_series(self, table: np.ndarray) -> np.ndarray:
        """K, tabulated in mag over (..., phase), as ln L's constant and its multiple of each wiggle.

        The likelihood then follows K's change with phase at no cost. The series is a least-squares fit.
        """
        return table @ self._series_from_knots / -MAG_PER_EFOLD

    @cached_property
    def _series_from_knots(self) -> np.ndarray:
        phase = np.concatenate([np.arange(1.0, 150), np.arange(150, 400, 10.0)])
        tents = [np.interp(phase, KCORRECTION_PHASES, row) for row in np.eye(len(KCORRECTION_PHASES))]
        return np.array(tents) @ np.linalg.pinv([np.ones_like(phase), *self.shapes(phase)])

    def expected(self, light: np.ndarray, k_factor: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        """With `kcorrection_series` in place of ``k_factor``, as in the likelihood."""
        series, coefficients = self._series(draws, rows).astype(light.dtype), draws["wiggles"]
        blue = blueness(np.asarray(rows.constant["wavelength"])[rows.band]).astype(light.dtype)
        total = series[0] - dimming(draws, rows)
        for k, shape in enumerate(self.shapes(rows.phase(draws).astype(light.dtype)), 1):
            own = series[k] + coefficients[:, rows.sn, k - 1]
            if k in TILTED:
                own = own + blue * coefficients[:, rows.sn, N_WIGGLES + TILTED.index(k)]
            total = total + own * shape
        return light * np.exp(total) + self.background(draws, rows)

    def _series(self, draws: Samples, rows: Rows) -> np.ndarray:
        """Over (term, row); or over (term, sample, row) if K follows a redshift that is uncertain."""
        series = self.kcorrection_series(np.asarray(rows.constant["kcorrection"])[rows.sn, rows.band]).T
        if "redshift" not in draws or "kcorrection_slope" not in rows.constant:
            return series
        slopes = np.asarray(rows.constant["kcorrection_slope"])[rows.sn, rows.band]
        if not slopes.any():
            return series
        shift = draws["redshift"][:, rows.sn] - np.asarray(rows.constant["redshift"])[rows.sn]
        return series[:, None] + self.kcorrection_series(slopes).T[:, None] * shift

    def background(self, draws: Samples, rows: Rows) -> Any:
        return rows.of(draws["Yb"])

    def departure(self, phase: Any, p: Samples, wavelengths: np.ndarray) -> Any:
        coefficients, total = p["wiggles"][..., None], 0.0
        blue = blueness(wavelengths).astype(coefficients.dtype)
        for k, shape in enumerate(self.shapes(phase), 1):
            tilt = coefficients[..., N_WIGGLES + TILTED.index(k), :] if k in TILTED else 0.0
            total = total + (coefficients[..., k - 1, :] + blue * tilt) * shape
        return total

    def scale(self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        light = expected - self.background(draws, rows)
        return np.hypot(rows.of(draws["error_factor"]) * error, rows.of(draws["scatter"]) * light)

    def measure(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        return expected + self.scale(expected, error, draws, rows) * rng.standard_t(DOF, expected.shape)

    def log_likelihood(
        self, value: np.ndarray, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows
    ) -> np.ndarray:
        return student_log_density(value - expected, self.scale(expected, error, draws, rows), DOF)

    def predict(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        """Every row gets the same evenly spaced deviates, so that quantiles are smooth in time."""
        n = expected[..., 0].size
        deviates = rng.permutation(scipy.special.stdtrit(DOF, (np.arange(n) + 0.5) / n))
        return expected + self.scale(expected, error, draws, rows) * deviates.reshape(*expected.shape[:-1], 1)

    def at_depth(self, sne: xr.Dataset, error: xr.DataArray) -> xr.Dataset:
        """New SNe have their background in units of the survey's error."""
        return sne.assign(Yb=sne["Yb"] * error)
