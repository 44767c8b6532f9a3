"""A supernova's light curve under each fit, on shared axes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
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
from snplateau.dashboard.plots.caveats import doubts_of_curve, sentences
from snplateau.dashboard.plots.comparison import what_pooling_did
from snplateau.dashboard.plots.facts import sn_facts
from snplateau.dashboard.plots.fits import ComparedFit, band_names, missing_comparison, place_of, posteriors
from snplateau.dashboard.plots.photometry import CurveDraws, Photometry
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.scene import LIMIT_SIGMA, SCALES, TIMES, Scene, usual_scale
from snplateau.data.carried import within
from snplateau.data.errors import SnplateauError
from snplateau.data.telescopes import MOST
from snplateau.data.wording import count
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import reference_band
from snplateau.model.results.spectra import check_covered
from snplateau.model.results.telescopes import UNNAMED

LAYOUTS = ("side", "overlaid")
_FEW_BANDS = 6
_FAR = 5.0  # errors, past which a residual is drawn at the edge
_TELESCOPE_STYLES = (
    ("hierarchical", "circle"),
    ("compared", "square"),
    ("truth", "diamond"),
    ("muted", "plus"),
)
_RESIDUAL = Axis("Resid. (σ)", -_FAR - 0.6, _FAR + 0.6)


@named("curves")
def light_curves(
    fit: xr.DataTree,
    sn: str,
    band: str | None = None,
    *,
    scale: str | None = None,
    magsys: str = "ab",
    offset: float = 1.0,
    time: str = "mjd",
    layout: str = "side",
    residuals: bool = True,
    draws: int = 8,
    compare: ComparedFit | None = None,
) -> Chart:
    """Points, and each fit's median, 1σ and 2σ bands, ``draws``, background, explosion and fall.

    Without a ``band`` it shows them all: in one frame for each fit, or if ``overlaid`` a frame for each band.
    Bands that share a frame in magnitudes are ``offset`` apart. The CSV has them where they belong.
    """
    scale = scale or (usual_scale(fit) if magsys == "ab" else "absolute")
    if scale == "luminosity" and magsys != "ab":
        raise SnplateauError(f"magsys={magsys!r} is for magnitudes: choose the scale absolute or apparent.")
    if not (isinstance(offset, Real) and np.isfinite(offset)):
        raise SnplateauError(f"The offset between bands is a number of magnitudes, not {offset!r}.")
    for value, known in ((scale, SCALES), (time, TIMES), (layout, LAYOUTS)):
        if value not in known:
            raise SnplateauError(f"There is no option {value!r}: choose from {', '.join(known)}.")
    shown = posteriors(fit, compare, sn, band)
    if band is not None:
        check_covered(fit, sn, {band: model_of(fit).wavelengths[place_of(fit, "band", band)]})
    bands = _all_bands(fit, sn) if band is None else [band]
    offset = offset if len(bands) > 1 and layout == "side" and scale != "luminosity" else 0
    scene = Scene(fit, sn, bands, shown, scale, time, magsys=magsys, offset=offset)
    listed = ", ".join(band_names(fit)[each] for each in bands)
    chart = partial(
        Chart,
        f"{sn} in {listed if len(bands) <= _FEW_BANDS else count(len(bands), 'band')}",
        note=sentences(
            missing_comparison(compare, shown, "such curve"),
            _without_data(scene),
            _nominal_distance(scene),
            "" if band is None else what_pooling_did(fit, sn, band, compare),
        ),
        warning=doubts_of_curve(fit, shown, sn, band),
        facts=sn_facts(fit, sn, band or reference_band(fit)),
    )
    if layout == "overlaid" and len(scene.bands) > 1:
        return chart(_frame_per_band(scene, residuals), inches=(7.2, 4.6))
    groups = [scene.models] if layout == "overlaid" else [[model] for model in scene.models]
    frames = [_frame(scene, group, column, draws) for column, group in enumerate(groups)]
    if residuals:
        frames += [_residuals(scene, group, 1, column) for column, group in enumerate(groups)]
    inches = (7.2 if len(groups) > 1 else 5.0, 4.2)
    options: dict[str, Any] = {"scale": scale, "magsys": magsys, "time": time, "residuals": residuals}

    def without_offsets() -> pd.DataFrame:
        return light_curves(fit, sn, offset=0, compare=compare, **options).numbers()

    if offset:
        chart, inches = partial(chart, table=without_offsets), (inches[0], 5.2)
    return chart(frames, heights=(7 if offset else 5, 2) if residuals else (), inches=inches)


def _all_bands(fit: xr.DataTree, sn: str) -> list[str]:
    """Those that missed the SN are drawn too, as predictions, unless the survey has many."""
    names, seen = list(band_names(fit)), np.unique(Photometry.of(fit, sn).band_index)
    spectral = model_of(fit).spectral
    redshift = fit["constant_data"].to_dataset()["redshift"].values[place_of(fit, "sn", sn)]
    served = np.flatnonzero(
        within(np.array(model_of(fit).wavelengths), redshift, spectral.covers if spectral else None)
    )
    return [names[i] for i in (served if len(names) <= _FEW_BANDS or not len(seen) else seen)]


def _nominal_distance(scene: Scene) -> str:
    if not scene.is_nominal:
        return ""
    redshift = scene.fit["constant_data"].variables["redshift"].values[place_of(scene.fit, "sn", scene.sn)]
    return f"The axis rests on a nominal distance, that of z = {redshift:.3f}; the fitted figures do not."


def _without_data(scene: Scene) -> str:
    source = "the prior allows" if scene.own.posterior.role == "individual" else "the population predicts"
    if not any(len(points.mjd) for points in scene.points.values()):
        return f"No data in this band during the event: this is what {source}. "
    if not any(points.detected.any() for points in scene.points.values()):
        return f"No detection in this band: this is what {source} within the limits. "
    return ""


def _frame(scene: Scene, models: Sequence[CurveDraws], column: int, draws: int) -> Frame:
    by_band = len(scene.bands) > 1
    layers: list[Layer] = []
    for model in models:
        for band in scene.bands:
            layers += (
                _outline(scene, model, band) if by_band else _fit(scene, model, band, draws // len(models))
            )
        layers += _explosion(scene, model) + ([] if by_band else _fall(scene, model, len(models) > 1))
    layers += [layer for band in scene.bands for layer in photometry_layers(scene, band, coloured=by_band)]
    layers.sort(key=lambda layer: layer.name.endswith("non-detections"))  # The legend's bands stay together.
    if len(models) > 1:
        return Frame(scene.x, scene.y, _named_by_fit(layers, models))
    return Frame(scene.x, scene.y, layers, models[0].posterior.label, models[0].posterior.role, column=column)


def _frame_per_band(scene: Scene, residuals: bool) -> list[Frame]:
    """Each has its own range, since a noisy band would flatten the others."""
    cells = len(scene.bands) + residuals
    columns = cells if cells < 4 else min(-(-cells // 2), _FEW_BANDS)
    frames = []
    for cell, band in enumerate(scene.bands):
        layers = [layer for model in scene.models for layer in _fit(scene, model, band, draws=0)]
        layers = _named_by_fit(layers + photometry_layers(scene, band, coloured=False), scene.models)
        row, column = divmod(cell, columns)
        y = replace(scene.brightness_axis([band]), label=scene.label(short=True) * (column == 0))
        frames.append(
            Frame(scene.x, y, layers, band_names(scene.fit)[band], scene.styles[band][0], row, column)
        )
    if residuals:
        last = _residuals(scene, [scene.own], *divmod(len(scene.bands), columns))
        frames.append(replace(last, title=f"{scene.own.posterior.label} residuals"))
    return frames


def _residuals(scene: Scene, models: Sequence[CurveDraws], row: int, column: int) -> Frame:
    """From the median curve, in reported errors. Telescopes' offsets are left in, so that they show."""
    layers: list[Layer] = [horizontal("zero", 0, scene.x, colour="muted", width=1)]
    for (model, band), curve in scene.curves.items():
        if model not in models:
            continue
        points, measured = scene.points[band], ~scene.points[band].is_limit
        x, sigmas = (
            scene.when(points.mjd[measured]),
            ((points.lum - curve.at_points) / points.lum_err)[measured],
        )
        role, usual = scene.styles[band] if len(scene.bands) > 1 else (model.posterior.role, "circle")
        name, near = f"{model.posterior.role} {band} residuals", np.abs(sigmas) <= _FAR
        tips = np.array([f"{sigma:+.1f} σ" for sigma in sigmas], object)
        telescopes = points.telescope[measured]
        names, counts = np.unique(
            telescopes := np.where(telescopes == "", UNNAMED, telescopes), return_counts=True
        )
        tips = tips + ", " + telescopes if len(names) > 1 else tips
        if len(names) > 1 and len(scene.bands) == 1:
            if len(commonest := names[np.argsort(-counts, kind="stable")].tolist()) > MOST:
                commonest = [*commonest[: MOST - 1], "other telescopes"]
                telescopes = np.where(np.isin(telescopes, commonest), telescopes, commonest[-1])
            for label, (colour, marker) in zip(commonest, _TELESCOPE_STYLES, strict=False):
                own = near & (telescopes == label)
                style: dict[str, Any] = {"tips": list(tips[own]), "colour": colour, "legend": label}
                layers.append(Points(f"{name}, {label}", x[own], sigmas[own], marker, 5, **style))
        else:
            layers.append(Points(name, x[near], sigmas[near], usual, 4.5, tips=list(tips[near]), colour=role))
        for edge, marker in ((_FAR, "triangle"), (-_FAR, "inverted_triangle")):
            if (far := sigmas / edge > 1).any():
                layers.append(
                    Points(
                        f"{name} off the scale", x[far], edge, marker, 7, tips=list(tips[far]), colour=role
                    )
                )
    return Frame(scene.x, _RESIDUAL, layers, row=row, column=column)


