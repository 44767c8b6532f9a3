"""What the releases wrote still opens and means the same.

The files beside this one are d7e4f9c's, and those in ad563c1/ are that commit's. Each release made its own
from simulated SNe, in runs cut short to be small, and computed the results in results.json and uses.json.
"""

import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.data.review import names_to_exclude, read_marks
from snplateau.model import classify, fit, load_fit, predict, save_fit, simulate, sn_table, summarise
from snplateau.model.curves import spec
from snplateau.model.curves.model import get_model
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Prepared
from snplateau.model.io.populations import load_population
from snplateau.model.piecewise import coupled
from snplateau.model.piecewise.sampler import conditional
from snplateau.model.piecewise.sampler import gibbs as run
from snplateau.model.piecewise.sampler.plan import GibbsPlan
from snplateau.model.results import contents
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.sampling.batches import scheduling as batch_run

pytestmark = pytest.mark.fast

HERE = Path(__file__).parent
PINNED = {
    folder + name: results
    for folder in ("", "ad563c1/")
    for name, results in json.loads((HERE / folder / "results.json").read_text("utf-8")).items()
}
USES = json.loads((HERE / "ad563c1/uses.json").read_text("utf-8"))
each_file = pytest.mark.parametrize("name", PINNED)
UNFINISHED = {"effort": "quick", "seed": 1, "chains": 1, "resume": True}


def assert_holds(found, pinned, where="the result"):
    """Keys may be added, and ``decline`` is ``s2``. Single precision differs a little between processors."""
    if isinstance(pinned, dict):
        for key, value in pinned.items():
            assert_holds(found[key.replace("decline", "s2")], value, f"{where}.{key}")
    elif isinstance(pinned, list):
        for i, (one, value) in enumerate(zip(found, pinned, strict=True)):
            assert_holds(one, value, f"{where}[{i}]")
    elif isinstance(pinned, float):
        is_date = pinned > 50_000
        assert found == pytest.approx(pinned, rel=1e-9 if is_date else 1e-4, abs=1e-6), where
    else:
        assert found == pinned, where


def predicted(result, name, individual=False):
    pinned = PINNED[name]["predict_individual" if individual else "predict"]
    times = pd.DataFrame(pinned).drop(columns=["q05", "q50", "q95"])
    return predict(result, times, individual=individual).to_dict("list"), pinned


@each_file
def test_the_summary_is_what_it_was(name):
    assert_holds(summarise(load_fit(HERE / f"{name}.nc")), PINNED[name]["summary"])


@each_file
def test_the_predictions_are_what_they_were(name):
    result = load_fit(HERE / f"{name}.nc")
    assert_holds(*predicted(result, name))
    if PINNED[name]["predict_individual"]:
        assert_holds(*predicted(result, name, individual=True))


@each_file
def test_the_old_columns_are_what_they_were_and_the_new_ones_are_filled(name, run):
    old = pd.read_csv(io.StringIO(PINNED[name]["csv"]))
    new = pd.read_csv(io.StringIO(run("summary", HERE / f"{name}.nc", "--csv").stdout))
    renamed = [column.replace("decline", "s2") for column in old]
    pd.testing.assert_frame_equal(new[renamed], old.set_axis(renamed, axis=1), rtol=1e-6)
    assert new[["mid_fall", "t_pt_lo", "s2", "s3_hi", "m50", "drop"]].notna().all(axis=None)


@pytest.fixture
def edited_prior(monkeypatch):
    """As if a later release had changed `coupled`: its noise, its band effects and its hyperparameters."""
    monkeypatch.setattr(coupled, "SCATTER_FLOOR", 0.0)
    monkeypatch.setattr(coupled, "DRIFT", 0.0)
    monkeypatch.setattr(coupled, "_COLOUR_SPREAD", (9.0,) * 5)
    monkeypatch.setattr(coupled, "_HELD", coupled._HELD[1:])
    for cached in (contents._prior, spec.first_release, spec.loads):
        cached.cache_clear()


@pytest.mark.parametrize("name", ["coupled", "under", "stan"])
def test_an_edit_to_todays_prior_moves_no_old_result(name, edited_prior):
    result = load_fit(HERE / f"{name}.nc")
    assert_holds(summarise(result), PINNED[name]["summary"])
    assert_holds(*predicted(result, name))
    # The edit is one that would have shown.
    result.attrs["model_spec"] = spec.dumps(get_model("coupled", [4900, 6241]))
    found, pinned = predicted(result, name)
    assert found["q95"] != pytest.approx(pinned["q95"], rel=0.01)


def test_nor_does_it_move_a_new_file_or_a_stored_population(small_fit_path, request):
    def results():
        result = load_fit(small_fit_path)
        times = pd.DataFrame({"sn": ["SIM-001"], "band": "ps1::r", "mjd": 55700.0})
        fluxes = (simulate(2, population=p).photometry["flux_ujy"] for p in (result, HERE / "coupled.nc"))
        return [predict(result, times).to_dict(), *map(list, fluxes)]

    before = results()
    request.getfixturevalue("edited_prior")
    assert results() == before


