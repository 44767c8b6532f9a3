"""``summary``, ``predict`` and ``simulate``."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from snplateau.model import predict, simulate, sn_table, verdict

pytestmark = pytest.mark.fast


def test_summary_has_the_verdict_the_population_and_each_supernova(run, small_fit, small_fit_path):
    text, table = run("summary", small_fit_path).stdout, sn_table(small_fit)
    assert verdict(small_fit).sentence in text and "The population in ps1::r" in text
    for name, row in table.iterrows():
        (line,) = (line for line in text.splitlines() if line.startswith(name))
        assert f" {row['plateau']:.1f} +" in line and line.endswith(f"{row['p_typical']:.2g}")


def test_summary_as_json_and_csv_agree(run, small_fit, small_fit_path):
    rows = json.loads(run("summary", small_fit_path, "--json", "--band", "ps1::z").stdout)["sne"]
    table = pd.read_csv(io.StringIO(run("summary", small_fit_path, "--csv", "--band", "ps1::z").stdout))
    expected = sn_table(small_fit, "ps1::z")["peak_mag"]
    np.testing.assert_allclose([row["peak_mag"] for row in rows], expected)
    np.testing.assert_allclose(table["peak_mag"], expected)


def test_predict_adds_quantiles_to_each_row(run, small_fit, small_fit_path, tmp_path):
    rows = pd.DataFrame({"sn": ["SIM-002", "SIM-001"], "band": "ps1::r", "mjd": 55700.0, "flux_err_ujy": 0.5})
    rows.to_csv(tmp_path / "times.csv", index=False)
    printed = run("predict", small_fit_path, "--at", tmp_path / "times.csv").stdout
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), predict(small_fit, rows), rtol=1e-4)


@pytest.mark.parametrize("command", [["summary"], ["predict", "--at", "times.csv"]])
def test_a_damaged_fit_is_one_sentence(run, small_fit_path, tmp_path, command):
    (path := tmp_path / "cut.nc").write_bytes(small_fit_path.read_bytes()[:50_000])
    result = run(*command, path)
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr == f"Error: {path} is damaged, or is not a fit file.\n"


def test_simulate_writes_the_survey_of_its_seed(run, tmp_path):
    run("simulate", "--n-sn", 9, "-o", tmp_path)
    assert "3 simulated SNe" in run("simulate", "--n-sn", 3, "--seed", 4, "-o", tmp_path).stdout
    written = pd.read_csv(tmp_path / "photometry.csv")
    np.testing.assert_array_equal(written["flux_ujy"], simulate(3, seed=4).photometry["flux_ujy"])


def test_simulate_never_replaces_real_photometry(run, tmp_path):
    (tmp_path / "photometry.csv").write_text("real")
    assert run("simulate", "-o", tmp_path).exit_code == 1
    assert (tmp_path / "photometry.csv").read_text() == "real"
