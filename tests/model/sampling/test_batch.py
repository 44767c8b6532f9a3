"""Fits under a stored population: batches, failures and resuming."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.data.prepare import prepare
from snplateau.model import fit, load_fit, predict, summarise
from snplateau.model.io.populations import load_population
from snplateau.model.piecewise.sampler import conditional
from snplateau.model.sampling.batches import scheduling as batch_run

QUICK = {"population": "ps1", "effort": "quick", "seed": 3}


@pytest.fixture(scope="module")
def curves(small_survey):
    return prepare(small_survey)


@pytest.fixture(scope="module")
def at_once(curves):
    return fit(curves, **QUICK)


@pytest.fixture
def sampled(monkeypatch):
    """Makes batches of three, and lists the SNe that reach the sampler."""
    names, sample = [], conditional.sample_under

    def listing(curves, *arguments):
        names.extend(curves.constant["sn"].values)
        return sample(curves, *arguments)

    monkeypatch.setattr(batch_run, "BATCH_SIZES", (3, 3))
    monkeypatch.setattr(conditional, "sample_under", listing)
    return names


def interrupt_after_a_batch(progress):
    if progress.fraction > 0:
        raise KeyboardInterrupt


def test_the_fit_finds_the_truth_and_carries_the_populations_uncertainty(at_once):
    posterior, truth = at_once["posterior"].to_dataset(), at_once["constant_data"].to_dataset()
    # Noise can pass for a first detection, and an explosion between seasons can hide an odd peak.
    seen = truth["during_season"].astype(bool) & (truth["true_t0"] < truth["reference_mjd"])
    for name in ("t0", "plateau", "Mp"):
        draws = posterior[name]
        score = (draws.mean(("chain", "draw")) - truth[f"true_{name}"]) / draws.std(("chain", "draw"))
        assert float(abs(score.where(seen)).max()) < 4.5
        assert float((abs(score) < 3).mean()) >= 0.75 and 0.2 < float(abs(score).median()) < 1.4
    assert len(np.unique(at_once["sample_stats"]["population_draw"][..., 0])) > 3
    assert summarise(at_once)["fit"]["population"] == "ps1"
    assert load_population(at_once).digest() == load_population("ps1").digest()


def test_batches_give_the_file_that_one_batch_would(curves, at_once, sampled, tmp_path):
    with fit(curves, output=tmp_path / "fit.nc", **QUICK) as joined:
        assert not joined["posterior"].variables["Mp"]._in_memory
        assert list(joined.children) == list(at_once.children)
        for name in at_once.children:
            xr.testing.assert_allclose(joined[name].to_dataset(), at_once[name].to_dataset())
        xr.testing.assert_equal(joined["posterior"].to_dataset(), at_once["posterior"].to_dataset())
        assert joined.attrs["input_hash"] == at_once.attrs["input_hash"]
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


def test_an_interrupted_run_resumes_where_it_stopped(curves, at_once, sampled, tmp_path, monkeypatch):
    monkeypatch.setattr(batch_run.cluster, "threads", lambda *_: 1)
    files = {"output": tmp_path / "fit.nc", "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(KeyboardInterrupt):
        fit(curves, progress=interrupt_after_a_batch, **files, **QUICK)
    assert not files["output"].exists()
    with pytest.raises(SnplateauError, match="another seed"):
        fit(curves, resume=True, **files, **QUICK | {"seed": 4})
    with fit(curves, resume=True, **files, **QUICK) as resumed:
        xr.testing.assert_equal(resumed["posterior"].to_dataset(), at_once["posterior"].to_dataset())
    assert sampled.count("SIM-001") == 1 and not files["checkpoint"].exists()


@pytest.mark.parametrize("damaged", [True, False])
def test_a_batch_that_is_damaged_or_of_other_data_is_fitted_again(
    curves, at_once, sampled, tmp_path, damaged
):
    files = {"output": tmp_path / "fit.nc", "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(KeyboardInterrupt):
        fit(
            curves.take(range(4) if damaged else range(4, 8)),
            progress=interrupt_after_a_batch,
            **files,
            **QUICK,
        )
    if damaged:
        next(files["checkpoint"].glob("*.nc")).write_bytes(b"cut")
    with fit(curves.take(range(4)), resume=True, **files, **QUICK) as resumed:
        expected = at_once["posterior"].to_dataset().isel(sn=range(4))
        xr.testing.assert_equal(resumed["posterior"].to_dataset(), expected)


@pytest.mark.parametrize("other", ["seed", "photometry", "type"])
def test_the_checkpoint_of_another_run_is_neither_used_nor_lost(curves, sampled, tmp_path, caplog, other):
    four, output = curves.take(range(4)), tmp_path / "fit.nc"
    fit(four, output=output, max_minutes=1e-9, **QUICK).close()
    changed = {
        "photometry": replace(four, observed=four.observed.assign(lum=1.1 * four.observed["lum"])),
        "type": replace(four, constant=four.constant.assign(type=("sn", ["II-P"] * 4))),
    }.get(other, four)
    fit(changed, output=output, **QUICK | {"seed": 4 if other == "seed" else 3}).close()
    assert sampled.count("SIM-001") == 2 and "still holds the work of a run with other" in caplog.text
    fit(four, output=output, **QUICK).close()
    assert sampled.count("SIM-001") == 2 and list(tmp_path.iterdir()) == [output]


def test_the_time_cap_keeps_what_is_done_and_says_so(curves, sampled, tmp_path):
    files = {"output": tmp_path / "fit.nc", "checkpoint": tmp_path / "checkpoint"}
    fit(curves, max_minutes=1e-9, **files, **QUICK).close()
    capped = load_fit(files["output"])
    assert capped["posterior"].sizes["sn"] == 3 and "5 SNe not yet fitted" in capped.attrs["notes"]
    assert files["checkpoint"].exists()


def test_one_bad_supernova_does_not_stop_the_rest(curves, at_once, sampled):
    observed = curves.observed.copy(deep=True)
    observed["lum"].values[observed["sn_index"].values == 4] = np.inf
    result = fit(replace(curves, observed=observed), **QUICK)
    expected = at_once["posterior"].to_dataset().drop_sel(sn="SIM-005")
    xr.testing.assert_equal(result["posterior"].to_dataset(), expected)
    assert "Could not fit 1 SN: SIM-005 (its luminosities are not finite)." in json.loads(
        result.attrs["notes"]
    )
    with pytest.raises(SnplateauError, match="No SN could be fitted: SIM-005"):
        fit(replace(curves, observed=observed).take([4]), **QUICK)


def test_other_files_in_the_checkpoints_folder_are_left_alone(curves, sampled, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    fit(curves.take(range(4)), checkpoint=tmp_path, **QUICK)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_other_bands_are_fitted_with_a_note(small_survey):
    one = small_survey.select(sn="SIM-001")
    table = one.photometry[one.photometry["band"].isin(["ps1::g", "ps1::r"])]
    table = table.assign(band=table["band"].astype(str).replace({"ps1::g": "bessellb", "ps1::r": "ztfr"}))
    result = fit(type(one)(table, one.objects), **QUICK)
    notes = " ".join(json.loads(result.attrs["notes"]))
    assert "Extrapolated the population ps1 to bessellb" in notes and "wavelength to ztfr" in notes
    rows = predict(result, table)
    assert rows["flux_ujy"].between(rows["q05"], rows["q95"]).mean() > 0.8
