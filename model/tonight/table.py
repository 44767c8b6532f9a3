"""A row for each supernova of a fit, on some date, from the fit's own draws."""

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.seasons import LEAST_SECURE, SECURE_SIGMA
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import Rows, Samples
from snplateau.model.io.populations import load_population
from snplateau.model.results.contents import light_curves, model_of, population_group, posterior_of
from snplateau.model.results.derived import QUANTITIES, Supernovae
from snplateau.model.results.diagnostics import SN_RHAT, worst_rhat
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.inheritance import is_inherited, seen_too_late
from snplateau.model.results.population import has_population
from snplateau.model.results.summary import own_bands
from snplateau.model.sampling import cluster
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.tonight import surprise

COLUMNS = (
    *("phase", "t0", "mid_fall", "mid_fall_lo", "mid_fall_hi", "p_fallen", "p_fall"),
    *(
        "band",
        "mag_next",
        "mag_next_lo",
        "mag_next_hi",
        "last_mjd",
        "surprise",
        "surprise_sigma",
        "inherited",
        "note",
    ),
)
DRAWS, _SNE_AT_ONCE, _CURVE_DRAWS = 800, 256, 100
UNUSUAL = 0.01
LAST_PHASE = 400.0
"""In rest-frame days. Later, the tail is too far extrapolated to give a magnitude."""


