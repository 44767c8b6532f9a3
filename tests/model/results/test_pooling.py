"""What pooling gains: `narrowed`, `influence`, the SN that shows it best, and the test on hidden data."""

import json

import numpy as np
import pytest
import scipy

from snplateau.data.errors import SnplateauError
from snplateau.model import compare, example_path, fit, hide_and_refit, load_fit, simulate, sn_table
from snplateau.model.fitting import hiding
from snplateau.model.results import influence, pooling
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.results.estimates import estimates_of


@pytest.fixture(scope="module")
def example():
    return load_fit(example_path())


def test_narrowed_is_the_ratio_of_the_two_intervals(example):
    alone, pooled = (
        np.diff(np.quantile(example[group]["t_pt"].sel(band="ps1::r"), [0.16, 0.84], axis=(0, 1)), axis=0)[0]
        for group in ("posterior_individual", "posterior")
    )
    assert sn_table(example)["narrowed"].to_numpy() == pytest.approx(alone / pooled, rel=1e-4)


def test_the_showcase_follows_its_rule(example):
    table, found = sn_table(example), pooling.showcase(example, estimates_of(example))
    sparse = table.query("detections <= detections.median() and p_plateau >= 0.5")
    assert found == (sparse["narrowed"].idxmax(), pytest.approx(table["narrowed"].median()))


@pytest.mark.parametrize("error", [0.1, 1.0, 10.0])
def test_the_marginal_likelihood_is_right_where_it_is_known(error):
    """A datum y ± error of θ ~ N(φ, 1), where the other data say that φ ~ N(0, 0.3)."""
    rng, y, variance = np.random.default_rng(0), 2.0, 1 + error**2
    precision = 0.3**-2 + 1 / variance
    phi = rng.normal(y / variance / precision, precision**-0.5, 2000)
    theta = rng.normal((phi[:1000] * error**2 + y) / variance, error / np.sqrt(variance))
    found = influence._log_marginal_likelihood(scipy.stats.norm.logpdf(theta, phi[:, None]))
    assert np.std(found - scipy.stats.norm.logpdf(y, phi, np.sqrt(variance))) < 0.02


def test_stored_parameters_give_back_their_effects(example):
    model = model_of(example)
    totals = {name: np.linspace(0.1, 3, 5) for name in model.parameter_names}
    for name, values in model.natural(totals).items():
        assert name == "plateau" or model.total_of(name, values) == pytest.approx(totals[name], abs=1e-6)


def test_long_plateaus_pull_the_centre_up(example, example_fit):
    for result in (example, example_fit):
        table = sn_table(result).query("not p_plateau < 0.9")
        assert table["influence"].corr(table["t_pt"]) > 0.6
        assert abs(table["influence"].mean()) < table["influence"].std() / 2


def test_a_file_without_influence_gets_it_from_its_draws(example):
    older = example.copy()
    older["estimates"] = example["estimates"].to_dataset().drop_vars(["influence", "influence_k"])
    assert sn_table(older)["influence"].to_numpy() == pytest.approx(sn_table(example)["influence"], abs=1e-6)


def test_influence_says_when_it_is_unreliable(example, small_fit):
    assert (sn_table(example)["influence_note"] == "").mean() > 0.8
    assert sn_table(small_fit)["influence_note"].str.startswith("Unreliable").all()  # It has not converged.
    odd, estimates = example.copy(), example["estimates"].to_dataset()
    odd["estimates"] = estimates.assign(
        influence_k=estimates["influence_k"].where(estimates["sn"] != "SIM-004", 0.9)
    )
    assert "--exclude" in sn_table(odd).loc["SIM-004", "influence_note"]


def test_a_fit_is_scored_against_its_individual_fits(example_fit):
    few = example_fit.isel(sn=[0, 1, 2], missing_dims="ignore")
    result = compare({"pooled": few, "alone": pooling.individual_fits(few)})
    assert set(result.table["model"]) == {"coupled", "individual"} and result.table["difference"].min() < 0


@pytest.mark.parametrize("turn", range(3))
def test_nothing_of_the_hidden_data_is_left(example, turn):
    whole = light_curves(example).take(range(12))
    whole.constant["explosion_after"] = whole.constant["reference_mjd"] - 100
    before = whole.constant.copy(deep=True)
    rest, hidden = hiding.hide(whole, turn)
    assert whole.constant.identical(before) and set(hidden["hidden"]) == set(hiding.PATTERNS)
    for (position, pattern), rows in hidden.groupby(["sn_index", "hidden"]):
        left, facts = rest.take([position]).observed, rest.constant.isel(sn=position)
        split = before["reference_mjd"][position] + hiding.SPLIT_DAY * (1 + facts["redshift"])
        assert facts["reference_mjd"].item() in left["mjd"].values
        if pattern == hiding.ONE_BAND:
            assert rows["band_index"].nunique() == 1 and rows["band_index"].iloc[0] not in left["band_index"]
        elif pattern == hiding.EARLY:
            assert left["mjd"].min() >= split and np.isnan(facts["explosion_after"])
        else:
            assert left["mjd"].max() < split


def test_the_command_hides_data_and_scores_both_fits(run, tmp_path):
    fit(simulate(6, seed=1), effort="quick", chains=2, output=tmp_path / "fit.nc")
    found = json.loads(run("compare", tmp_path / "fit.nc", "--hide", "--json").stdout)
    total = found["patterns"][-1]
    assert total["hidden"] == "all" and total["n_sn"] == len(found["sne"]) >= 4
    assert 0.02 < total["error_pooled"] < 0.6 and total["inside_pooled"] > 0.7
    assert total["gain"] == pytest.approx(total["error_alone"] - total["error_pooled"], abs=1e-6) != 0
    assert any("it saw the hidden data" in warning for warning in found["warnings"])


def test_a_fit_with_no_population_has_no_pooling_to_test(example):
    with pytest.raises(SnplateauError, match="no population"):
        hide_and_refit(pooling.individual_fits(example))
