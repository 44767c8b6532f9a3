"""Supernovae drawn from the smooth model's population."""

from typing import TYPE_CHECKING

import numpy as np
import scipy
import xarray as xr

from snplateau.model.smooth.population import Population, from_named, kind_tables
from snplateau.model.smooth.sightlines import dust_quantile

if TYPE_CHECKING:
    from snplateau.model.smooth.prior import SmoothPrior


def draw_effects(
    prior: "SmoothPrior", population: Population, n_sn: int, rng: np.random.Generator
) -> np.ndarray:
    """The effects of new SNe of all kinds, over (..., sn, effect). Their circumstances are 0."""
    layout, core = prior.layout, slice(prior.layout.n_core)
    shape = (*population.means.shape[:-1], n_sn)
    deviates = rng.standard_normal((*shape, layout.size))
    deviates[..., core] /= np.sqrt(rng.chisquare(prior.dof, (*shape, 1)) / prior.dof)
    effects = deviates * layout.spread
    effects[..., core] = deviates[..., core] @ np.linalg.cholesky(population.covariance).mT
    kinds = (rng.random((*shape, 1)) > np.cumsum(population.shares, axis=-1)[..., None, :-1]).sum(axis=-1)
    for kind, (offset, spread) in enumerate(zip(*kind_tables(prior), strict=True), 1):
        effects[kinds == kind, core] = offset + spread * deviates[kinds == kind, core]
    return effects + layout.mean(population.means)[..., None, :]


def of_all_kinds(prior: "SmoothPrior", hypers: xr.Dataset, n_sn: int, rng: np.random.Generator) -> xr.Dataset:
    """For `Prior.draw_sne`."""
    dims = (*hypers["wait"].dims, "sn")
    population = from_named(prior, hypers)
    curves = prior.layout.curves(draw_effects(prior, population, n_sn, rng))
    ebv = population.dust[..., None] * dust_quantile(rng.random(curves["t_pt"].shape[:-1]))
    variables = {name: ((*dims, "wiggle" if name == "wiggles" else "band"), x) for name, x in curves.items()}
    return xr.Dataset(variables, {"wiggle": prior.coords["wiggle"]}).assign(host_ebv=(dims, ebv))


def plateaus(prior: "SmoothPrior", hypers: xr.Dataset, band: int, n_sn: int) -> dict[str, np.ndarray]:
    """The parameters of new plateau SNe in one band, over (..., sn).

    Every draw of the population gets the same Latin hypercube of deviates, so that differences between draws
    are the population's and not chance.
    """
    layout, population, rng = prior.layout, from_named(prior, hypers), np.random.default_rng(0)
    core, rest = slice(layout.n_core), slice(layout.n_core, None)
    levels = np.column_stack([rng.permutation(n_sn) + 0.5 for _ in range(layout.size + 1)]) / n_sn
    deviates = scipy.special.ndtri(levels[:, 1:])
    deviates[:, core] /= np.sqrt(scipy.special.chdtri(prior.dof, levels[:, :1]) / prior.dof)
    mean, root, totals = layout.mean(population.means), np.linalg.cholesky(population.covariance), {}
    for name in (parameter.name for parameter in layout.parameters):
        loadings = layout.loadings(name)[:, band]
        independent = deviates[:, rest] @ (layout.spread * loadings)[rest]
        total = (mean @ loadings)[..., None] + loadings[core] @ root @ deviates[:, core].T + independent
        totals[name] = total.astype(np.float32)
    ebv = population.dust[..., None] * dust_quantile(levels[:, 1 + layout.names.index("dust")])
    return layout.natural(totals) | {"host_ebv": ebv.astype(np.float32)}


def with_plateau(
    prior: "SmoothPrior", hypers: xr.Dataset, centre: float | None, spread: float | None
) -> xr.Dataset:
    """One value of the population, with t_pt moved until the plateau in r has this median and spread."""
    red = int(np.abs(prior.layout.blueness).argmin())
    for _ in range(8):
        low, middle, high = np.quantile(plateaus(prior, hypers, red, 2000)["plateau"], [0.1587, 0.5, 0.8413])
        if centre is not None:
            hypers = hypers.assign(t_pt_mean=hypers["t_pt_mean"] + centre - middle)
        if spread is not None:
            hypers = hypers.assign(t_pt_spread=hypers["t_pt_spread"] * spread / ((high - low) / 2))
    return hypers
