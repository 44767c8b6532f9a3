"""How a parameter is distributed over supernovae: those that were seen, and the population behind them."""

from collections.abc import Iterable
from dataclasses import replace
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
    framing,
    from_zero,
    steps,
    vertical,
)
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.caveats import (
    LIKELY,
    doubts_of_curve,
    doubts_of_population,
    sentences,
    unconverged_individual_fits,
)
from snplateau.dashboard.plots.comparison import true_values
from snplateau.dashboard.plots.fits import (
    ComparedFit,
    Posterior,
    band_names,
    estimate_of,
    labels,
    missing_comparison,
    own_posterior,
    per_fit,
    place_of,
    posteriors,
)
from snplateau.dashboard.plots.hyperpriors import Hyperprior, having, hyperpriors, required
from snplateau.dashboard.plots.parameters import lowered, pooled_quantity, sn_quantities
from snplateau.dashboard.plots.percentile import marked
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.results import population
from snplateau.model.results.contents import has_supernovae

WELL_CONSTRAINED_DAYS = 15.0
"""The most that the upper error of a well-constrained plateau may be, as in the paper."""
_WELL_CONSTRAINED_SHARE = 1 / 6  # the same for other parameters, as a share of the median: 15 d in 90
_WELL_CONSTRAINED_MAG = 0.25
_BINS = 28
CENTRE_AND_SPREAD = "Centre: the median supernova. Spread: half the range of the central 68%."


def _limit(posterior: Posterior, parameter: str) -> tuple[float | None, str]:
    """The most that a well-constrained upper error may be, if not a share of the median, and its words."""
    unit = sn_quantities(posterior.fit)[parameter].unit
    if parameter in ("plateau", "t_pt"):
        return WELL_CONSTRAINED_DAYS, f"{WELL_CONSTRAINED_DAYS:.0f} d"
    if unit.startswith("mag"):
        return _WELL_CONSTRAINED_MAG, f"{_WELL_CONSTRAINED_MAG} {unit}"
    return None, "17%"


def _of_other_kinds(fit: xr.DataTree) -> np.ndarray:
    """Which SNe likely have no plateau. The population that is drawn is of those that have one."""
    if has_supernovae(fit) and "p_plateau" in (stored := fit["estimates"].variables):
        return stored["p_plateau"].values < LIKELY
    return np.zeros(len(labels(fit, "sn")), bool)


def _on_other_kinds(fit: xr.DataTree) -> str:
    others = int(_of_other_kinds(fit).sum())
    return f"Left out, as likely to have no plateau: {count(others, 'SN')}." if others else ""


def _medians(posterior: Posterior, parameter: str, band: str) -> np.ndarray:
    """Of every SN that belongs to the population; of the individual fits, only the well constrained."""
    if not has_supernovae(posterior.fit):
        return np.empty(0)
    _, median, high = posterior.intervals(parameter, band)[:, ~_of_other_kinds(posterior.fit)]
    limit = _limit(posterior, parameter)[0] or _WELL_CONSTRAINED_SHARE * np.abs(median)
    return median[high - median < limit if posterior.role == "individual" else np.isfinite(median)]


def _with_sne(shown: list[Posterior]) -> list[Posterior]:
    """A stored population that was opened by itself has none."""
    return [each for each in shown if has_supernovae(each.fit)]


def _whose(found: Iterable[Posterior]) -> str:
    """Words for a title, if the fit's own population is a stored one."""
    names = [each.fit.attrs.get("population") for each in found if each.role != "compared"]
    return f"stored population {names[0]}" if any(names) else "population"


def _label(posterior: Posterior) -> str:
    """The name of its population."""
    stored = posterior.fit.attrs.get("population")
    if stored and posterior.role == "compared":
        return f"{posterior.label}, stored {stored}"
    return f"Stored {stored}" if stored else posterior.label


