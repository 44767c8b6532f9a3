"""How a parameter is distributed over supernovae: those that were seen, and the population behind them."""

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
    from_zero,
    steps,
    vertical,
)
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.fits import (
    ComparedFit,
    Posterior,
    band_names,
    estimate_of,
    missing_comparison,
    per_fit,
    place_of,
    posteriors,
)
from snplateau.dashboard.plots.hyperpriors import Hyperprior, hyperpriors, required
from snplateau.dashboard.plots.parameters import CURVE, pooled_parameter
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.results import population

WELL_CONSTRAINED_DAYS = 15.0
"""The most that the upper error of a well-constrained plateau may be, as in the paper."""
_WELL_CONSTRAINED_SHARE = 1 / 6  # the same for other parameters, as a share of the median: 15 d in 90
_BINS = 28


def _medians(posterior: Posterior, parameter: str, band: str) -> np.ndarray:
    """Of every SN; of the individual fits, only the well constrained."""
    _, median, high = posterior.intervals(parameter, band)
    limit = WELL_CONSTRAINED_DAYS if parameter == "plateau" else _WELL_CONSTRAINED_SHARE * median
    return median[high - median < limit] if posterior.role == "individual" else median


@per_fit
def _ranges(fit: xr.DataTree, parameter: str, band: str, recipe: str) -> list[float]:
    shown = posteriors(fit)
    samples = [each.intervals(parameter, band)[1] for each in shown if not each.individual]
    samples += [_medians(each, parameter, band) for each in shown if each.individual]
    samples += [each.values[each.some] for each in hyperpriors(shown, parameter, band, recipe).values()]
    axis = densities.bulk("", samples, log=CURVE[parameter].log, tail=0.005)
    return [axis.start, axis.end]


def value_axis(
    fit: xr.DataTree, parameter: str, band: str, compare: ComparedFit | None = None, recipe: str = "new"
) -> Axis:
    """The axis that holds a parameter's population, and the compared fit's."""
    about = pooled_parameter(parameter)
    ends = _ranges(fit, parameter, band, recipe)
    if (other := posteriors(fit, compare, band=band)[-1]).role == "compared":
        ends = ends + _ranges(other.fit, parameter, band, "new")
    return Axis(about.label, max(min(ends), 0), max(ends), about.log)


def highest_median(fit: xr.DataTree, parameter: str, band: str) -> float:
    """The paper asks how many SNe outlast this."""
    return float(posteriors(fit)[-1].intervals(parameter, band)[1].max())


def distribution(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    compare: ComparedFit | None = None,
    recipe: str = "new",
) -> Chart:
    """Histograms of the SNe's medians, above draws of the population with opacity by posterior density."""
    band = population.reference_band(fit, band)
    x, shown = value_axis(fit, parameter, band, compare, recipe), posteriors(fit, compare, band=band)
    frames = [_histograms(fit, shown, parameter, band, x)]
    if found := hyperpriors(shown, parameter, band, recipe):
        frames.append(_hyperprior_draws(found, x))
    note = missing_comparison(compare, shown, "such band") + "Above, each supernova's median."
    note += " Below, the population they come from: likelier draws are bolder." * bool(found)
    note += f" It is the stored {fit.attrs.get('population')}." * ("population" in fit.attrs)
    note += " The paper's recipe gives the spread between bands, not between supernovae." * (
        recipe == "paper"
    )
    if parameter == "plateau":
        note = " ".join([note, *population.doubtful_plateaus(fit, band)])
    if beyond := np.sum(
        np.abs(densities.fractions(_medians(posteriors(fit)[-1], parameter, band), x) - 0.5) > 0.5
    ):
        note += f" Off the axis: {count(int(beyond), 'SN')}."
    return Chart(
        f"{CURVE[parameter].meaning} in {band_names(fit)[band]}", frames, inches=(5.0, 5.0), note=note
    )


def _histograms(fit: xr.DataTree, shown: list[Posterior], parameter: str, band: str, x: Axis) -> Frame:
    edges = densities.edges(x, _BINS)
    samples = {each.role: (each.label, _medians(each, parameter, band)) for each in reversed(shown)}
    if f"true_{parameter}" in (constant := fit["constant_data"].variables):
        samples["truth"] = "Truth", constant[f"true_{parameter}"].values[:, place_of(fit, "band", band)]
    layers: list[Layer] = []
    heights = {role: densities.counts(values, x, _BINS)[0] for role, (_, values) in samples.items()}
    for role, (label, values) in samples.items():
        legend = f"{label}{', well constrained' * (role == 'individual')} ({len(values):,})"
        style: dict[str, Any] = {"colour": role, "legend": legend}
        if role == "hierarchical":
            layers.append(Boxes(role, edges[:-1], edges[1:], 0, heights[role], alpha=0.45, **style))
        else:
            dash = {"individual": "dashed", "truth": "dotted"}.get(role, "solid")
            layers.append(steps(role, edges, heights[role], width=2, dash=dash, **style))
    return Frame(x, from_zero("Supernovae", [[4], *heights.values()]), layers)


