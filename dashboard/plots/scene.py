"""What the frames of a light curve share: the points, each fit's curves, the units and the ranges."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import Axis
from snplateau.dashboard.charts.theme import band_styles
from snplateau.dashboard.plots.facts import fitted_redshift
from snplateau.dashboard.plots.fits import Posterior, labels, place_of
from snplateau.dashboard.plots.photometry import CurveDraws, Photometry, percentiles, ujy_per_lum, window
from snplateau.data.physics.bands import SYSTEMS, from_ab
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.model.curves.base import absolute_magnitude
from snplateau.model.curves.flux import blocks
from snplateau.model.curves.observation import Rows
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import reference_band

SCALES = ("luminosity", "absolute", "apparent")
TIMES = {"mjd": "MJD", "phase": "Rest-frame days since explosion"}
LIMIT_SIGMA = 3.0
"""In magnitudes, a non-detection stands at this many errors."""
_DATES = 200
_DARKNESS = 1e-8  # the luminosity that stands for none, in magnitudes


def usual_scale(fit: xr.DataTree) -> str:
    return model_of(fit).curve.usual_scale


@dataclass(frozen=True)
class CurveBand:
    """One fit in one band: ``levels`` are its `percentiles`, and ``at_points`` its median at the points."""

    levels: np.ndarray
    draws: np.ndarray
    at_points: np.ndarray


class Scene:
    """One SN in these bands under these posteriors. Phase counts from the explosion of the fit's ``own``.

    Each band is drawn ``offset`` magnitudes above its bluer neighbour, and the reference band as it is.
    """

    def __init__(
        self,
        fit: xr.DataTree,
        sn: str,
        bands: list[str],
        shown: list[Posterior],
        scale: str,
        time: str,
        draws: int = 300,
        *,
        magsys: str = "ab",
        offset: float = 0.0,
    ) -> None:
        self.fit, self.sn, self.bands = fit, sn, bands
        self.scale, self.time, self.magsys = scale, time, magsys
        wavelengths = fit["constant_data"].variables["wavelength"].values
        rank = dict(zip(labels(fit, "band"), wavelengths.argsort().argsort().tolist(), strict=True))
        unmoved = rank[reference_band(fit)] if offset else 0
        self.offsets = {band: offset * (unmoved - rank[band]) for band in bands if band in rank}
        self.is_nominal = scale != "apparent" and fitted_redshift(fit, sn) is not None
        """Whether the scale rests on a distance that the fit went on to change."""
        self.models = [CurveDraws(posterior, sn, fit, draws) for posterior in shown]
        self.own = next(model for model in reversed(self.models) if model.posterior.role != "compared")
        points = Photometry.of(fit, sn)
        start, end = window(self.models, points)
        points = points.where((points.mjd >= start) & (points.mjd <= end))
        self.points = {band: points.where(points.band_index == place_of(fit, "band", band)) for band in bands}
        # The rise takes a day or so, which an even grid would step over.
        rises = [model.t0[1] + np.linspace(-1.5, 3, 13) for model in self.models]
        self.dates = np.sort(np.concatenate([np.linspace(start, end, _DATES // min(len(bands), 2)), *rises]))
        self.curves = {
            (model, band): self._curve(model, band)
            for model in self.models
            for band in bands
            if model.posterior.has(sn, band)
        }
        self.x = Axis(TIMES[time], float(self.when(start)), float(self.when(end)), name=time)
        self.y = self.brightness_axis(bands)
        styles = band_styles(wavelengths.tolist())
        self.styles = dict(zip(labels(fit, "band"), styles, strict=True))

    def when(self, mjd: Any) -> Any:
        return mjd if self.time == "mjd" else (mjd - self.own.t0[1]) / self.own.stretch

    def bright(self, lum: Any, band: str) -> np.ndarray:
        """Luminosities on the chosen scale."""
        if self.scale == "luminosity":
            return np.asarray(lum)
        lum, shift = np.maximum(lum, _DARKNESS), from_ab(band, self.magsys) + self.offsets[band]
        if self.scale == "absolute":
            return absolute_magnitude(lum) + shift
        return AB_ZERO_POINT - 2.5 * np.log10(lum * ujy_per_lum(self.fit, self.sn, band)) + shift

    def label(self, short: bool = False) -> str:
        """Of the axis of brightness."""
        if self.scale == "luminosity":
            return "Luminosity" + (" (nominal)" if self.is_nominal else " (1 = −17.5 mag)" * (not short))
        words = f"{self.scale.capitalize()} {SYSTEMS[self.magsys]} {'mag' if short else 'magnitude'}"
        return words + " (nominal)" * self.is_nominal + " + offset" * any(self.offsets.values())

    def heights(self, points: Photometry) -> np.ndarray:
        """The luminosity at which each point is drawn. A faint flux has no magnitude: its limit stands in."""
        if self.scale == "luminosity":
            return points.lum
        return np.where(points.detected | points.is_limit, points.lum, LIMIT_SIGMA * points.lum_err)

    def truth(self, band: str) -> np.ndarray | None:
        """A simulation's true curve at the dates."""
        constant, names = self.fit["constant_data"].variables, model_of(self.fit).sn_variables
        if not all(f"true_{name}" in constant for name in names):  # As when another curve was simulated.
            return None
        true = {name: constant[f"true_{name}"].values[None] for name in names}
        sn, position = (np.array([place_of(self.fit, *at)]) for at in (("sn", self.sn), ("band", band)))
        return model_of(self.fit).observe(true, Rows(constant, sn, position, self.dates))[0]

    def brightness_axis(self, bands: list[str]) -> Axis:
        """It holds the detections and the 1σ bands, but not a wild point or a poorly known fit's tail."""
        faint, bright = np.transpose([self.bright(self._extremes(band), band) for band in bands])
        label = self.label()
        if self.scale != "luminosity":
            return Axis(label, faint.max() + 0.7, bright.min() - 0.35, name="magnitude")
        span = bright.max() - faint.min()
        return Axis(label, faint.min() - 0.04 * span, bright.max() + 0.12 * span, name="luminosity")

    def _extremes(self, band: str) -> tuple[float, float]:
        points, own = self.points[band], self.curves[self.own, band].levels
        peak, seen = max(own[2].max(), _DARKNESS), points.where(points.detected)
        highs = [curve.levels[3].max() for (_, each), curve in self.curves.items() if each == band]
        ceiling = 2.2 * max(peak, np.median(seen.lum) if len(seen.lum) else 0)
        top = min(max(*highs, (seen.lum + seen.lum_err).max(initial=_DARKNESS)), ceiling)
        if self.scale == "luminosity":
            return max(min((points.lum - points.lum_err).min(initial=0), own[1].min()), -0.3 * top), top
        limits = self.heights(points)[~points.detected]
        faintest = min(seen.lum.min(initial=peak / 5), np.median(limits) if len(limits) else np.inf)
        tail = np.interp(self.own.fall_ends(), self.dates, own[2])  # So that the whole fall is seen.
        return max(min(faintest, max(tail, peak / 30)), peak / 300), top

    def _curve(self, model: CurveDraws, band: str) -> CurveBand:
        mjd, n = np.concatenate([self.dates, self.points[band].mjd]), len(self.dates)
        first, *rest = blocks(len(mjd) - n, model.max_draws)
        curves = model.curves(band, mjd[: n + first.stop])
        levels = percentiles(curves)
        medians = [levels[2, n:], *(percentiles(model.curves(band, mjd[n:][block]))[2] for block in rest)]
        return CurveBand(levels[:, :n], curves[:, :n], np.concatenate(medians))
