"""One object's type: its probabilities, its data under each class, its redshift, and how the call moved."""

from dataclasses import replace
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
    Texts,
    framing,
    from_zero,
    segments,
    vertical,
)
from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.plots.caveats import UNUSUAL, chance, sentences
from snplateau.dashboard.plots.classified import ROLES, classified, given_types, redshift_of
from snplateau.dashboard.plots.facts import fitted_redshift, redshift_text
from snplateau.dashboard.plots.fits import band_names, labels, place_of, sample_constants
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.scene import LIMIT_SIGMA
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.seasons import DETECTION_SIGMA
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.wording import percent

_DAYS = "Days from detection"
_AT_ODDS = "These disagree: the given redshift is wrong, or this SN is unlike those that taught the classes."
_MOST_BANDS, _DRAWS, _DATES = 6, 200, 160


def class_bars(name: str, values: np.ndarray, texts: list[str], label: str, ends: Any = None) -> Frame:
    """A bar for each class, from the top. Its text stands past the end of the bar, or past ``ends``."""
    rows, layers = -np.arange(len(CLASSES), dtype=float), list[Layer]()
    for each, value, row in zip(CLASSES, values, rows, strict=True):
        layers.append(
            Boxes(f"{name} {each}", 0, value, row - 0.34, row + 0.34, colour=ROLES[each], alpha=0.8)
        )
    layers.append(Texts("values", (values if ends is None else ends) + 0.02, rows, texts, "left"))
    x = Axis(label, 0, 1.38, ticks={0: "0", 0.25: "25%", 0.5: "50%", 0.75: "75%", 1: "100%"})
    return Frame(x, Axis("", 0.4 - len(CLASSES), 0.6, ticks=dict(zip(rows, CLASSES, strict=True))), layers)


@named("type_probabilities")
def probabilities(fit: xr.DataTree, sn: str) -> Chart:
    """The chance of each class, from the light curve, redshift and host, and never from the given type."""
    found = classified(fit, sn)
    row, texts = found.row, [percent(each) for each in found.chances]
    facts = {
        "Given type": given_types(fit)[sn] or "none",
        "z": redshift_text(redshift_of(row)),
        f"Chance of looking this unusual as type {row['type']}": chance(row["p_typical"]),
    }
    outside = "It is not in the fit of the plateaus, so no other view has it." * (sn not in labels(fit, "sn"))
    odd = row["p_typical"] < UNUSUAL
    numbers, before = {"class": CLASSES, "probability": found.chances}, found.weighing.chances_by_light
    frame = class_bars("probability", found.chances, texts, "Probability", np.maximum(found.chances, before))
    if found.weighing.uses_host:
        numbers["without_host"], rows = before, -np.arange(len(CLASSES))
        marks = segments("without host", before, rows - 0.42, before, rows + 0.42, legend="Without its host")
        frame = replace(frame, layers=[*frame.layers, marks])
        given = zip(("{:.1f} mag", "g − i {:.2f}", "{:.1f}″ away"), found.transient.host, strict=True)
        facts["Host"] = ", ".join(form.format(value) for form, value in given if np.isfinite(value))
    return Chart(
        f"The type of {sn}",
        [frame],
        inches=(3.5, 2.6),
        table=lambda: pd.DataFrame(numbers),
        note=sentences("" if odd else row["note"], outside),
        warning=row["note"] if odd else "",
        facts=facts,
    )


