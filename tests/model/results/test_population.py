"""The distribution over new supernovae, against closed forms and against the prior's own generator."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from snplateau.data import SnplateauError
from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import Population, load_population
from snplateau.model.results import population


def fit_with(model, draws):
    wavelength = load_population("ps1").wavelength
    return Population(
        "test",
        get_model(model, wavelength.values),
        draws.assign_coords(band=wavelength["band"]),
        wavelength,
        "none",
    ).to_tree()


@pytest.fixture(scope="module")
def coupled():
    return load_population("ps1").draws.isel(draw=[0])


@pytest.fixture(scope="module")
def paper():
    model = get_model("paper", load_population("ps1").wavelength.values)
    draws = model.draw_population(np.random.default_rng(0))
    return draws.assign(t2_tau=0.4, tp_tau=0.3, t2_sigF=0 * draws["t2_sigF"] + 0.5).expand_dims("draw")


@pytest.mark.parametrize("model", ["coupled", "paper"])
@pytest.mark.parametrize("parameter", ["plateau", "tp", "beta2", "Mp"])
def test_new_supernovae_are_those_that_the_prior_draws(request, model, parameter):
    draws = request.getfixturevalue(model)
    prior = get_model(model, load_population("ps1").wavelength.values)
    expected = prior.draw_sne(draws, np.ones(20_000, bool), np.random.default_rng(1))[parameter][0, :, 2]
    new = population.new_sne(fit_with(model, draws), parameter, "ps1::i", n_sn=4000)
    assert stats.ks_2samp(new[0], expected).statistic < 0.025


def test_centre_spread_and_exceedance_of_a_lognormal():
    sigma = np.array([0.1, 0.2, 0.3, 0.4])
    new = xr.DataArray(
        90 * np.exp(np.outer(sigma, stats.norm.ppf(np.arange(1, 2000) / 2000))), dims=("sample", "sn")
    )
    result = population.centre_and_spread(new)
    np.testing.assert_allclose(result["centre"], 90)
    np.testing.assert_allclose(result["spread"], 90 * np.sinh(sigma), rtol=0.01)
    assert population.probability_at_least(new, 0.1, 120) == np.mean(
        stats.norm.sf(np.log(120 / 90) / sigma) > 0.1
    )


def test_the_papers_recipe_takes_the_spread_between_bands(paper, coupled):
    assert float(np.log(population.paper_recipe(fit_with("paper", paper), "t2")).std()) == pytest.approx(
        0.2, 0.01
    )
    with pytest.raises(SnplateauError, match="'paper' fit"):
        population.paper_recipe(fit_with("coupled", coupled))


def test_results_are_in_r_unless_a_band_is_named(small_fit):
    assert population.reference_band(small_fit) == "ps1::r"
    with pytest.raises(SnplateauError, match="its bands are ps1::g"):
        population.reference_band(small_fit, "ztfg")


def test_a_sample_with_many_very_short_plateaus_is_doubted(example_fit):
    assert population.doubtful_plateaus(example_fit) == []
    mistaken = example_fit.copy(deep=True)
    mistaken["estimates"]["plateau"].loc[{"sn": mistaken["estimates"]["sn"].values[:3]}] = 15.0
    assert "3 of 20 are under 40 d" in population.doubtful_plateaus(mistaken)[0]
