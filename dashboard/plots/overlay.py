"""Several supernovae in phase and absolute magnitude, and their colours, on the band of the population.

Everything here is in the rest frame: the points are K-corrected, and freed of the fitted background
and of any host dust that the model fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import Area, Axis, Chart, Frame, Layer, Lines, Points, framing
from snplateau.dashboard.plots.caveats import sentences, stored_population, unconverged_among
from snplateau.dashboard.plots.facts import fitted_redshift
from snplateau.dashboard.plots.fits import band_names, labels, link, own_posterior, per_fit, place_of
from snplateau.dashboard.plots.photometry import CurveDraws, Photometry, percentiles
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.data.physics.bands import SYSTEMS, from_ab
from snplateau.data.wording import listing
from snplateau.model.curves.base import absolute_magnitude
from snplateau.model.results.contents import model_of
from snplateau.model.results.physics_summary import dust_left_in, removes_dust
from snplateau.model.results.population import has_population, hyper_draws, reference_band

_STYLES = (
    ("hierarchical", "circle"), ("individual", "square"), ("truth", "diamond"),
    ("compared", "hex"), ("band0", "plus"), ("band3", "star"),
)  # fmt: skip
MOST_OVERLAID = len(_STYLES)
PHASE = np.concatenate([[0.5, 1, 2, 3, 4.5], np.arange(6, 181, 2.0)])
_PHASE_AXIS = Axis("Rest-frame days since explosion", -5, 180)
_SAME_NIGHT = 1.0  # days between two points that give a colour
_LEAST_SIGMA = 5.0  # of each point of a colour
_DARKNESS = 1e-8


@dataclass(frozen=True, eq=False)
class _RestFrame:
    """One SN in one band: magnitudes of its ``curves`` over (draw, `PHASE`), and of its detections."""

    curves: np.ndarray
    phase: np.ndarray
    magnitude: np.ndarray
    sigmas: np.ndarray


def _magnitude(lum: np.ndarray) -> np.ndarray:
    return absolute_magnitude(np.maximum(lum, _DARKNESS))


@per_fit
def _rest_frame(fit: xr.DataTree, sn: str, band: str, magsys: str) -> _RestFrame:
    model, points = CurveDraws(own_posterior(fit), sn, fit, max_draws=100), Photometry.of(fit, sn)
    position = place_of(fit, "band", band)
    points = points.where(points.detected & (points.band_index == position))
    phase = (points.mjd - model.t0[1]) / model.stretch
    light = points.lum - np.median(model.background(band))
    magnitude = _magnitude(light) - model.on_the_way(band, phase) + from_ab(band, magsys)
    kept = (light > 0) & (phase > _PHASE_AXIS.start) & (phase < _PHASE_AXIS.end)
    curves = _magnitude(model.rest_frame(band, PHASE)) + from_ab(band, magsys)
    return _RestFrame(curves, phase[kept], magnitude[kept], (light / points.lum_err)[kept])


@per_fit
def _population(fit: xr.DataTree) -> np.ndarray | None:
    """Magnitudes of 1,000 new SNe over (sn, band, `PHASE`)."""
    if not has_population(fit):
        return None
    model = model_of(fit)
    new = model.draw_sne(hyper_draws(fit, 100), np.ones(10, bool), np.random.default_rng(0))
    p = {name: new[name].values.reshape(-1, model.n_bands, 1) for name in model.curve.names}
    return _magnitude(model.curve.luminosity(PHASE, p)).astype(np.float32)


@per_fit
def _population_band(fit: xr.DataTree, band: str, magsys: str, minus: str = "") -> list[Area]:
    if (new := _population(fit)) is None:
        return []
    values = new[:, place_of(fit, "band", band)] - (new[:, place_of(fit, "band", minus)] if minus else 0)
    levels = percentiles(values) + from_ab(band, magsys) - (from_ab(minus, magsys) if minus else 0)
    return [
        Area(
            "population 2σ", PHASE, levels[0], levels[4], colour="muted", alpha=0.12, legend="95% of new SNe"
        ),
        Area(
            "population 1σ", PHASE, levels[1], levels[3], colour="muted", alpha=0.22, legend="68% of new SNe"
        ),
    ]


def _chosen(fit: xr.DataTree, sne: Sequence[str] | str | None) -> list[str]:
    names = list(labels(fit, "sn")[:4] if sne is None else [sne] if isinstance(sne, str) else sne)
    if not 0 < len(names) <= MOST_OVERLAID:
        raise SnplateauError(f"An overlay shows from 1 to {MOST_OVERLAID} supernovae, not {len(names)}.")
    return names


def _corrections(fit: xr.DataTree, sne: Sequence[str]) -> str:
    if not removes_dust(fit):
        left = set(sne) & set(labels(fit, "sn")[dust_left_in(fit)])
        dust = (
            f"with the host's dust left in for {listing(sorted(left))}" if left else "and free of host dust"
        )
        return f"K-corrected, {dust}."
    fitted = [sn for sn in sne if fitted_redshift(fit, sn)]
    return sentences(
        "Points and curves are K-corrected, and freed of the fitted host dust.",
        f"The redshift of {listing(fitted)} was fitted: points are at its median distance." if fitted else "",
    )


def _one(sn: str, place: int, curves: np.ndarray, phase: np.ndarray, values: np.ndarray) -> list[Layer]:
    (role, marker), levels = _STYLES[place], percentiles(curves)
    pointing = [f"{sn}\nday {day:.1f}: {value:.2f} mag" for day, value in zip(phase, values, strict=True)]
    links = [link(sn=sn)] * len(phase)
    return [
        Area(f"{sn} 1σ", PHASE, levels[1], levels[3], colour=role, alpha=0.14),
        Lines(f"{sn} median", PHASE, levels[2], 2, colour=role),
        Points(
            f"{sn} points", phase, values, marker, 5.5, tips=pointing, links=links, colour=role, legend=sn
        ),
    ]


@named("overlay")
def overlay(
    fit: xr.DataTree, sne: Sequence[str] | None = None, band: str | None = None, *, magsys: str = "ab"
) -> Chart:
    """Each SN's median curve, 1σ band and detections: by default the first four SNe's."""
    band, names = reference_band(fit, band), _chosen(fit, sne)
    behind, found = _population_band(fit, band, magsys), [_rest_frame(fit, sn, band, magsys) for sn in names]
    layers: list[Layer] = list(behind)
    for place, (sn, each) in enumerate(zip(names, found, strict=True)):
        layers += _one(sn, place, each.curves, each.phase, each.magnitude)
    peaks = [np.median(each.curves, axis=0).min() for each in found]
    # A population with long tails would flatten the curves.
    brightest = max(min([*peaks, *(area.low.min() for area in behind)]), min(peaks) - 2) - 0.4
    label = f"Absolute {SYSTEMS[magsys]} magnitude in rest-frame {band_names(fit)[band]}"
    y = Axis(label, max(peaks) + 3.8, brightest)
    return Chart(
        f"Light curves in {band_names(fit)[band]}",
        [Frame(_PHASE_AXIS, y, layers)],
        inches=(7.2, 4.6),
        note=_corrections(fit, names),
        warning=sentences(unconverged_among(fit, names), stored_population(fit)),
    )


def default_colour(fit: xr.DataTree, band: str) -> tuple[str, str]:
    """The band and its bluer neighbour, or for the bluest band its redder one."""
    bands = list(labels(fit, "band"))
    if len(bands) < 2:
        raise SnplateauError("A colour needs two bands, and this fit has one.")
    redder = max(bands.index(band), 1)
    return bands[redder - 1], bands[redder]


@named("colours")
def colour_curves(
    fit: xr.DataTree,
    sne: Sequence[str] | None = None,
    bands: tuple[str, str] | None = None,
    *,
    magsys: str = "ab",
) -> Chart:
    """The first of ``bands`` minus the second. A point is two detections above 5σ within a day."""
    (blue, red), names = bands or default_colour(fit, reference_band(fit)), _chosen(fit, sne)
    behind = _population_band(fit, blue, magsys, red)
    layers: list[Layer] = list(behind)
    # A prior that leaves each band to itself allows colours that would flatten every real curve.
    ranges = [np.clip(edge, -1.5, 2.5) for area in behind[1:] for edge in (area.low, area.high)]
    for place, sn in enumerate(names):
        first, second = _rest_frame(fit, sn, blue, magsys), _rest_frame(fit, sn, red, magsys)
        gaps = np.abs(first.phase[:, None] - second.phase)
        gaps[first.sigmas < _LEAST_SIGMA] = gaps[:, second.sigmas < _LEAST_SIGMA] = np.inf
        own = np.flatnonzero(gaps.min(axis=1, initial=np.inf) <= _SAME_NIGHT)
        values = first.magnitude[own] - second.magnitude[[gaps[row].argmin() for row in own]]
        layers += _one(sn, place, first.curves - second.curves, first.phase[own], values)
        ranges += [values, np.median(first.curves - second.curves, axis=0)[PHASE < 120]]
    colour = f"{band_names(fit)[blue]} − {band_names(fit)[red]}"
    return Chart(
        f"Rest-frame colour {colour}",
        [Frame(_PHASE_AXIS, framing(f"{colour} ({SYSTEMS[magsys]} mag)", ranges, pad=0.12), layers)],
        inches=(7.2, 3.6),
        note=f"A point is two detections above 5σ within a day. {_corrections(fit, ())}",
        warning=sentences(unconverged_among(fit, names), stored_population(fit)),
    )
