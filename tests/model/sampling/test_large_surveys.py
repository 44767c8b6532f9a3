"""What changes for surveys of hundreds and thousands, shown on a few SNe with the thresholds lowered."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

from snplateau.data.prepare import prepare
from snplateau.model import fit, load_fit, predict, simulate, sn_table, summarise
from snplateau.model.curves.model import get_model
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.sampling import shrinking
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.sampler.hierarchical import HierarchicalRun

QUICK = {"effort": "quick", "chains": 2}


@pytest.fixture(scope="module")
def survey():
    return simulate(5, seed=4)


@pytest.fixture
def five_are_thousands(monkeypatch):
    monkeypatch.setattr(shrinking, "THOUSANDS", 5)
    monkeypatch.setattr(shrinking, "THINNING", ((5, 16),))
    monkeypatch.setattr("snplateau.model.fitting.fit.LARGE_SURVEY", 4)


@pytest.mark.parametrize("how", [{"population": "snii"}, {"model": "smooth"}], ids=["applied", "learned"])
def test_fewer_draws_and_digits_give_the_same_results(survey, how, tmp_path, request):
    whole = fit(survey, output=tmp_path / "whole.nc", **how, **QUICK)
    request.getfixturevalue("five_are_thousands")
    fit(survey, output=tmp_path / "small.nc", **how, **QUICK)
    small = load_fit(tmp_path / "small.nc")
    assert small["posterior"].sizes["draw"] == (25 if "population" in how else 200)
    assert (tmp_path / "small.nc").stat().st_size < 0.6 * (tmp_path / "whole.nc").stat().st_size
    with xr.open_dataset(tmp_path / "small.nc", group="diagnostics") as stored:  # Opening computes none anew.
        xr.testing.assert_allclose(stored["t0"], small["diagnostics"]["t0"])
    assert float(small["diagnostics"]["t0"].max()) <= 2 * small["posterior"].sizes["draw"]
    ours, theirs = sn_table(small), sn_table(whole)
    for name in ("t_pt", "m50"):
        error = (theirs[f"{name}_hi"] - theirs[f"{name}_lo"]) / 2
        assert (np.abs(ours[name] - theirs[name]) < 0.7 * error).all()
    rows = survey.photometry[["sn", "mjd", "band"]]
    ours, theirs = (predict(each, rows)["q50"] for each in (small, whole))
    assert np.quantile(np.abs(ours - theirs) / survey.photometry["flux_err_ujy"], 0.95) < 0.3
    assert summarise(small)["population"]


def test_the_population_is_judged_by_all_its_draws_across_a_restart(survey, five_are_thousands):
    curves = prepare(survey)
    model, settings = get_model("smooth", curves.constant["wavelength"].values), Settings(**QUICK)
    first, second = (HierarchicalRun(curves, model, settings) for _ in range(2))
    while first.sweeps < 300:
        first.advance(70, lambda: None)
    second.restore(first.state())
    for run, leg in ((first, 33), (second, 500)):
        while run.sweeps < run.next_check:
            run.advance(leg, lambda: None)
    assert (first.population_draws().sizes["draw"], first.supernovae().sizes["draw"]) == (400, 200)
    xr.testing.assert_identical(first.population_draws(), second.population_draws())


def test_a_survey_too_large_to_hold_learns_from_a_part_and_fits_all(survey, monkeypatch, tmp_path):
    monkeypatch.setattr("snplateau.model.fitting.fit.Recipe", lambda: replace(Recipe(), fewest=2, most=3))
    result = fit(survey, output=tmp_path / "all.nc", **QUICK)
    assert result["posterior"].sizes["sn"] == 5 and result.attrs["population"] == "survey"
    notes = " ".join(json.loads(result.attrs["notes"]))
    assert "a random 3 of these 5 SNe" in notes and "had not converged" in notes
    assert not (tmp_path / "all.nc.checkpoint").exists()
    fit(survey, output=tmp_path / "capped.nc", max_minutes=1e-3, chains=2)
    assert any((tmp_path / "capped.nc.checkpoint").glob("smooth-*.npz"))
    assert "population" not in fit(survey, model="smooth", individual=False, **QUICK).attrs


def test_blas_keeps_to_one_thread_during_a_fit_and_no_longer(survey):
    def most():
        return max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    during = []
    with threadpool_limits(2, "blas"):
        fit(survey.select(sn="SIM-001"), progress=lambda _: during.append(most()), **QUICK)
        assert (set(during), most()) == ({1}, 2)