@per_fit
def _ranges(fit: xr.DataTree, parameter: str, band: str, recipe: str) -> list[float]:
    shown = posteriors(fit)
    samples = [each.intervals(parameter, band)[1] for each in _with_sne(shown) if not each.individual]
    samples += [_medians(each, parameter, band) for each in shown if each.individual]
    samples += [each.values[each.some] for each in hyperpriors(shown, parameter, band, recipe).values()]
    axis = densities.bulk("", samples, log=sn_quantities(fit)[parameter].log, tail=0.005)
    signed = any((sample < 0).any() for sample in samples)
    return [axis.start if signed else max(axis.start, 0), axis.end]


def value_axis(
    fit: xr.DataTree, parameter: str, band: str, compare: ComparedFit | None = None, recipe: str = "new"
) -> Axis:
    """The axis that holds a parameter's population, and the compared fit's."""
    parameter, about = pooled_quantity(fit, parameter)
    ends = _ranges(fit, parameter, band, recipe)
    if (other := having(fit, compare, parameter, band)[-1]).role == "compared":
        ends = ends + _ranges(other.fit, parameter, band, "new")
    return Axis(about.label_in(band_names(fit)[band]), min(ends), max(ends), about.log, name=parameter)


def highest_median(fit: xr.DataTree, parameter: str, band: str) -> float:
    """The paper asks how many SNe outlast this. With no SNe, it is the population's 90th percentile."""
    if not has_supernovae(fit):
        (new,) = hyperpriors(posteriors(fit), parameter, band, "new").values()
        return float(np.nanquantile(new.values, 0.9))
    own = posteriors(fit)[-1]
    medians = own.intervals(parameter, band)[1]
    return float(np.nanmax(medians if _of_other_kinds(fit).all() else medians[~_of_other_kinds(fit)]))


@named("population")
def distribution(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    compare: ComparedFit | None = None,
    recipe: str = "new",
    sn: str | None = None,
) -> Chart:
    """Histograms of the SNe's medians, above draws of the population with opacity by posterior density.

    ``sn`` is marked with its 68% interval, and the legend gives its percentile.
    """
    band, (parameter, about) = population.reference_band(fit, band), pooled_quantity(fit, parameter)
    x, shown = value_axis(fit, parameter, band, compare, recipe), having(fit, compare, parameter, band)
    own, found = own_posterior(fit), hyperpriors(shown, parameter, band, recipe)
    medians, estimate = (
        _medians(own, parameter, band),
        None if sn is None else own.estimate(parameter, sn, band),
    )
    if estimate is not None and estimate.known and not x.start < estimate.median < x.end:
        wider = framing("", [x.start, x.end, estimate.median], log=x.log, pad=0.03)
        x = replace(x, start=wider.start, end=wider.end)
    frames = [_histograms(fit, seen, parameter, band, x)] if (seen := _with_sne(shown)) else []
    if found:
        frames.append(replace(_hyperprior_draws(found, x), row=len(frames)))
    doubts = population.doubtful_plateaus(fit, band) if parameter == "plateau" and has_supernovae(fit) else []
    if sn is not None and estimate is not None:
        new = next((each.values for key, each in found.items() if key.role != "compared"), None)
        marks = marked(sn, estimate, about, medians if new is None else new, new is not None, frames[-1].y)
        frames[-1] = replace(frames[-1], layers=[*frames[-1].layers, *marks])
        doubts.append(doubts_of_curve(fit, [own], sn, band))
    note = sentences(
        missing_comparison(compare, shown, "such band or parameter"),
        ("Above, each supernova's median." if found else "Each supernova's median.") * bool(seen),
        f"{'Below, the' if seen else 'The'} {_whose(found)}: likelier draws are bolder." if found else "",
        _on_individual_fits(shown, parameter),
    )
    warning = sentences(
        *doubts, _on_recipe(recipe), doubts_of_population(fit), unconverged_individual_fits(shown)
    )
    title = f"{about.meaning} in {band_names(fit)[band]}"
    return Chart(title, frames, inches=(5.0, 5.4), note=note, warning=warning)


def _on_individual_fits(shown: list[Posterior], parameter: str) -> str:
    if shown[0].role != "individual":
        return ""
    return f"An individual fit counts if its upper error is under {_limit(shown[0], parameter)[1]}."


