"""The population's prior beside its posterior, and how much each of its parameters depends on the prior."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import framing
from snplateau.dashboard.charts.figure import Figure, Palette, named_ticks
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable, cell_of, rhat_text
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.caveats import doubts_of_population
from snplateau.dashboard.plots.fits import band_names, estimate_of, link, per_fit
from snplateau.dashboard.plots.parameters import describe, lowered, pooled_quantity
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.model.results import population
from snplateau.model.results.hyperparameters import CONFLICTS, SENSITIVE, hyperparameter_table
from snplateau.model.results.prior import prior_as_fit

_MOST_SENSITIVITIES = 32
_PARTS = {
    "centre": "It is the median supernova's value.",
    "spread": "It is half the range of the central 68%.",
}
_POWER_SCALING = (
    f"Sensitivity is how far the posterior moves when the parameter's prior is given more or less weight "
    f"(power-scaling). From {SENSITIVE} up, the prior matters."
)

_table = per_fit(hyperparameter_table)


@per_fit
def _before_and_after(fit: xr.DataTree, parameter: str, band: str) -> dict[str, xr.Dataset]:
    if (prior := prior_as_fit(fit)) is None:
        raise SnplateauError("This fit's model states no prior for a population.")
    sizes = {"max_draws": 1000, "n_sn": 400}
    return {
        name: population.centre_and_spread(population.new_sne(each, parameter, band, **sizes))
        for name, each in (("Prior", prior), ("Posterior", fit))
    }


@named("prior")
def prior_and_posterior(
    fit: xr.DataTree, parameter: str = "t_pt", band: str | None = None, part: str = "centre"
) -> Figure:
    """The population's ``centre`` or ``spread`` of one parameter, before the data and after."""
    band, (parameter, about) = population.reference_band(fit, band), pooled_quantity(fit, parameter)
    if part not in _PARTS:
        raise SnplateauError(f"A population has no part {part!r}: choose from {', '.join(_PARTS)}.")
    draws = {name: each[part].values for name, each in _before_and_after(fit, parameter, band).items()}
    if not np.ptp(draws["Posterior"]):
        raise SnplateauError(f"This prior fixes the population of {about.symbol}: nothing is learned.")
    ends = [np.nanquantile(draws["Prior"], [0.1, 0.9]), np.nanquantile(draws["Posterior"], [0.002, 0.998])]
    label = f"{part.capitalize()} of {about.symbol} in {band_names(fit)[band]}"
    axis = framing(label + f" ({about.unit})" * bool(about.unit), ends, pad=0.4)
    table = pd.DataFrame()
    for name, values in draws.items():
        table[part], (table[name],) = densities.density(values, axis, 160)

    def draw(colour: Palette) -> Any:
        import holoviews as hv

        areas = [
            hv.Area((table[part], table[name]), axis.label, "Probability density", label=name).opts(
                color=colour(role), line_color=colour(role), fill_alpha=0.3, line_width=2, backend="bokeh"
            )
            for name, role in (("Prior", "muted"), ("Posterior", "hierarchical"))
        ]
        return hv.Overlay(areas).opts(ylim=(0, 1.06 * table[list(draws)].max(axis=None)), backend="bokeh")

    before, after = (f"{estimate_of(values)} {about.unit}".strip() for values in draws.values())
    return Figure(
        f"The population's {part}: {lowered(about.meaning)}",
        draw,
        table,
        note=f"The data move it from {before} to {after}. {_PARTS[part]}",
        warning=doubts_of_population(fit),
        pixels=(480, 300),
    )


