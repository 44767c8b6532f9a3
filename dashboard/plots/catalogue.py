"""Every plot and table by name, each as a function of a fit and keyword options."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.plots import comparison, curves, joint, population, sample, sampler, traces
from snplateau.dashboard.plots.gallery import gallery
from snplateau.dashboard.plots.hierarchy import hierarchy
from snplateau.dashboard.plots.poor_mixing import worst_parameters
from snplateau.dashboard.plots.schematic import schematic
from snplateau.dashboard.plots.shrinkage import shrinkage
from snplateau.dashboard.plots.variables import Variable, variable
from snplateau.model.results.population import reference_band


def _of_one_parameter(plot: Callable[[Variable], Chart]) -> Callable[..., Chart]:
    def chart(
        fit: xr.DataTree,
        parameter: str = "plateau",
        sn: str | None = None,
        band: str | None = None,
        individual: bool = False,
    ) -> Chart:
        return plot(variable(fit, parameter, sn, band, individual=individual))

    return chart


def _joint(
    fit: xr.DataTree,
    x: str,
    y: str,
    sn: str | None = None,
    band: str | None = None,
    individual: bool = False,
    log_x: bool | None = None,
    log_y: bool | None = None,
) -> Chart:
    first, second = (variable(fit, name, sn, band, individual=individual) for name in (x, y))
    return joint.joint(first, second, log_x, log_y)


def _corner(
    fit: xr.DataTree, sn: str, band: str | None = None, parameters: Sequence[str] = joint.CORNER
) -> Chart:
    return joint.corner(fit, sn, reference_band(fit, band), parameters)


def _parameters(fit: xr.DataTree, sn: str, band: str | None = None, compare: Any = None) -> ResultTable:
    return comparison.parameter_table(fit, sn, reference_band(fit, band), compare)


def _hierarchy(fit: xr.DataTree, parameter: str = "Mp") -> Chart:
    return hierarchy(fit.attrs["model"], parameter)


PLOTS: dict[str, Callable[..., Chart | ResultTable]] = {
    "curves": curves.light_curves,
    "parameters": _parameters,
    "population": population.distribution,
    "centre_and_spread": population.centre_and_spread,
    "exceedance": population.exceedance,
    "population_table": population.population_table,
    "shrinkage": shrinkage,
    "trace": _of_one_parameter(traces.trace),
    "ranks": _of_one_parameter(traces.ranks),
    "autocorrelation": _of_one_parameter(traces.autocorrelation),
    "log_probability": traces.log_probability,
    "worst": worst_parameters,
    "acceptance": sampler.acceptance,
    "effort": sampler.effort,
    "step_sizes": sampler.step_sizes,
    "energy": sampler.energy,
    "joint": _joint,
    "corner": _corner,
    "sample": sample.sample_table,
    "scatter": sample.scatter,
    "gallery": gallery,
    "schematic": lambda fit, **values: schematic(**values),
    "hierarchy": _hierarchy,
}
