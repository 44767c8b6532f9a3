"""How well fits predict the nights that are left out of them."""

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import Axis, Chart, Frame, Layer, Points, framing, horizontal, segments
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.caveats import sentences
from snplateau.dashboard.plots.fits import band_names, caveat, link, per_fit
from snplateau.model.results.comparison import LEFT_OUT, Comparison
from snplateau.model.results.validation import PHASE_EDGES, cross_validate

validated = per_fit(cross_validate)
POOLED, ALONE = "Pooled", "Alone"
"""The names under which a fit is compared with its own individual fits."""
_MOST_LISTED = 200


def caveat_of(fits: dict[str, xr.DataTree]) -> str:
    """The fullest of the fits' caveats, for the titles of files."""
    return max(map(caveat, fits.values()), key=len)


def scores(result: Comparison) -> ResultTable:
    """Each fit's score, and the share of left-out points inside its intervals."""
    table = result.table
    inside = result.coverage.query("band == 'all'").pivot(index="fit", columns="interval", values="inside")
    columns = [Column("fit", "Fit", list(table.index)), Column("model", "Model", list(table["model"]))]
    if len(table) > 1:
        columns.append(Column("difference", "Difference", table["difference"].to_numpy(), "z.1f"))
        columns.append(Column("difference_err", "±", table["difference_err"].to_numpy(), ".1f"))
    for level, shares in inside.loc[table.index].items():
        columns.append(Column(f"inside_{100 * level:.0f}", f"Inside {level:.0%}", shares.to_numpy(), ".1%"))
    return ResultTable(result.sentence, columns, LEFT_OUT, warning=sentences(*result.warnings))


def scores_by_sn(result: Comparison) -> ResultTable:
    """The runner-up against the best, with the SNe that differ most first. A row leads to its curves."""
    best, second = result.table.index[:2]
    sne = result.sne[result.sne["fit"] == second].sort_values("difference", key=abs, ascending=False)
    columns = [
        Column("sn", "Supernova", list(sne["sn"])),
        Column("difference", "Difference", sne["difference"].to_numpy(), "z.1f"),
        Column("difference_err", "±", sne["difference_err"].to_numpy(), ".1f"),
        Column("nights", "Nights", sne["nights"].to_numpy(), "d"),
        Column("unreliable_nights", "Unreliable", sne["unreliable_nights"].to_numpy(), "d"),
    ]
    return ResultTable(
        f"Each supernova: {second} minus {best}",
        columns,
        f"Negative where {best} predicts better.",
        links=[link(view="curves", sn=sn) for sn in sne["sn"]],
        shown=range(min(len(sne), _MOST_LISTED)),
    )


def residuals(result: Comparison, fit: xr.DataTree, own: str) -> Chart:
    """A frame for each band. ``own`` is the name of ``fit`` in the comparison."""
    table = result.residuals
    error = table["residual_err"].fillna(0)
    span = framing("", [table["residual"] - error, table["residual"] + error, [0]])
    x, y = Axis("Rest-frame days since explosion", 0, PHASE_EDGES[-1]), Axis("mag", span.end, span.start)
    frames, other = [], "individual" if ALONE in result.table.index else "compared"
    for row, (band, short) in enumerate(band_names(fit).items()):
        layers: list[Layer] = [horizontal("zero", 0, x, colour="muted", width=1)]
        for name, bins in table[table["band"] == band].groupby("fit"):
            colour, shift = ("hierarchical", -1) if name == own else (other, 1)
            phase = ((bins["phase_from"] + bins["phase_to"]) / 2 + shift).to_numpy()
            value, half = bins["residual"].to_numpy(), np.nan_to_num(bins["residual_err"].to_numpy())
            layers.append(segments(f"{name} error", phase, value - half, phase, value + half, colour=colour))
            layers.append(Points(name, phase, value, colour=colour, legend=name))
        frames.append(Frame(x, y, layers, title=short, row=row))
    return Chart(
        "Measured minus predicted, stacked over the supernovae",
        frames,
        heights=[1] * (len(frames) - 1) + [1 + 0.05 * len(frames)],  # The last also holds the axis.
        inches=(5.0, 1.0 + 1.2 * len(frames)),
        table=table.copy,
        note="Positive where the supernovae are fainter than predicted."
        " A point with no error bar is of one supernova.",
    )