def _hyperprior_draws(found: dict[Posterior, Hyperprior], x: Axis) -> Frame:
    layers: list[Layer] = []
    peaks = []
    for posterior, each in found.items():
        along, curves = densities.density(each.values[each.some], x, 90)
        role, alpha = posterior.role, 0.04 + 0.3 * each.plausibility
        layers.append(Lines(f"{role} draws", along, curves, 1, colour=role, alpha=alpha))
        layers.append(Lines(f"{role} mean", along, curves.mean(axis=0), 2.5, colour=role))
        peaks.append(np.quantile(curves.max(axis=1), 0.9))
    return Frame(x, from_zero("Population density", peaks, 1.15), layers, row=1)


def centre_and_spread(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    compare: ComparedFit | None = None,
    recipe: str = "new",
) -> Chart:
    """The posteriors of the population's median, and of half its central 68% interval."""
    unit = pooled_parameter(parameter).unit
    found = required(fit, compare, parameter, population.reference_band(fit, band), recipe)
    if not any(np.ptp(each.centre) for each in found.values()):
        raise SnplateauError(
            f"This prior fixes the population of {CURVE[parameter].symbol}: nothing is learned."
        )
    frames = []
    for column, name in enumerate(("centre", "spread")):
        draws = {posterior: getattr(each, name) for posterior, each in found.items()}
        x = densities.bulk(name.capitalize() + f" ({unit})" * bool(unit), draws.values())
        layers: list[Layer] = []
        peaks = []
        for posterior, values in draws.items():
            along, (height,) = densities.density(values, x)
            role, legend = posterior.role, posterior.label * (len(found) > 1)
            layers += [Area(f"{role} {name} area", along, 0, height, colour=role, alpha=0.25)]
            layers += [Lines(f"{role} {name}", along, height, 2, colour=role, legend=legend)]
            peaks.append(height)
        y = from_zero("", peaks)
        frames.append(Frame(x, Axis("Posterior density", y.start, y.end, ticks={}), layers, column=column))
    note = "Its median, and half its central 68%."
    return Chart("The population's centre and spread", frames, inches=(5.0, 2.4), note=note)


def exceedance(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    fraction: float = 0.1,
    threshold: float | None = None,
    compare: ComparedFit | None = None,
    recipe: str = "new",
) -> Chart:
    """The probability that at least ``fraction`` of SNe exceed ``threshold``, or else the highest median."""
    band, about = population.reference_band(fit, band), pooled_parameter(parameter)
    found = required(fit, compare, parameter, band, recipe)
    threshold = highest_median(fit, parameter, band) if threshold is None else threshold
    shares = {posterior: each.shares_above(threshold) for posterior, each in found.items()}
    most = min(1.0, 1.25 * max(fraction, *(np.quantile(share, 0.99) for share in shares.values())))
    x, y = Axis("At least this share of supernovae (%)", 0, 100 * most), Axis("Probability (%)", -4, 104)
    along = np.linspace(0, most, 151)[1:]
    layers: list[Layer] = [vertical("fraction", 100 * fraction, y, colour="muted", width=1, dash="dashed")]
    answers = []
    for posterior, share in shares.items():
        role, answer = posterior.role, float(np.mean(share >= fraction))
        layers += [Lines(role, 100 * along, 100 * (share[:, None] >= along).mean(axis=0), 2, colour=role)]
        layers += [Points(f"{role} answer", 100 * fraction, 100 * answer, size=9, colour=role)]
        answers.append(_percent(answer) + f" in {posterior.label}" * (role == "compared"))
    verb = "outlast" if parameter == "plateau" else f"have {about.symbol} above"
    question = f"P(at least {100 * fraction:g}% of SNe {verb} {f'{threshold:.4g} {about.unit}'.strip()})"
    return Chart(f"{question} = {', '.join(answers)}", [Frame(x, y, layers)], inches=(5.0, 3.0))


def _percent(probability: float) -> str:
    """A few hundred draws cannot show that something is certain."""
    return "under 1%" if probability < 0.005 else "over 99%" if probability > 0.995 else f"{probability:.0%}"


def population_table(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    compare: ComparedFit | None = None,
    recipe: str = "new",
) -> ResultTable:
    """The figures that the paper quotes, under each fit."""
    band, about = population.reference_band(fit, band), pooled_parameter(parameter)
    shown = posteriors(fit, compare, band=band)
    found = hyperpriors(shown, parameter, band, recipe)
    rows = [
        "Supernovae",
        "Their mean",
        "Their s.d.",
        "Their highest",
        "Pop. centre",
        "Pop. spread",
    ]
    columns = [Column("quantity", "", rows)]
    for posterior in shown:
        medians = _medians(posterior, parameter, band)
        seen = pd.Series(medians).agg(["mean", "std", "max"])
        behind = [
            estimate_of(getattr(found[posterior], name)) if posterior in found else np.nan
            for name in ("centre", "spread")
        ]
        cells = [len(medians), *(float(f"{value:.3g}") for value in seen), *behind]
        columns.append(Column(posterior.role, posterior.label, cells, ",g", posterior.role))
    limit = f"{WELL_CONSTRAINED_DAYS:.0f} d" if parameter == "plateau" else "17%"
    note = f"Individual: if the upper error is under {limit}." * (shown[0].role == "individual")
    return ResultTable(f"{about.label} in {band_names(fit)[band]}", columns, note)