@named("type_curves")
def class_curves(fit: xr.DataTree, sn: str, band: str | None = None) -> Chart:
    """The binned points under each class's best curve: in ``band``, or in the six best observed."""
    found, names = classified(fit, sn), list(band_names(fit).values())
    transient, weighing = found.transient, found.weighing
    day, _, flux, error, is_limit = transient.points.astype(float).T
    seen = (flux > DETECTION_SIGMA * error) & (is_limit == 0)
    depth = _magnitude(np.where(seen | (is_limit > 0), flux, LIMIT_SIGMA * error))
    if band is None:
        counts = np.bincount(transient.band, seen + 1e-3)
        bands = sorted(each for each in np.argsort(-counts)[:_MOST_BANDS] if counts[each])
    else:
        bands = [place_of(fit, "band", band)]
    likeliest = int(found.chances.argmax())
    best = [weighing.best(position) for position in range(len(CLASSES))]
    explosion = -best[likeliest].delay * (1 + best[likeliest].place[0])
    x = Axis(
        _DAYS if len(bands) < 3 else "Days", min(explosion, 0) - 12, max(day[seen].max(initial=0) + 15, 50)
    )
    days = np.linspace(x.start, x.end, _DATES)
    deviates = np.random.default_rng(0).standard_normal((_DRAWS, len(best[0].root)))

    def curves(position: int, each: int, normal: np.ndarray) -> np.ndarray:
        wavelength = float(fit["constant_data"].variables["wavelength"].values[each])
        return _magnitude(weighing.flux(best[position], wavelength, transient.reference + days, normal))

    drawn, peaks = [], []
    for each in bands:
        low, high = np.quantile(curves(likeliest, each, deviates), [0.16, 0.84], axis=0)
        layers: list[Layer] = [Area("68%", days, low, high, colour=ROLES[CLASSES[likeliest]], alpha=0.25)]
        for position, name in enumerate(CLASSES):
            (curve,), first = curves(position, each, 0 * deviates[:1]), position == likeliest
            style: dict[str, Any] = {
                "colour": ROLES[name],
                "legend": f"{name} {percent(found.chances[position])}",
            }
            layers.append(
                Lines(name, days, curve, 2.4 if first else 1.2, "solid" if first else "dashed", **style)
            )
            peaks += [curve.min()] * first
        own = (transient.band == each) & (day >= x.start) & (day <= x.end)
        drawn.append(layers + _photometry(day[own], depth[own], flux[own], error[own], seen[own]))
    shown = depth[seen & np.isin(transient.band, bands)]
    bright = min([*peaks, *shown])
    y = Axis("Apparent AB mag", max(shown.max(initial=0) + 0.9, bright + 2.5), bright - 0.4)
    columns = len(bands) if len(bands) < 4 else -(-len(bands) // 2)
    frames = [
        Frame(x, y, layers, names[each], row=cell // columns, column=cell % columns)
        for cell, (each, layers) in enumerate(zip(bands, drawn, strict=True))
    ]
    note = (
        f"Days count from the first detection. Points are binned, and free of Milky Way dust. "
        f"The shading holds 68% for {CLASSES[likeliest]}. "
        "A class can meet the points and be unlikely, if few of its members look so."
    )
    inches = (7.2, 3.2 if len(bands) < 4 else 4.8)
    return Chart(f"{sn} under each class's best curve", frames, inches=inches, note=note)


def _magnitude(flux: np.ndarray) -> np.ndarray:
    return AB_ZERO_POINT - 2.5 * np.log10(np.maximum(flux, 1e-6))


def _photometry(
    day: np.ndarray, depth: np.ndarray, flux: np.ndarray, error: np.ndarray, seen: np.ndarray
) -> list[Layer]:
    low, high = (_magnitude(flux + side * error)[seen] for side in (-1, 1))
    tips = [f"day {when:.1f}\n{mag:.2f} mag" for when, mag in zip(day[seen], depth[seen], strict=True)]
    layers: list[Layer] = []
    if seen.any():
        layers.append(segments("errors", day[seen], low, day[seen], high, alpha=0.55, width=1))
        layers.append(Points("detections", day[seen], depth[seen], size=5, tips=tips))
    if not seen.all():
        faint = day[~seen], depth[~seen], "inverted_triangle", 7, False
        layers.append(Points("non-detections", *faint, alpha=0.7, legend="non-detection"))
    return layers


@named("type_redshift")
def redshift_posterior(fit: xr.DataTree, sn: str) -> Chart:
    """Stacked by class. For an SN whose redshift was given, it is what the light curve says without it."""
    found, given = classified(fit, sn), sample_constants(fit).sel(sn=sn)
    weighing, was_free = found.by_light, found.transient.is_free
    chances = found.chances if was_free else weighing.chances
    redshifts, masses = weighing.redshifts(chances)
    logs = np.log(redshifts)
    middles = (logs[1:] + logs[:-1]) / 2
    edges = np.exp([2 * logs[0] - middles[0], *middles, 2 * logs[-1] - middles[-1]])
    tops = np.cumsum(masses, axis=0) / np.diff(np.log(edges))
    bottoms = np.vstack([np.zeros_like(tops[0]), tops[:-1]])
    least, low, median, high, most = weighing.redshift_quantiles(chances, (0.003, 0.1587, 0.5, 0.8413, 0.997))
    y = from_zero("Density per ln z", [tops], 1.15)
    layers: list[Layer] = [
        Boxes(name, edges[:-1], edges[1:], bottom, top, colour=ROLES[name], alpha=0.75, legend=name)
        for name, bottom, top, share in zip(CLASSES, bottoms, tops, chances, strict=True)
        if share > 0.002
    ]
    value = float(given["redshift"])
    error = float(given["redshift_err"]) if "redshift_err" in given else np.nan
    was_given = value > 0 and not np.isinf(error)
    estimate = redshift_of(found.row) if was_free else Estimate(low, median, high)
    facts = {"With the light curve" if was_given and was_free else "Light curve alone": str(estimate)}
    if was_given:
        facts["Given"] = f"{value:.4f}" + f" ± {error:.2g}" * was_free
        layers.append(vertical("given", value, y, dash="dashed", legend="given"))
    if sn in labels(fit, "sn") and (fitted := fitted_redshift(fit, sn)) is not None:
        height = y.at(0.95)
        layers.append(segments("fitted 68%", fitted.low, height, fitted.high, height))
        layers.append(Points("fitted", fitted.median, height, legend="fitted as an SN II"))
        least, most = min(least, fitted.low), max(most, fitted.high)
    x = framing("Redshift", [[least / 1.15, most * 1.15], [value] * was_given], log=True)
    warning = _AT_ODDS * bool(was_given and not was_free and not least <= value <= most)
    return Chart(
        f"The redshift of {sn}", [Frame(x, y, layers)], inches=(4.2, 3.2), warning=warning, facts=facts
    )


@named("type_history")
def history(fit: xr.DataTree, sn: str) -> Chart:
    """The probabilities as they stood after each night with a detection, or after 25 of those nights."""
    found = classified(fit, sn)
    days = found.history.index.to_numpy() - found.transient.reference
    layers: list[Layer] = []
    for name, role in ROLES.items():
        values = found.history[name].to_numpy()
        tips = [f"day {day:.0f}\n{name}: {percent(p)}" for day, p in zip(days, values, strict=True)]
        layers.append(Lines(name, days, values, 2, colour=role, legend=name))
        layers.append(Points(f"{name} nights", days, values, size=4, tips=tips, colour=role))
    y = Axis("Probability", -0.04, 1.04, ticks={0: "0", 0.25: "25%", 0.5: "50%", 0.75: "75%", 1: "100%"})
    return Chart(
        f"{sn} as its data came in",
        [Frame(framing(_DAYS, [days, [0, 5]], pad=0.03), y, layers)],
        inches=(4.2, 3.2),
        table=found.history.add_prefix("p_").reset_index,
    )
