"""The smooth model in plain NumPy and SciPy, and small surveys drawn from it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from snplateau.data import Survey
from snplateau.data.physics.bands import get_band
from snplateau.data.prepare import prepare
from snplateau.model.curves.model import Hyperprior, get_model
from snplateau.model.curves.observation import Rows
from snplateau.model.smooth import readout
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.new_supernovae import draw_effects
from snplateau.model.smooth.noise import Blueness
from snplateau.model.smooth.population import PopulationState, prior_centre
from snplateau.model.smooth.terms.base import Coefficient, Column, Loading, RandomEffect, Term
from snplateau.model.smooth.terms.explosion import windows_of
from snplateau.model.smooth.terms.sightlines import sightlines_of

T0 = 60000.0


def smooth_prior(bands):
    return get_model("smooth", [get_band(band).wavelength for band in bands])


@dataclass(frozen=True, kw_only=True)
class OfEverySort(Term):
    """Its columns and its loadings differ by SN, and reach a correlated effect, a band's own and a wiggle."""

    slope: Coefficient

    def effects(self):
        return [RandomEffect("ultraviolet", 0.1, centre=0.05)]

    def loadings(self, sample):
        at_rest = sample.wavelengths / (1 + 10 * sample.of_each_sn("redshift", typical=0.02))
        return [Loading("ultraviolet", name, 3000 / at_rest) for name in ("bend", "wiggle3")]

    def columns(self, sample):
        x = (sample.of_each_sn("redshift", typical=0.02) - 0.015) / 0.01
        yield Column(self.slope.name, "t_pt", x)
        yield Column(self.slope.name, "ultraviolet", 0.01 * x)
        yield Column(
            self.slope.name, "m_plateau_in_band", 0.02 * x * sample.noise.blueness(sample.wavelengths)
        )


def altered_prior(bands):
    """`smooth` with nothing in its usual place: one more term and correlated effect, and other constants."""
    model = smooth_prior(bands).with_hyperprior("t_pt_spread", Hyperprior(20.0, 9.0))
    model = model.with_hyperprior("s2_spread", Hyperprior(0.55, 0.06))
    terms = {term.name: term for term in model.terms}
    plateau, (moved, kept) = terms["plateau"], terms["tail"].variations
    kinds = [
        replace(kind, offset=kind.offset | {moved.name: 0.1}, spread=kind.spread | {moved.name: 0.3})
        for kind in plateau.other_kinds
    ]
    terms |= {
        "plateau": replace(plateau, variations=(moved, *plateau.variations[::-1]), other_kinds=tuple(kinds)),
        "tail": replace(terms["tail"], variations=(kept,)),
        "explosion": replace(terms["explosion"], edge_days=1.5),
        "sightline": replace(terms["sightline"], wall=0.3, dust_unit=0.08),
        "more": OfEverySort(name="more", slope=Coefficient("slope", "A slope", 1.0, 4.0)),
    }
    noise = replace(model.noise, dof=7.0, blueness=Blueness(6000.0, 0.25, 0.8), r_v=2.5)
    return replace(model, terms=tuple(terms.values())[::-1], noise=noise)


def draw_population(model, rng):
    """From the population's own prior."""
    layout, n, own, term = (
        model.layout,
        model.layout.n_correlated,
        model.layout.explosion,
        model.layout.correlated,
    )
    scale = np.diag(term.covariance_count * layout.spread[:n] ** 2)
    wait = stats.invgamma.rvs(own.wait_count + 1, scale=own.wait * own.wait_count, random_state=rng)
    return PopulationState(
        rng.normal(layout.centre, layout.width),
        stats.invwishart.rvs(term.covariance_count + n + 1, scale, random_state=rng),
        rng.dirichlet(term.kind_counts),
        np.array([wait, rng.beta(*own.late_counts)]),
        np.array(rng.lognormal(np.log(layout.sightline.dust_centre), layout.sightline.dust_width)),
    )


def survey(
    n_sn,
    bands=("ztfg", "ztfr"),
    seed=0,
    *,
    population=None,
    cadence=5.0,
    error=8.0,
    window=20.0,
    model=None,
    redshift=0.02,
    columns=None,
):
    """Light curves that follow the model exactly, and the true variables over (sn, ...).

    Each SN explodes at a uniform time within a stated window. Nothing about the data depends on its light.
    """
    rng, model = np.random.default_rng(seed), model or smooth_prior(bands)
    names = [f"S{i:03d}" for i in range(n_sn)]
    dates = T0 + np.arange(-19, 190, cadence)
    table = pd.MultiIndex.from_product([names, bands, dates], names=["sn", "band", "mjd"]).to_frame(
        index=False
    )
    table = table.assign(flux_ujy=np.where(table["mjd"] > T0, 50 * error, 0.0), flux_err_ujy=error)
    objects = pd.DataFrame(
        {"redshift": redshift, "mwebv": 0.0, "reference_mjd": T0}, pd.Index(names, name="sn")
    )
    objects = objects.assign(explosion_after=T0 - window, explosion_before=T0)
    objects = objects if columns is None else objects.join(columns.set_axis(objects.index))
    curves = prepare(Survey(table, objects), kcorrect=False)

    population, layout, dust = population or prior_centre(model), model.layout, model.layout.sightline
    effects = draw_effects(Design(model, curves), population, n_sn, rng)
    effects[:, layout.distance] = rng.standard_normal(n_sn)
    effects[:, layout.dust] = population.dust * dust.dust_quantile(rng.random(n_sn)) / dust.dust_unit
    effects[:, layout.delay] = windows_of(curves, layout.explosion).effect_of(
        T0 - rng.uniform(0, window, n_sn)
    )
    truth = readout.supernovae(curves, model, effects[None, None]).isel(chain=0)
    observed, draws = curves.observed, {name: x.values for name, x in truth.items()}
    sn, band = observed["sn_index"].values, observed["band_index"].values
    rows = Rows(curves.constant, sn, band, observed["mjd"].values)
    lum = model.noise.measure(model.observe(draws, rows), observed["lum_err"].values, draws, rows, rng)[0]
    observed["lum"][:], observed["flux_ujy"][:] = lum, lum * curves.constant["ujy_per_lum"].values[sn, band]
    return curves, truth.isel(draw=0)


