"""The log posterior in plain NumPy: the twin of the Stan programs and of the native kernel.

A point is a ``population`` (each of ``prior.hypers`` by name: a number, or an array over band) and a list
``values`` with one array for each of ``prior.effects``: the effect itself, location included, over (sn,) or
(sn, band). An effect is ignored for the SNe of the other kind, and a fixed one always equals its location.
Densities are with respect to those numbers, with no Jacobian, and up to a constant.
"""

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import KCORRECTION_PHASES, LightCurves
from snplateau.model.curves.model import get_model
from snplateau.model.curves.noise import background_unit, likelihood_points, noise_unit
from snplateau.model.piecewise.curve import PARAMETERS, PiecewiseCurve
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import GRIZY_WAVELENGTHS, PiecewiseModel
from snplateau.model.registry import PRIORS

EFFECTS_PRIORS = [name for name in PRIORS if isinstance(get_model(name, GRIZY_WAVELENGTHS), PiecewiseModel)]


def observed_luminosity(phase, p, kcorrection, *, corrects_background):
    """The curve as the survey sees it: K-corrected by ``kcorrection`` mag, on the background Yb."""
    factor = 10.0 ** (-0.4 * kcorrection * (phase >= 0))
    return factor * PiecewiseCurve().luminosity(phase, p) + p["Yb"] * (factor if corrects_background else 1.0)


def location_and_scale(model, effect, population):
    """Each is a number, or an array over band."""
    labelled = {
        h.name: xr.DataArray(np.asarray(population[h.name], float), dims=("band",) if h.by_band else ())
        for h in model.hypers
    }
    return np.asarray(effect.location(labelled)), np.asarray(effect.scale(labelled))


def effect_shape(curves, effect):
    sizes = curves.constant.sizes
    return (sizes["sn"], sizes["band"]) if effect.level == "curve" else (sizes["sn"],)


def applies(curves, effect):
    """Where the effect counts, in the effect's shape."""
    during = curves.constant["during_season"].values.astype(bool)
    kept = np.ones_like(during) if effect.during_season is None else during == effect.during_season
    return np.broadcast_to(kept[:, None] if effect.level == "curve" else kept, effect_shape(curves, effect))


def natural(curves, model, population, values):
    """`PARAMETERS` and ``plateau`` over (sn, band), and ``t0`` over sn."""
    totals = {}
    for effect, value in zip(model.effects, values, strict=True):
        if effect.family == Family.FIXED:
            value = location_and_scale(model, effect, population)[0]
        value = np.where(applies(curves, effect), value, 0.0)
        totals[effect.parameter] = totals.get(effect.parameter, 0.0) + value.reshape(len(value), -1)
    unit = noise_unit(curves)
    p = model.natural(totals, unit, background_unit(curves))
    t0 = curves.constant["reference_mjd"].values - p["delay"][:, 0]
    return {name: np.broadcast_to(p[name], unit.shape) for name in (*PARAMETERS, "plateau")} | {"t0": t0}


def log_likelihood(curves, model, population, p):
    """Of each row of ``curves.observed``, given `natural` parameters ``p``."""
    sn, band, mjd, limit = (curves.observed[v].values for v in ("sn_index", "band_index", "mjd", "is_limit"))
    at_row = {name: p[name][sn, band] for name in PARAMETERS}
    phase = (mjd - p["t0"][sn]) / (1 + curves.constant["redshift"].values[sn])
    table = curves.constant["kcorrection"].transpose("sn", "band", "phase").values[sn, band]
    k = np.array([np.interp(x, KCORRECTION_PHASES, row) for x, row in zip(phase, table, strict=True)])
    noise = model.noise
    mean = observed_luminosity(phase, at_row, k, corrects_background=noise.corrects_background)
    light = observed_luminosity(phase, at_row | {"Yb": 0.0}, k, corrects_background=False)
    value, error = likelihood_points(curves)
    fraction = float(population[noise.fraction]) if noise.fraction else 0.0
    scale = np.where(limit, error, noise.scale(error, at_row["V"], light, fraction))
    squared = (np.where(limit, np.minimum(value - mean, 0.0), value - mean) / scale) ** 2
    misfit = squared if np.isinf(noise.dof) else (noise.dof + 1) * np.log1p(squared / noise.dof)
    return -np.log(scale) - misfit / 2


