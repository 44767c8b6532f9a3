"""Where the chains start: apart from one another, or at draws of an earlier fit.

The programs sample standardised deviates. An effect on parameter p is ``p_z`` for each curve (times
``p_lambda`` under a horseshoe) and ``p_sn_z`` for each SN; the delay, which has one level, is ``delay_z``.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath
from snplateau.model.curves.noise import background_unit, noise_unit
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.piecewise.families import Family, draw_local_scale
from snplateau.model.piecewise.model import Effect, PiecewiseModel
from snplateau.model.stan.program import earlier_draws

Values = dict[str, Any]


def starting_values(
    curves: LightCurves, model: PiecewiseModel, chains: int, seed: int, init: FilePath | None = None
) -> list[Values]:
    """The program's parameters, for each chain."""
    rng = np.random.default_rng(seed)
    if init is None:
        points = [_dispersed(curves, model, rng) for _ in range(chains)]
    else:
        points = [_undone(curves, model, draw) for draw in _draws_of(init, curves, model, chains)]
    return [_standardised(curves, model, population, totals, rng) for population, totals in points]


def stem(effect: Effect) -> str:
    """The start of the names of this effect's parameters in the program."""
    return (
        f"{effect.parameter}_sn" if effect.level == "sn" and effect.parameter != "delay" else effect.parameter
    )


def _dispersed(
    curves: LightCurves, model: PiecewiseModel, rng: np.random.Generator
) -> tuple[xr.Dataset, Values]:
    """A point in the prior's core, with each peak near the data's. Stan's own starts lie far outside it."""
    population = xr.Dataset()
    for hyper in model.hypers:
        deviate = rng.normal(0, 0.5, np.shape(hyper.centre))
        value = hyper.centre + hyper.width * (np.exp(deviate) if hyper.positive else deviate)
        population[hyper.name] = hyper.dims, value
    totals: Values = {}
    for effect in model.effects:
        location, scale = _placed(curves, effect, population)
        shape = (len(location), model.n_bands if effect.level == "curve" else 1)
        deviate = rng.normal(0, 0.5, shape) * (effect.family != Family.FIXED)
        totals[effect.parameter] = totals.get(effect.parameter, 0.0) + location + scale * deviate
    peaks = np.log(_peaks(curves))[:, None]
    return population, totals | {"Mp": peaks + rng.normal(0, 0.2, (len(peaks), model.n_bands))}


def _peaks(curves: LightCurves) -> np.ndarray:
    rows = curves.observed[["sn_index", "lum", "detected"]].to_dataframe()
    bright = rows[rows["detected"] & (rows["lum"] > 0)].groupby("sn_index")["lum"].quantile(0.75)
    return bright.reindex(range(curves.constant.sizes["sn"])).fillna(1.0).to_numpy()


def _placed(curves: LightCurves, effect: Effect, population: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The effect's location and scale, over (sn, band or 1): zero for the SNe that it does not apply to."""
    during = curves.constant["during_season"].values.astype(bool)[:, None]
    applies = np.ones_like(during) if effect.during_season is None else during == effect.during_season
    return applies * np.asarray(effect.location(population)), applies * np.asarray(effect.scale(population))


def _draws_of(path: FilePath, curves: LightCurves, model: PiecewiseModel, n: int) -> list[xr.Dataset]:
    """Late draws of a fit, from different chains as far as it has them."""
    with earlier_draws(path, curves, model) as posterior:
        chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
        places = ({"chain": i % chains, "draw": draws - 1 - i // chains * draws // n} for i in range(n))
        return [posterior.isel(place).compute().astype(float) for place in places]


def _undone(curves: LightCurves, model: PiecewiseModel, draw: xr.Dataset) -> tuple[xr.Dataset, Values]:
    """The inverse of `PiecewiseModel.natural`."""
    p = {name: draw[name].transpose("sn", "band").values for name in PARAMETERS}
    p["delay"] = np.maximum(curves.constant["reference_mjd"].values - draw["t0"].values, 1e-6)[:, None]
    if model.noise.relative:
        p["Yb"], p["V"] = p["Yb"] / background_unit(curves), p["V"] / noise_unit(curves)
    if model.shares_plateau:
        p["plateau"] = p["tp"] + p["t2"]
        p["tp"] = p["tp"] * p["plateau"] / p.pop("t2")
    totals = {name: x if name == "Yb" else np.log(x) for name, x in p.items()}
    return draw[[hyper.name for hyper in model.hypers]], totals


def _standardised(
    curves: LightCurves,
    model: PiecewiseModel,
    population: xr.Dataset,
    totals: Mapping[str, Any],
    rng: np.random.Generator,
) -> Values:
    """Deviates that give these totals. Where both levels are random, the SN takes its bands' mean."""
    values: Values = {hyper.name: population[hyper.name].values for hyper in model.hypers}
    for parameter, total in totals.items():
        effects = [effect for effect in model.effects if effect.parameter == parameter]
        rest = total - sum(_placed(curves, effect, population)[0] for effect in effects)
        for level in ("sn", "curve"):
            if random := [e for e in effects if e.level == level and e.family != Family.FIXED]:
                share = rest.mean(axis=1, keepdims=True) if level == "sn" else rest
                rest = rest - share
                values |= _deviates(curves, random, population, share, rng)
    return values


def _deviates(
    curves: LightCurves,
    effects: list[Effect],
    population: xr.Dataset,
    share: np.ndarray,
    rng: np.random.Generator,
) -> Values:
    """Several effects at one level apply to different kinds of SN, and share their deviates."""
    effect, name = effects[0], stem(effects[0])
    deviate = share / sum(_placed(curves, each, population)[1] for each in effects)
    deviate = deviate[:, 0] if effect.level == "sn" else deviate
    if effect.family == Family.LOG_HALF_CAUCHY:
        return {f"{name}_lambda": np.exp(deviate + effect.base)}
    if effect.family == Family.HORSESHOE:
        local = draw_local_scale(deviate, rng)
        return {f"{name}_z": deviate / local, f"{name}_lambda": local * effect.width}
    return {f"{name}_z": deviate}
