"""``--prior`` and ``prior=``: a user's changes to the population's prior."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import smooth_reference as reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from snplateau.data import SnplateauError
from snplateau.model import fit, load_fit, save_fit, simulate, summarise
from snplateau.model.curves import spec
from snplateau.model.curves.prior_changes import read_changes, with_changes
from snplateau.model.fitting.options import FitOptions
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.results.contents import model_of
from snplateau.model.smooth.population import prior_centre
from snplateau.model.smooth.sampler.population_moves import Kinds, draw_shares_and_covariance

MODEL = reference.smooth_prior(("ztfg", "ztfr"))
QUICK = {"effort": "quick", "chains": 2, "individual": False}
MANUAL = (Path(__file__).parents[3] / "docs" / "smooth.md").read_text("utf-8")
SAID = "t_pt_spread is 17 ± 6.6 in place of 17 ± 3.33"


def changed(asked):
    return with_changes(MODEL, read_changes(asked, MODEL))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("prior") / "wide.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1], "utf-8")
    return path


@pytest.fixture(scope="module")
def curves():
    """Five SNe whose plateaus are much more alike than the prior expects."""
    centre = prior_centre(MODEL)
    alike = centre._replace(covariance=centre.covariance / 25, shares=np.array([1.0, 0, 0]))
    return reference.survey(5, population=alike, cadence=8.0, error=2.0)[0]


@pytest.fixture(scope="module")
def wide(curves, example):
    """With no model named, so few SNe would be fitted under snii."""
    return fit(curves, prior=example, **QUICK)


def test_the_manuals_example_doubles_the_width_and_changes_a_small_fit(curves, wide):
    before, after = (each.hyperpriors()["t_pt_spread"] for each in (MODEL, model_of(wide)))
    assert after.width / before.width == pytest.approx(2, abs=0.03) and after.centre == before.centre
    usual, now = (np.log(x["posterior"]["t_pt_spread"]) for x in (fit(curves, model="smooth", **QUICK), wide))
    assert now.std() > 1.5 * usual.std() and now.mean() < usual.mean() - 0.15


def test_the_summary_and_the_page_show_the_change(wide, run, tmp_path):
    from snplateau.dashboard import header

    save_fit(wide, tmp_path / "wide.nc")
    recorded = summarise(load_fit(tmp_path / "wide.nc"))["fit"]["prior_changes"]
    assert list(recorded) == ["t_pt_spread"] and recorded["t_pt_spread"]["width"] == 6.6
    assert SAID in run("summary", tmp_path / "wide.nc").stdout
    assert "Prior changed</span>" in header._about(wide) and SAID in header._about(wide)


def test_a_refit_keeps_the_change_and_can_add_to_it(wide, run, tmp_path):
    save_fit(wide, tmp_path / "wide.nc")
    (tmp_path / "more.toml").write_text("t_pt_mean = { centre = 90 }")
    arguments = [
        "--sn",
        "S000",
        "--chains",
        1,
        "--prior",
        tmp_path / "more.toml",
        "-o",
        tmp_path / "again.nc",
    ]
    assert run("fit", tmp_path / "wide.nc", *arguments).exit_code == 0
    again = load_fit(tmp_path / "again.nc")
    expected = changed({"t_pt_spread": {"width": 6.6}, "t_pt_mean": {"centre": 90}})
    assert spec.digest(model_of(again)) == spec.digest(expected) and "population" not in again.attrs
    assert list(json.loads(again.attrs["prior_changes"])) == ["t_pt_spread", "t_pt_mean"]


def test_a_refit_with_another_model_keeps_the_change_where_it_can(wide):

    def refitted(model):
        return Recipe.of_fit(wide).with_options(FitOptions(model=model))

    for recipe in (refitted(None), refitted("smooth"), refitted("mixture")):
        assert recipe.model_for([6200.0]).hyperpriors()["t_pt_spread"].width == pytest.approx(6.6)
    assert refitted("coupled").prior_changes == {}


def test_a_fit_under_its_population_says_so(wide, curves):
    assert SAID in fit(curves.take([0]), population=wide, effort="quick", chains=1).attrs["notes"]


def test_an_exported_run_has_the_change(example, run, tmp_path):
    from snplateau.model.io.fitfile import read_tree

    survey = simulate(1, seed=1, population="snii").write(tmp_path / "survey")
    result = run("export-stan", survey, "--model", "smooth", "--prior", example, "-o", tmp_path / "job")
    data = json.loads(next((tmp_path / "job").glob("data-*.json")).read_text())
    assert SAID in result.stderr and data["spread_width"] == pytest.approx([6.6 / 17, *[0] * 9])
    assert "t_pt_spread" in read_tree(tmp_path / "job/lightcurves.nc", lazy=False).attrs["prior_changes"]


@pytest.mark.parametrize("width", [2.0, 4.5])
def test_with_no_supernovae_a_spread_is_drawn_from_its_own_prior(width):
    term, rng = changed({"t_pt_spread": {"width": width}}).layout.correlated, np.random.default_rng(0)
    nothing, covariance, logs = (
        Kinds(np.zeros((3, 0, 10)), *np.zeros((3, 3, 0))),
        np.diag(term.spreads**2),
        [],
    )
    for _ in range(3000):
        covariance = draw_shares_and_covariance(term, nothing, covariance, rng)[1]
        logs.append(np.log(covariance[0, 0] / 17**2) / 2)
    expected = stats.norm(0, width / 17).ppf([0.16, 0.5, 0.84])
    np.testing.assert_allclose(np.quantile(logs, [0.16, 0.5, 0.84]), expected, atol=0.03)


@given(st.sampled_from(list(MODEL.hyperpriors())), st.floats(0.5, 1.5), st.floats(0.1, 2))
def test_one_prior_takes_what_is_asked_and_the_others_stay(name, centre, width):
    usual = MODEL.hyperpriors()
    wanted = usual[name]._replace(centre=usual[name].centre * centre, width=usual[name].width * width)
    found = spec.loads(spec.dumps(changed({name: {"centre": wanted.centre, "width": wanted.width}})))
    assert found.hyperpriors() == usual | {name: pytest.approx(wanted)}


NAMES = "the names are t_pt_mean, .*t_pt_spread, .*host_ebv_mean"
BAD = {
    "[t_pt_sprad]\nwidth = 5": f"no parameter 't_pt_sprad': {NAMES}",
    "[t_pt_spread]\nwidth = 0": f"width of t_pt_spread must be a positive number, not 0: {NAMES}",
    "[t_pt_mean]\nwidth = -2.0": "must be a positive number",
    "[t_pt_mean]\nwidth = nan": "must be a positive number",
    "[t_pt_mean]\nwidth = true": "must be a positive number",
    "[t_pt_mean]\ncentre = '90'": "centre of t_pt_mean must be a number",
    "[t_pt_spread]\ncentre = -5": "must be a positive number",
    "[t_pt_mean]\nsigma = 3": "takes a centre, a width or both",
    "t_pt_mean = 90": "takes a centre, a width or both",
    "[late_share]\nwidth = 0.6": "late_share needs a centre below 1",
    "# nothing": f"changes nothing: {NAMES}",
    "t_pt_mean: 90": "is not a TOML file: .*line 1",
}


@pytest.mark.parametrize("text", BAD)
def test_a_bad_prior_gets_one_sentence_before_anything_is_fitted(text, run, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    earlier = Path(__file__).parents[2] / "released/ad563c1/smooth.nc"
    result = run("fit", earlier, "--prior", tmp_path / "bad.toml", "-o", tmp_path / "fit.nc")
    assert result.exit_code == 1 and re.search(BAD[text], result.stderr) and result.stderr.count("\n") == 1
    assert not (tmp_path / "fit.nc").exists()


def test_a_prior_that_could_have_no_effect_is_refused(curves, example):
    with pytest.raises(SnplateauError, match="A stored population has been learned already"):
        fit(curves, prior=example, population="snii")
    with pytest.raises(SnplateauError, match="prior of the model coupled cannot be changed"):
        fit(curves, prior=example, model="coupled")
    with pytest.raises(SnplateauError, match="Cannot read the prior"):
        fit(curves, prior=example.with_name("absent.toml"))
