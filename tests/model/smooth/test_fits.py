"""The smooth model from photometry to results."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import smooth_reference as reference
import xarray as xr

from snplateau.model import fit, load_fit, predict, save_fit, simulate, sn_table, summarise
from snplateau.model.results.contents import model_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.sampler.hierarchical import HierarchicalRun


@pytest.fixture(scope="module")
def survey():
    return reference.survey(8, seed=1)


@pytest.fixture(scope="module")
def result(survey):
    return fit(survey[0], model="smooth", effort="quick")


def test_a_fit_has_its_quantities_and_survives_a_file(result, tmp_path):
    save_fit(result, tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    table = sn_table(loaded)
    columns = ["t0", "plateau", "plateau_individual", "mid_fall", "t_pt", "s1", "s2", "s3", "m50", "drop"]
    assert np.isfinite(table[[*columns, "peak_mag", "p_plateau", "p_typical"]]).all().all()
    assert (table["plateau"] < table["t_pt"]).all() and table["p_plateau"].between(0, 1).all()
    pd.testing.assert_frame_equal(table, sn_table(result))
    population = json.loads(json.dumps(summarise(loaded)))["population"]
    assert 80 < population["t_pt"]["centre"]["median"] < 120
    assert {"plateau", "s2", "m50", "drop"} <= set(population)


def test_the_individual_fits_have_the_same_curve_and_noise(result):
    together, alone = model_of(result), model_of(result, individual=True)
    assert (alone.curve, alone.noise, alone.hypers) == (together.curve, together.noise, ())


def test_predictions_are_smooth_on_a_faint_tail(result):
    times = pd.DataFrame({"sn": "S000", "band": "ztfg", "mjd": reference.T0 + np.arange(250, 550.0, 0.5)})
    found = predict(result, times.assign(flux_err_ujy=8.0))
    assert np.abs(np.diff(found[["q05", "q50", "q95"]], n=2, axis=0)).max() < 0.02 * 8.0


def test_an_sn_under_a_population_does_not_depend_on_its_company(result, survey):
    both, one = (fit(survey[0].take(some), population=result, effort="quick") for some in ([1, 4], [4]))
    xr.testing.assert_equal(both["posterior"].to_dataset().isel(sn=[1]), one["posterior"].to_dataset())
    assert sn_table(one)["t_pt"].item() == pytest.approx(sn_table(result)["t_pt"].iloc[4], abs=6)


def test_a_simulation_takes_the_plateau_that_is_asked_for(result):
    truth = simulate(600, population=result, plateau=70, plateau_spread=10).truth
    plateaus = truth["plateau"].isel(band=1).values
    assert np.median(plateaus) == pytest.approx(70, abs=2.5)


def test_legs_and_checkpoints_do_not_change_the_draws(survey):
    curves = survey[0].take([0, 1])
    model, settings = (
        replace(reference.smooth_prior(("ztfg", "ztfr")), n_draws=20),
        Settings(effort="quick", chains=2),
    )
    whole, pieces = HierarchicalRun(curves, model, settings), HierarchicalRun(curves, model, settings)
    while whole.sweeps < 90:
        whole.advance(90 - whole.sweeps, lambda: None)
    while pieces.sweeps < 90:
        pieces.advance(min(23, 90 - pieces.sweeps), lambda: None)
        state, pieces = pieces.state(), HierarchicalRun(curves, model, settings)
        pieces.restore({name: np.array(array) for name, array in state.items()})
    for name, group in whole.groups().items():
        xr.testing.assert_identical(group, pieces.groups()[name])
