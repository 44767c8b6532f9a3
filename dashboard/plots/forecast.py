"""One supernova's forecast: its curves, its coming nights, and how the plateau's end comes into focus."""

from collections.abc import Iterable
from dataclasses import dataclass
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
    framing,
    segments,
    vertical,
)
from snplateau.dashboard.charts.table import INHERITED, Column, Estimate, ResultTable
from snplateau.dashboard.charts.theme import band_styles
from snplateau.dashboard.plots.caveats import sentences, unusual, without_plateau
from snplateau.dashboard.plots.facts import redshift_text, written
from snplateau.dashboard.plots.scene import LIMIT_SIGMA
from snplateau.data.dates import calendar_date
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.model.classes.wording import DOUBTFUL, on_being_a_ii

NIGHTS = (1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90)
"""Days after the last data that a forecast has seen."""
EVENT_DAYS = 220
"""How long after the first detection the data are drawn and can be hidden."""
_DARK = 40.0  # the magnitude that stands for no light
_INTERVALS = {"90%": (0.05, 0.95, 0.14), "68%": (0.16, 0.84, 0.26)}


@dataclass(frozen=True, eq=False)
class ForecastSummary:
    """A `Forecast` without its draws.

    ``estimates`` has t0, plateau and plateau_end. ``curves`` and ``nights`` are apparent magnitudes over
    (quantile, band, mjd): through the whole event, and on the `NIGHTS`.
    """

    sn: str
    first_detection: float
    until: float
    points: pd.DataFrame
    estimates: xr.Dataset
    curves: xr.DataArray
    nights: xr.DataArray
    wavelength: xr.DataArray
    simulated: bool
    converged: bool
    notes: tuple[str, ...]
    numbers: dict[str, Any]
    """Its redshift, type, misfit, p_typical and p_plateau."""
    chances: dict[str, float]
    """Of each class, by the data that it has seen."""
    population: str
    inherited: dict[str, list[str]]
    """By band, as `Forecast.inherited`."""

    @property
    def warning(self) -> str:
        """Why to doubt every number of this forecast."""
        doubts = [
            unusual(self.numbers["p_typical"]),
            without_plateau(self.numbers["p_plateau"], self.numbers["too_late"]),
        ]
        if self.chances["II"] < DOUBTFUL:  # The curves' facts still give the other two figures.
            doubts = [on_being_a_ii(self.chances)]
        return sentences(
            *doubts,
            "" if self.converged else "The chains have not converged, so take these figures as rough.",
        )

    def mark(self, name: str, band: str) -> str:
        return ", inherited" * (name in self.inherited[band])

    @property
    def name(self) -> str:
        return f"{self.sn} (simulated)" if self.simulated else self.sn


def forecast_curves(summary: ForecastSummary, band: str, *, other_bands: bool = True) -> Chart:
    """The magnitude to expect in ``band``, with the points that the forecast saw and those hidden from it."""
    names = [str(name) for name in summary.wavelength["band"].values]
    styles = dict(zip(names, band_styles(summary.wavelength.values.tolist()), strict=True))
    others = [name for name in names if name != band and other_bands]
    x, y = _axes(summary, band, others)
    dates, curves = summary.curves["mjd"].values, summary.curves.fillna(_DARK)
    low, median, high = _at(summary.estimates["plateau_end"].sel(band=band), 0.05, 0.5, 0.95)
    layers: list[Layer] = []
    for name in [*others, band]:
        own, (colour, marker) = curves.sel(band=name), styles[name]
        for label, (lower, upper, alpha) in _INTERVALS.items() if name == band else ():
            edges = _at(own, lower, upper)
            layers.append(Area(f"{name} {label}", dates, *edges, colour=colour, alpha=alpha, legend=label))
        style: dict[str, Any] = {"colour": colour, "alpha": 1.0 if name == band else 0.45}
        width = 2.0 if name == band else 1.0
        layers.append(Lines(f"{name} median", dates, _at(own, 0.5)[0], width, legend=name, **style))
        layers += _points(summary.points[summary.points["band"] == name], name, marker, style, name == band)
    top = y.at(0.97)
    layers += [
        Boxes(
            "future",
            min(summary.until, x.end),
            x.end,
            y.start,
            y.end,
            colour="muted",
            alpha=0.08,
            legend="forecast",
        ),
        vertical(
            "plateau end",
            median,
            y,
            dash="dashed",
            width=1,
            legend="plateau's end, 90%" + summary.mark("plateau_end", band),
        ),
        segments("plateau end 90%", low, top, high, top, width=3),
    ]
    title = f"{summary.name}, from the data to {calendar_date(summary.until)}"
    return Chart(
        title,
        [Frame(x, y, layers)],
        inches=(7.2, 4.2),
        facts=written(summary.numbers, {}) | {"Population": summary.population},
        warning=summary.warning,
    )


