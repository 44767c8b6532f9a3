"""The kernels and the Stan program against the smooth model in plain NumPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import smooth_reference as reference
import stanli
from scipy import special

from snplateau.data.carried import other_columns
from snplateau.data.covariates import Covariate
from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.data.physics.kcorrection import kcorrection_table
from snplateau.data.physics.passbands import built_in_passband
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.io.populations import load_population
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.new_supernovae import draw_effects
from snplateau.model.smooth.population import named
from snplateau.model.smooth.sampler.packing import pack_density
from snplateau.model.smooth.sampler.population_moves import draw_scores, weigh_kinds
from snplateau.model.smooth.sampler.supernova import Packed, Supernova
from snplateau.model.smooth.stan import SmoothProgram
from snplateau.model.smooth.synthetic import Instrument
from snplateau.model.smooth.terms.explosion import windows_of

BANDS = ("bessellb", "ztfr", "ps1::z")
MODEL = reference.smooth_prior(BANDS)
LEAKING = replace(built_in_passband("uvot::uvw2"), wavelength=MODEL.wavelengths[0])
COVARIATES = Covariate("x", 1.0, 2.0), Covariate("kind", groups=("a", "b", "c"), shares=(0.5, 0.3, 0.2))
MODELS = {
    "usual": MODEL,
    "altered": reference.altered_prior(BANDS),
    "a red leak": replace(MODEL, instrument=Instrument((LEAKING,))),
    "a table of K": replace(MODEL, instrument=Instrument(kcorrects=False)),
    "telescopes": replace(MODEL, instrument=Instrument(telescopes=3)),
    "covariates": MODEL.with_covariates(COVARIATES, 50),
    "no spectrum": load_population("snii@1").model.in_bands(MODEL.wavelengths),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.fixture(scope="module")
def curves():
    """SN 0 has a stated window and limits, SN 1 neither, and SN 2 detections alone and no r band.

    SN 0 has its dust given, SN 1 a rough redshift, and SN 2 none. Each has three telescopes.
    """
    curves, _ = reference.survey(3, BANDS, seed=3, redshift=[0.02, 0.018, 0.024])
    rows = curves.observed
    sn, faint = rows["sn_index"].values, (rows["lum"] < 3 * rows["lum_err"]).values
    rows["is_limit"][:] = (sn == 0) & faint
    rows["lum"][:] = np.where(rows["is_limit"], 3 * rows["lum_err"], rows["lum"])
    rows["detected"][:] = ~faint
    rows["telescope_index"] = "obs", np.random.default_rng(0).choice(3, len(sn), p=[0.2, 0.5, 0.3])
    curves.constant["kcorrection"][:] = kcorrection_table(BANDS, [0.03, 0.1, 0.2])
    curves.constant["explosion_after"][1:] = curves.constant["explosion_before"][1:] = np.nan
    curves.constant["host_ebv"][0], curves.constant["host_ebv_err"][0] = 0.1, 0.03
    curves.constant["mwebv"][:] = [0.0, 0.2, 0.03]
    curves.constant["redshift_err"][:] = [0.0005, 0.01, np.inf]
    curves.constant["kcorrection_slope"] = curves.constant["kcorrection"] * 10
    columns = {"x": [3.0, np.nan, -1.0], "x_err": [0.0, np.nan, 1.5], "kind": ["c", "a", ""]}
    curves.constant.update(other_columns(pd.DataFrame(columns)))
    curves = replace(curves, observed=rows.isel(obs=(sn != 2) | (~faint & (rows["band_index"].values != 1))))
    assert windows_of(curves).waits.tolist() == [False, False, True] and rows["is_limit"].any()
    assert (MODEL.thresholds(curves) > 0).tolist() == [False, False, True]
    return curves


def random_points(curves, model, n):
    rng = np.random.default_rng(0)
    for _ in range(n):
        population = reference.draw_population(model, rng)
        effects = draw_effects(Design(model, curves), population, 3, rng)
        effects[:, model.layout.delay] = rng.uniform(-4, 24, 3)
        effects[:, model.layout.distance], effects[:, model.layout.dust] = (
            rng.normal(0, 0.2, 3),
            rng.uniform(-0.2, 1.5, 3),
        )
        yield population, effects.astype(np.float32).astype(float)


def measured(curves, model, population, effects):
    """With the prior of the bands that missed an SN put back into its density and gradient."""
    packed, found = Packed.of(curves, model), []
    for i, own in enumerate(effects):
        sn = Supernova(packed.only(i), population, np.random.default_rng(0))
        density = sn.whole_density
        state = np.append(own, 0).astype(np.float32)[sn.data.position]
        deviation = own - density.mean[0, :-1]
        deviation[sn.positions] = 0
        each, gradient = sn.measure(state), -deviation * density.precision[:-1]
        log_prior = each.log_prior + gradient @ deviation / 2
        gradient[sn.positions] = each.gradient[0]
        found.append(each._replace(log_prior=log_prior, gradient=gradient[None]))
    return found


@each_model
def test_the_kernels_density_is_the_models(curves, model):
    differences = [
        [
            [each.log_prior[0] for each in found] - reference.log_prior(curves, model, population, effects),
            [each.log_likelihood[0] for each in found] - reference.log_likelihood(curves, model, effects),
        ]
        for population, effects in random_points(curves, model, 12)
        for found in [measured(curves, model, population, effects)]
    ]
    assert np.ptp(differences, axis=0).max() < 0.02  # single precision, on sums of thousands


@each_model
def test_the_kernels_gradient_is_the_models(curves, model):
    for population, effects in random_points(curves, model, 2):

        def density(at, population=population):
            return reference.log_prior(curves, model, population, at) + reference.log_likelihood(
                curves, model, at
            )

        scale = np.where(model.layout.spread > 0, model.layout.spread, 1.0)
        steps = 1e-5 * np.diag(scale)
        expected = np.array([density(effects + step) - density(effects - step) for step in steps]).T / 2e-5
        found = np.array([each.gradient[0] for each in measured(curves, model, population, effects)]) * scale
        np.testing.assert_allclose(found, expected, rtol=5e-3, atol=0.02)


@each_model
def test_the_information_is_the_likelihoods_curvature_at_the_truth(model):
    curves, truth = reference.survey(1, BANDS, seed=5, cadence=0.7, model=model)
    centre = reference.prior_centre(model)
    effects = SmoothProgram(model).effects_of(
        truth.assign(named(model, centre, ()).data_vars),
        Design(model, curves),
        curves,
        np.random.default_rng(0),
    )
    information = measured(curves, model, centre, effects)[0].information
    state = Packed.of(curves, model).data.position[0].tolist()
    for name in ("m_plateau", "s2", "bend_tilt", "drop", "t_pt", "error_factor"):
        i = model.layout.names.index(name)
        step = np.eye(model.layout.size)[i] / np.sqrt(information[state.index(i), state.index(i)])
        values = [reference.log_likelihood(curves, model, effects + k * step)[0] for k in (-1, 0, 1)]
        assert 2 * values[1] - values[0] - values[2] == pytest.approx(1, abs=0.45), name


@each_model
def test_the_stan_programs_density_is_the_models(curves, model):
    stan_program, differences = SmoothProgram(model), []
    program = stanli.Model(stan_code=stan_program.source(), data=stan_program.data(curves))
    for population, effects in random_points(curves, model, 8):
        free = program.unconstrain(stan_program.parameters(Design(model, curves), population, effects))
        expected = reference.log_hyperprior(model, population) + np.sum(
            reference.log_prior(curves, model, population, effects)
            + reference.log_likelihood(curves, model, effects)
        )
        # From the covariance to the logs of its Cholesky factor, and from the rest to Stan's free scale.
        diagonal, (wait, late) = np.linalg.cholesky(population.covariance).diagonal(), population.discovery
        expected += np.arange(len(diagonal) + 1, 1, -1) @ np.log(diagonal)
        expected += np.log(population.shares).sum() + np.log(wait * late * (1 - late) * population.dust)
        differences.append(program.log_prob_grad(free)[0] - expected)
    assert np.ptp(differences) < 1e-3


def test_stan_and_the_gibbs_draws_agree_on_a_doubtful_covariate(curves):
    """The draws of one SN's scores follow Stan's density along them."""
    model, rng = MODELS["covariates"], np.random.default_rng(0)
    layout, design, stan_program = model.layout, Design(model, curves), SmoothProgram(model)
    program = stanli.Model(stan_code=stan_program.source(), data=stan_program.data(curves))
    population, effects = next(random_points(curves, model, 1))
    start, grid = stan_program.parameters(design, population, effects), np.linspace(-5, 5, 201)
    along = [start | {"score_z": z * np.eye(9)[3]} for z in grid]  # SN 1 lacks only x.
    density = special.softmax([program.log_prob_grad(program.unconstrain(each))[0] for each in along])

    moving, scores, draws = design.copy(), design.scores, []
    for _ in range(3000):
        moving.use_scores(scores)
        prior = pack_density(moving, population)
        kinds = weigh_kinds(prior, model.kind_odds(curves), effects[:, : layout.n_correlated])
        scores = draw_scores(design, prior, kinds, population.means[layout.slopes], scores, rng)
        draws.append(scores[1, 0])
    spread = np.sqrt(density @ (grid - density @ grid) ** 2)
    assert spread < 0.7 and np.std(draws) == pytest.approx(spread, rel=0.07)
    assert np.mean(draws) == pytest.approx(density @ grid, abs=0.1 * spread)
    assert (scores[0] == design.scores[0]).all()


@pytest.mark.parametrize(("redshift", "tolerance"), [(0.02, 0.003), (0.1, 0.01), (0.3, 0.03)])
def test_the_series_follows_the_k_correction(redshift, tolerance):
    table = kcorrection_table(BANDS, [redshift])
    phase = np.arange(1.0, 300)
    series = MODEL.noise.kcorrection_series(table[0], KCORRECTION_PHASES) @ np.array(
        [phase**0, *MODEL.noise.shapes(phase)]
    )
    misses = -MAG_PER_EFOLD * series - [np.interp(phase, KCORRECTION_PHASES, row) for row in table[0]]
    assert misses.std(axis=1).max() < tolerance