def log_likelihood(curves, model, effects):
    """For each SN, with ``effects`` over (sn, effect)."""
    posterior, points = readout.supernovae(curves, model, effects[None, None]), model.points(curves)
    draws = {name: x.values[0] for name, x in posterior.items()}
    rows = Rows(curves.constant, points["sn"].values, points["band"].values, points["mjd"].values)
    rows = rows._replace(telescopes=points.filter(like="weight_").to_numpy())
    expected, error, limit = model.observe(draws, rows), points["error"].values, points["is_limit"].values
    residual = points["value"].values - expected[0]
    scale = np.where(limit, error, model.noise.scale(expected, error, draws, rows)[0])
    density = stats.t.logpdf(np.where(limit, np.minimum(residual, 0), residual), model.noise.dof, scale=scale)
    threshold, light = model.thresholds(curves)[rows.sn], (expected - rows.of(draws["Yb"]))[0]
    chance = model.noise.chance_of_detection(light / error - threshold)
    density -= np.where((threshold > 0) & ~limit, np.log(chance), 0)
    return np.bincount(points["sn"], density, len(effects))


def log_prior(curves, model, population, effects):
    """For each SN, on the scale of its effects."""
    layout, n, windows = model.layout, model.layout.n_correlated, windows_of(curves, model.layout.explosion)
    deviation, (offsets, spreads) = (
        effects - Design(model, curves).mean(population.means),
        layout.correlated.kind_tables,
    )
    kinds = [(np.zeros(n), population.covariance), *zip(offsets, map(np.diag, spreads**2), strict=True)]
    core = sum(
        share * stats.multivariate_t(centre, scale, layout.correlated.dof).pdf(deviation[:, :n])
        for share, (centre, scale) in zip(population.shares, kinds, strict=True)
    )
    rest = stats.norm.logpdf(deviation[:, layout.normal], scale=layout.spread[layout.normal]).sum(axis=1)
    rest += log_sightline_prior(curves, layout, population, effects)
    wait, step = windows.days_before_latest(effects[:, layout.delay]), 1e-4
    jacobian = (
        windows.days_before_latest(effects[:, layout.delay] + step)
        - windows.days_before_latest(effects[:, layout.delay] - step)
    ) / step
    mean_wait, late = population.discovery
    waiting = (1 - late) * stats.expon.pdf(wait, scale=mean_wait)
    waiting += late * stats.expon.pdf(wait, scale=layout.explosion.late_wait)
    return np.log(core) + rest + np.log(jacobian) + np.where(windows.waits, np.log(waiting), 0)


def log_sightline_prior(curves, layout, population, effects):
    lines, wall = sightlines_of(curves, layout.sightline), layout.sightline.wall
    values = lines.values(effects[:, layout.distance], effects[:, layout.dust])
    of_redshift = stats.t.logpdf((values["redshift"] - lines.redshift) * lines.z_sharpness, 4)
    of_redshift -= 2 * np.log1p(values["redshift"])
    scale = wall * population.dust / layout.sightline.mean_per_scale
    share = special.expit(-values["host_ebv"] / scale)  # The dust is minus the logit of a beta variable.
    of_dust = stats.beta.logpdf(share, wall, 1 - wall) + np.log(share * (1 - share) / scale)
    of_dust = np.where(lines.dust_unknown, of_dust, stats.norm.logpdf(effects[:, layout.dust]))
    return stats.norm.logpdf(effects[:, layout.distance]) + lines.free * of_redshift + of_dust


def log_hyperprior(model, population):
    layout, n, own, term = (
        model.layout,
        model.layout.n_correlated,
        model.layout.explosion,
        model.layout.correlated,
    )
    scale = np.diag(term.covariance_count * layout.spread[:n] ** 2)
    own_priors = 0.0  # Each takes the place of the inverse-gamma that the inverse-Wishart gives a variance.
    for name, width in term.spread_widths.items():
        i = term.names.index(name)
        variance, usual = population.covariance[i, i], layout.spread[i] ** 2
        own_priors += stats.lognorm.logpdf(variance, 2 * width, scale=usual)
        own_priors -= stats.invgamma.logpdf(variance, term.covariance_count / 2 + 1, scale=scale[i, i] / 2)
    return (
        own_priors
        + stats.norm.logpdf(population.means, layout.centre, layout.width).sum()
        - np.log(np.hypot(1, population.means * layout.sharpness)).sum()
        + stats.invwishart.logpdf(population.covariance, term.covariance_count + n + 1, scale)
        + stats.dirichlet.logpdf(population.shares, term.kind_counts)
        + stats.invgamma.logpdf(population.discovery[0], own.wait_count + 1, scale=own.wait * own.wait_count)
        + stats.beta.logpdf(population.discovery[1], *own.late_counts)
        + stats.lognorm.logpdf(
            population.dust, layout.sightline.dust_width, scale=layout.sightline.dust_centre
        )
    )


def ranks(posterior: xr.Dataset, truth: xr.Dataset):
    """The share of draws below the truth, for each variable of ``truth``."""
    return xr.Dataset({name: (posterior[name] < truth[name]).mean(("chain", "draw")) for name in truth})