def list_of(fit: xr.DataTree, today: float, days: float) -> pd.DataFrame:
    """The `COLUMNS` by SN, in order of urgency. ``today`` is an MJD that is not before the fit's data."""
    model, curves, posterior = model_of(fit), light_curves(fit), posterior_of(fit)
    if not model.curve.gives("t_pt"):
        raise SnplateauError(f"The curve of the model {model.name} has no fall to forecast.")
    curves, bands = LightCurves(curves.observed.compute(), curves.constant.compute()), own_bands(fit)
    posterior = posterior.isel(
        draw=slice(None, None, -(-posterior.sizes["chain"] * posterior.sizes["draw"] // DRAWS))
    )
    positions, parts = range(len(bands)), []
    for start in positions[::_SNE_AT_ONCE]:
        some = slice(start, start + _SNE_AT_ONCE)
        own, draws = curves.take(positions[some]), _draws(fit, model, posterior.isel(sn=some))
        part = _falls(model, draws, own, bands[some], today, days)
        parts.append(part.assign(surprise_sigma=_surprises(fit, model, draws, own, today)))
    table = pd.concat(parts).set_axis(pd.Index(curves.constant["sn"].values, name="sn"))
    table["band"] = curves.constant["band"].values[bands]
    table["last_mjd"] = (
        curves.observed["mjd"]
        .to_series()
        .groupby(curves.observed["sn_index"].values)
        .max()
        .reindex(positions)
        .to_numpy()
    )
    table["surprise"] = table["surprise_sigma"].abs() > surprise.SURPRISING
    table["inherited"], table["note"] = _remarks(fit, curves, bands, table["surprise_sigma"].to_numpy())
    order = np.lexsort(
        ((table["mid_fall"] - today).abs(), table["p_fallen"] > 0.5, ~table["surprise"], -table["p_fall"])
    )
    return table[list(COLUMNS)].iloc[order]


def _draws(fit: xr.DataTree, model: Model, posterior: xr.Dataset) -> dict[str, np.ndarray]:
    draws = pooled(posterior, model.sn_variables)
    shared = pooled(population_group(fit), model.noise.population_variables)
    return draws | {name: np.resize(x, (len(draws["t0"]), *x.shape[1:])) for name, x in shared.items()}


def _falls(
    model: Model, draws: Samples, curves: LightCurves, band: np.ndarray, today: float, days: float
) -> pd.DataFrame:
    sn, constant = np.arange(len(band)), curves.constant
    sne = Supernovae(model.curve, {**draws, "t0": draws["t0"][..., None]}, constant)
    mid_fall = np.asarray(QUANTITIES["mid_fall"].draws(sne))[:, sn, band]
    few = {name: values[:: max(len(values) // _CURVE_DRAWS, 1)] for name, values in draws.items()}
    tomorrow = Rows(constant, sn, band, np.full(len(sn), today + 1))
    light = (model.observe(few, tomorrow) - model.noise.background(few, tomorrow)) * constant[
        "ujy_per_lum"
    ].values[sn, band]
    magnitude = AB_ZERO_POINT - 2.5 * np.log10(np.maximum(light, 1e-4))
    magnitude[:, np.median(tomorrow.phase(few), axis=0) > LAST_PHASE] = np.nan
    columns = {
        "phase": np.median(Rows(constant, sn, band, np.full(len(sn), today)).phase(draws), axis=0),
        "t0": np.median(draws["t0"], axis=0),
        "p_fallen": np.mean(mid_fall <= today, axis=0),
        "p_fall": np.mean((mid_fall > today) & (mid_fall <= today + days), axis=0),
    }
    for name, values in (("mid_fall", mid_fall), ("mag_next", magnitude)):
        ends = np.quantile(values, [0.5, 0.16, 0.84], axis=0)
        columns |= dict(zip((name, f"{name}_lo", f"{name}_hi"), ends, strict=True))
    return pd.DataFrame(columns)


def _surprises(
    fit: xr.DataTree, model: Model, draws: Samples, curves: LightCurves, today: float
) -> pd.Series:
    """The few SNe that may have bent to their latest points are fitted again without them."""
    if (latest := surprise.latest_points(curves, model, today)).empty:
        return pd.Series(dtype=float)
    found = surprise.sigmas(model, draws, curves, latest, were_fitted=True)
    if has_population(fit) and len(bent := surprise.may_have_bent(model, draws, curves, latest)):
        earlier, hypers = (
            surprise.without_latest(curves, latest),
            load_population(fit).draws.expand_dims("chain"),
        )
        tasks = ((sn, (earlier.take([sn]), hypers, Settings(effort="quick"))) for sn in bent.tolist())
        for sn, again in cluster.as_finished(sampler_of(model).sample_under, tasks, None, lambda: None):
            own, points = (
                _draws(fit, model, again.groups["posterior"]),
                latest[latest["sn"] == sn].assign(sn=0),
            )
            found[sn] = surprise.sigmas(model, own, curves.take([sn]), points, were_fitted=False)[0]
    return found


def _remarks(
    fit: xr.DataTree, curves: LightCurves, bands: np.ndarray, sigma: np.ndarray
) -> tuple[list[str], list[str]]:
    """The columns ``inherited`` and ``note``."""
    estimates, ones = estimates_of(fit), np.ones(len(bands))
    flags, too_late = estimates["inherited"].values[np.arange(len(bands)), bands], seen_too_late(estimates)
    rows = curves.observed
    secure = np.bincount(
        rows["sn_index"], rows["flux_ujy"] >= SECURE_SIGMA * rows["flux_err_ujy"], len(bands)
    )
    doubts = {
        f"With under {LEAST_SECURE} points at {SECURE_SIGMA:g}σ, it may be noise.": secure < LEAST_SECURE,
        "Its latest points are brighter than predicted.": sigma > surprise.SURPRISING,
        "Its latest points are fainter than predicted.": sigma < -surprise.SURPRISING,
        "Its chains have not converged.": worst_rhat(fit["diagnostics"].to_dataset()).values > SN_RHAT,
        "It was seen too late to tell whether it had a plateau.": too_late,
        "It probably has no plateau.": (np.asarray(estimates.get("p_plateau", ones)) < 0.5) & ~too_late,
        "It is unlike the population.": np.asarray(estimates.get("p_typical", ones)) < UNUSUAL,
    }
    inherited = {"phase t0": is_inherited(flags, "t0"), "mid_fall": is_inherited(flags, "mid_fall")}
    names, notes = (
        [" ".join(text for text, holds in each.items() if holds[i]) for i in range(len(bands))]
        for each in (inherited, doubts)
    )
    return names, notes
