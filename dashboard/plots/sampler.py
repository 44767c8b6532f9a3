"""What each sampler says of its own work: NUTS's trajectories, and the native engine's moves."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Area,
    Axis,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    framing,
    from_zero,
    vertical,
)
from snplateau.dashboard.charts.theme import LEVELS
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.fits import labels, link
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.traces import log_probability
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.results.diagnostics import SN_RHAT, worst_rhat

_MOST_POINTS = 1000
_OF_NUTS = {"step_size", "n_steps", "tree_depth", "diverging", "energy"}
_ENERGIES = {"marginal": "over all draws", "transitions": "change in one iteration"}


def used_nuts(fit: xr.DataTree) -> bool:
    """Whether it has all of NUTS's statistics. Some programs write only a few."""
    return "sample_stats" in fit.children and set(fit["sample_stats"]) >= _OF_NUTS


def plots_of_sampler(fit: xr.DataTree) -> dict[str, Callable[[xr.DataTree], Chart]]:
    """Those for which this fit's sampler kept a record, by the names of their cards."""
    statistics: Any
    record: Any
    statistics, record = (fit.children.get(name, {}) for name in ("sample_stats", "sampler"))
    plots = {"lp": log_probability} if "lp" in statistics and statistics["lp"].ndim == 2 else {}
    if used_nuts(fit):
        return plots | {"moves": step_sizes, "effort": energy}
    kept = {"moves": acceptance, "effort": effort}
    return plots | {card: plot for card, plot in kept.items() if plot.__name__ in record}


def _nuts(fit: xr.DataTree) -> xr.Dataset:
    if not used_nuts(fit):
        raise SnplateauError("Only a Stan fit has step sizes and energies.")
    return fit.children["sample_stats"].to_dataset()


@named("step_sizes")
def step_sizes(fit: xr.DataTree) -> Chart:
    """Each iteration's step size against its leapfrog steps, warm-up included, coloured by tree depth."""
    kept_draws = _nuts(fit)
    groups = [node.to_dataset() for name, node in fit.children.items() if name.endswith("sample_stats")]
    size, steps, depth = (
        np.concatenate([group[name].values.ravel() for group in groups])
        for name in ("step_size", "n_steps", "tree_depth")
    )
    # The ramp has fewer colours than a run may have depths, so the shallowest share one.
    least = max(depth.min(), depth.max() - LEVELS + 1)
    layers: list[Layer] = []
    for value in np.unique(depth.clip(least)):
        kept, level = depth.clip(least) == value, LEVELS - 1 - (depth.max() - value)
        name = f"{'≤ ' * bool(value == least > depth.min())}{value}"
        legend = name if layers else f"tree depth {name}"
        layers.append(
            Points(
                f"depth {name}",
                size[kept],
                steps[kept],
                size=5,
                colour=f"level{level}",
                alpha=0.75,
                legend=legend,
            )
        )
    diverged = kept_draws["diverging"].values.astype(bool)
    if diverged.any():
        x, y = (kept_draws[name].values[diverged] for name in ("step_size", "n_steps"))
        layers.append(Points("divergences", x, y, "x", 10, colour="warning", legend="divergence"))
    frame = Frame(
        framing("Step size", [size], log=True), framing("Leapfrog steps", [steps], log=True), layers
    )
    note = f"{count(int(diverged.sum()), 'divergence')} in {count(diverged.size, 'draw')} after warm-up."
    note += " A divergence is a trajectory that broke down, and even a few can bias the draws."
    return Chart("Step size and leapfrog steps", [frame], note=note)


@named("energy")
def energy(fit: xr.DataTree) -> Chart:
    """The spread of the Hamiltonian, and of its change in one iteration. They should be alike."""
    values = _nuts(fit)["energy"].values
    samples = {"marginal": values - values.mean(axis=1, keepdims=True), "transitions": np.diff(values)}
    x = densities.bulk("Energy about its mean", samples.values())
    layers: list[Layer] = []
    peaks = []
    for (name, sample), role in zip(samples.items(), ("muted", "level4"), strict=True):
        along, (height,) = densities.density(sample.ravel(), x)
        layers += [
            Area(f"{name} area", along, 0, height, colour=role, alpha=0.2),
            Lines(name, along, height, 2, colour=role, legend=_ENERGIES[name]),
        ]
        peaks.append(height)
    fractions = (samples["transitions"] ** 2).mean(axis=1) / values.var(axis=1, ddof=1)
    note = f"They should be alike. E-BFMI, their ratio of variances, is {fractions.min():.2f} in the worst "
    note += "chain; under 0.3 is a warning."
    return Chart("Energy", [Frame(x, from_zero("Density", peaks), layers)], note=note)


