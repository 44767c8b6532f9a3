"""Telescopes that share a band, and may disagree."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.prepare import prepare
from snplateau.data.telescopes import offset_weights
from snplateau.model import compare, fit, load_fit, simulate, sn_table, summarise
from snplateau.model.results.contents import light_curves, model_of


def shared_out(survey, second, offset):
    rows, factor = survey.photometry, 10 ** (-0.4 * offset * second)
    scaled = {name: rows[name] * factor for name in ("flux_ujy", "flux_err_ujy")}
    return replace(survey, photometry=rows.assign(telescope=np.where(second, "B", "A"), **scaled))


@pytest.fixture(scope="module")
def survey(shared):
    whole = read_survey(shared / "data/forced_ii")
    rows = whole.photometry
    bright = rows["sn"][rows["flux_ujy"] > 10 * rows["flux_err_ujy"]].value_counts()
    return whole.select(sn=bright.index[:10])


@pytest.fixture(scope="module")
def apart(survey, tmp_path_factory):
    """Ten SNe are fitted in two batches."""
    second = np.random.default_rng(0).random(len(survey.photometry)) < 1 / 3
    path = tmp_path_factory.mktemp("telescopes") / "fit.nc"
    fit(shared_out(survey, second, 0.15), effort="quick", output=path).close()
    return path


def test_the_offset_is_found_and_the_slope_stays(survey, apart, run):
    result = load_fit(apart)
    found = summarise(result)["telescopes"]
    assert list(found) == ["B"] and found["B"]["median"] == approx(0.15, abs=0.015)
    assert found["B"]["bands"]["ztfr"]["against"] == "A"
    table, alone = sn_table(result), sn_table(fit(survey, effort="quick"))
    assert ((table["s2"] - alone["s2"]).abs() / (table["s2_hi"] - table["s2_lo"]) * 2).median() < 0.5
    assert table["misfit"].median() < 1.3 * alone["misfit"].median()
    assert "fainter than the commonest in their bands: B 0.1" in run("summary", apart).stdout


def test_one_night_of_two_telescopes_is_two_points(apart):
    result = load_fit(apart)
    points = model_of(result).points(light_curves(result))
    assert points["night"].duplicated().any() and not points.duplicated(["night", "telescope"]).any()


def test_a_cut_fit_keeps_its_offsets_and_can_be_compared(apart):
    result = load_fit(apart)
    one = result.isel(sn=[3]).sel(band=["ztfr"])
    assert list(summarise(one)["telescopes"]["B"]["bands"]) == ["ztfr"]
    first = load_fit(apart).isel(sn=[0, 1])
    old = fit(first, population="snii@1", effort="quick")
    assert json.dumps(summarise(old)["telescopes"]) == "null"
    assert compare({"offsets": first, "none": old}) is not None


def test_the_residuals_name_their_telescopes(apart):
    from snplateau.dashboard.plots.curves import light_curves as chart_of

    result = load_fit(apart)
    residuals = chart_of(result, result["posterior"].indexes["sn"][0], "ztfr").frames[-1]
    middle = {layer.legend: np.median(layer.y) for layer in residuals.layers if layer.legend}
    assert middle["B"] < 0 < middle["A"]


@settings(deadline=None, derandomize=True, max_examples=15)
@given(st.integers(1, 7), st.integers(0, 100))
def test_offsets_never_move_a_whole_curve(n_telescopes, seed):
    survey = simulate(2, seed=1)
    names = np.random.default_rng(seed).integers(n_telescopes, size=len(survey.photometry)).astype(str)
    curves = prepare(replace(survey, photometry=survey.photometry.assign(telescope=names)))
    most = curves.constant.attrs.get("telescopes", 1)
    weights, rows = offset_weights(curves, most), curves.observed
    assert most == min(n_telescopes, 4) and weights.sum(axis=1) == approx(0, abs=1e-9)
    for sn in range(2):
        own = ((rows["sn_index"] == sn) & (rows["band_index"] == 1) & rows["detected"]).values
        assert weights[own].sum(axis=0) == approx(0, abs=1e-5)
