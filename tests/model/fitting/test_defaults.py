"""What a fit is with no options, and what a refit keeps."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.model import example_path, fit, forecast, load_fit, simulate, verdict
from snplateau.model.curves import spec
from snplateau.model.fitting.options import FitOptions
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Refit
from snplateau.model.registry import FEWEST_TO_LEARN_FROM, PRIORS
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import has_population
from snplateau.model.sampling import loop

RELEASED = Path(__file__).parents[2] / "released" / "ad563c1"
BRIEF = {"effort": "quick", "chains": 1, "individual": False}


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


def test_one_supernova_is_fitted_under_snii_and_the_command_says_so(run, tmp_path):
    assert run("simulate", "--n-sn", 1, "-o", tmp_path / "one").exit_code == 0
    done = run("fit", tmp_path / "one", "-o", tmp_path / "one.nc")
    result = load_fit(tmp_path / "one.nc")
    assert result.attrs["model"] == "smooth" and result.attrs["population"].startswith("snii")
    assert "too few to learn a population from" in done.stderr and verdict(result).converged
    assert "spread" not in done.stdout


def test_enough_supernovae_teach_their_own_population():
    survey = simulate(FEWEST_TO_LEARN_FROM, seed=1)
    result = fit(survey, **BRIEF)
    assert result.attrs["model"] == "smooth" and "population" not in result.attrs and has_population(result)
    assert f"Learned the population from these {FEWEST_TO_LEARN_FROM} SNe" in notes(result)
    assert Recipe().for_sample(FEWEST_TO_LEARN_FROM - 1)[0].population.name.startswith("snii")


def test_naming_the_model_learns_a_population_from_however_few():
    result = fit(simulate(2, seed=1), model="smooth", **BRIEF)
    assert "population" not in result.attrs and has_population(result)


def test_the_other_calls_and_commands_have_the_same_defaults(run, tmp_path):
    survey = simulate(1, seed=1)
    assert "snii" in survey.notes[0] and load_fit(example_path()).attrs["model"] == "smooth"
    assert forecast(survey, effort="quick").fit.attrs["population"].startswith("snii")
    assert run("export-stan", survey.write(tmp_path / "one"), "-o", tmp_path / "job").exit_code == 0
    assert (tmp_path / "job" / "smooth.stan").is_file()


@pytest.mark.parametrize("name", ["smooth", "coupled", "mixture"])
def test_a_refit_keeps_the_model_and_the_options(name, run, tmp_path):
    (bad := tmp_path / "bad.txt").write_text("SIM-003\n")
    done = run("fit", RELEASED / f"{name}.nc", "--exclude-from", bad, "-o", tmp_path / "again.nc")
    assert done.exit_code == 0, done.output
    first, again = load_fit(RELEASED / f"{name}.nc"), load_fit(tmp_path / "again.nc")
    assert list(again["posterior"]["sn"].values) == ["SIM-001", "SIM-002"] and "population" not in again.attrs
    assert spec.digest(model_of(again)) == spec.digest(model_of(first))
    for option in ("model", "engine", "effort", "seed", "chains", "individual"):
        assert again.attrs[option] == first.attrs[option], option


def test_a_refit_keeps_its_population_and_takes_the_options_that_are_given():
    first = load_fit(RELEASED / "snii.nc")
    again = fit(first, exclude=["SIM-002"], seed=7)
    assert again.attrs["population"].startswith("snii")
    assert (again.attrs["seed"], again.attrs["effort"], again.attrs["chains"]) == (7, "quick", 1)
    xr.testing.assert_allclose(again["population"]["t_pt_mean"], first["population"]["t_pt_mean"])


def test_one_supernova_picked_from_a_fit_is_fitted_under_that_fits_population():
    again = fit(Refit(RELEASED / "smooth.nc", {"sn": ["SIM-002"]}))
    assert again.attrs["population"] == "smooth" and "too few" in notes(again)


def test_a_refit_keeps_stans_options_unless_the_engine_or_model_changes():
    first = load_fit(RELEASED / "stan.nc")
    recipe = Recipe.of_fit(first)
    same = recipe.with_options(FitOptions())
    assert (same.engine, same.stan.warmup, same.stan.draws, same.stan.max_depth) == ("stan", 20, 10, 4)
    assert recipe.with_options(FitOptions(effort="standard")).stan.draws is None
    assert recipe.with_options(FitOptions(engine="native")).stan is None
    assert (
        recipe.with_options(FitOptions(model="mixture")).engine
        == recipe.with_options(FitOptions(population="snii")).engine
        == "native"
    )
    first.attrs["stan_file"] = "mine.stan"
    with pytest.raises(SnplateauError, match=r"edited program mine\.stan"):
        fit(first)


def test_a_population_of_another_model_is_refused():
    with pytest.raises(SnplateauError, match="brings its own model, coupled, not smooth"):
        fit("no such folder", model="smooth", population="ps1")


@pytest.mark.parametrize("model", ["smooth", "coupled"])
def test_the_work_is_bounded_and_not_the_time(model, monkeypatch):
    """A run that cannot converge ends at the same sweep, with the same draws, when each look at the clock
    shows that an hour has passed."""
    survey, make = simulate(2, seed=1), PRIORS[model]

    def unreachable(wavelengths):
        prior = make(wavelengths)
        return replace(prior, standard=replace(prior.standard, ess=1e9))

    monkeypatch.setitem(PRIORS._entries, model, unreachable)
    monkeypatch.setattr(type(make([6200.0])), "work_limit", 2 * 900)
    options = {"model": model, "chains": 2, "individual": False}
    idle = fit(survey, **options)
    hours = itertools.count(0, 3600)
    monkeypatch.setattr(loop, "time", type("Clock", (), {"monotonic": lambda: next(hours)}))
    monkeypatch.setattr(loop, "LEG_SECONDS", 50 * 3600)
    loaded = fit(survey, **options)
    xr.testing.assert_identical(idle["posterior"].to_dataset(), loaded["posterior"].to_dataset())
    assert "limit on sweeps" in notes(loaded) and not verdict(loaded).converged