def log_prior(curves, model, population, values):
    total = sum(np.sum(h.log_density(np.asarray(population[h.name], float))) for h in model.hypers)
    for effect, value in zip(model.effects, values, strict=True):
        if effect.family != Family.FIXED:
            location, scale = location_and_scale(model, effect, population)
            density = effect.family.log_density((value - location) / scale) - np.log(scale)
            total += density[applies(curves, effect)].sum()
    return float(total)


def log_posterior(curves, model, population, values):
    p = natural(curves, model, population, values)
    return log_prior(curves, model, population, values) + log_likelihood(curves, model, population, p).sum()


def random_point(curves, model, rng):
    """A (population, values) pair, spread about as widely as the prior's core."""
    population = {}
    for h in model.hypers:
        deviate = rng.normal(0, 0.5, np.shape(h.centre))
        population[h.name] = h.centre + h.width * (np.exp(deviate) if h.positive else deviate)
    values = []
    for effect in model.effects:
        location, scale = location_and_scale(model, effect, population)
        deviate = rng.standard_normal(effect_shape(curves, effect)) * (effect.family != Family.FIXED)
        values.append(location + scale * deviate)
    return population, values


def toy_curves(n_sn=3, wavelengths=GRIZY_WAVELENGTHS, *, seed=0, cadence=9.0, error=0.05, awkward=True):
    """A small simulated survey of ordinary SNe, with K-corrections and points in every phase.

    An ``awkward`` one also has limits, SNe of both kinds, and a band that the first SN lacks.
    """
    rng = np.random.default_rng(seed)
    n_bands = len(wavelengths)
    redshift, reference = rng.uniform(0.02, 0.2, n_sn), 55000 + rng.uniform(0, 900, n_sn)
    table = np.cumsum(rng.normal(0, 0.05, (n_sn, n_bands, len(KCORRECTION_PHASES))), axis=-1)
    days = np.arange(-40, 250, cadence)
    sn, band, day = (a.ravel() for a in np.meshgrid(range(n_sn), range(n_bands), days, indexing="ij"))
    day = day + rng.uniform(0, 0.9 * cadence, len(day))
    typical = {"t1": 1, "tp": 10, "t2": 90, "td": 12, "alpha": 0.37, "beta1": 0.05, "beta2": 0.01}
    typical |= {"beta_dN": 0.08, "beta_dC": 0.007, "Mp": 1}
    p = {name: value * rng.lognormal(0, 0.1, n_sn)[sn] for name, value in typical.items()} | {"Yb": 0.0}
    phase = (day + 4) / (1 + redshift[sn])
    k = np.array(
        [np.interp(x, KCORRECTION_PHASES, row) for x, row in zip(phase, table[sn, band], strict=True)]
    )
    lum_err = error * rng.uniform(0.7, 1.4, len(day))
    lum = observed_luminosity(phase, p, k, corrects_background=False) + rng.normal(0, lum_err)
    limit = awkward & (rng.random(len(day)) < 0.15)
    columns = {
        "sn_index": sn.astype(np.int32),
        "band_index": band.astype(np.int32),
        "mjd": reference[sn] + day,
        "flux_ujy": np.where(limit, 0, 10 * lum),
        "flux_err_ujy": 10 * lum_err,
        "lum": np.where(limit, np.maximum(lum, 3 * lum_err), lum),
        "lum_err": lum_err,
        "is_limit": limit,
        "detected": ~limit & (lum > 3 * lum_err),
    }
    kept = ~(awkward & (n_bands > 1) & (sn == 0) & (band == 1))
    observed = xr.Dataset({name: ("obs", column[kept]) for name, column in columns.items()})
    constant = xr.Dataset(
        {
            "redshift": ("sn", redshift),
            "distmod": ("sn", 43.2 + 5 * np.log10(redshift)),
            "mwebv": ("sn", np.zeros(n_sn)),
            "type": ("sn", ["IIP"] * n_sn),
            "reference_mjd": ("sn", reference),
            "during_season": ("sn", ~(awkward & (np.arange(n_sn) % 3 == 1))),
            "wavelength": ("band", np.asarray(wavelengths, float)),
            "ujy_per_lum": (("sn", "band"), np.full((n_sn, n_bands), 10.0)),
            "kcorrection": (("sn", "band", "phase"), table),
        },
        coords={
            "sn": [f"toy{i}" for i in range(n_sn)],
            "band": [f"b{w:.0f}" for w in wavelengths],
            "phase": list(KCORRECTION_PHASES),
        },
        attrs={"sed": "random", "dust": 0, "simulated": 1},
    )
    return LightCurves(observed, constant)
