"""Where pooling moved each supernova, and how much it narrowed its interval."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Chart, Frame, Layer, Points, crosshair, segments
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.caveats import unconverged_individual_fits
from snplateau.dashboard.plots.fits import (
    ComparedFit,
    band_names,
    labels,
    link,
    per_fit,
    place_of,
    posteriors,
)
from snplateau.dashboard.plots.hyperpriors import having
from snplateau.dashboard.plots.parameters import pooled_quantity
from snplateau.dashboard.plots.registry import named
from snplateau.model.results.population import reference_band

MOST_SHOWN = 400


@named("shrinkage")
def shrinkage(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    sn: str | None = None,
    compare: ComparedFit | None = None,
) -> Chart:
    """Each SN's median and uncertainty, with a line from its individual fit to its hierarchical one."""
    band, parameter = reference_band(fit, band), pooled_quantity(fit, parameter)[0]
    chart = _shrinkage(fit, parameter, band)
    layers: list[Layer] = []
    if (other := having(fit, compare, parameter, band)[-1]).role == "compared":
        points: Any = _shrinkage(other.fit, parameter, band).frames[0].layers[-1]
        style: dict[str, Any] = {"marker": "diamond", "colour": "compared", "legend": other.label}
        # A name may stand for another SN in this fit, so a click on one of those points selects nothing.
        layers.append(replace(points, name="compared", links=None, **style))
    if sn is not None:
        low, median, high = posteriors(fit)[-1].intervals(parameter, band)[:, place_of(fit, "sn", sn)]
        layers += crosshair(sn, median, (high - low) / 2, chart.frames[0])
    return chart.with_layers(*layers)


@per_fit
def _shrinkage(fit: xr.DataTree, parameter: str, band: str) -> Chart:
    about, names, shown = pooled_quantity(fit, parameter)[1], labels(fit, "sn"), posteriors(fit)
    kept = np.unique(np.linspace(0, len(names) - 1, MOST_SHOWN).astype(int))
    intervals = np.array([each.intervals(parameter, band) for each in shown])
    medians, errors = intervals[:, 1], (intervals[:, 2] - intervals[:, 0]) / 2
    x = densities.bulk(about.label_in(band_names(fit)[band]), medians, log=about.log, tail=0)
    y = densities.bulk("Uncertainty" + f" (± {about.unit})" * bool(about.unit), errors, log=True, tail=0)
    layers: list[Layer] = []
    note = ""
    if len(shown) == 2:
        ends = medians[0, kept], errors[0, kept], medians[1, kept], errors[1, kept]
        layers.append(segments("pooling", *ends, colour="muted", alpha=0.35, width=1))
        ratio = np.nanmedian(errors[0] / errors[1])
        verb, times = ("narrows", ratio) if ratio >= 1 else ("widens", 1 / ratio)
        note = f"Pooling {verb} the median supernova's interval {times:.1f} times."
        note += " A line joins its fit alone to its fit with the others."
    for each, median, error in zip(shown, medians[:, kept], errors[:, kept], strict=True):
        tips = [
            f"{name}\n{m:.3g} ± {e:.2g} {about.unit}"
            for name, m, e in zip(names[kept], median, error, strict=True)
        ]
        links = [link(sn=name) for name in names[kept]]
        size = 6 if len(kept) < 150 else 4.5
        layers.append(
            Points(
                each.role,
                median,
                error,
                "circle",
                size,
                not each.individual,
                tips,
                links,
                colour=each.role,
                alpha=0.85,
                legend=each.label + f" ({len(kept)} of {len(names):,})" * (len(kept) < len(names)),
            )
        )

    def table() -> pd.DataFrame:
        ends = ("_q16", "", "_q84")
        columns = {
            each.role + end: v
            for each, own in zip(shown, intervals, strict=True)
            for end, v in zip(ends, own, strict=True)
        }
        return pd.DataFrame({"sn": names, "band": band, "parameter": parameter, "unit": about.unit} | columns)

    return Chart(
        "What pooling does to each supernova" if len(shown) == 2 else "Each supernova",
        [Frame(x, y, layers)],
        table=table,
        note=note,
        hint="Click a point to select it.",
        warning=unconverged_individual_fits(shown),
    )