def _at(values: xr.DataArray, *quantiles: float) -> list[np.ndarray]:
    return list(values.sel(quantile=list(quantiles)).transpose("quantile", ...).values)


def _magnitude(flux: Any) -> np.ndarray:
    return AB_ZERO_POINT - 2.5 * np.log10(np.maximum(np.asarray(flux, float), 1e-9))


def _axes(summary: ForecastSummary, band: str, others: list[str]) -> tuple[Axis, Axis]:
    """They hold the hidden points too, so that the frame moves little as they are uncovered."""
    points = summary.points[summary.points["detected"] & summary.points["band"].isin([band, *others])]
    start = min(float(summary.estimates["t0"].sel(quantile=0.16)), summary.first_detection)
    points = points[points["mjd"] <= summary.first_detection + EVENT_DAYS]
    end = float(summary.estimates["plateau_end"].sel(quantile=0.95, band=band))
    end = points["mjd"].to_numpy().max(initial=end) + 30
    seen = _magnitude(points["flux_ujy"])
    peak = float(summary.curves.sel(quantile=0.5, band=band).fillna(_DARK).min())
    bright, faint = np.quantile([peak, *seen], [0.005, 0.98])
    y = Axis("Apparent magnitude (AB)", max(faint + 0.6, peak + 3.2), min(bright, peak) - 0.6)
    return Axis("MJD", start - 0.05 * (end - start), end), y


def _points(rows: pd.DataFrame, band: str, marker: str, style: dict[str, Any], main: bool) -> list[Layer]:
    layers: list[Layer] = []
    for hidden, word in ((False, "seen"), (True, "hidden")):
        own = rows[rows["detected"] & (rows["hidden"] == hidden)]
        if own.empty:
            continue
        mjd, flux, error = (own[name].to_numpy() for name in ("mjd", "flux_ujy", "flux_err_ujy"))
        magnitudes = _magnitude(flux)
        tips = [f"{band}\nMJD {when:.2f}\n{mag:.2f} mag" for when, mag in zip(mjd, magnitudes, strict=True)]
        bars = mjd, _magnitude(flux - error), mjd, _magnitude(flux + error)
        size = 6.5 if main else 4.5
        layers += [segments(f"{band} {word} errors", *bars, width=1, **style)] * main
        layers += [
            Points(
                f"{band} {word}", mjd, magnitudes, marker, size, not hidden, tips, legend=word * main, **style
            )
        ]
    if main and len(faint := rows[~rows["detected"] & ~rows["hidden"]]):
        depth = _magnitude(LIMIT_SIGMA * faint["flux_err_ujy"])
        legend = f"non-detection ({LIMIT_SIGMA:.0f}σ)"
        layers += [
            Points(
                f"{band} limits", faint["mjd"], depth, "inverted_triangle", 7, False, legend=legend, **style
            )
        ]
    return layers


