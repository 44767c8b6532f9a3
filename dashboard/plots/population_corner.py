"""The population's parameters in pairs, with each chain in its own colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.figure import Figure, Palette
from snplateau.dashboard.charts.theme import chain_role
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.caveats import doubts_of_population, sentences
from snplateau.dashboard.plots.parameters import explained
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.variables import variable
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import has_population

MOST_PARAMETERS = 5
_MOST_POINTS = 800
_USUAL = (
    "t_pt_mean", "t_pt_spread", "m_plateau_mean", "s2_mean",
    "plateau_top", "plateau_sn_sd", "Mp_top", "beta2_top",
    "t2_hP", "t2_tau", "tp_hP", "beta2_hP",
)  # fmt: skip


def usual_parameters(fit: xr.DataTree) -> list[str]:
    """The centre and spread of the plateau's length, and the centres of its brightness and slope."""
    if not has_population(fit):
        raise SnplateauError("This fit has no population: each supernova was fitted alone.")
    single = [hyper.name for hyper in model_of(fit).hypers if not hyper.dims]
    return [name for name in _USUAL if name in single] or single[:4]


@named("population_corner")
def population_corner(
    fit: xr.DataTree, parameters: Sequence[str] | None = None, band: str | None = None
) -> Figure:
    """Two to five of the population's parameters. ``band`` is for any that has one for each band."""
    names = list(dict.fromkeys(parameters or usual_parameters(fit)))
    if not 2 <= len(names) <= MOST_PARAMETERS:
        raise SnplateauError(f"A corner plot takes 2 to {MOST_PARAMETERS} different parameters.")
    variables = [variable(fit, name, band=band) for name in names]
    n_chains, n_draws = variables[0].draws.shape
    table = pd.DataFrame({each.name: each.draws.ravel() for each in variables})
    table = table.assign(
        chain=np.repeat(range(n_chains), n_draws) + 1, diverging=variables[0].diverging.ravel()
    )
    axes = [densities.bulk(each.label, [each.draws]) for each in variables]
    some = table.sample(
        min(len(table), _MOST_POINTS), random_state=0
    )  # Shuffled, so that no chain is on top.

    def draw(colour: Palette) -> Any:
        import holoviews as hv

        dimensions = [
            hv.Dimension(f"x{i}", label=x.label, range=(x.start, x.end)) for i, x in enumerate(axes)
        ]
        colours = [colour(chain_role(chain - 1)) for chain in some["chain"]]

        # HoloViews takes about as long over an element as over a figure, so each cell has as few as it can.
        def marginals(i: int) -> Any:
            along, heights = densities.density(variables[i].draws, axes[i], 60)
            lines = [
                {f"x{i}": along, f"density{i}": height, "colour": colour(chain_role(chain))}
                for chain, height in enumerate(heights)
            ]
            paths = hv.Contours(lines, [dimensions[i], f"density{i}"], "colour")
            return paths.opts(color="colour", line_width=1.5, padding=(0, 0.05), backend="bokeh")

        def draws(i: int, j: int) -> Any:
            pair, diverged = [dimensions[j], dimensions[i]], table[table["diverging"]]
            cloud = hv.Points((some[names[j]], some[names[i]], colours), pair, "colour")
            cloud = cloud.opts(color="colour", size=2.5, alpha=0.6, backend="bokeh")
            if diverged.empty:
                return cloud
            crosses = hv.Points((diverged[names[j]], diverged[names[i]]), pair)
            return cloud * crosses.opts(marker="x", size=7, color=colour("warning"), backend="bokeh")

        def cell(i: int, j: int) -> Any:
            if j > i:
                return hv.Empty()
            shown = {
                "xaxis": "bottom" if i == len(names) - 1 else None,
                "yaxis": "left" if j == 0 < i else None,
            }
            return (marginals(i) if i == j else draws(i, j)).opts(
                xticks=3, yticks=3, show_legend=False, border=3, backend="bokeh", **shown
            )

        return hv.Layout([cell(i, j) for i, j in np.ndindex(len(names), len(names))]).cols(len(names))

    colours = "Each chain has its own colour, and the colours should mix." * (n_chains > 1)
    crosses = "Crosses are divergences." * bool(table["diverging"].any())
    return Figure(
        "The population's parameters, in pairs",
        draw,
        table,
        note=sentences(colours, crosses, explained(each.about for each in variables)),
        warning=doubts_of_population(fit),
        pixels=(190, 170),
    )
