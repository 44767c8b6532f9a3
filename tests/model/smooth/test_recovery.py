"""The smooth model's sampler finds the truth, and draws from the right distribution."""

from dataclasses import replace

import numpy as np
import pytest
import smooth_reference as reference
import xarray as xr
from scipy import stats

from snplateau.model import fit
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.population import named, prior_centre

BANDS = ("ztfg", "ztfr")
MODEL = reference.smooth_prior(BANDS)
NAMES = ["t0", "plateau", *MODEL.curve.names, "Yb", "error_factor", "scatter", "host_ebv", "distmod"]


@pytest.fixture(scope="module")
def recovered():
    """Eighty SNe under the population that they were drawn from, and their true values, in r."""
    curves, truth = reference.survey(80, BANDS, seed=11, cadence=8.0)
    population = named(MODEL, prior_centre(MODEL), ()).expand_dims(chain=1, draw=2)
    posterior = (
        sampler_of(MODEL).sample_under(curves, population, Settings(effort="quick")).groups["posterior"]
    )
    return posterior.isel(band=1), truth.isel(band=1)


@pytest.mark.parametrize("name", ["t0", "plateau", "m_plateau"])
def test_new_sne_are_recovered_within_their_errors(recovered, name):
    draws, truth = (each[name].astype(float) for each in recovered)
    score = (draws.mean(("chain", "draw")) - truth) / draws.std(("chain", "draw"))
    assert abs(score).max() < 4.5 and 0.3 < np.sqrt((score**2).mean()) < 1.8


@pytest.mark.parametrize("name", NAMES)
def test_each_parameters_intervals_cover_the_truth(recovered, name):
    ranks = reference.ranks(recovered[0], recovered[1][[name]])[name].values
    assert stats.binomtest(int(np.sum(abs(ranks - 0.5) < 0.45)), len(ranks), 0.9).pvalue > 0.002
    assert stats.kstest(ranks, "uniform").pvalue > 0.002


def test_with_data_that_say_nothing_the_chains_draw_from_the_prior():
    curves, _ = reference.survey(3, BANDS, cadence=60.0)
    curves.observed["lum_err"][:] = 1e4
    curves.observed["is_limit"][:], curves.observed["lum"][:] = True, 1e6
    curves.constant["explosion_after"][0] = np.nan
    draws = sampler_of(MODEL).sample(curves, Settings(effort="quick", seed=2)).groups["posterior"]
    rng = np.random.default_rng(0)
    expected = xr.concat(
        [named(MODEL, reference.draw_population(MODEL, rng), ()) for _ in range(150)], "draw"
    )
    new = MODEL.draw_sne(expected, np.ones(1, bool), rng).merge(expected)
    one = {
        "sn": 1,
        "band": 0,
        "effect": 0,
        "other_effect": 2,
        "kind": 1,
        "feature": 3,
        "spectrum_effect": 8,
        "wiggle": 2,
    }
    found = draws.isel(one).isel(draw=slice(None, None, 4))
    for name, values in new.isel(one | {"sn": 0}).drop_vars("Yb").items():
        assert stats.ks_2samp(found[name].values.ravel(), values.values).pvalue > 1e-4, name
    assert stats.kstest(found["t0"].values.ravel(), "uniform", (reference.T0 - 20, 20)).pvalue > 1e-3


def test_a_population_is_learned():
    centre = prior_centre(MODEL)
    covariance, means = centre.covariance.copy(), centre.means.copy()
    covariance[1, 2] = covariance[2, 1] = -0.8 * np.sqrt(covariance[1, 1] * covariance[2, 2])
    means[0] = 80.0
    truth = centre._replace(means=means, covariance=covariance, shares=np.array([1.0, 0.0, 0.0]))
    curves, _ = reference.survey(40, BANDS, seed=4, population=truth, cadence=10.0, error=3.0)
    posterior = (
        sampler_of(replace(MODEL, n_draws=100))
        .sample(curves, Settings(effort="quick", chains=2))
        .groups["posterior"]
    )
    assert posterior["t_pt_mean"].mean() == pytest.approx(80, abs=8) and posterior["t_pt_mean"].std() < 4
    assert posterior["correlation"].sel(effect="m_plateau", other_effect="s2").mean() < -0.35


def test_nuts_starts_from_a_native_fit_and_gives_a_whole_one(tmp_path):
    from snplateau.model import sn_table
    from snplateau.model.stan import StanOptions

    curves, common = reference.survey(2, BANDS, cadence=15.0)[0], {"model": "smooth", "individual": False}
    curves.constant["host_ebv"][:], curves.constant["distmod_err"][:] = 0.05, 0.01  # So the data pin m50.
    native = fit(curves, effort="quick", chains=2, output=tmp_path / "native.nc", **common)
    options = StanOptions(backend="stanli", warmup=10, draws=10, max_depth=4, init=tmp_path / "native.nc")
    nuts = fit(curves, engine="stan", chains=2, stan=options, **common)
    assert set(nuts["posterior"].data_vars) == set(native["posterior"].data_vars)
    ours, theirs = sn_table(native), sn_table(nuts)
    np.testing.assert_allclose(theirs["m50"], ours["m50"], atol=0.2)
    assert theirs["p_plateau"].between(0, 1).all()
