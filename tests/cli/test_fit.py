"""``snplateau fit``: awkward input gives a result or one sentence, and costs no existing fit."""

import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
import xarray as xr

from snplateau.model import fit, load_fit, simulate, verdict
from snplateau.model.piecewise.sampler import conditional

UNDER_PS1 = ("--population", "ps1", "--effort", "quick")

EARLIER = (Path(__file__).parents[1] / "released/under.nc").read_bytes()


@pytest.fixture
def folder(small_survey, tmp_path):
    return small_survey.write(tmp_path / "survey")


@pytest.fixture
def old(tmp_path):
    """An existing fit, in a folder of its own."""
    (tmp_path / "out").mkdir()
    (path := tmp_path / "out" / "fit.nc").write_bytes(EARLIER)
    return path


def refused(result, cause):
    lines = result.stderr.strip().splitlines()
    return result.exit_code == 1 and not result.stdout and len(lines) == 1 and cause in lines[0]


def untouched(old):
    return [path.read_bytes() for path in old.parent.iterdir()] == [EARLIER]


def test_it_writes_the_fit_that_the_api_makes_and_gives_its_verdict(run, folder, old, small_fit):
    result = run("fit", folder, "--model", "coupled", "--effort", "quick", "--seed", 1, "-o", old)
    written = load_fit(old)
    xr.testing.assert_equal(written["posterior"].to_dataset(), small_fit["posterior"].to_dataset())
    assert verdict(written).sentence in result.stdout and result.stdout.startswith("8 simulated SNe")
    assert "%" in result.stderr and list(old.parent.iterdir()) == [old]


def test_a_single_supernova_gives_a_result(run, folder, old):
    result = run("fit", folder, "--sn", "SIM-002", "--effort", "quick", "-o", old)
    assert result.stdout.startswith("1 simulated SN,") and load_fit(old)["posterior"].sizes["sn"] == 1
    assert "SIM-002" in run("summary", old).stdout


def test_unusable_supernovae_are_named_and_a_missing_band_is_fitted(run, small_survey, tmp_path, old):
    survey = small_survey.select(sn=["SIM-001", "SIM-002", "SIM-003", "SIM-004"])
    table, objects = survey.photometry.copy(), survey.objects.copy()
    objects.loc["SIM-001", "redshift"] = float("nan")
    table.loc[table["sn"] == "SIM-002", "flux_ujy"] = 0.01
    table = table[(table["sn"] != "SIM-003") | (table["band"] != "ps1::r")]
    result = run(
        "fit", replace(survey, photometry=table, objects=objects).write(tmp_path), *UNDER_PS1, "-o", old
    )
    lines = result.stderr.splitlines()
    assert any("no redshift" in line and "SIM-001" in line for line in lines)
    assert any("no detection" in line and "SIM-002" in line for line in lines)
    assert "SIM-003" in result.stdout and load_fit(old)["posterior"]["Mp"].shape[2:] == (2, 5)


def test_bad_input_is_one_sentence(run, folder, old, tmp_path):
    (tmp_path / "dateless.csv").write_text("sn,band,flux_ujy,flux_err_ujy\na,ps1::r,5,1\n")
    (tmp_path / "nowhere.csv").write_text("sn,band,mjd,flux_ujy,flux_err_ujy\na,ps1::r,56000,50,1\n")
    (tmp_path / "cut.nc").write_bytes(EARLIER[:5000])
    cases = {
        "absent.csv": [tmp_path / "absent.csv"],
        "column": [tmp_path / "dateless.csv"],
        "fewer than 3 points": [tmp_path / "nowhere.csv"],
        "redshift": [tmp_path / "nowhere.csv", "--model", "coupled"],
        "made from it": [folder, "--population", old],
        "damaged": [folder, "--population", tmp_path / "cut.nc"],
        "no population sdss": [folder, "--population", "sdss"],
        "--engine stan": [folder, "--warmup", 10],
        "leave out --model": [folder, *UNDER_PS1, "--model", "paper"],
        "--no-kcorrect": [folder, "--sed", "x", "--no-kcorrect"],
    }
    for cause, arguments in cases.items():
        result = run("fit", *arguments, "-o", old)
        assert refused(result, cause), result.output
        assert untouched(old)


def test_an_unwritable_output_is_found_before_sampling(run, folder, tmp_path, monkeypatch):
    monkeypatch.setattr("snplateau.model.fit", lambda *_, **__: pytest.fail("It went on to sample."))
    assert refused(run("fit", folder, "-o", tmp_path / "absent" / "fit.nc"), "there is no folder")
    assert refused(run("fit", folder, "-o", folder), "it is a folder")
    assert refused(run("fit", folder, "-o", folder / "photometry.csv"), "another kind of file")


def start(*arguments):
    command = [sys.executable, "-m", "snplateau.cli", "fit", *map(str, arguments)]
    # A test run in the background inherits SIGINT ignored.
    listening = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listening)


@pytest.mark.parametrize(
    ("stop", "option"), [(signal.SIGINT, "--model=paper"), (signal.SIGTERM, "--population=ps1")]
)
def test_ctrl_c_or_a_batch_systems_signal_keeps_the_existing_fit(folder, old, small_fit, stop, option):
    fit(
        simulate(1, population="ps1"), population="ps1", effort="quick"
    )  # So that the signal finds it sampling, not compiling.
    with start(folder, option, "-o", old) as process:
        assert "%" in process.stderr.readline()
        process.send_signal(stop)
        said = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in said
    assert said.splitlines()[-1].startswith("Interrupted before")
    assert old.read_bytes() == EARLIER
    assert {path.name for path in old.parent.iterdir()} <= {"fit.nc", "fit.nc.checkpoint"}


def test_a_killed_run_under_a_population_resumes(run, tmp_path, old, monkeypatch):
    survey, checkpoint = simulate(48, seed=7, population="ps1"), old.with_name("fit.nc.checkpoint")
    arguments = survey.write(tmp_path / "survey"), *UNDER_PS1, "-o", old
    with start(*arguments) as process:
        while not any(checkpoint.glob("batch-*.json")) and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert old.read_bytes() == EARLIER
    sampled, sample = [], conditional.sample_under
    monkeypatch.setattr(
        conditional,
        "sample_under",
        lambda c, *rest: sampled.extend(c.constant["sn"].values) or sample(c, *rest),
    )
    run("fit", *arguments, "--resume")
    assert 0 < len(sampled) < 48 and list(old.parent.iterdir()) == [old]
    some = list(survey.objects.index[::12])
    expected = fit(survey.select(sn=some), population="ps1", effort="quick")["posterior"].to_dataset()
    xr.testing.assert_equal(load_fit(old)["posterior"].to_dataset().sel(sn=some), expected)
