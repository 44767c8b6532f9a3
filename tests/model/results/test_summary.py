import json

import numpy as np
import pytest

from snplateau.model import sn_table, summarise
from snplateau.model.results.physics.sightline_errors import magnitude_offsets

pytestmark = pytest.mark.fast


def test_the_table_equals_the_draws(small_fit):
    table = sn_table(small_fit, "ps1::i")
    draws = small_fit["posterior"].to_dataset().sel(band="ps1::i")
    stretch = 1 + small_fit["constant_data"].to_dataset()["redshift"]
    offsets = magnitude_offsets(small_fit["constant_data"].to_dataset(), *draws["t0"].shape[:2])
    expected = {
        "t0": draws["t0"],
        "plateau": draws["tp"] + draws["t2"],
        "plateau_end": draws["t0"] + (draws["t1"] + draws["tp"] + draws["t2"]) * stretch,
        "peak_mag": -2.5 * np.log10(1e7 * draws["Mp"]) + offsets[..., 2],
        "s2": -2.5 * np.log10(np.exp(-100 * draws["beta2"].astype(float))),
        "plateau_individual": small_fit["posterior_individual"].to_dataset()["plateau"].sel(band="ps1::i"),
    }
    for name, values in expected.items():
        quantiles = values.quantile([0.16, 0.5, 0.84], ("chain", "draw")).T
        np.testing.assert_allclose(table[[f"{name}_lo", name, f"{name}_hi"]], quantiles, rtol=0, atol=1e-3)
    assert table["points"].sum() == small_fit["observed_data"].sizes["obs"]


def test_the_columns_run_from_the_data_through_the_results_to_their_checks(example_fit):
    columns = list(sn_table(example_fit, "all"))
    some = ["band", "type", "redshift", "redshift_hi", "points", "t0", "plateau", "t_pt", "peak_mag", "m50"]
    some += ["s1", "s2", "s3", "host_ebv", "ni_mass", "physics_note", "misfit", "band_misfit", "rhat"]
    assert [name for name in columns if name in some] == some and "decline" not in columns
    assert columns[columns.index("s2") :][:3] == ["s2", "s2_lo", "s2_hi"]


def test_the_summary_is_strict_json(small_fit):
    summary = json.loads(json.dumps(summarise(small_fit), allow_nan=False))
    assert summary["fit"]["simulated"] and [row["sn"] for row in summary["sne"]][:2] == ["SIM-001", "SIM-002"]
    centre = float(np.exp(small_fit["posterior"]["plateau_top"].median()))
    assert summary["population"]["plateau"]["centre"]["median"] == pytest.approx(centre, rel=0.02)
