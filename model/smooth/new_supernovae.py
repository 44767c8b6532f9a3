"""Supernovae drawn from the smooth model's population."""

import numpy as np
import scipy
import xarray as xr

from snplateau.data.covariates import Covariate
from snplateau.model.smooth.design import LAST_DIMENSION, Design, SumOfTerms
from snplateau.model.smooth.population import PopulationState, from_named
from snplateau.model.smooth.terms.covariates import SLOPES

_HYPERCUBES = 32


def draw_effects(
    design: Design, population: PopulationState, n_sn: int, rng: np.random.Generator
) -> np.ndarray:
    """The effects of new SNe of all kinds, over (..., sn, effect). Their circumstances are 0."""
    layout, core, dof = design.layout, slice(design.layout.n_correlated), design.layout.correlated.dof
    shape = (*population.means.shape[:-1], n_sn)
    deviates = rng.standard_normal((*shape, layout.size))
    deviates[..., core] /= np.sqrt(rng.chisquare(dof, (*shape, 1)) / dof)
    effects = deviates * layout.spread
    effects[..., core] = deviates[..., core] @ np.linalg.cholesky(population.covariance).mT
    kinds = (rng.random((*shape, 1)) > np.cumsum(population.shares, axis=-1)[..., None, :-1]).sum(axis=-1)
    for kind, (offset, spread) in enumerate(zip(*layout.correlated.kind_tables, strict=True), 1):
        effects[kinds == kind, core] = offset + spread * deviates[kinds == kind, core]
    if len(layout.slopes):
        misses = design.doubts * rng.standard_normal((*shape, len(layout.slopes)))
        effects[..., core] += misses @ population.means[..., layout.slopes]
    return effects + design.mean(population.means)


def of_all_kinds(model: SumOfTerms, hypers: xr.Dataset, n_sn: int, rng: np.random.Generator) -> xr.Dataset:
    """For `Model.draw_sne`."""
    dims = (*hypers["wait"].dims, "sn")
    population = from_named(model, hypers)
    curves = model.typical.curves(draw_effects(model.typical, population, n_sn, rng))
    ebv = population.dust[..., None] * model.layout.sightline.dust_quantile(
        rng.random(curves["t_pt"].shape[:-1])
    )
    variables = {name: ((*dims, LAST_DIMENSION.get(name, "band")), x) for name, x in curves.items()}
    labels = {dim: model.coords[dim] for name, dim in LAST_DIMENSION.items() if name in curves}
    return xr.Dataset(variables, labels).assign(host_ebv=(dims, ebv))


def plateaus(model: SumOfTerms, hypers: xr.Dataset, band: int, n_sn: int) -> dict[str, np.ndarray]:
    """The parameters of new plateau SNe in one band, over (..., sn), and their wiggles over sn.

    The deviates are a Latin hypercube, so that differences between draws are the population's and not chance.
    The draws take turns among `_HYPERCUBES` of them for the correlated effects, so that what error is left
    averages out. A model whose measurements are not ``as_drawn`` has one, and so keeps its figures.
    """
    layout, population, rng = model.layout, from_named(model, hypers), np.random.default_rng(0)
    core, rest, dof = slice(layout.n_correlated), slice(layout.n_correlated, None), layout.correlated.dof
    levels = np.column_stack([rng.permutation(n_sn) + 0.5 for _ in range(layout.size + 1)]) / n_sn
    deviates, scales = (
        scipy.special.ndtri(levels[:, 1:]),
        np.sqrt(scipy.special.chdtri(dof, levels[:, 0]) / dof),
    )
    cubes = [deviates[:, core].T / scales]
    for _ in range(_HYPERCUBES - 1 if model.curve.as_drawn else 0):
        cubes.append(rng.permuted(deviates[:, core].T, axis=1) / rng.permutation(scales))
    deviates[:, core] = cubes[0].T
    mean = model.typical.mean(population.means)[..., 0, :]
    root = np.linalg.cholesky(model.typical.scale_matrix(population.means, population.covariance))
    totals = {}
    for name in model.parameter_names:
        loadings = model.typical.weights(name)[0, :, band]
        independent = deviates[:, rest] @ (layout.spread * loadings)[rest]
        total = (mean @ loadings)[..., None] + independent
        by_draw, weights = total.reshape(-1, n_sn), (loadings[core] @ root).reshape(-1, layout.n_correlated)
        for turn, cube in enumerate(cubes):
            by_draw[turn :: len(cubes)] += weights[turn :: len(cubes)] @ cube
        total += model.typical.fixed[name][0, band] if name in model.typical.fixed else 0.0
        totals[name] = total.astype(np.float32)
    ebv = population.dust[..., None] * layout.sightline.dust_quantile(levels[:, 1 + layout.dust])
    typical = mean.reshape(-1, layout.size).mean(axis=0) + layout.spread * deviates
    others = _wiggles(model.typical, typical, band) | {"host_ebv": ebv}
    return model.natural(totals) | {name: values.astype(np.float32) for name, values in others.items()}


def _wiggles(design: Design, effects: np.ndarray, band: int) -> dict[str, np.ndarray]:
    """The multiple of each in one band, for effects over (sn, effect)."""
    found = {name: np.zeros(len(effects)) for name in design.model.noise.orders}
    for name in found.keys() & design.offsets.keys():
        found[name] += design.offsets[name][0, band]
    for each in design.loadings:
        if each.parameter in found:
            found[each.parameter] += (
                each.weight[0, band] * effects[:, design.layout.position[each.effect][band]]
            )
    return found


def with_plateau(
    model: SumOfTerms, hypers: xr.Dataset, centre: float | None, spread: float | None
) -> xr.Dataset:
    """One value of the population, with t_pt moved until the plateau in r has this median and spread."""
    red = int(np.abs(model.noise.blueness(model.wavelengths)).argmin())
    for _ in range(8):
        low, middle, high = np.quantile(plateaus(model, hypers, red, 2000)["plateau"], [0.1587, 0.5, 0.8413])
        if centre is not None:
            hypers = hypers.assign(t_pt_mean=hypers["t_pt_mean"] + centre - middle)
        if spread is not None:
            hypers = hypers.assign(t_pt_spread=hypers["t_pt_spread"] * spread / ((high - low) / 2))
    return hypers


def given(model: SumOfTerms, hypers: xr.Dataset, covariate: Covariate, value: float | str) -> xr.Dataset:
    """For `Model.population_at`: the means take up the covariate's effect, and it loses its slopes."""
    assert model.layout.covariates is not None
    rows, slopes = model.layout.covariates.rows(covariate.column), hypers[SLOPES].copy()
    shifts = covariate.scores_at(value) @ slopes.values[..., rows, :]
    slopes[..., rows, :] = 0.0
    names = [f"{name}_mean" for name in model.layout.correlated.names]
    return hypers.assign({x: hypers[x] + shifts[..., i] for i, x in enumerate(names)} | {SLOPES: slopes})
