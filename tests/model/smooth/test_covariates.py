"""A population that depends on columns of the table of objects, and the distances that follow."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from snplateau.dashboard.plots.covariates import effects_table, relation
from snplateau.data.errors import SnplateauError
from snplateau.model import distances, fit, hyperparameter_table, load_fit, simulate, sn_table, summarise
from snplateau.model.results.contents import model_of

QUICK = {"effort": "quick", "individual": False, "chains": 2}


@pytest.fixture(scope="module")
def survey():
    """``speed`` follows the true magnitude, and a quarter lack it. ``length`` splits the true t_pt."""
    made, rng = simulate(36, seed=4), np.random.default_rng(0)
    magnitude, t_pt = (made.truth[name].sel(band="ps1::r").values for name in ("m_plateau", "t_pt"))
    columns = {
        "speed": np.where(np.arange(36) % 4, -1000 * (magnitude + 13 + rng.normal(0, 0.15, 36)), np.nan),
        "length": np.where(t_pt > np.median(t_pt), "long", "brief"),
        "noise": rng.normal(size=36),
    }
    return replace(made, objects=made.objects.assign(**columns))


@pytest.fixture(scope="module")
def path(survey, tmp_path_factory):
    path = tmp_path_factory.mktemp("covariates") / "fit.nc"
    fit(survey, covariates=["speed", "length", "noise"], output=path, **QUICK)
    return path


@pytest.fixture(scope="module")
def summary(path):
    return summarise(load_fit(path))


def test_effects_are_found_in_the_fields_units(survey, summary):
    found, about = summary["covariates"], summary["covariate_columns"]
    t_pt = survey.truth["t_pt"].sel(band="ps1::r").to_series().groupby(survey.objects["length"]).median()
    assert found["speed"]["m50"]["median"] == approx(-0.001, rel=0.25) and found["speed"]["ni_mass"]["lo"] > 0
    length, noise = found["length"]["t_pt"], found["noise"]["t_pt"]
    assert length["median"] == approx(t_pt["long"] - t_pt["brief"], abs=length["hi"] - length["lo"])
    assert length["lo90"] > 0 > noise["lo90"] * noise["hi90"]
    assert about["speed"]["helps"] and not about["noise"]["helps"]
    assert len(summary["sne"]) == 36 and "Inferred the speed of 9 SNe with none." in summary["notes"]


def test_the_populations_spread_includes_what_the_covariates_explain(survey, path, summary):
    true = float(survey.truth["m_plateau"].sel(band="ps1::r").std())
    assert summary["population"]["m_plateau"]["spread"]["median"] == approx(true, rel=0.3)
    table = hyperparameter_table(load_fit(path))
    assert table.loc["m_plateau_spread", "median"] < 0.8 * true
    assert table.loc["covariate_effect[noise,t_pt]", "prior_median"] == approx(0, abs=0.01)


def test_the_command_says_it_in_words(path, run):
    text = run("summary", path).stdout
    assert "The change with length, from the group brief" in text and "Knowing speed helps to predict" in text
    assert list(json.loads(run("summary", path, "--json").stdout)["covariates"]) == [
        "speed",
        "length",
        "noise",
    ]


def test_a_stored_population_uses_the_covariate_of_a_new_sn(path):
    new = simulate(1, seed=9)
    early = replace(new, photometry=new.photometry[new.photometry["mjd"] < float(new.truth["t0"][0]) + 55])

    def under(**columns):
        return fit(replace(early, objects=early.objects.assign(**columns)), population=path, effort="quick")

    brief, unknown, long = (
        sn_table(x).iloc[0] for x in (under(length="Brief"), under(), under(length="long"))
    )
    assert brief["t_pt"] + 5 < unknown["t_pt"] < long["t_pt"] - 5
    assert long["t_pt_hi"] - long["t_pt_lo"] < unknown["t_pt_hi"] - unknown["t_pt_lo"]
    with pytest.raises(SnplateauError, match="mixes numbers and words"):
        under(speed="fast")


def test_a_refit_joins_a_table(path, run, tmp_path):
    (table := tmp_path / "more.csv").write_text("sn,arm\n" + "".join(f"SIM-00{i},{i}\n" for i in range(1, 5)))
    few = [word for i in range(1, 6) for word in ("--sn", f"SIM-00{i}")]
    done = run("fit", path, *few, "--objects", table, "--covariate", "arm", "-o", tmp_path / "again.nc")
    assert (
        "Joined the columns of more.csv to 4 of 5 SNe" in done.stderr and "The change with arm" in done.stdout
    )
    assert [each.column for each in model_of(load_fit(tmp_path / "again.nc")).covariates] == ["arm"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "coupled"}, "coupled takes no covariates"),
        ({"population": "snii"}, "brings its own covariates"),
    ],
)
def test_only_a_smooth_population_that_is_learned_takes_covariates(survey, options, message):
    with pytest.raises(SnplateauError, match=message):
        fit(survey, covariates=["speed"], **options)


def test_the_figure_and_the_table_give_the_summarys_effect(path, summary):
    result, effect = load_fit(path), summary["covariates"]["speed"]["m50"]["median"]
    table = effects_table(result, "speed").numbers()
    assert table["change"][1] == approx(effect)
    (line,) = (each for each in relation(result, "speed", "m50").frames[0].layers if each.name == "centre")
    assert np.polyfit(line.x, np.median(line.y, axis=0), 1)[0] == approx(effect, rel=0.15)
    assert list(relation(result, "length").frames[0].x.ticks.values()) == ["brief", "long"]


def test_a_covariate_narrows_distances_which_stay_true(survey, path, run):
    table = pd.read_csv(io.StringIO(run("distances", path).stdout), index_col="sn")
    error, known = (table["distmod_hi"] - table["distmod_lo"]) / 2, survey.objects["speed"].notna()
    pulls = (table["distmod"] - survey.truth["distmod"].to_series()) / error
    assert error[known].median() < 0.8 * error[~known].median() and 0.4 < pulls.std() < 1.4


def test_an_assumed_distance_does_not_reach_the_result():
    survey = simulate(2, seed=2)
    wrong = replace(survey, objects=survey.objects.assign(distmod=survey.truth["distmod"].values + 1))
    first, second = (distances(fit(each, effort="quick")) for each in (survey, wrong))
    assert (second["distmod_assumed"] - first["distmod_assumed"]).tolist() == approx([1, 1], abs=0.01)
    assert (second["distmod"] - first["distmod"]).abs().max() < 0.08


def test_the_papers_curve_gives_no_distances(example_fit):
    with pytest.raises(SnplateauError, match="coupled does not"):
        distances(example_fit)
