"""Every plot and table by name: those that name themselves, and those that need their arguments looked up."""

from collections.abc import Callable, Sequence

import xarray as xr

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.plots import (  # noqa: F401 (Importing a module offers its plots.)
    calibration,
    comparison,
    correlations,
    covariates,
    curves,
    explosions,
    foreign,
    forest,
    gallery,
    hierarchy,
    host_dust,
    hubble,
    joint,
    linked,
    overlay,
    paper_table,
    poor_mixing,
    population,
    population_corner,
    prior,
    recovery,
    sample,
    sample_types,
    sampler,
    schematic,
    shrinkage,
    spectrum,
    tonight,
    traces,
    types,
    volume,
)
from snplateau.dashboard.plots.fits import ComparedFit
from snplateau.dashboard.plots.registry import PLOTS, named
from snplateau.dashboard.plots.variables import Variable, variable
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_model, model_of
from snplateau.model.results.population import reference_band

__all__ = ["PLOTS"]


def _of_one_parameter(plot: Callable[[Variable], Chart]) -> Callable[..., Chart]:
    def chart(
        fit: xr.DataTree,
        parameter: str | None = None,
        sn: str | None = None,
        band: str | None = None,
        individual: bool = False,
    ) -> Chart:
        parameter = parameter or ("plateau" if has_model(fit) else foreign.first_pair(fit)[1])
        return plot(variable(fit, parameter, sn, band, individual=individual))

    return chart


for _plot in (traces.trace, traces.ranks, traces.autocorrelation):
    named(_plot.__name__)(_of_one_parameter(_plot))


@named("joint")
def _joint(
    fit: xr.DataTree,
    x: str,
    y: str,
    sn: str | None = None,
    band: str | None = None,
    individual: bool = False,
    log_x: bool | None = None,
    log_y: bool | None = None,
    by_chain: bool = False,
) -> Chart:
    first, second = (variable(fit, name, sn, band, individual=individual) for name in (x, y))
    return joint.joint(first, second, log_x, log_y, by_chain=by_chain)


@named("corner")
def _corner(
    fit: xr.DataTree, sn: str = "", band: str | None = None, parameters: Sequence[str] | None = None
) -> Chart:
    if not has_model(fit):
        return joint.corner(fit, "", "", parameters)
    if not sn:
        raise SnplateauError("A corner plot is of one supernova: say which, with sn=.")
    return joint.corner(fit, sn, reference_band(fit, band), parameters)


@named("parameters")
def _parameters(
    fit: xr.DataTree, sn: str, band: str | None = None, compare: ComparedFit | None = None, rows: str = "all"
) -> ResultTable:
    return comparison.parameter_table(fit, sn, reference_band(fit, band), compare, rows)


@named("schematic")
def _schematic(fit: xr.DataTree, **values: float) -> Chart:
    return schematic.schematic(model_of(fit), **values)


@named("hierarchy")
def _hierarchy(fit: xr.DataTree, parameter: str = "Mp") -> Chart | ResultTable:
    return hierarchy.hierarchy(model_of(fit), parameter)
