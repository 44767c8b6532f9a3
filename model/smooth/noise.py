"""Noise that lasts for weeks, since a real light curve wanders about any formula.

Each SN's light is multiplied by exp Σ (w_k + blueness × w′_k) T_k(x), where the T_k are Chebyshev polynomials
and x runs from 1 at the explosion towards −1. The terms of that sum are the *wiggles*. Their coefficients are
fitted, with normal priors: a Gaussian process of low rank, whose waves are about a month long on the plateau
and longer on the tail. They are flat at first, so one more, T_0 = exp(−t / ``early_days``), lets the first
week differ from any formula for the rise.

Where another term of the model adds to the multiple of T_k, a posterior has that as ``wiggle<k>``, by band.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.data.physics.luminosity import R_V
from snplateau.model.curves.base import MAG_PER_EFOLD, Parameter
from snplateau.model.curves.observation import Noise, Rows, Samples, student_log_density
from snplateau.model.curves.sightline import SIGHTLINE, extinction_per_ebv

REFERENCE_WAVELENGTH = 6200.0
LOGISTIC_SLOPE = 1.7


@dataclass(frozen=True)
class Blueness:
    """A band's place in the spectrum: 0 at the ``reference`` wavelength in Å, about 1 in g and −1 in z.

    It is linear in this ``power`` of the frequency, until it reaches its ``limits``.
    """

    reference: float = REFERENCE_WAVELENGTH
    scale: float = 0.3
    power: float = 1.0
    limits: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, wavelength: Any) -> Any:
        ratio = self.reference / np.asarray(wavelength, float)
        return np.clip((ratio**self.power - 1) / self.scale, *self.limits)


@dataclass(frozen=True)
class WiggleNoise(Noise):
    """Points scatter about the wiggled curve with scale² = (error_factor × error)² + (scatter × light)².

    They follow Student's distribution with ``dof`` degrees of freedom. The orders k run from 1 to
    ``n_orders``, and those in ``tilted`` also have a w′_k. ``wiggle_days`` is the phase at which x is 0.
    `kcorrection_series` is fitted on the ``series_phases``, which are ranges of days: start, stop and step.
    The host's dust follows Fitzpatrick's law for ``r_v``.

    Where only detections were kept, each point's density is divided by its `chance_of_detection`, which is at
    least ``least_chance``. With less, a faint SN could pass for nothing but the noise's own outliers.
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

    dof: float = 4.0
    n_orders: int = 10
    tilted: tuple[int, ...] = (2, 3, 4, 5, 6, 7)
    wiggle_days: float = 90.0
    blueness: Blueness = field(default_factory=Blueness)
    series_phases: tuple[tuple[float, float, float], ...] = ((1.0, 150.0, 1.0), (150.0, 400.0, 10.0))
    r_v: float = R_V
    least_chance: float = 1.0
    early_days: float = 0.0

    @property
    def orders(self) -> tuple[str, ...]:
        """The names of the multiples of each T_k."""
        early = ["wiggle0"] if self.early_days else []
        return (*(f"wiggle{k}" for k in range(1, self.n_orders + 1)), *early)

    @property
    def labels(self) -> tuple[str, ...]:
        """Along the dimension ``wiggle``: each w_k, and then each w′_k."""
        return (*self.orders, *(f"wiggle{k}_tilt" for k in self.tilted))

    @property
    def sn_variables(self) -> tuple[str, ...]:
        return (*super().sn_variables, "wiggles", *SIGHTLINE)

    def shapes(self, phase: Any) -> Iterator[Any]:
        """Each T_k at these phases."""
        x = (self.wiggle_days**2 - phase**2) / (self.wiggle_days**2 + phase**2)
        before, shape = 1.0, x
        for _ in range(self.n_orders):
            yield shape
            before, shape = shape, 2 * x * shape - before
        if self.early_days:
            yield np.exp(-np.abs(phase) / self.early_days)

    def kcorrection_series(self, table: np.ndarray, knots: Any) -> np.ndarray:
        """K, in mag over (..., phase) at these ``knots``, as ln L's constant and its multiple of each wiggle.

        The likelihood then follows K's change with phase at no cost. The series is a least-squares fit.
        """
        return table @ _series_from_knots(self, tuple(np.asarray(knots).tolist())) / -MAG_PER_EFOLD

    def expected(self, light: np.ndarray, k_factor: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        """With `kcorrection_series` in place of ``k_factor``, as in the likelihood."""
        series, coefficients = self._series(draws, rows).astype(light.dtype), draws["wiggles"]
        blue = self.blueness(np.asarray(rows.constant["wavelength"])[rows.band]).astype(light.dtype)
        total = series[0] - self.dimming(draws, rows)
        shapes = self.shapes(rows.phase(draws).astype(light.dtype))
        for name, of_k, shape in zip(self.orders, series[1:], shapes, strict=True):
            own = of_k + coefficients[:, rows.sn, self.labels.index(name)]
            if f"{name}_tilt" in self.labels:
                own = own + blue * coefficients[:, rows.sn, self.labels.index(f"{name}_tilt")]
            if name in draws:
                own = own + rows.of(draws[name])
            total = total + own * shape
        return light * np.exp(total) + self.background(draws, rows)

    def _series(self, draws: Samples, rows: Rows) -> np.ndarray:
        """Over (term, row); or over (term, sample, row) if K follows a redshift that is uncertain."""
        table, knots = np.asarray(rows.constant["kcorrection"])[rows.sn, rows.band], rows.constant["phase"]
        series = self.kcorrection_series(table, knots).T
        if "redshift" not in draws or "kcorrection_slope" not in rows.constant:
            return series
        slopes = np.asarray(rows.constant["kcorrection_slope"])[rows.sn, rows.band]
        if not slopes.any():
            return series
        shift = draws["redshift"][:, rows.sn] - np.asarray(rows.constant["redshift"])[rows.sn]
        return series[:, None] + self.kcorrection_series(slopes, knots).T[:, None] * shift

    def dimming(self, draws: Samples, rows: Rows) -> Any:
        if "distmod" not in draws:
            return 0.0
        redshift, distmod = (np.asarray(rows.constant[name])[rows.sn] for name in ("redshift", "distmod"))
        in_host = np.asarray(rows.constant["wavelength"])[rows.band] / (1 + redshift)
        dust = draws["host_ebv"][:, rows.sn] * extinction_per_ebv(in_host, self.r_v)
        lost = (dust + draws["distmod"][:, rows.sn] - distmod) / MAG_PER_EFOLD
        return lost.astype(draws["distmod"].dtype)

    def background(self, draws: Samples, rows: Rows) -> Any:
        return rows.of(draws["Yb"])

    def departure(self, phase: Any, p: Samples, wavelengths: np.ndarray, bands: list[int]) -> Any:
        coefficients, total = dict(zip(self.labels, np.moveaxis(p["wiggles"], -1, 0), strict=True)), 0.0
        blue = self.blueness(wavelengths[bands]).astype(p["wiggles"].dtype)
        for name, shape in zip(self.orders, self.shapes(phase), strict=True):
            own = coefficients[name][..., None]
            if f"{name}_tilt" in coefficients:
                own = own + blue * coefficients[f"{name}_tilt"][..., None]
            total = total + (own + p[name][..., bands] if name in p else own) * shape
        return total

    def scale(self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        light = expected - self.background(draws, rows)
        return np.hypot(rows.of(draws["error_factor"]) * error, rows.of(draws["scatter"]) * light)

    def chance_of_detection(self, sigmas_above_threshold: np.ndarray) -> np.ndarray:
        """A logistic function stands in for the normal distribution's."""
        passes = scipy.special.expit(LOGISTIC_SLOPE * sigmas_above_threshold)
        return self.least_chance + (1 - self.least_chance) * passes

    def measure(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        return expected + self.scale(expected, error, draws, rows) * rng.standard_t(self.dof, expected.shape)

    def log_likelihood(
        self, value: np.ndarray, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows
    ) -> np.ndarray:
        return student_log_density(value - expected, self.scale(expected, error, draws, rows), self.dof)

    def predict(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        """Every row gets the same evenly spaced deviates, so that quantiles are smooth in time."""
        n = expected[..., 0].size
        deviates = rng.permutation(scipy.special.stdtrit(self.dof, (np.arange(n) + 0.5) / n))
        return expected + self.scale(expected, error, draws, rows) * deviates.reshape(*expected.shape[:-1], 1)

    def at_depth(self, sne: xr.Dataset, error: xr.DataArray) -> xr.Dataset:
        """New SNe have their background in units of the survey's error."""
        return sne.assign(Yb=sne["Yb"] * error)


@cache
def _series_from_knots(noise: WiggleNoise, knots: tuple[float, ...]) -> np.ndarray:
    phase = np.concatenate([np.arange(*span) for span in noise.series_phases])
    tents = [np.interp(phase, knots, row) for row in np.eye(len(knots))]
    return np.array(tents) @ np.linalg.pinv([np.ones_like(phase), *noise.shapes(phase)])
