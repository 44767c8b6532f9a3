"""One curve's posterior under HoloViews' linked selections, which add the lasso and unions of regions."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.theme import colour
from snplateau.dashboard.plots.caveats import sentences, unconverged_curve
from snplateau.dashboard.plots.fits import caveat
from snplateau.dashboard.plots.joint import corner_sets
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.slices import curves_of_draws, sn_scene
from snplateau.dashboard.plots.variables import variable
from snplateau.model.results.population import reference_band

_MOST_CURVES = 20
_SIZE = {"width": 245, "height": 205}


@named("linked")
def linked_slices(
    fit: xr.DataTree,
    sn: str,
    band: str | None = None,
    parameters: Sequence[str] | None = None,
    individual: bool = False,
) -> Any:
    """A HoloViews layout of joint plots, marginals and light curves. A selection in one shows in all."""
    return linked_draws(fit, sn, band, parameters, individual)[0]


def linked_draws(
    fit: xr.DataTree, sn: str, band: str | None, parameters: Sequence[str] | None, individual: bool
) -> tuple[Any, Callable[[], pd.DataFrame]]:
    """The layout, and a function that gives the draws that are selected in it, by chain and draw."""
    import holoviews as hv  # It takes a second or two, which the page spends only if this is asked for.

    from snplateau.dashboard.charts.composable import plain_title

    band = reference_band(fit, band)
    names = list(parameters or next(iter(corner_sets(fit).values()))[1])[:5]
    variables = [variable(fit, name, sn, band, individual=individual) for name in names]
    dimensions = [hv.Dimension(v.name, label=v.about.short) for v in variables]
    table = pd.DataFrame({v.name: v.draws.ravel() for v in variables}).rename_axis("position").reset_index()
    draws, scene = hv.Dataset(table, dimensions, ["position"]), sn_scene(fit, sn, band, individual)
    link = hv.link_selections.instance(
        selected_color=colour("slice"), unselected_color=colour("hierarchical")
    )
    seen = scene.points[band].where(scene.points[band].detected)

    def positions(selection_expr: Any) -> np.ndarray:
        return np.asarray(table["position"] if selection_expr is None else link.filter(draws)["position"])

    def selected() -> pd.DataFrame:
        chain, draw = np.divmod(kept := positions(link.selection_expr), variables[0].draws.shape[1])
        return pd.DataFrame(
            {"chain": chain, "draw": draw}
            | {name: table[name].values[kept] for name in table if name != "position"}
        )

    def light_curves(selection_expr: Any) -> Any:
        kept = positions(selection_expr)
        some = kept[:: max(len(kept) // _MOST_CURVES, 1)]
        paths = [(scene.dates, curve) for curve in curves_of_draws(scene, some)] if len(some) else []
        axes = ["MJD", scene.y.label]
        lines = hv.Path(paths, axes).opts(color=colour("slice"), alpha=0.4, backend="bokeh")
        points = hv.Points((seen.mjd, scene.bright(seen.lum, band)), axes).opts(color="gray", backend="bokeh")
        return (lines * points).opts(
            title=f"{len(kept) / len(table):.1%} of the posterior",
            ylim=(scene.y.end, scene.y.start),
            invert_yaxis=True,
            fontsize={"title": 9},
            xticks=3,
            backend="bokeh",
            **_SIZE,
        )

    joints = [
        hv.Points(draws, list(pair)).opts(
            size=2, active_tools=["box_select"], xticks=3, backend="bokeh", **_SIZE
        )
        for pair in pairwise(dimensions)
    ]
    marginals = [
        draws.hist(each.name, adjoin=False, num_bins=30).opts(yaxis=None, xticks=3, backend="bokeh", **_SIZE)
        for each in dimensions
    ]
    curves = hv.DynamicMap(light_curves, streams=[hv.streams.Params(link, ["selection_expr"])])
    title = sentences(f"{sn} in {band}{caveat(fit)}.", unconverged_curve([scene.own.posterior], sn, band))
    layout = (link(hv.Layout([*joints, *marginals])) + curves).cols(4)
    return layout.opts(title=plain_title(title, html=True), shared_axes=False, backend="bokeh"), selected