def _on_recipe(recipe: str) -> str:
    return "The paper's recipe gives the spread between bands, not supernovae." if recipe == "paper" else ""


def _histograms(fit: xr.DataTree, shown: list[Posterior], parameter: str, band: str, x: Axis) -> Frame:
    edges = densities.edges(x, _BINS)
    samples = {each.role: (each.label, _medians(each, parameter, band)) for each in reversed(shown)}
    truth = (
        true_values(fit, parameter)[:, place_of(fit, "band", band)] if has_supernovae(fit) else np.empty(0)
    )
    if np.isfinite(truth).any():
        samples["truth"] = "Truth", truth[np.isfinite(truth) & ~_of_other_kinds(fit)]
    layers: list[Layer] = []
    heights = {role: densities.counts(values, x, _BINS)[0] for role, (_, values) in samples.items()}
    for role, (label, values) in samples.items():
        beyond = len(values) - int(heights[role].sum())
        tally = [count(len(values), "SN"), f"{beyond:,} off the axis" * bool(beyond)]
        if role == own_posterior(fit).role and (others := int(_of_other_kinds(fit).sum())):
            tally.append(f"left out {others:,} with no plateau")
        legend = f"{label}{', well constrained' * (role == 'individual')} ({'; '.join(filter(None, tally))})"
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
        own = posterior.role == "hierarchical" and "population" not in posterior.fit.attrs
        legend = f"{'Population' if own else _label(posterior)}: mean, and {len(curves)} draws"
        role, alpha = posterior.role, 0.04 + 0.3 * each.plausibility
        layers.append(Lines(f"{role} draws", along, curves, 1, colour=role, alpha=alpha))
        layers.append(Lines(f"{role} mean", along, curves.mean(axis=0), 2.5, colour=role, legend=legend))
        peaks.append(np.quantile(curves.max(axis=1), 0.9))
    return Frame(x, from_zero("Population density", peaks, 1.15), layers)


@named("centre_and_spread")
def centre_and_spread(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    compare: ComparedFit | None = None,
    recipe: str = "new",
) -> Chart:
    """The posteriors of the population's median, and of half its central 68% interval."""
    band, (parameter, about) = population.reference_band(fit, band), pooled_quantity(fit, parameter)
    found, where = required(fit, compare, parameter, band, recipe), f"in {band_names(fit)[band]}"
    if not any(np.ptp(each.centre) for each in found.values()):
        raise SnplateauError(f"This prior fixes the population of {about.symbol}: nothing is learned.")
    frames = []
    for column, name in enumerate(("centre", "spread")):
        draws = {posterior: getattr(each, name) for posterior, each in found.items()}
        label = f"{name.capitalize()} of {about.symbol} {where}" + f" ({about.unit})" * bool(about.unit)
        x = densities.bulk(label, draws.values())
        layers: list[Layer] = []
        peaks = []
        for posterior, values in draws.items():
            along, (height,) = densities.density(values, x)
            role, legend = posterior.role, _label(posterior) if len(found) > 1 else ""
            layers += [Area(f"{role} {name} area", along, 0, height, colour=role, alpha=0.25)]
            layers += [Lines(f"{role} {name}", along, height, 2, colour=role, legend=legend)]
            peaks.append(height)
        y = from_zero("", peaks)
        frames.append(Frame(x, Axis("Posterior density", y.start, y.end, ticks={}), layers, column=column))
    return Chart(
        f"The {_whose(found)}'s centre and spread: {lowered(about.meaning)} {where}",
        frames,
        inches=(5.0, 2.4),
        note=CENTRE_AND_SPREAD,
        warning=sentences(_on_recipe(recipe), doubts_of_population(fit)),
    )


