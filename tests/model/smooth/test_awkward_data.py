"""Explosion dates, merged nights, and light curves that say little or are not of a plateau."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snplateau.data import Survey, read_survey
from snplateau.data.prepare import prepare
from snplateau.model import fit, predict, sn_table
from snplateau.model.smooth.curve import SmoothCurve
from snplateau.model.smooth.points import merged_points
from snplateau.model.smooth.terms.explosion import Windows, windows_of

T0, CURVE = 60000.0, SmoothCurve()
TYPICAL = {parameter.name: parameter.typical for parameter in CURVE.parameters} | {"bend": 0.1}
UJY = 1500.0  # about the flux of a luminosity of 1, at z = 0.0116


def survey_of(days, flux=None, bands=("ztfr",), **facts):
    days = np.asarray(days, float)
    flux = UJY * CURVE.luminosity(days / 1.0116, TYPICAL) if flux is None else flux
    noise = np.random.default_rng(0).normal(0, 5, (len(bands), len(days)))
    rows = [
        pd.DataFrame({"sn": "A", "band": band, "mjd": T0 + days, "flux_ujy": flux + own, "flux_err_ujy": 5.0})
        for band, own in zip(bands, noise, strict=True)
    ]
    return Survey(
        pd.concat(rows), pd.DataFrame({"redshift": 0.0116, "mwebv": 0.0, **facts}, pd.Index(["A"], name="sn"))
    )


def under_snii(survey):
    result = fit(survey, population="snii", effort="quick")
    return sn_table(result).iloc[0], " ".join(json.loads(result.attrs["notes"])), result


@settings(deadline=None, derandomize=True)
@given(st.floats(0.05, 250), st.floats(0.01, 0.99), st.floats(0, 1))
def test_a_date_in_its_window_survives_the_change_of_scale(length, share, redshift):
    windows = Windows(
        np.array([T0 - length]), np.array([T0]), np.array([False]), np.array([1 + redshift]), 2.0
    )
    days = windows.days_before_latest(windows.effect_of(np.array([T0 - share * length])))
    assert days == pytest.approx(share * length, rel=1e-6)


def test_only_detections_alone_wait_for_their_first_sight():
    forced, alone = (windows_of(prepare(survey_of(np.arange(first, 150, 3)))) for first in (-20, 4))
    assert not forced.waits[0] and forced.latest[0] > T0 + 1
    assert alone.waits[0] and alone.latest[0] == T0 + 4


def test_the_users_dates_bound_the_explosion():
    row, notes, result = under_snii(
        survey_of(np.arange(30, 80, 3), explosion_after=T0 - 2, explosion_before=T0 + 1)
    )
    assert result["posterior"]["t0"].min() >= T0 - 2 and result["posterior"]["t0"].max() <= T0 + 1
    assert row["t0_hi"] - row["t0_lo"] > 1.5 and "makes no use" not in notes


def test_a_model_that_ignores_those_dates_says_so():
    result = fit(survey_of(np.arange(30, 80, 3), explosion_after=T0 - 2), population="ps1", effort="quick")
    assert "The model coupled makes no use of explosion_after." in json.loads(result.attrs["notes"])


def test_a_false_first_detection_does_not_date_the_explosion():
    days = np.arange(-20.5, 150, 2)
    flux = UJY * CURVE.luminosity(days / 1.0116, TYPICAL) + 40 * (days == -2.5)
    survey = survey_of(days, flux, reference_mjd=T0 - 2.5)
    assert under_snii(survey)[0]["t0"] == pytest.approx(T0, abs=1.2)


def test_a_nights_exposures_become_one_point_without_their_outlier():
    days = np.repeat([10.0, 11.0, 12.0], 5) + np.tile(np.arange(5) / 100, 3)
    points = merged_points(curves := prepare(survey_of(days, np.where(np.arange(15) == 7, 900.0, 300.0))))
    per_ujy = 1 / curves.constant["ujy_per_lum"].item()
    np.testing.assert_allclose(points["value"], 300 * per_ujy, rtol=0.03)
    np.testing.assert_allclose(points["error"], 5 * per_ujy / np.sqrt([5, 4, 5]), rtol=0.35)


def test_one_sn_in_one_band_can_be_fitted_as_a_survey():
    row = sn_table(fit(survey_of(np.arange(-20, 170, 3)), model="smooth", effort="quick")).iloc[0]
    assert row["t_pt"] == pytest.approx(100, abs=2) and row["t0"] == pytest.approx(T0, abs=1)


def test_a_rise_alone_leaves_the_plateau_to_the_population():
    row, *_ = under_snii(survey_of(np.arange(-10.5, 5, 1)))
    assert row["t0"] == pytest.approx(T0, abs=0.7) and row["t_pt_hi"] - row["t_pt_lo"] > 30


def test_a_tail_alone_leaves_the_explosion_open():
    row, *_ = under_snii(survey_of(np.arange(130, 260, 5)))
    assert row["t0_hi"] - row["t0_lo"] > 25 and row["t_pt_hi"] - row["t_pt_lo"] > 25


def test_sne_ia_labelled_ii_are_unusual_and_mostly_said_to_have_no_plateau(shared):
    survey = read_survey(shared / "data/bts", types=["SN Ia"])
    counts = survey.photometry["sn"].value_counts()
    names = counts.index[counts.between(50, 60)].astype(str).sort_values()[:6]
    _, notes, result = under_snii(survey.select(sn=list(names)))
    table = sn_table(result)
    assert (table["p_typical"] < 0.01).all() and (table["t_pt"] < 55).all()
    assert (table["p_plateau"] < 0.5).sum() >= 4 and "Probably no plateau in" in notes


def fault(shared, name):
    return read_survey(shared / "faults" / name, redshift=0.005, distmod=31.6)


def test_a_blue_band_that_bends_is_followed_and_the_papers_curve_says_that_it_is_not(shared):
    survey = fault(shared, "17-blue-bend.csv")
    row, notes, result = under_snii(survey)
    wanted = pd.DataFrame({"sn": [row.name], "band": "bessellb", "mjd": 61100.0})
    assert predict(result, wanted)["q50"].item() == pytest.approx(475, rel=0.08) and "misses" not in notes
    notes = " ".join(json.loads(fit(survey, population="ps1", effort="quick").attrs["notes"]))
    assert "The curve misses 1 SN" in notes and "bessellb" in notes and "Try --population snii" in notes


def test_an_sn_first_seen_on_day_7_is_dated_within_its_interval(shared):
    low, high = under_snii(fault(shared, "19-late-start.csv"))[2]["estimates"]["t0"].sel(
        quantile=[0.05, 0.95]
    )
    assert low < 61000.0 < high
