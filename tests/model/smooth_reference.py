"""The smooth model in plain NumPy and SciPy, and small surveys drawn from it."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from snplateau.data import Survey
from snplateau.data.physics.bands import get_band
from snplateau.data.prepare import prepare
from snplateau.model.observation.base import Rows
from snplateau.model.priors import get_prior
from snplateau.model.smooth import readout
from snplateau.model.smooth.explosion import windows_of
from snplateau.model.smooth.kernels.structures import DISTANCE, DUST
from snplateau.model.smooth.new_supernovae import draw_effects
from snplateau.model.smooth.points import merged_points
from snplateau.model.smooth.population import Population, kind_counts, kind_tables, prior_centre
from snplateau.model.smooth.sightlines import DUST_UNIT, MEAN_PER_SCALE, WALL, dust_quantile, sightlines_of

T0 = 60000.0


def smooth_prior(bands):
    return get_prior("smooth", [get_band(band).wavelength for band in bands])


def draw_population(prior, rng):
    """From the population's own prior."""
    layout, n, own = prior.layout, prior.layout.n_core, prior.discovery
    scale = np.diag(prior.covariance_count * layout.spread[:n] ** 2)
    wait = stats.invgamma.rvs(own.wait_count + 1, scale=own.wait * own.wait_count, random_state=rng)
    return Population(
        rng.normal(layout.centre, layout.doubt),
        stats.invwishart.rvs(prior.covariance_count + n + 1, scale, random_state=rng),
        rng.dirichlet(kind_counts(prior)),
        np.array([wait, rng.beta(*own.late_counts)]),
        np.array(rng.lognormal(np.log(prior.dust.centre), prior.dust.doubt)),
    )


def survey(n_sn, bands=("ztfg", "ztfr"), seed=0, *, population=None, cadence=5.0, error=8.0, window=20.0):
    """Light curves that follow the model exactly, and the true variables over (sn, ...).

    Each SN explodes at a uniform time within a stated window. Nothing about the data depends on its light.
    """
    rng, prior = np.random.default_rng(seed), smooth_prior(bands)
    names = [f"S{i:03d}" for i in range(n_sn)]
    dates = T0 + np.arange(-19, 190, cadence)
    table = pd.MultiIndex.from_product([names, bands, dates], names=["sn", "band", "mjd"]).to_frame(
        index=False
    )
    table = table.assign(flux_ujy=np.where(table["mjd"] > T0, 50 * error, 0.0), flux_err_ujy=error)
    objects = pd.DataFrame({"redshift": 0.02, "mwebv": 0.0, "reference_mjd": T0}, pd.Index(names, name="sn"))
    objects = objects.assign(explosion_after=T0 - window, explosion_before=T0)
    curves = prepare(Survey(table, objects), kcorrect=False)

    population = population or prior_centre(prior)
    effects = draw_effects(prior, population, n_sn, rng)
    effects[:, DISTANCE] = rng.standard_normal(n_sn)
    effects[:, DUST] = population.dust * dust_quantile(rng.random(n_sn)) / DUST_UNIT
    effects[:, prior.layout.n_core] = windows_of(curves).effect_of(T0 - rng.uniform(0, window, n_sn))
    truth = readout.supernovae(curves, prior, effects[None, None]).isel(chain=0)
    observed, draws = curves.observed, {name: x.values for name, x in truth.items()}
    sn, band = observed["sn_index"].values, observed["band_index"].values
    rows = Rows(curves.constant, sn, band, observed["mjd"].values)
    lum = prior.noise.measure(prior.observe(draws, rows), observed["lum_err"].values, draws, rows, rng)[0]
    observed["lum"][:], observed["flux_ujy"][:] = lum, lum * curves.constant["ujy_per_lum"].values[sn, band]
    return curves, truth.isel(draw=0)