def test_an_old_file_can_be_saved_again(tmp_path):
    save_fit(load_fit(HERE / "coupled.nc"), tmp_path / "again.nc")
    assert_holds(*predicted(load_fit(tmp_path / "again.nc"), "coupled"))


def test_a_fit_under_an_old_population_carries_its_prior(small_survey):
    result = fit(small_survey.select(sn="SIM-001"), population=HERE / "coupled.nc", effort="quick")
    assert "model_spec" in result.attrs and model_of(result).n_bands == 5
    assert spec.digest(model_of(result)) == spec.digest(spec.first_release("coupled"))


@pytest.fixture
def curves():
    return light_curves(load_fit(HERE / "coupled.nc"))


def test_an_old_checkpoint_is_continued(curves, tmp_path, monkeypatch):
    shutil.unpack_archive(HERE / "checkpoint.zip", tmp_path)
    monkeypatch.setattr(run, "make_plan", lambda *_: GibbsPlan(400, 2000, 2000, (), 20))
    reports, options = [], {"model": "coupled", "individual": False, "checkpoint": tmp_path, **UNFINISHED}
    with monkeypatch.context() as patch, pytest.raises(SnplateauError, match="another model"):
        patch.setattr(coupled, "SCATTER_FLOOR", 0.0)
        fit(curves, **options)
    result = fit(curves, progress=reports.append, **options)
    assert result.attrs["sweeps"] == 2400 and not any(r.stage == "Warming up" for r in reports)
    assert np.isfinite(sn_table(result)["t_pt"]).all()


@pytest.mark.parametrize("old_comes_first", [True, False])
def test_old_batches_are_joined_with_new_ones(curves, tmp_path, monkeypatch, old_comes_first):
    shutil.unpack_archive(HERE / "batches.zip", tmp_path)
    old = load_fit(tmp_path / "batch-000000.nc")["posterior"].to_dataset()
    if not old_comes_first:
        record = json.loads((tmp_path / "batch-000000.json").read_text()) | {"number": 1}
        (tmp_path / "batch-000000.json").unlink()
        (tmp_path / "batch-000001.json").write_text(json.dumps(record))
        (tmp_path / "batch-000000.nc").rename(tmp_path / "batch-000001.nc")
        rows = curves.observed.assign(sn_index=1 - curves.observed["sn_index"])
        rows = rows.isel(obs=np.argsort(rows["sn_index"].values, kind="stable"))
        curves = replace(curves, observed=rows, constant=curves.constant.isel(sn=[1, 0]))
    sampled, sample = [], conditional.sample_under
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (1, 1))
    monkeypatch.setattr(
        conditional, "sample_under", lambda c, *r: sampled.extend(c.constant["sn"].values) or sample(c, *r)
    )
    result = fit(curves, population=HERE / "coupled.nc", checkpoint=tmp_path, **UNFINISHED)
    assert sampled == ["SIM-002"] and np.isfinite(sn_table(result)["t_pt"]).all()
    xr.testing.assert_equal(result["posterior"].to_dataset().sel(sn=["SIM-001"]), old)


def two_in_g_and_r():
    survey = simulate(2, seed=5, population="snii@1")
    return replace(survey, photometry=survey.photometry[survey.photometry["band"].isin(["ps1::g", "ps1::r"])])


@pytest.mark.parametrize("name", USES["classify"])
def test_stored_classes_give_the_chances_that_they_gave(name):
    found = classify(two_in_g_and_r(), population=HERE / f"ad563c1/{name}.nc")
    assert_holds(found.to_dict("list"), USES["classify"][name])


@pytest.mark.parametrize("name", USES["simulate"])
def test_a_stored_population_gives_the_supernovae_that_it_gave(name):
    survey = simulate(2, seed=2, population="snii@1" if name == "snii" else HERE / f"ad563c1/{name}.nc")
    assert survey.photometry["flux_ujy"][::10].tolist() == pytest.approx(USES["simulate"][name], abs=1e-3)


@pytest.mark.parametrize("name", ["population", "smooth", "snii", "mixture", "stan"])
def test_every_smooth_file_serves_as_a_population(name):
    path = HERE / f"ad563c1/{name}.nc"
    result = fit(two_in_g_and_r().select(sn="SIM-001"), population=path, effort="quick", chains=1)
    assert result.attrs["model"] == ("mixture" if name == "mixture" else "smooth")
    assert 20 < sn_table(result)["t_pt"].item() < 200


def test_a_review_file_keeps_every_mark_and_note():
    path = HERE / "ad563c1/smooth.review.csv"
    assert {sn: list(mark) for sn, mark in read_marks(path).items()} == USES["review"]
    assert names_to_exclude(path) == ["SIM-002"]


def test_a_smooth_checkpoint_is_continued_under_its_own_model(tmp_path):
    shutil.unpack_archive(HERE / "ad563c1/checkpoint.zip", tmp_path)
    earlier, reports = load_fit(HERE / "ad563c1/smooth.nc"), []
    same = Prepared(
        light_curves=light_curves(earlier),
        by=Recipe(model=load_population("snii@1").model, population_for_few=None),
    )
    result = fit(same, progress=reports.append, individual=False, checkpoint=tmp_path, **UNFINISHED)
    assert result.attrs["sweeps"] == 660 and not any(r.stage == "Warming up" for r in reports)
