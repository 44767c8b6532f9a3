"""Explosion dates beside faint first light, precursors, noisy nights and rows that are not fitted."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from snplateau.data import SnplateauError, read_survey
from snplateau.data.prepare import prepare
from snplateau.model import classify, fit, simulate
from snplateau.model.smooth.points import detection_thresholds

FAULTS = "faults/64-awkward-supernovae"


def explosion(survey):
    """Its 5%, 50% and 95% quantiles, and the fit's notes."""
    result = fit(survey)
    dates = result["estimates"]["t0"].sel(quantile=[0.05, 0.5, 0.95]).values.ravel()
    return dates, " ".join(json.loads(result.attrs["notes"]))


@pytest.mark.parametrize(
    ("sn", "first_light"), [("SN2020uim", 59118.35), ("SN2022prv", 59784.3), ("SN2021tyw", 59417.5)]
)
def test_no_explosion_follows_the_faint_foot_of_its_rise(shared, sn, first_light):
    (_, _, latest), _ = explosion(read_survey(shared / "data/forced_ii", sn=[sn]))
    assert first_light - 8 < latest < first_light


def test_a_precursor_is_named_and_moves_neither_the_date_nor_the_type(shared):
    survey = read_survey(shared / FAULTS / "precursor.csv", redshift=0.015)
    (earliest, _, latest), notes = explosion(survey)
    assert 58998.5 < earliest < latest < 59000.3
    assert "for a precursor" in notes and "from MJD 58952.3" in notes
    assert classify(survey)["type"].item() == "II"


def test_errors_ten_times_too_small_are_found_from_the_quiet_nights(shared):
    (earliest, _, latest), notes = explosion(read_survey(shared / FAULTS / "small-errors.csv", redshift=0.03))
    assert 58997 < earliest < latest < 59002.3 and "Enlarged errors" in notes and "X in ztfr" in notes


def test_errors_that_are_right_are_left_alone():
    survey = simulate(300, seed=2)
    rows = survey.photometry
    flux = np.random.default_rng(0).normal(
        rows["flux_ujy"].where(rows["flux_ujy"] > 5, 0), rows["flux_err_ujy"]
    )
    assert not any(
        "Enlarged" in note for note in prepare(replace(survey, photometry=rows.assign(flux_ujy=flux))).notes
    )


def test_two_offsets_of_date_are_named_as_the_cause(shared):
    with pytest.raises(SnplateauError, match=r"two offsets: \d+ run from 9060"):
        read_survey(shared / FAULTS / "two-date-offsets.csv")


def write_light_curve(path, first_row):
    days = np.arange(12.0, 80, 4)
    rows = [
        f"{59000 + day},{band},{mag + slope * day:.2f},0.03"
        for day in days
        for band, mag, slope in (("ztfg", 17.0, 0.02), ("ztfr", 17.0, 0.005))
    ]
    path.write_text("\n".join(["mjd,band,mag,magerr", first_row, *rows]))
    return path


def test_an_unfiltered_discovery_bounds_the_date(tmp_path):
    path = write_light_curve(tmp_path / "a.csv", "58985.0,clear,18.5,0.1")
    assert explosion(read_survey(path, redshift=0.015))[0][2] < 58985
    assert explosion(read_survey(path, redshift=0.015, bands={"clear": "none"}))[0][2] > 58985
    survey = read_survey(path, redshift=0.015)
    survey.write(tmp_path / "again")
    assert prepare(read_survey(tmp_path / "again")).constant["first_seen"].item() == 58985


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("58995.0,clear,>18.5,0.1", {}),
        ("58995.0,clear,18.5,0.5", {}),
        ("58000.0,clear,18.5,0.1", {}),
        ("some day,clear,bright,0.1", {}),
        ("58995.0,clear,18.5,0.1", {"bands": {"clear": "none"}}),
    ],
)
def test_a_limit_a_progenitor_or_a_band_that_is_not_wanted_bounds_nothing(tmp_path, row, options):
    survey = read_survey(write_light_curve(tmp_path / "a.csv", row), redshift=0.015, **options)
    assert np.isnan(prepare(survey).constant["first_seen"].item())


def test_a_band_beyond_the_models_range_bounds_the_date(tmp_path):
    survey = read_survey(write_light_curve(tmp_path / "a.csv", "58996.0,galex::fuv,18.5,0.1"), redshift=0.015)
    assert prepare(survey).constant["first_seen"].item() == 58996


def test_a_threshold_is_allowed_for_only_where_faint_points_were_dropped():
    survey = simulate(20, seed=3)
    rows = survey.photometry
    cut = prepare(replace(survey, photometry=rows[rows["flux_ujy"] >= 4 * rows["flux_err_ujy"]]))
    assert not detection_thresholds(prepare(survey)).any()
    assert pd.Series(detection_thresholds(cut)).between(4, 5).mean() > 0.8