def coming_nights(summary: ForecastSummary) -> ResultTable:
    """The magnitude to expect on each of the next nights, in every band."""
    dates = summary.nights["mjd"].values
    columns = [
        Column("days", "In (d)", NIGHTS, "d"),
        Column("date", "UTC", [calendar_date(mjd) for mjd in dates]),
        Column("mjd", "MJD", dates.tolist(), ".1f"),
    ]
    for band in summary.nights["band"].values:
        levels = np.transpose(_at(summary.nights.sel(band=band), 0.16, 0.5, 0.84))
        unseen = not (
            summary.points["detected"] & ~summary.points["hidden"] & (summary.points["band"] == band)
        ).any()
        cells = [
            Estimate(*row, inherited=unseen) if np.isfinite(row).all() else np.nan for row in levels.tolist()
        ]
        columns.append(Column(str(band), str(band), cells))
    note = "AB magnitudes and 68% intervals, without a telescope's errors. A dash: too faint to say."
    return ResultTable(
        f"The coming nights of {summary.name}", columns, f"{note} {_basis(summary)}", warning=summary.warning
    )


def forecast_table(summary: ForecastSummary, band: str) -> ResultTable:
    """The forecast's dates with their 90% intervals, and what it rests on."""
    estimates, redshift = (
        summary.estimates.sel(band=band, quantile=[0.5, 0.05, 0.95]),
        summary.numbers["redshift"],
    )
    dates = {
        "plateau_end": f"Plateau's end in {band} (MJD)",
        "plateau": "Its rest-frame length (d)",
        "t0": "Explosion (MJD)",
    }
    rows: dict[str, Any] = {
        label: estimates[name].values.astype(float).round(2) for name, label in dates.items()
    }
    rows |= {
        "Redshift, fitted" if isinstance(redshift, Estimate) else "Redshift": [
            round(getattr(redshift, "median", redshift), 5)
        ],
        "Data up to (MJD)": [round(summary.until, 2)],
        "Chance of a II": [round(summary.chances["II"], 3)],
        "Population": [summary.population],
    }
    cells = zip(*([*row, np.nan, np.nan][:3] for row in rows.values()), strict=True)
    headings = {"value": "Median", "q05": "5%", "q95": "95%"}
    columns = [Column(key, headings[key], own, ".7g") for key, own in zip(headings, cells, strict=True)]
    columns.insert(0, Column("quantity", "Quantity", list(rows)))
    marks = ["inherited" * (name in summary.inherited[band]) for name in dates]
    columns.append(Column("inherited", "", marks + [""] * (len(rows) - len(marks))))
    note = f"{INHERITED.capitalize()}." * any(marks)
    return ResultTable(f"The forecast of {summary.name}", columns, note, warning=summary.warning)


def _basis(summary: ForecastSummary) -> str:
    redshift = redshift_text(summary.numbers["redshift"])
    return f"From the data to MJD {summary.until:.2f}, at redshift {redshift}, under {summary.population}."


def sharpening(summaries: Iterable[ForecastSummary], current: ForecastSummary, band: str) -> Chart:
    """The forecast of the plateau's end against the days of data that it had."""
    ordered = sorted(summaries, key=lambda each: each.until)
    days = np.array([each.until - each.first_detection for each in ordered]).clip(max=EVENT_DAYS)
    ends = xr.concat([each.estimates["plateau_end"].sel(band=band) for each in ordered], "cut")
    layers: list[Layer] = [
        Area(label, days, *_at(ends, lower, upper), colour="hierarchical", alpha=alpha, legend=label)
        for label, (lower, upper, alpha) in _INTERVALS.items()
    ]
    day = min(current.until - current.first_detection, EVENT_DAYS)
    low, median, high = _at(current.estimates["plateau_end"].sel(band=band), 0.05, 0.5, 0.95)
    layers += [
        Lines("median", days, _at(ends, 0.5)[0], 2, colour="hierarchical", legend="median"),
        segments("shown 90%", day, low, day, high),
        Points("shown", day, median, legend="shown"),
    ]
    span = float(current.points["mjd"].max()) - current.first_detection
    x = framing("Days of data since first detection", [[0, np.clip(span, 1, EVENT_DAYS)]], pad=0.03)
    y = framing("Plateau's end (MJD)", _at(ends, 0.05, 0.95))
    return Chart(
        "How the forecast sharpens", [Frame(x, y, layers)], inches=(4.2, 3.2), warning=current.warning
    )