@named("sensitivity")
def sensitivity(fit: xr.DataTree) -> Figure:
    """The population's single parameters, and any entry of a matrix that conflicts with its prior."""
    whole = _table(fit).dropna(subset="sensitivity")
    if whole.empty:
        raise SnplateauError("This fit's model states no prior for a population.")
    rows = whole[~whole.index.str.contains("[", regex=False) | (whole["diagnosis"] == CONFLICTS)]
    rows = rows.nlargest(_MOST_SENSITIVITIES, "sensitivity")[["sensitivity", "diagnosis"]].reset_index()
    about = [describe(fit, name) for name in rows["parameter"]]
    rows = rows.assign(meaning=[each.meaning for each in about], row=range(len(rows)))
    roles = {"": "hierarchical", CONFLICTS: "warning"}

    def draw(colour: Palette) -> Any:
        import holoviews as hv

        x = hv.Dimension("sensitivity", label="Sensitivity to its prior")
        layers = [
            hv.VLine(SENSITIVE).opts(color=colour("muted"), line_dash="dashed", line_width=1, backend="bokeh")
        ]
        for diagnosis, own in rows.groupby("diagnosis"):
            style = {"color": colour(roles.get(str(diagnosis), "individual")), "backend": "bokeh"}
            stems = hv.Segments(
                (0 * own["row"], own["row"], own["sensitivity"], own["row"]), [x, "row", "x1", "y1"]
            )
            points = hv.Points(own, [x, "row"], ["meaning"], label=str(diagnosis) or "set by the data")
            layers += [stems.opts(**style), points.opts(size=7, hover_tooltips="@meaning", **style)]
        ticks = named_ticks(each.symbol for each in about)
        labels = {"xlabel": x.label, "ylabel": "", "yticks": ticks, "legend_position": "bottom_right"}
        limits = {
            "xlim": (0, 1.06 * max(rows["sensitivity"].max(), SENSITIVE)),
            "ylim": (-0.7, len(rows) - 0.3),
        }
        return hv.Overlay(layers).opts(invert_yaxis=True, backend="bokeh", **labels, **limits)

    n_sensitive = (whole["diagnosis"] != "").sum()
    return Figure(
        "Which parameters depend on their prior",
        draw,
        rows.drop(columns="row"),
        note=f"{_POWER_SCALING} It does for {n_sensitive} of all {len(whole)} parameters.",
        warning=doubts_of_population(fit),
        pixels=(560, 80 + 15 * len(rows)),
    )


@named("hyperparameters")
def hyperparameters(fit: xr.DataTree, sort: str = "") -> ResultTable:
    """Every parameter of the population. ``sort`` is rhat, ess_bulk, ess_tail or sensitivity."""
    rows = _table(fit)
    worst_is_highest = {"rhat": True, "ess_bulk": False, "ess_tail": False, "sensitivity": True}
    if sort and sort not in worst_is_highest:
        raise SnplateauError(
            f"The table cannot be sorted by {sort!r}: choose from {', '.join(worst_is_highest)}."
        )
    if sort:
        rows = rows.sort_values(sort, ascending=not worst_is_highest[sort], kind="stable")
    about = [describe(fit, name) for name in rows.index]
    prior = list(map(cell_of, rows["prior_lo"], rows["prior_median"], rows["prior_hi"]))
    columns = [
        Column("parameter", "Parameter", list(rows.index)),
        Column("meaning", "Meaning", [each.meaning + f" ({each.unit})" * bool(each.unit) for each in about]),
        Column("prior", "Prior", prior, colour="muted"),
        Column(
            "posterior",
            "Posterior",
            list(map(Estimate, rows["lo"], rows["median"], rows["hi"])),
            colour="hierarchical",
        ),
        Column(
            "mcse", "MC error", rows["mcse"].to_numpy(), ".2g", meaning="the Monte Carlo error of the median"
        ),
        Column("rhat", "R̂", rows["rhat"].to_numpy(), rhat_text),
        Column("ess_bulk", "Bulk ESS", rows["ess_bulk"].to_numpy(), ",.0f"),
        Column("ess_tail", "Tail ESS", rows["ess_tail"].to_numpy(), ",.0f"),
        Column("sensitivity", "Sensitivity", rows["sensitivity"].to_numpy(), ".3f"),
        Column("diagnosis", "Diagnosis", list(rows["diagnosis"])),
    ]
    return ResultTable(
        f"The population's {len(rows)} parameters: medians and 68% intervals",
        [column for column in columns if not column.is_blank()],
        _POWER_SCALING,
        links=[link(view="traces", parameter=name) for name in rows.index],
        warning=doubts_of_population(fit),
        hint="Click a row for its trace.",
    )
