"""The whole sample: a row and a point for each supernova."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Chart, Frame, Points, crosshair, framing
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots.fits import band_names, labels, link, own_posterior, per_fit, place_of
from snplateau.data.errors import SnplateauError
from snplateau.model.results.population import reference_band
from snplateau.model.results.summary import sn_table

UNUSUAL = 0.01
"""An SN stands out if fewer than this share of ordinary ones would look as unusual."""


@dataclass(frozen=True)
class Property:
    """A column of `sn_table`. ``heading`` names it in the table, if it is there, and ``label`` on an axis."""

    heading: str
    label: str
    format: str = ".3g"
    log: bool = False

    @property
    def short(self) -> str:
        return (self.heading or self.label).split(" (")[0]


PROPERTIES = {
    "redshift": Property("z", "Redshift", ".4f"),
    "points": Property("Points", "Points", ",d"),
    "detections": Property("Detections", "Detections", ",d"),
    "plateau": Property("Plateau (d)", "Plateau duration (d)"),
    "plateau_individual": Property("Alone (d)", "Plateau duration, fitted alone (d)"),
    "peak_mag": Property("Peak (mag)", "Peak absolute magnitude"),
    "decline": Property("Decline (mag/100 d)", "Plateau decline (mag per 100 d)"),
    "t0": Property("", "Explosion date (MJD)"),
    "chi2": Property("χ²/point", "χ² per point", ".2f", log=True),
    "rhat": Property("Worst R̂", "Worst R̂", ".3f"),
    "p_typical": Property("Unusual (p)", "Chance of looking this unusual", ".2g", log=True),
}


@per_fit
def _rows(fit: xr.DataTree, band: str) -> pd.DataFrame:
    return sn_table(fit, band)


def properties(fit: xr.DataTree, band: str) -> dict[str, Property]:
    """Those that this fit has."""
    rows = _rows(fit, band)
    return {key: each for key, each in PROPERTIES.items() if key in rows and rows[key].notna().any()}


@per_fit
def listed(fit: xr.DataTree, band: str, sort: str, search: str) -> pd.DataFrame:
    """The rows whose name or type holds ``search``, in the order of the column ``sort``, or ``-sort``."""
    rows = _rows(fit, band)
    if search:
        rows = rows[
            (rows.index + " " + rows["type"].astype(str)).str.contains(search, case=False, regex=False)
        ]
    if (key := sort.removeprefix("-")) in ("sn", *rows):
        rows = rows.sort_values(key, ascending=key == sort, kind="stable")
    return rows


def sample_table(
    fit: xr.DataTree, band: str | None = None, *, sort: str = "", search: str = ""
) -> ResultTable:
    """A row for each SN, with medians and 68% intervals in one band."""
    return _table(fit, reference_band(fit, band), sort, search)


@per_fit
def _table(fit: xr.DataTree, band: str, sort: str, search: str) -> ResultTable:
    rows = listed(fit, band, sort, search)
    columns = [Column("sn", "Supernova", list(rows.index))]
    if _rows(fit, band)["type"].nunique() > 1:
        columns.append(Column("type", "Type", list(rows["type"].astype(str))))
    for key, each in properties(fit, band).items():
        if each.heading:
            cells = (
                _Estimates(rows[[f"{key}_lo", key, f"{key}_hi"]].to_numpy())
                if f"{key}_lo" in rows
                else rows[key].to_numpy()
            )
            columns.append(Column(key, each.heading, cells, each.format))
    arrows = {sort: " ▲", sort.removeprefix("-"): " ▼" if sort.startswith("-") else " ▲"}
    columns = [
        replace(
            column, link=link(sort="-" * (sort == column.key) + column.key), mark=arrows.get(column.key, "")
        )
        for column in columns
    ]
    title = f"{len(rows):,} of {len(_rows(fit, band)):,}" if search else f"{len(rows):,}"
    title += f" supernova{'e' * (len(_rows(fit, band)) > 1)} in {band_names(fit)[band]}"
    return ResultTable(
        title, columns, _on_unusualness(_rows(fit, band)["p_typical"]), list(_links(fit)[rows.index])
    )


@dataclass(frozen=True)
class _Estimates:
    """A column that makes each `Estimate` when it is asked for: a page shows a dozen of perhaps 10,000."""

    intervals: np.ndarray

    def __len__(self) -> int:
        return len(self.intervals)

    def __getitem__(self, row: int) -> Estimate:
        return Estimate(*self.intervals[row].tolist())

    def __iter__(self) -> Iterator[Estimate]:
        return (self[row] for row in range(len(self)))


@per_fit
def _links(fit: xr.DataTree) -> pd.Series:
    names = labels(fit, "sn")
    return pd.Series([link(sn=name) for name in names], names, dtype=object)


def _on_unusualness(p: pd.Series) -> str:
    if p.isna().all():
        return ""
    return (
        "p is the chance that an ordinary supernova would look as unusual: "
        f"{(p < UNUSUAL).sum():,} below {UNUSUAL}, where chance gives {UNUSUAL * len(p):,.1f}."
    )


def scatter(
    fit: xr.DataTree,
    x: str = "plateau",
    y: str = "peak_mag",
    band: str | None = None,
    *,
    sn: str | None = None,
) -> Chart:
    """Any two `PROPERTIES`, a point for each SN. The unusual ones stand out, and ``sn`` is marked."""
    band = reference_band(fit, band)
    chart = _scatter(fit, x, y, band)
    if sn is None:
        return chart
    (frame,), row = chart.frames, _rows(fit, band).iloc[place_of(fit, "sn", sn)]
    marks = crosshair(sn, float(_plotted(row, x)), float(_plotted(row, y)), (frame.x, frame.y))
    return replace(chart, frames=[replace(frame, layers=[*frame.layers, *marks])])


def _plotted(rows: pd.DataFrame | pd.Series, key: str) -> np.ndarray:
    """A p-value can be too small for any axis."""
    values = np.asarray(rows[key], float)
    return np.maximum(values, 1e-6) if key == "p_typical" else values


@per_fit
def _scatter(fit: xr.DataTree, x: str, y: str, band: str) -> Chart:
    rows, known = _rows(fit, band), properties(fit, band)
    if missing := [key for key in (x, y) if key not in known]:
        raise SnplateauError(f"The sample has no property {missing[0]!r}: choose from {', '.join(known)}.")
    axes = []
    for key in (x, y):
        axis = framing(known[key].label, [_plotted(rows, key)], log=known[key].log, pad=0.07)
        axes.append(replace(axis, start=axis.end, end=axis.start) if key == "peak_mag" else axis)
    unusual = (rows["p_typical"] < UNUSUAL).to_numpy()
    size, alpha = (7, 0.75) if len(rows) < 200 else (4.5, 0.55) if len(rows) < 2000 else (2.5, 0.3)
    layers = [
        Points(
            name,
            _plotted(rows, x)[kept],
            _plotted(rows, y)[kept],
            marker,
            scale * size,
            True,
            list(rows.index[kept]),
            list(_links(fit)[kept]),
            colour=role,
            alpha=opacity,
            legend=legend,
        )
        for name, kept, marker, scale, role, opacity, legend in (
            ("ordinary", ~unusual, "circle", 1, own_posterior(fit).role, alpha, ""),
            ("unusual", unusual, "diamond", 1.5, "warning", 0.9, f"unusual (p < {UNUSUAL})"),
        )
        if kept.any()
    ]
    title = f"{known[y].short} against {known[x].short[0].lower()}{known[x].short[1:]}"
    return Chart(
        title, [Frame(axes[0], axes[1], layers)], table=rows[list(dict.fromkeys((x, y)))].reset_index
    )