@named("exceedance")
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
    band, (parameter, about) = population.reference_band(fit, band), pooled_quantity(fit, parameter)
    found = required(fit, compare, parameter, band, recipe)
    threshold = highest_median(fit, parameter, band) if threshold is None else threshold
    shares = {posterior: each.shares_above(threshold) for posterior, each in found.items()}
    most = min(1.0, 1.25 * max(fraction, *(np.quantile(share, 0.99) for share in shares.values())))
    beyond = "fainter than" if about.is_magnitude else "above"
    verb = "outlast" if parameter == "plateau" else f"have {about.symbol} {beyond}"
    value = f"{threshold:.4g} {about.unit}".strip().replace("-", "−")
    x = Axis(f"At least this share of SNe {verb} {value} in {band_names(fit)[band]} (%)", 0, 100 * most)
    y = Axis("Probability (%)", -4, 104)
    along = np.linspace(0, most, 151)[1:]
    layers: list[Layer] = [vertical("fraction", 100 * fraction, y, colour="muted", width=1, dash="dashed")]
    answers = []
    for posterior, share in shares.items():
        role, answer = posterior.role, float(np.mean(share >= fraction))
        legend = f"{_label(posterior)}: {_percent(answer)}"
        layers += [Lines(role, 100 * along, 100 * (share[:, None] >= along).mean(axis=0), 2, colour=role)]
        layers += [Points(f"{role} answer", 100 * fraction, 100 * answer, size=9, colour=role, legend=legend)]
        answers.append(_percent(answer) + (f" in {_label(posterior)}" if role == "compared" else ""))
    question = f"P(at least {100 * fraction:g}% of SNe {verb} {value})"
    return Chart(
        f"{question} = {', '.join(answers)}",
        [Frame(x, y, layers)],
        inches=(5.0, 3.0),
        warning=sentences(_on_recipe(recipe), doubts_of_population(fit)),
    )


def _percent(probability: float) -> str:
    """A few hundred draws cannot show that something is certain, and give the middle to a few percent."""
    if 0.075 < probability < 0.925:
        return f"about {5 * round(20 * probability)}%"
    return "under 1%" if probability < 0.005 else "over 99%" if probability > 0.995 else f"{probability:.0%}"


@named("population_table")
def population_table(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    compare: ComparedFit | None = None,
    recipe: str = "new",
) -> ResultTable:
    """The figures that the paper quotes, under each fit."""
    band, (parameter, about) = population.reference_band(fit, band), pooled_quantity(fit, parameter)
    shown = having(fit, compare, parameter, band)
    found = hyperpriors(shown, parameter, band, recipe)
    rows = ["Supernovae", "Their mean", "Their s.d.", "Their highest"] * (any_sne := bool(_with_sne(shown)))
    rows += ["Pop. centre", "Pop. spread"] if found else []
    columns, stored = [Column("quantity", "", rows)], []
    for posterior in shown:
        medians, role = _medians(posterior, parameter, band), posterior.role
        seen = [len(medians), *(float(f"{v:.3g}") for v in pd.Series(medians).agg(["mean", "std", "max"]))]
        seen = seen if has_supernovae(posterior.fit) else [np.nan] * len(seen) * any_sne
        behind: list[Any] = [np.nan] * (len(rows) - len(seen))
        if posterior in found:
            learned = [estimate_of(found[posterior].centre), estimate_of(found[posterior].spread)]
            if "population" in posterior.fit.attrs:  # These SNe did not teach it, so it gets its own column.
                cells = [np.nan] * len(seen) + learned
                stored.append(Column(f"{role}_stored", _label(posterior), cells, colour="muted"))
            else:
                behind = learned
        columns.append(Column(role, posterior.label, seen + behind, ",g", role))
    notes = [
        "The first rows are of the supernovae's medians." * any_sne,
        "Pop. is the population behind them." * bool(found) * any_sne,
    ]
    return ResultTable(
        about.label_in(band_names(fit)[band]),
        columns + stored,
        sentences(
            *notes,
            CENTRE_AND_SPREAD * bool(found),
            _on_individual_fits(shown, parameter),
            _on_other_kinds(fit),
        ),
        warning=sentences(_on_recipe(recipe), doubts_of_population(fit), unconverged_individual_fits(shown)),
    )
