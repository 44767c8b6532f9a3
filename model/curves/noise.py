"""How a measurement scatters about the curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import Parameter
from snplateau.model.curves.observation import Noise, Rows, Samples, student_log_density

# A limit L with error σ has likelihood Φ((L − curve) / σ). A one-sided residual from L − 1.9 σ, with
# error 1.6 σ, follows log Φ to 0.2 until the curve is 1 σ above the limit, and costs no special function.
LIMIT_OFFSET = 1.9
LIMIT_WIDTH = 1.6

LEAST_BASELINE = 5
"""The measured non-detections that an SN needs for its background to be fitted."""


@dataclass(frozen=True)
class IndependentNoise(Noise):
    """Points scatter independently about the curve, which lies on a constant background Yb.

    A point has scale² = error² + V² + (floor² + fraction²) × (the SN's own light)².

    ``dof`` is Student's degrees of freedom, or infinite for normal noise. ``fraction`` names the population
    parameter that holds the fractional scatter, if there is one. ``corrects_background`` says whether Yb is
    K-corrected, and ``relative`` whether the prior gives Yb and V in `noise_unit`s.

    ``drift`` is for predictions alone: the error in ln light that they gain for each rest-frame day from the
    SN's nearest point, up to ``drift_days``. It is zero at every point that is fitted.
    """

    kind = "independent"
    parameters = (
        Parameter("Yb", "Yb", "Background", "", (-0.2, 0.2), 0.05,
                  "A constant offset, such as an imperfect subtraction of the host leaves."),
        Parameter("V", "V", "Extra scatter", "", (0, 0.2), 0.01,
                  "Scatter about the curve, added in quadrature to the reported errors.", log=True),
    )  # fmt: skip

    dof: float = np.inf
    fraction: str | None = None
    floor: float = 0.0
    corrects_background: bool = False
    relative: bool = False
    drift: float = 0.0
    drift_days: float = 60.0

    @property
    def population_variables(self) -> tuple[str, ...]:
        return (self.fraction,) if self.fraction else ()

    def expected(self, light: np.ndarray, k_factor: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        """The paper's program K-corrects the background too, once the SN has exploded."""
        return k_factor * light + self.background(draws, rows) * (
            k_factor if self.corrects_background else 1.0
        )

    def background(self, draws: Samples, rows: Rows) -> np.ndarray:
        return rows.of(draws["Yb"])

    def extrapolate(
        self, expected: np.ndarray, days: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        slope = self.drift * rng.standard_normal((*expected.shape[:-1], 1))
        background = self.background(draws, rows)
        return background + (expected - background) * np.exp(slope * np.minimum(days, self.drift_days))

    def measure(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        return expected + self._scale_at(expected, error, draws, rows) * self.draw(rng, expected.shape)

    def log_likelihood(
        self, value: np.ndarray, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows
    ) -> np.ndarray:
        return student_log_density(value - expected, self._scale_at(expected, error, draws, rows), self.dof)

    def _scale_at(self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        fraction = draws[self.fraction][:, None] if self.fraction else 0.0
        return self.scale(error, rows.of(draws["V"]), expected - self.background(draws, rows), fraction)

    def at_depth(self, sne: xr.Dataset, error: xr.DataArray) -> xr.Dataset:
        return sne.assign(Yb=sne["Yb"] * error, V=sne["V"] * error) if self.relative else sne

    def scale(self, error: Any, V: Any, light: Any, fraction: Any) -> Any:
        """The scale of a measurement of an SN that shines ``light`` above its background."""
        return np.sqrt(error**2 + V**2 + (self.floor**2 + fraction**2) * light**2)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Noise of unit scale."""
        return rng.standard_normal(shape) if np.isinf(self.dof) else rng.standard_t(self.dof, shape)


def likelihood_points(curves: LightCurves) -> tuple[np.ndarray, np.ndarray]:
    """Each row's value and error in the likelihood.

    A limit's residual is min(value − curve, 0), and its scale is its error alone.
    """
    lum, error, limit = (curves.observed[name].values for name in ("lum", "lum_err", "is_limit"))
    return np.where(limit, lum - LIMIT_OFFSET * error, lum), np.where(limit, LIMIT_WIDTH * error, error)


def noise_unit(curves: LightCurves) -> np.ndarray:
    """The median error of each curve, (sn, band); a band with no data takes its SN's.

    Subtraction artefacts scale with the survey's depth, which in luminosity differs a hundredfold between
    near and far SNe. In this unit one prior serves them all.
    """
    sn, band, error = (curves.observed[name].values for name in ("sn_index", "band_index", "lum_err"))
    table = np.full((curves.constant.sizes["sn"], curves.constant.sizes["band"]), np.nan)
    errors = pd.Series(error)
    medians = errors.groupby(sn * table.shape[1] + band).median()
    table.flat[medians.index.to_numpy(np.intp)] = medians.to_numpy()
    own = pd.DataFrame(table).median(axis=1).fillna(errors.median()).to_numpy()
    return np.where(np.isnan(table), own[:, None], table)


def background_unit(curves: LightCurves) -> np.ndarray:
    """The unit of Yb, (sn, band): `noise_unit`, or next to nothing for an SN with no baseline.

    Only fluxes measured without the SN's light show a background. Where there are none, as in alert
    photometry, a free background takes the place of the plateau or the tail.
    """
    rows = curves.observed
    blank = ~rows["detected"].values & ~rows["is_limit"].values
    counts = np.bincount(rows["sn_index"].values[blank], minlength=curves.constant.sizes["sn"])
    return noise_unit(curves) * np.where(counts >= LEAST_BASELINE, 1.0, 0.01)[:, None]
