"""Measurements are of the curve that is drawn, and what the data do not give is marked wherever it goes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from snplateau.dashboard.charts.html import table_html
from snplateau.dashboard.charts.latex import to_latex
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.explosions import best_tail
from snplateau.dashboard.plots.paper_table import paper_table
from snplateau.dashboard.plots.sample import sample_table, scatter
from snplateau.data import Survey, read_survey
from snplateau.model import curve_draws, derived_draws, example_path, fit, forecast, load_fit, sn_table
from snplateau.model.piecewise.curve import PiecewiseCurve
from snplateau.model.results.physics import nickel

T0, DAYS = 59000.0, np.arange(-21.0, 260, 3)
SPANS = {"whole": (-99, 999), "young": (-99, 45), "late": (50, 999), "tail": (135, 999), "green": (-99, 999)}


@pytest.fixture(scope="module")
def survey():
    """One SN, drawn by hand, and seen over each of the spans."""
    knots, rng, rows = [0, 3, 8, 30, 88, 96, 104, 112, 260], np.random.default_rng(0), []
    fluxes = {
        "ztfg": [0, 900, 1300, 800, 420, 300, 110, 60, 20],
        "ztfr": [0, 750, 1200, 1100, 850, 680, 330, 210, 55],
    }
    for sn, (start, end) in SPANS.items():
        days = DAYS[(start < DAYS) & (end > DAYS)]
        for band in ["ztfg"] if sn == "green" else fluxes:
            flux = rng.normal(np.interp(days, knots, fluxes[band]), 6)
            rows.append(
                pd.DataFrame(
                    {"sn": sn, "band": band, "mjd": T0 + days, "flux_ujy": flux, "flux_err_ujy": 6.0}
                )
            )
    return Survey(
        pd.concat(rows), pd.DataFrame({"redshift": 0.013, "mwebv": 0.0, "distmod": 33.7}, list(SPANS))
    )


@pytest.fixture(scope="module")
def result(survey):
    return fit(survey)


def inherited(result, sn, band="ztfr"):
    return set(sn_table(result, band)["inherited"][sn].split())


def test_each_span_inherits_what_it_did_not_see(result):
    assert inherited(result, "whole") <= {"host_ebv"}
    young, late, tail = (inherited(result, sn) for sn in ("young", "late", "tail"))
    assert {"t_pt", "mid_fall", "plateau", "s2", "s3", "drop", "ni_mass"} <= young
    assert not {"t0", "rise", "peak_mag"} & young
    assert {"t0", "rise", "peak_mag", "s1"} <= late and not {"mid_fall", "s3", "ni_mass"} & late
    assert {"t0", "t_pt", "m50", "s2", "log_l50"} <= tail


def test_an_sn_is_quoted_in_a_band_that_it_has_and_marked_in_one_that_it_lacks(result):
    assert sn_table(result)["band"].to_dict() == dict.fromkeys(SPANS, "ztfr") | {"green": "ztfg"}
    assert {"m50", "s2", "rise"} <= inherited(result, "green") - inherited(result, "green", "ztfg")
    assert "t_pt" not in inherited(result, "green")


def test_a_tail_alone_was_seen_too_late_to_tell(result):
    notes = json.loads(result.attrs["notes"])
    assert "Seen too late to tell whether there was a plateau, in 1 SN: tail." in notes
    assert not any("Probably no plateau" in note for note in notes)
    assert "seen too late" in light_curves(result, "tail").warning
    assert best_tail(result, ["tail", "whole"]) == "whole"


def test_the_mark_goes_with_the_number(result, survey, tmp_path, run):
    table = sample_table(result)
    assert '<td class="inherited">' in table_html(table) and "* Inherited" in table_html(table)
    assert "t_pt" in table.numbers().set_index("sn")["inherited"]["young"]
    latex = to_latex(paper_table(result, "young"))
    assert "}${*}" in latex and "{*} Inherited" in latex
    hollow = [
        layer
        for layer in scatter(result, "t_pt", "m50").frames[0].layers
        if not getattr(layer, "filled", True)
    ]
    assert {"young", "tail", "green"} <= {sn for layer in hollow for sn in layer.tips} - {"whole"}
    assert "t_pt" in derived_draws(result, "young")["inherited"].values[0, 0]
    assert (
        "plateau_end" in forecast(survey.select(sn="whole"), until=T0 + 40, effort="quick").inherited["ztfr"]
    )
    result.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    lines = {
        line.split()[0]: line for line in run("summary", tmp_path / "fit.nc").stdout.splitlines() if line
    }
    assert "*" in lines["young"] and "*" not in lines["whole"] and "Inherited" in lines["*"]


def test_a_look_in_the_next_season_does_not_date_the_fall(survey):
    one = survey.select(sn="whole")
    gap = replace(one, photometry=one.photometry[~one.photometry["mjd"].between(T0 + 45, T0 + 200)])
    assert {"t_pt", "mid_fall"} <= inherited(fit(gap, effort="quick"), "whole")


def test_the_tails_of_ps1_are_the_populations(shared):
    table = sn_table(
        fit(read_survey(shared / "data/ps1", sn=["PS1-11anm", "PS1-11jg", "PS1-12bt", "PS1-12y"]))
    )
    assert all({"t_pt", "m50"} <= set(row.split()) for row in table["inherited"].drop("PS1-12y"))
    assert not (table["ejecta_r500"] > 32).any() and (table["host_ebv_lo"] >= 0).all()


def test_measurements_are_of_the_drawn_curve(result):
    days = np.arange(0.3, 230, 0.1)
    drawn = curve_draws(result, "whole", "ztfr", phase=days, scale="absolute").values[0, :40, 0, 0]
    own = derived_draws(result, "whole").isel(chain=0, draw=slice(40), sn=0).sel(band="ztfr")
    assert own["m50"].values == approx(drawn[:, np.abs(days - 50).argmin()], abs=0.002)
    assert own["peak_mag"].values == approx(drawn.min(axis=1), abs=0.003)
    assert own["rise"].values == approx(
        days[(drawn < drawn.min(axis=1, keepdims=True) + 0.1).argmax(axis=1)], abs=0.3
    )
    assert ((own["peak_mjd"] - own["t0"]) / 1.013).values == approx(days[drawn.argmin(axis=1)], abs=0.7)
    for curve, t_pt, width, s2, s3 in zip(
        drawn, *(own[x].values for x in ("t_pt", "width", "s2", "s3")), strict=True
    ):
        windows = (0.3 * t_pt, t_pt - 4.5 * width), (t_pt + 4.5 * width, t_pt + 4.5 * width + 80)
        slopes = [np.polyfit(days[at := (days > a) & (days < b)], curve[at], 1)[0] for a, b in windows]
        assert [s2, s3] == approx(100 * np.array(slopes), abs=0.02)


def test_the_slope_is_that_of_the_points(result):
    assert sn_table(result)["s2"]["whole"] == approx(250 * np.log10(1100 / 850) / 58 * 1.013, abs=0.08)


@settings(deadline=None, derandomize=True)
@given(st.floats(0.5, 8), st.floats(1, 30), st.floats(0.2, 2), st.floats(0, 0.2))
def test_the_papers_curve_is_a_tenth_below_its_peak_at_the_end_of_its_rise(t1, tp, alpha, beta1):
    curve = PiecewiseCurve()
    p = {each.name: each.typical for each in curve.parameters} | {
        "t1": t1,
        "tp": tp,
        "alpha": alpha,
        "beta1": beta1,
    }
    assert curve.luminosity(curve.rise(p), p) == approx(p["Mp"] * 10**-0.04)


def test_energies_are_given_only_near_the_models_behind_them():
    table = sn_table(load_fit(example_path("smooth")))
    given = table["ejecta_r500"].notna()
    assert 0 < given.sum() < len(table) and (table["ni_mass"][given] >= 0.03).all()
    assert table["ejecta_r500"][given].between(6, 31.5).all()
    assert table["physics_note"][~given].str.contains("No energy or mass|do not apply|too late").all()


def test_a_short_escape_time_is_found():
    early, late = np.array([95.0]), np.array([135.0])
    loss = nickel.log_deposited(early, 70.0) - nickel.log_deposited(late, 70.0)
    assert nickel.escape_time(early, late, loss, short_escapes=True) == approx(70, rel=0.02)


def test_a_bad_point_and_heavy_dust_are_named(survey):
    one = survey.select(sn="whole")
    rows = one.photometry
    spoilt = rows["flux_ujy"].where((rows["mjd"] != T0 + 60) | (rows["band"] != "ztfr"), 3000)
    notes = " ".join(json.loads(fit(replace(one, photometry=rows.assign(flux_ujy=spoilt))).attrs["notes"]))
    assert "whole (1 point, the worst on MJD 59060.00)" in notes and "heavy host dust" not in notes
    dimming = 10 ** (-0.4 * 0.9 * rows["band"].map({"ztfg": 3.7, "ztfr": 2.5}))
    dusty = rows.assign(flux_ujy=rows["flux_ujy"] * dimming, flux_err_ujy=6 * dimming)
    assert "Found heavy host dust" in fit(replace(one, photometry=dusty)).attrs["notes"]
