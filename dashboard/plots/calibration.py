"""Whether a fit's predictions of left-out nights are as sure as they should be, and where they fail."""

from typing import Any

import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.figure import Figure, Palette
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.caveats import sentences
from snplateau.dashboard.plots.fits import band_names, link
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.validation import validated
from snplateau.data.wording import count
from snplateau.model.fitting.hiding import METHOD, HiddenTest
from snplateau.model.results.validation import PIT_BAND, pit_ecdf

_MOST_LISTED = 200


@named("loo_pit")
def loo_pit(fit: xr.DataTree) -> Figure:
    """The distribution of each left-out measurement's percentile in its prediction, less a uniform one."""
    table = pit_ecdf(validated(fit))

    def draw(colour: Palette) -> Any:
        import holoviews as hv

        x = hv.Dimension("pit", label="Percentile of a measurement in its prediction")
        y = hv.Dimension("excess", label="Excess of points below it (%)")
        limits = [100 * table[name] for name in ("pit", "low", "high")]
        band = hv.Area(tuple(limits), x, [y, "high"], label=f"{PIT_BAND:.0%} band if calibrated")
        curve = hv.Curve(100 * table, x, y, label="This fit")
        band.opts(color=colour("muted"), fill_alpha=0.2, line_alpha=0, backend="bokeh")
        curve.opts(color=colour("hierarchical"), backend="bokeh")
        return (band * curve).opts(legend_position="top", backend="bokeh")

    note = (
        "A curve that rises above the band on the left, and falls below it on the right, means intervals "
        "that are too narrow; the reverse, too wide. All on one side means a bias."
    )
    return Figure("Calibration of the left-out nights (LOO-PIT)", draw, table, note)


@named("unreliable_nights")
def unreliable_nights(fit: xr.DataTree) -> ResultTable:
    """The nights with a high Pareto k̂, worst first."""
    every = validated(fit).drop_duplicates("night")
    rows = every[every["unreliable"]].sort_values("pareto_k", ascending=False, kind="stable")
    columns = [
        Column("sn", "Supernova", list(rows["sn"])),
        Column("band", "Band", list(rows["band"].map(band_names(fit)))),
        Column("mjd", "MJD", rows["mjd"].to_numpy(), ".2f", unit="MJD"),
        Column("phase", "Phase (d)", rows["phase"].to_numpy(), "z.0f", unit="d"),
        Column("pareto_k", "k̂", rows["pareto_k"].to_numpy(), ".2f"),
    ]
    return ResultTable(
        f"A high Pareto k̂: {len(rows):,} of {count(len(every), 'night')}",
        columns,
        "Each sways its supernova's fit so much that its score is unreliable. It is often the only point on "
        "a rise or a fall, or a bad one.",
        links=[
            link(view="curves", sn=sn, band=band) for sn, band in zip(rows["sn"], rows["band"], strict=True)
        ],
        shown=range(min(len(rows), _MOST_LISTED)),
    )


def hidden_data(result: HiddenTest) -> ResultTable:
    """The errors and coverage, alone and pooled, for each pattern of hidden data."""
    rows: pd.DataFrame = result.table
    columns = [
        Column("hidden", "Hidden", list(rows.index)),
        Column("n_sn", "SNe", rows["n_sn"].to_numpy(), "d"),
    ]
    ways = {"alone": "individual", "pooled": "hierarchical"}
    for way, role in ways.items():
        columns.append(
            Column(
                f"error_{way}", f"Error {way} (mag)", rows[f"error_{way}"].to_numpy(), ".3f", role, unit="mag"
            )
        )
    columns.append(Column("gain", "Gain (mag)", rows["gain"].to_numpy(), "z.3f", unit="mag"))
    columns.append(Column("gain_err", "±", rows["gain_err"].to_numpy(), ".3f", unit="mag"))
    for way, role in ways.items():
        columns.append(
            Column(f"inside_{way}", f"Inside 90%, {way}", rows[f"inside_{way}"].to_numpy(), ".1%", role)
        )
    return ResultTable(result.sentence, columns, METHOD, warning=sentences(*result.warnings))
