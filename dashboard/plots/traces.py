"""How one parameter's chains moved and mixed."""

from dataclasses import replace

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    framing,
    from_zero,
    horizontal,
    vertical,
)
from snplateau.dashboard.charts.table import rhat_text
from snplateau.dashboard.charts.theme import chain_role
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.variables import Variable
from snplateau.data.errors import SnplateauError
from snplateau.model.results.mixing import rhat_and_ess

_RANK_BINS, _LAGS = 20, 50


def trace(variable: Variable, log: bool | None = None) -> Chart:
    """Each chain's draws in order, beside their density. The note gives R-hat and ESS."""
    draws = _whole(variable)
    log = (variable.about.log if log is None else log) and bool((draws > 0).all())
    x = Axis("Draw", 0, max(draws.shape[1] - 1, 1))
    y = framing(variable.about.short, np.quantile(draws, [0.001, 0.999], axis=1), log=log)
    y = replace(y, name=variable.name)
    along, heights = densities.density(draws, y)
    paths: list[Layer] = list(_chains(np.arange(draws.shape[1]), draws))
    if variable.diverging.any():
        where = np.nonzero(variable.diverging)[1], draws[variable.diverging]
        paths.append(Points("divergences", *where, "x", 8, colour="warning", legend="divergence"))
    profiles = [
        Lines(f"chain {i + 1} density", height, along, colour=chain_role(i))
        for i, height in enumerate(heights)
    ]
    frames = [
        Frame(x, y, paths),
        Frame(Axis("Density", 0, from_zero("", heights).end, ticks={}), y, profiles, column=1),
    ]
    rhat, bulk, tail = rhat_and_ess(draws[None])[:, 0]
    note = "R̂ needs two chains of four draws that move."
    if np.isfinite(rhat):
        note = f"R̂ = {rhat_text(rhat)}, where 1 means that the chains agree."
    if np.isfinite(bulk):
        note += (
            f" The {draws.size:,} draws are worth {bulk:,.0f} independent ones (bulk ESS), "
            f"and {tail:,.0f} in the tails."
        )
    return Chart(
        variable.title, frames, widths=(6, 1), inches=(7.2, 3.0), note=note, warning=variable.warning
    )


def _whole(variable: Variable) -> np.ndarray:
    if (blank := np.isnan(variable.draws)).any():
        raise SnplateauError(f"{variable.title} has no meaning in {blank.mean():.0%} of its draws.")
    return variable.draws


def _chains(x: np.ndarray, draws: np.ndarray, legend: bool = True) -> list[Lines]:
    return [
        Lines(
            f"chain {i + 1}", x, chain, 1, colour=chain_role(i), alpha=0.75, legend=f"chain {i + 1}" * legend
        )
        for i, chain in enumerate(draws)
    ]


def ranks(variable: Variable) -> Chart:
    """Where each chain's draws rank among all chains' draws. Chains that agree are level with their lines."""
    n_chains, total = len(_whole(variable)), variable.draws.size
    ordered = np.sort(variable.draws, axis=None)
    rank = sum(np.searchsorted(ordered, variable.draws, side) for side in ("left", "right")) / 2
    x = Axis("Rank among all draws", 0, total)
    edges, counts = densities.edges(x, _RANK_BINS), densities.counts(rank, x, _RANK_BINS)
    even = total / n_chains / _RANK_BINS
    scale, floors = 0.9 / max(counts.max(), 1.5 * even), np.arange(n_chains)[::-1]
    y = Axis("Chain", 0, n_chains, ticks={floor + 0.4: str(i + 1) for i, floor in enumerate(floors)})
    layers: list[Layer] = [
        Boxes(
            f"chain {i + 1}",
            edges[:-1],
            edges[1:],
            floor,
            floor + scale * counts[i],
            colour=chain_role(i),
            alpha=0.8,
        )
        for i, floor in enumerate(floors)
    ]
    layers.append(horizontal("even", floors + scale * even, x, width=1, dash="dashed", alpha=0.7))
    return Chart(
        f"Ranks of {variable.about.symbol}",
        [Frame(x, y, layers)],
        note="Where each chain's draws rank among all. Chains that agree are flat.",
    )


def autocorrelation(variable: Variable) -> Chart:
    """Each chain's correlation with itself, so many draws later."""
    centred = _whole(variable) - variable.draws.mean(axis=1, keepdims=True)
    n = centred.shape[1]
    lags = np.arange(min(_LAGS, n - 1) + 1)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * n)) ** 2)[:, lags]
    correlation = np.divide(
        covariance, covariance[:, :1], np.ones_like(covariance), where=covariance[:, :1] > 0
    )
    x, y = (
        Axis("Lag (draws)", 0, max(lags[-1], 1)),
        Axis("Correlation", min(correlation.min(), 0) - 0.1, 1.05),
    )
    layers = [horizontal("zero", 0, x, colour="muted", width=1), *_chains(lags, correlation, legend=False)]
    note = "How like a draw is to a later one. The sooner it falls to zero, the better."
    return Chart(f"Autocorrelation of {variable.about.symbol}", [Frame(x, y, layers)], note=note)


@named("log_probability")
def log_probability(fit: xr.DataTree) -> Chart:
    """The log posterior density, up to a constant, from the start of warm-up."""
    groups = [fit.children.get(name) for name in ("warmup_sample_stats", "sample_stats")]
    parts = [
        group.variables["lp"].values
        for group in groups
        if group is not None and "lp" in group and group["lp"].ndim == 2
    ]
    if not parts:
        raise SnplateauError("This fit has no joint log probability: each supernova was sampled by itself.")
    lp, warmup = np.concatenate(parts, axis=1), parts[0].shape[1] * (len(parts) > 1)
    # The first draws lie so far below the rest that they would flatten them.
    floor = max(np.nanmin(lp), np.nanmin(parts[-1]) - 2 * np.ptp(parts[-1]))
    x, y = Axis("Stored draw", 0, max(lp.shape[1] - 1, 1)), framing("Log probability", [floor, np.nanmax(lp)])
    layers = _chains(np.arange(lp.shape[1]), lp, legend=False)
    if warmup:
        layers.append(
            vertical("end of warm-up", warmup, y, colour="warning", width=2, legend="end of warm-up")
        )
    return Chart(
        "Log probability", [Frame(x, y, layers)], note="Chains that have settled overlap, and are level."
    )