def _fit(scene: Scene, model: CurveDraws, band: str, draws: int) -> list[Layer]:
    """One curve in the colour of its fit."""
    if (curve := scene.curves.get((model, band))) is None:
        return []
    role, x, levels = model.posterior.role, scene.when(scene.dates), scene.bright(curve.levels, band)
    some = scene.bright(curve.draws[:: max(len(curve.draws) // max(draws, 1), 1)][:draws], band)
    background = model.background(band)
    layers: list[Layer] = [
        Area("2σ", x, levels[0], levels[4], colour=role, alpha=0.14),
        Area("1σ", x, levels[1], levels[3], colour=role, alpha=0.3),
        *([Lines("draws", x, some, 0.7, colour=role, alpha=0.55)] if draws else []),
        Lines("median", x, levels[2], 2, colour=role),
    ]
    if np.any(background):
        low, high = scene.bright(np.quantile(background, [0.16, 0.84]), band)
        if scene.scale == "luminosity" or high < scene.y.start:  # In magnitudes it is seldom on the axis.
            layers.append(
                Boxes("background Yb", scene.x.start, scene.x.end, low, high, colour="muted", alpha=0.3)
            )
    return [replace(layer, name=f"{role} {band} {layer.name}", legend=layer.name) for layer in layers]


def _outline(scene: Scene, model: CurveDraws, band: str) -> list[Layer]:
    """One curve among several, in the colour of its band."""
    if (curve := scene.curves.get((model, band))) is None:
        return []
    name, role = f"{model.posterior.role} {band}", scene.styles[band][0]
    # Before the explosion there is only the background, which has no magnitude to speak of.
    kept = (scene.dates >= model.t0[0] - 1) | (scene.scale == "luminosity")
    x, levels = scene.when(scene.dates[kept]), scene.bright(curve.levels[:, kept], band)
    return [
        Area(f"{name} 1σ", x, levels[1], levels[3], colour=role, alpha=0.17),
        Lines(f"{name} median", x, levels[2], 2, colour=role),
    ]


def _explosion(scene: Scene, model: CurveDraws) -> list[Layer]:
    low, median, high = scene.when(model.t0)
    role, top = model.posterior.role, scene.y.at(0.985 - 0.025 * scene.models.index(model))
    return [
        vertical(
            f"{role} t0", median, scene.y, colour=role, dash="dashed", width=1, legend="explosion t₀ ± 1σ"
        ),
        segments(f"{role} t0 1σ", low, top, high, top, colour=role, width=3),
    ]


def _fall(scene: Scene, model: CurveDraws, shares_frame: bool) -> list[Layer]:
    """The date of the middle of the fall, as a bar along the top, and in a frame of its own as a stripe."""
    found, role = model.posterior.estimate("mid_fall", scene.sn, scene.bands[0]), model.posterior.role
    if not found.known:
        return []
    low, median, high = scene.when(np.array([found.low, found.median, found.high]))
    top = scene.y.at(0.93 - 0.05 * scene.models.index(model) * shares_frame)
    across = Boxes(f"{role} mid-fall's span", low, high, scene.y.start, scene.y.end, colour=role, alpha=0.13)
    return [
        *([] if shares_frame else [across]),
        segments(f"{role} mid-fall 1σ", low, top, high, top, colour=role, width=4),
        Points(
            f"{role} mid-fall",
            median,
            top,
            "diamond",
            13,
            not found.inherited,
            colour=role,
            legend="middle of the fall ± 1σ" + ", inherited" * found.inherited,
        ),
    ]


def photometry_layers(scene: Scene, band: str, coloured: bool, legend: bool = True) -> list[Layer]:
    """The detections with their errors, the limits, and a simulation's true curve."""
    points, in_flux = scene.points[band], scene.scale == "luminosity"
    role, marker = scene.styles[band] if coloured else ("ink", "circle")
    x, y, tips = scene.when(points.mjd), scene.bright(scene.heights(points), band), _tips(scene, band)
    seen, barred = points.detected, points.detected | (~points.is_limit & in_flux)
    low, high = (scene.bright(points.lum + side * points.lum_err, band)[barred] for side in (-1, 1))
    detections = partial(Points, f"{band} detections", x[seen], y[seen], marker, 5.5, tips=list(tips[seen]))
    layers: list[Layer] = [
        segments(f"{band} errors", x[barred], low, x[barred], high, colour=role, alpha=0.55, width=1),
        detections(colour=role, legend=_with_offset(scene, band) if coloured else "detection"),
    ]
    if not coloured and (truth := scene.truth(band)) is not None:
        along = scene.when(scene.dates), scene.bright(truth, band)
        layers.append(Lines(f"{band} truth", *along, 1.8, "dashed", colour="truth", legend="truth"))
    if not seen.all():
        entry = "non-detection" + f" ({LIMIT_SIGMA:.0f}σ limit)" * (not in_flux)
        faint = Points(
            f"{band} non-detections", x[~seen], y[~seen], "inverted_triangle", 7, False, list(tips[~seen])
        )
        layers.append(replace(faint, colour=role, alpha=0.7, legend=entry))
    return layers if legend else [replace(layer, legend="") for layer in layers]


def _with_offset(scene: Scene, band: str) -> str:
    offset = scene.offsets[band]
    return band_names(scene.fit)[band] + f" {'+' if offset > 0 else '−'} {abs(offset):g}" * bool(offset)


def _tips(scene: Scene, band: str) -> np.ndarray:
    points, tips = scene.points[band], []
    for i, value in enumerate(scene.bright(scene.heights(points), band) - scene.offsets[band]):
        if scene.scale == "luminosity":
            text = f"l < {value:.3g}" if points.is_limit[i] else f"l = {value:.3g} ± {points.lum_err[i]:.2g}"
        elif points.detected[i]:
            text = f"{value:.2f} ± {2.5 / np.log(10) * points.lum_err[i] / points.lum[i]:.2f} mag"
        else:
            text = f"fainter than {value:.2f} mag"
        tips.append(f"{band}, MJD {points.mjd[i]:.2f}\n{text}")
    return np.array(tips, object)


def _named_by_fit(layers: list[Layer], models: Sequence[CurveDraws]) -> list[Layer]:
    """Where fits share a frame, the legend names each one's median."""
    names = {model.posterior.role: model.posterior.label for model in models}
    return [replace(each, legend=names[each.colour]) if each.legend == "median" else each for each in layers]
