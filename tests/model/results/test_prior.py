"""The prior of the population, and how much each parameter depends on it."""

import numpy as np
import pytest
import scipy

from snplateau.model import example_path, fit, hyperparameter_table, load_fit, simulate, summarise
from snplateau.model.curves.model import get_model
from snplateau.model.curves.prior_changes import read_changes, with_changes
from snplateau.model.results.diagnostics import import_arviz
from snplateau.model.results.hyperparameters import CONFLICTS

BANDS = [4900.0, 6241.0]


@pytest.fixture(scope="module")
def example():
    return load_fit(example_path())


def changed(changes):
    model = get_model("smooth", BANDS)
    return with_changes(model, read_changes(changes, model, {}))


@pytest.mark.parametrize("name", ["smooth", "coupled", "paper"])
def test_joint_draws_of_the_prior_have_its_marginals(name):
    model = get_model(name, BANDS)
    draws, priors = model.draw_from_prior(3000, np.random.default_rng(1)), model.marginal_priors()
    assert set(priors) == {hyper.name for hyper in model.hypers} == set(draws)
    for hyper in model.hypers:
        levels = priors[hyper.name].cdf(draws[hyper.name].values).reshape(3000, -1)
        assert scipy.stats.kstest(levels[:, -2 if hyper.dims else 0], "uniform").pvalue > 1e-4, hyper.name


def test_the_marginals_have_the_centres_and_widths_that_a_user_may_change():
    model = get_model("smooth", BANDS)
    priors = model.marginal_priors()
    for name, stated in model.hyperpriors().items():
        assert priors[name].mean() == pytest.approx(stated.centre, rel=0.1), name
        assert priors[name].std() == pytest.approx(stated.width, rel=0.15), name


def test_a_changed_spread_is_drawn_from_its_own_prior():
    model = changed({"t_pt_spread": {"centre": 30.0, "width": 3.0}})
    draws = model.draw_from_prior(3000, np.random.default_rng(1))
    assert scipy.stats.kstest(draws["t_pt_spread"], scipy.stats.lognorm(0.1, scale=30).cdf).pvalue > 0.01
    assert (np.linalg.eigvalsh(draws["correlation"].values) > 0).all()


def test_the_summary_has_the_prior_beside_the_population(example):
    summary = summarise(example)
    assert list(summary["prior"]) == list(summary["population"])
    prior, posterior = (summary[part]["t_pt"]["centre"] for part in ("prior", "population"))
    assert [prior[end] for end in ("lo", "median", "hi")] == pytest.approx([80, 100, 120], abs=2.5)
    assert posterior["hi"] - posterior["lo"] < 12


def test_the_table_has_arvizs_figures(example):
    table, names = hyperparameter_table(example), ["t_pt_mean", "s2_spread"]
    arviz, draws = import_arviz(), example["posterior"].to_dataset()[names].astype(float)
    for column, theirs in {
        "mcse": arviz.mcse(draws, method="median"),
        "rhat": arviz.rhat(draws),
        "ess_tail": arviz.ess(draws, method="tail", prob=(0.05, 0.95)),
    }.items():
        assert table.loc[names, column].tolist() == pytest.approx([float(theirs[x]) for x in names], rel=0.02)
    assert table.index.str.startswith("correlation").sum() == 45 and table["sensitivity"].notna().all()


def test_power_scaling_flags_a_prior_that_is_too_tight(example):
    assert hyperparameter_table(example).loc["m_plateau_mean", "diagnosis"] == ""
    too_tight = {"m_plateau_mean": {"centre": -16.0, "width": 0.1}}
    result = fit(simulate(16, seed=1), prior=too_tight, effort="quick", chains=2, individual=False)
    table = hyperparameter_table(result)
    assert table.loc["m_plateau_mean", "sensitivity"] > 0.2
    assert table.loc["m_plateau_mean", "diagnosis"] == CONFLICTS
    assert table.loc["error_factor_mean", "diagnosis"] == ""
