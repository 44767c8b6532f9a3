"""Every supernova's interval, alone and pooled, and the supernovae that move the population most."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.figure import Figure, Palette, named_ticks
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.caveats import (
    HOLLOW,
    doubts_of_population,
    sentences,
    unconverged_individual_fits,
)
from snplateau.dashboard.plots.comparison import true_values
from snplateau.dashboard.plots.fits import band_names, cells_of, labels, link, place_of, posteriors, rows_of
from snplateau.dashboard.plots.parameters import pooled_quantity
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.model.results.population import reference_band

MOST_ROWS, ROW_PIXELS = 120, 13
_MOST_INFLUENTIAL = 5


@named("forest")
def forest(fit: xr.DataTree, parameter: str = "t_pt", band: str | None = None) -> Figure:
    """A row for each SN, in the order of its median: its 68% interval in each fit, and any truth."""
    band, (parameter, about) = reference_band(fit, band), pooled_quantity(fit, parameter)
    shown, names = posteriors(fit), labels(fit, "sn")
    order = np.argsort(shown[-1].intervals(parameter, band)[1], kind="stable")
    order = order[np.unique(np.linspace(0, len(order) - 1, MOST_ROWS).round().astype(int))]
    parts = {
        each.role: pd.DataFrame(
            each.intervals(parameter, band).T[order], columns=["q16", "median", "q84"]
        ).assign(inherited=each.inherits(parameter, band)[order])
        for each in shown
    }
    truth, legends = (
        true_values(fit, parameter)[order, place_of(fit, "band", band)],
        {x.role: x.label for x in shown},
    )
    table = pd.concat(
        {role: part.assign(sn=names[order]) for role, part in parts.items()}, names=["fit", "row"]
    )
    table = table.reset_index()[["sn", "fit", "median", "q16", "q84", "inherited", "row"]]

    def draw(colour: Palette) -> Any:
        import holoviews as hv

        x, layers = hv.Dimension("median", label=about.label_in(band_names(fit)[band])), []
        for k, (role, own) in enumerate(table.groupby("fit", sort=False)):
            own = own.assign(row=own["row"] + 0.36 * (k - (len(shown) - 1) / 2))
            style, label = {"color": colour(str(role)), "backend": "bokeh"}, legends[str(role)]
            bars = hv.Segments((own["q16"], own["row"], own["q84"], own["row"]), [x, "row", "q84", "y1"])
            medians = hv.Points(
                own.assign(fill=1.0 - own["inherited"]), [x, "row"], ["sn", "fill"], label=label
            )
            shown_as = {"size": 7, "fill_alpha": "fill", "hover_tooltips": "@sn"}
            layers += [bars.opts(line_width=1.5, **style), medians.opts(**shown_as, **style)]
        if np.isfinite(truth).any():
            true = hv.Points((truth, np.arange(len(order))), [x, "row"], label="Truth")
            layers.append(true.opts(marker="diamond", size=8, color=colour("truth"), backend="bokeh"))
        axes = {"ylim": (-1, len(order)), "yticks": named_ticks(names[order]), "fontsize": {"yticks": "10px"}}
        return hv.Overlay(layers).opts(
            ylabel="", legend_position="top", invert_xaxis=about.is_magnitude, backend="bokeh", **axes
        )

    some = f"These are {len(order)} of the {len(names):,} supernovae, evenly spaced." * (
        len(order) < len(names)
    )
    return Figure(
        "Each supernova, alone and pooled" if len(shown) == 2 else "Each supernova",
        draw,
        table.drop(columns="row"),
        note=sentences(
            f"Medians and 68% intervals. Hollow points are {HOLLOW}.",
            some,
            _against_truth(parts, truth, about.unit),
        ),
        warning=unconverged_individual_fits(shown),
        pixels=(560, 90 + ROW_PIXELS * len(order)),
    )


def _against_truth(parts: dict[str, pd.DataFrame], truth: np.ndarray, unit: str) -> str:
    if len(parts) < 2 or not np.isfinite(truth).any():
        return ""
    alone, pooled = (f"{np.nanmedian(np.abs(part['median'] - truth)):.2g} {unit}" for part in parts.values())
    return f"The typical median misses the truth by {alone.strip()} alone, and by {pooled.strip()} pooled."


@named("influence")
def most_influential(fit: xr.DataTree) -> ResultTable:
    """The SNe whose removal would move the population's centre of t_pt most."""
    rows = rows_of(fit, reference_band(fit)).dropna(subset="influence")
    if rows.empty:
        raise SnplateauError("Influence is estimated only where smooth or coupled learned a population.")
    rows = rows.sort_values("influence", key=abs, ascending=False, kind="stable")
    columns = [
        Column("sn", "Supernova", list(rows.index)),
        Column("t_pt", "tPT (d)", cells_of(rows, "t_pt"), unit="d"),
        Column("influence", "Influence (d)", rows["influence"].to_numpy(), "+z.1f", unit="d"),
        Column("influence_note", "Note", list(rows["influence_note"])),
    ]
    return ResultTable(
        "The supernovae that move the population most",
        [column for column in columns if not column.is_blank()],
        "Influence: the population's centre of tPT with this supernova, less that without it.",
        links=[link(view="curves", sn=sn) for sn in rows.index],
        shown=range(min(len(rows), _MOST_INFLUENTIAL)),
        warning=doubts_of_population(fit),
    )