def _native(fit: xr.DataTree, name: str) -> xr.DataArray:
    if "sampler" not in fit.children or name not in fit["sampler"]:
        raise SnplateauError(f"This fit's sampler recorded no {name}.")
    return fit["sampler"].to_dataset()[name].mean("chain")


@named("acceptance")
def acceptance(fit: xr.DataTree) -> Chart:
    """The share of its proposals that each of the native engine's moves accepted, by what it moves."""
    rates = _native(fit, "acceptance")
    moves = [str(move) for move in rates["move"].values]
    kinds = [re.split("[:, ]", move)[0].replace("t0", "t₀") for move in moves]
    rows = {kind: -position for position, kind in enumerate(dict.fromkeys(kinds))}
    heights = np.array([rows[kind] for kind in kinds]) + np.random.default_rng(0).uniform(
        -0.3, 0.3, len(moves)
    )
    tips = [f"{move}\n{rate:.0%} accepted" for move, rate in zip(moves, rates.values, strict=True)]
    points = Points("acceptance", 100 * rates.values, heights, tips=tips, colour="hierarchical", alpha=0.6)
    y = Axis("", 0.4 - len(rows), 0.6, ticks={row: kind for kind, row in rows.items()})
    frame = Frame(Axis("Proposals accepted (%)", -3, 103), y, [points])
    table = rates.rename("acceptance").to_dataframe().reset_index
    note = "A move is one of the ways in which the sampler proposes a new draw." + _on_divergences(fit)
    return Chart("Acceptance by move", [frame], table=table, note=note, hint="Point at a move for its name.")


def _on_divergences(fit: xr.DataTree) -> str:
    statistics = fit["sample_stats"].variables if "sample_stats" in fit.children else {}
    if "sn_diverging" not in statistics:
        return ""
    of_population, shares = (
        statistics["diverging"].values,
        statistics["sn_diverging"].values.mean(axis=(0, 1)),
    )
    worst = f", and most often for {labels(fit, 'sn')[shares.argmax()]}: {shares.max():.1%}" * bool(
        shares.any()
    )
    return (
        f" The population's Hamiltonian move diverged at {of_population.sum():,} of "
        f"{of_population.size:,} draws. A supernova's diverged at {shares.mean():.2%} of its draws{worst}."
    )


@named("effort")
def effort(fit: xr.DataTree) -> Chart:
    """The work that a sweep spends on each SN, against its worst R-hat. Hard SNe get more."""
    work, rhat = _native(fit, "effort"), worst_rhat(fit["diagnostics"].to_dataset())
    kept = np.argsort(-rhat.values)[:_MOST_POINTS]
    names = [str(name) for name in rhat["sn"].values[kept]]
    x, y = (
        framing("The supernova's worst R̂", [rhat.values, [1, SN_RHAT]]),
        from_zero("Updates in each iteration", [work, 2], 1.15),
    )
    links = [link(sn=name) for name in names]
    points = Points(
        "effort",
        rhat.values[kept],
        work.values[kept],
        tips=names,
        links=links,
        colour="hierarchical",
        alpha=0.6,
    )
    limit = f"R̂ = {SN_RHAT}: above it, the chains disagree"
    layers = [vertical("limit", SN_RHAT, y, colour="warning", dash="dashed", width=1, legend=limit), points]
    table = xr.Dataset({"rhat": rhat, "effort": work}).to_dataframe().reset_index
    extra = int((work > work.min()).sum())
    note = f"The sampler updates a hard supernova more often: here {count(extra, 'SN') if extra else 'none'}."
    title = "The sampler's work on each supernova"
    return Chart(title, [Frame(x, y, layers)], table=table, note=note, hint="Click one to select it.")