def log_likelihood(curves, prior, effects):
    """For each SN, with ``effects`` over (sn, effect)."""
    posterior, points = readout.supernovae(curves, prior, effects[None, None]), merged_points(curves)
    draws = {name: x.values[0] for name, x in posterior.items()}
    rows = Rows(curves.constant, points["sn"].values, points["band"].values, points["mjd"].values)
    expected, error, limit = prior.observe(draws, rows), points["error"].values, points["is_limit"].values
    residual = points["value"].values - expected[0]
    scale = np.where(limit, error, prior.noise.scale(expected, error, draws, rows)[0])
    density = stats.t.logpdf(np.where(limit, np.minimum(residual, 0), residual), 4, scale=scale)
    return np.bincount(points["sn"], density, len(effects))


def log_prior(curves, prior, population, effects):
    """For each SN, on the scale of its effects."""
    layout, n, windows = prior.layout, prior.layout.n_core, windows_of(curves)
    deviation, (offsets, spreads) = effects - layout.mean(population.means), kind_tables(prior)
    kinds = [(np.zeros(n), population.covariance), *zip(offsets, map(np.diag, spreads**2), strict=True)]
    core = sum(
        share * stats.multivariate_t(centre, scale, prior.dof).pdf(deviation[:, :n])
        for share, (centre, scale) in zip(population.shares, kinds, strict=True)
    )
    rest = stats.norm.logpdf(deviation[:, layout.normal], scale=layout.spread[layout.normal]).sum(axis=1)
    rest += log_sightline_prior(curves, population, effects)
    wait, step = windows.days_before_latest(effects[:, n]), 1e-4
    jacobian = (
        windows.days_before_latest(effects[:, n] + step) - windows.days_before_latest(effects[:, n] - step)
    ) / step
    mean_wait, late = population.discovery
    waiting = (1 - late) * stats.expon.pdf(wait, scale=mean_wait)
    waiting += late * stats.expon.pdf(wait, scale=prior.discovery.late_wait)
    return np.log(core) + rest + np.log(jacobian) + np.where(windows.waits, np.log(waiting), 0)


def log_sightline_prior(curves, population, effects):
    lines = sightlines_of(curves)
    values = lines.values(effects[:, DISTANCE], effects[:, DUST])
    of_redshift = stats.t.logpdf((values["redshift"] - lines.redshift) * lines.z_sharpness, 4)
    of_redshift -= 2 * np.log1p(values["redshift"])
    scale = WALL * population.dust / MEAN_PER_SCALE
    share = special.expit(-values["host_ebv"] / scale)  # The dust is minus the logit of a beta variable.
    of_dust = stats.beta.logpdf(share, WALL, 1 - WALL) + np.log(share * (1 - share) / scale)
    of_dust = np.where(lines.dust_unknown, of_dust, stats.norm.logpdf(effects[:, DUST]))
    return stats.norm.logpdf(effects[:, DISTANCE]) + lines.free * of_redshift + of_dust


def log_hyperprior(prior, population):
    layout, n, own = prior.layout, prior.layout.n_core, prior.discovery
    scale = np.diag(prior.covariance_count * layout.spread[:n] ** 2)
    return (
        stats.norm.logpdf(population.means, layout.centre, layout.doubt).sum()
        + stats.invwishart.logpdf(population.covariance, prior.covariance_count + n + 1, scale)
        + stats.dirichlet.logpdf(population.shares, kind_counts(prior))
        + stats.invgamma.logpdf(population.discovery[0], own.wait_count + 1, scale=own.wait * own.wait_count)
        + stats.beta.logpdf(population.discovery[1], *own.late_counts)
        + stats.lognorm.logpdf(population.dust, prior.dust.doubt, scale=prior.dust.centre)
    )


def ranks(posterior: xr.Dataset, truth: xr.Dataset):
    """The share of draws below the truth, for each variable of ``truth``."""
    return xr.Dataset({name: (posterior[name] < truth[name]).mean(("chain", "draw")) for name in truth})
