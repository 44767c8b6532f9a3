"""A supernova's light curve under each fit, on shared axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from snplateau.dashboard.plots.chart import (
    Area,
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    horizontal,
    segments,
    vertical,
)
from snplateau.dashboard.plots.comparison import what_pooling_did
from snplateau.dashboard.plots.fits import Rival, band_names, missing_rival, place_of, posteriors
from snplateau.dashboard.plots.photometry import Model, Photometry, percentiles, ujy_per_lum, window
from snplateau.dashboard.theme import band_styles
from snplateau.data.errors import SnplateauError
from snplateau.data.luminosity import AB_ZERO_POINT
from snplateau.model.summary import absolute_magnitude

SCALES = {
    "luminosity": "Luminosity (1 = −17.5 mag)",
    "absolute": "Absolute magnitude",
    "apparent": "Apparent magnitude",
}
TIMES = {"mjd": "MJD", "phase": "Rest-frame days since explosion"}
LAYOUTS = ("side", "overlaid")
LIMIT_SIGMA = 3.0
"""In magnitudes, a non-detection stands at this many errors."""
_DATES = 200
_DARKNESS = 1e-8  # the luminosity that stands for none, in magnitudes
_RESIDUALS = 5.0


def light_curves(
    fit: xr.DataTree,
    sn: str,
    band: str | None = None,
    *,
    scale: str = "luminosity",
    time: str = "mjd",
    layout: str = "side",
    residuals: bool = True,
    draws: int = 8,
    rival: Rival | None = None,
) -> Chart:
    """Points, and each fit's median, 1σ and 2σ bands, ``draws``, background and explosion date.

    Without a ``band`` it shows them all: in one frame for each fit, or if ``overlaid`` a frame for each band.
    """
    for value, options in ((scale, SCALES), (time, TIMES), (layout, LAYOUTS)):
        if value not in options:
            raise SnplateauError(f"There is no option {value!r}: choose from {', '.join(options)}.")
    shown = posteriors(fit, rival, sn, band)
    bands = list(band_names(fit)) if band is None else [band]
    scene = _Scene(fit, sn, bands, [Model(posterior, sn, fit) for posterior in shown], scale, time)
    note = missing_rival(rival, shown, "such curve") + scene.caveat()
    note += "" if band is None else what_pooling_did(fit, sn, band, rival)
    title = f"{sn} in {', '.join(band_names(fit)[each] for each in bands)}"
    title += " (simulated)" * bool(fit.attrs.get("simulated"))
    if layout == "overlaid" and len(bands) > 1:
        return Chart(title, scene.frame_per_band(), inches=(7.2, 4.6), note=note)
    groups = [scene.models] if layout == "overlaid" else [[model] for model in scene.models]
    frames = [scene.frame(group, column, draws) for column, group in enumerate(groups)]
    if residuals:
        frames += [scene.residual_frame(group, column) for column, group in enumerate(groups)]
    inches = (7.2 if len(groups) > 1 else 5.0, 4.2)
    return Chart(title, frames, heights=(5, 2) if residuals else (), inches=inches, note=note)


@dataclass(frozen=True)
class _Curve:
    """One fit in one band: ``levels`` are its `percentiles`, and ``at_points`` its median at the points."""

    levels: np.ndarray
    draws: np.ndarray
    at_points: np.ndarray


class _Scene:
    """What the frames share: the dates, the points, the curves and the axes."""

    def __init__(
        self, fit: xr.DataTree, sn: str, bands: list[str], models: list[Model], scale: str, time: str
    ) -> None:
        self.fit, self.sn, self.bands, self.models, self.scale, self.time = (
            fit,
            sn,
            bands,
            models,
            scale,
            time,
        )
        self.own = next(model for model in reversed(models) if model.posterior.role != "compared")
        points = Photometry.of(fit, sn)
        start, end = window(models, points)
        points = points.where((points.mjd >= start) & (points.mjd <= end))
        self.points = {band: points.where(points.band_index == place_of(fit, "band", band)) for band in bands}
        # The rise takes a day or so, which an even grid would step over.
        rises = [model.t0[1] + np.linspace(-1.5, 3, 13) for model in models]
        self.dates = np.sort(np.concatenate([np.linspace(start, end, _DATES // min(len(bands), 2)), *rises]))
        self.curves = {
            (model, band): self._curve(model, band)
            for model in models
            for band in bands
            if model.posterior.has(sn, band)
        }
        self.x = Axis(TIMES[time], *map(float, self.when(np.array([start, end]))))
        self.y = self._brightness_axis()
        self.y_residual = Axis("Δ / σ", -_RESIDUALS - 0.5, _RESIDUALS + 0.5)
        styles = band_styles(fit["constant_data"].variables["wavelength"].values)
        self.styles = dict(zip(band_names(fit), styles, strict=True))

    def when(self, mjd: np.ndarray) -> np.ndarray:
        return mjd if self.time == "mjd" else (mjd - self.own.t0[1]) / self.own.stretch

    def bright(self, lum: Any, band: str) -> np.ndarray:
        if self.scale == "luminosity":
            return np.asarray(lum)
        lum = np.maximum(lum, _DARKNESS)
        if self.scale == "absolute":
            return absolute_magnitude(lum)
        return AB_ZERO_POINT - 2.5 * np.log10(lum * ujy_per_lum(self.fit, self.sn, band))

    def caveat(self) -> str:
        source = "its other bands and the population predict"
        source = "the prior allows" if self.own.posterior.role == "individual" else source
        if not any(len(points.mjd) for points in self.points.values()):
            return f"No data in this band during the event: the curve is what {source}. "
        if not any(points.detected.any() for points in self.points.values()):
            return f"No detection in this band: within the limits, the curve is what {source}. "
        return ""

    def frame(self, models: Sequence[Model], column: int, draws: int) -> Frame:
        layers: list[Layer] = []
        for model in models:
            for band in self.bands:
                layers += self._model_layers(model, band, len(self.bands) > 1, draws // len(models))
            layers += self._explosion_layers(model)
        for band in self.bands:
            layers += self._point_layers(band, coloured=len(self.bands) > 1)
        if len(models) > 1:
            return Frame(self.x, self.y, _named_by_fit(layers, models))
        return Frame(
            self.x, self.y, layers, models[0].posterior.label, models[0].posterior.role, column=column
        )

    def frame_per_band(self) -> list[Frame]:
        columns = len(self.bands) if len(self.bands) < 4 else -(-len(self.bands) // 2)
        frames = []
        for position, band in enumerate(self.bands):
            layers = [layer for model in self.models for layer in self._model_layers(model, band, False, 0)]
            layers = _named_by_fit(layers + self._point_layers(band, coloured=False), self.models)
            row, column = divmod(position, columns)
            frames.append(Frame(self.x, self.y, layers, band_names(self.fit)[band], row=row, column=column))
        return frames

    def residual_frame(self, models: Sequence[Model], column: int) -> Frame:
        layers: list[Layer] = [horizontal("zero", 0, self.x, colour="muted", width=1)]
        for (model, band), curve in self.curves.items():
            if model in models:
                points, measured = self.points[band], ~self.points[band].is_limit
                sigmas = ((points.lum - curve.at_points) / points.lum_err)[measured]
                role, marker = self.styles[band] if len(self.bands) > 1 else (model.posterior.role, "circle")
                name, x = self._name(model, band, "residuals"), self.when(points.mjd[measured])
                near = np.abs(sigmas) <= _RESIDUALS
                layers += [Points(name, x[near], sigmas[near], marker, 4.5, colour=role)]
                for side, marker in ((1, "triangle"), (-1, "inverted_triangle")):
                    if (far := side * sigmas > _RESIDUALS).any():
                        tips = [f"{sigma:+.1f} σ" for sigma in sigmas[far]]
                        edge = side * _RESIDUALS
                        layers += [
                            Points(f"{name} off the scale", x[far], edge, marker, 7, tips=tips, colour=role)
                        ]
        return Frame(self.x, self.y_residual, layers, row=1, column=column)

    def _curve(self, model: Model, band: str) -> _Curve:
        curves = model.curves(band, np.concatenate([self.dates, self.points[band].mjd]))
        levels, n = percentiles(curves), len(self.dates)
        return _Curve(levels[:, :n], curves[:, :n], levels[2, n:])

    def _name(self, model: Model, band: str, what: str) -> str:
        return f"{model.posterior.role} {band} {what}"

    def _model_layers(self, model: Model, band: str, by_band: bool, draws: int) -> list[Layer]:
        if (curve := self.curves.get((model, band))) is None:
            return []
        x, levels = self.when(self.dates), self.bright(curve.levels, band)
        role = self.styles[band][0] if by_band else model.posterior.role
        name = self._name(model, band, "")
        layers: list[Layer] = [
            Area(
                name + "1σ", x, levels[1], levels[3], colour=role, alpha=0.17 if by_band else 0.3, legend="1σ"
            ),
            Lines(name + "median", x, levels[2], 2, colour=role, legend="median"),
        ]
        if by_band:
            return [replace(layer, legend="") for layer in layers]
        layers.insert(0, Area(name + "2σ", x, levels[0], levels[4], colour=role, alpha=0.14, legend="2σ"))
        if draws:
            some = self.bright(curve.draws[:: max(len(curve.draws) // draws, 1)][:draws], band)
            layers.insert(2, Lines(name + "draws", x, some, 0.7, colour=role, alpha=0.55, legend="draws"))
        low, high = self.bright(np.quantile(model.background(band), [0.16, 0.84]), band)
        style: dict[str, Any] = {"colour": "muted", "alpha": 0.3, "legend": "background Yb"}
        return [*layers, Boxes(name + "background", self.x.start, self.x.end, low, high, **style)]

    def _explosion_layers(self, model: Model) -> list[Layer]:
        low, median, high = self.when(model.t0)
        role, top = model.posterior.role, self.y.at(0.985 - 0.025 * self.models.index(model))
        return [
            vertical(
                f"{role} t0", median, self.y, colour=role, dash="dashed", width=1, legend="explosion t₀ ± 1σ"
            ),
            segments(f"{role} t0 1σ", low, top, high, top, colour=role, width=3),
        ]

    def _point_layers(self, band: str, coloured: bool) -> list[Layer]:
        points = self.points[band]
        role, marker = self.styles[band] if coloured else ("ink", "circle")
        x, heights = self.when(points.mjd), self.bright(self._heights(points), band)
        seen, barred = points.detected, points.detected | (~points.is_limit & (self.scale == "luminosity"))
        low, high = (self.bright(points.lum + side * points.lum_err, band)[barred] for side in (-1, 1))
        tips = np.array(
            [_tip(*row) for row in zip(points.mjd, points.lum, points.lum_err, points.is_limit, strict=True)]
        )
        tips = np.char.add(f"{band}\n", tips.astype(str))
        limit = "non-detection" if self.scale == "luminosity" else f"non-detection ({LIMIT_SIGMA:.0f}σ limit)"
        legend = band_names(self.fit)[band] if coloured else "detection"
        layers: list[Layer] = [
            segments(f"{band} errors", x[barred], low, x[barred], high, colour=role, alpha=0.55, width=1),
            Points(
                f"{band} detections",
                x[seen],
                heights[seen],
                marker,
                5.5,
                True,
                tips[seen].tolist(),
                colour=role,
                legend=legend,
            ),
        ]
        if not seen.all():
            style: dict[str, Any] = {"colour": role, "alpha": 0.7, "legend": limit * (not coloured)}
            where = x[~seen], heights[~seen]
            layers += [
                Points(
                    f"{band} non-detections",
                    *where,
                    "inverted_triangle",
                    7,
                    False,
                    tips[~seen].tolist(),
                    **style,
                )
            ]
        return layers

    def _heights(self, points: Photometry) -> np.ndarray:
        """The luminosity at which each point is drawn: a faint flux has no magnitude, so its limit stands in."""
        if self.scale == "luminosity":
            return points.lum
        return np.where(points.detected | points.is_limit, points.lum, LIMIT_SIGMA * points.lum_err)

    def _brightness_axis(self) -> Axis:
        """It holds the detections and the 1σ bands, but not a wild point or a poorly known fit's tail."""
        tops, floors = [], []
        for band, points in self.points.items():
            own = self.curves[self.own, band].levels
            peak, seen = own[2].max(), points.where(points.detected)
            ceiling = 2.2 * max(peak, np.median(seen.lum) if len(seen.lum) else 0, _DARKNESS)
            highs = [curve.levels[3].max() for (_, each), curve in self.curves.items() if each == band]
            tops.append(
                self.bright(min(max(*highs, (seen.lum + seen.lum_err).max(initial=0)), ceiling), band)
            )
            if self.scale == "luminosity":
                floors.append(
                    max(min((points.lum - points.lum_err).min(initial=0), own[1].min()), -0.3 * tops[-1])
                )
            else:
                depth = (
                    np.median(self._heights(points)[~points.detected])
                    if not points.detected.all()
                    else np.inf
                )
                faintest = min(seen.lum.min(initial=np.inf), depth, peak / 5)
                floors.append(self.bright(max(faintest, peak / 300), band))
        if self.scale != "luminosity":
            return Axis(SCALES[self.scale], float(max(floors)) + 0.7, float(min(tops)) - 0.35)
        low, high = float(min(floors)), float(max(tops))
        return Axis(SCALES[self.scale], low - 0.04 * (high - low), high + 0.12 * (high - low))


def _named_by_fit(layers: list[Layer], models: Sequence[Model]) -> list[Layer]:
    """Where fits share a frame, the legend names each one's median."""
    labels = {model.posterior.role: model.posterior.label for model in models}
    return [
        replace(layer, legend=labels[layer.colour]) if layer.legend == "median" else layer for layer in layers
    ]


def _tip(mjd: float, lum: float, error: float, is_limit: bool) -> str:
    return f"MJD {mjd:.2f}\n" + (f"l < {lum:.3g}" if is_limit else f"l = {lum:.3g} ± {error:.2g}")
