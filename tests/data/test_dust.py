"""Milky Way dust from a position."""

import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from snplateau.dashboard.views.forms import READING
from snplateau.data import Survey, read_survey
from snplateau.data.physics.dust import MAP_ERROR, with_dust
from snplateau.data.prepare import prepare

# NGC 6946, 12° from the Galactic plane, has an E(B−V) of 0.30 mag.
CURVE = "mjd,band,mag,magerr,redshift,ra,dec\n" + "".join(
    f"5900{i},r,18,0.1,0.02,308.7,60.2\n" for i in range(3)
)


def dust_at(ra, dec, **facts):
    objects, notes = with_dust(pd.DataFrame({"ra": ra, "dec": dec, "mwebv": np.nan, **facts}, index=["a"]))
    return *objects.loc["a", ["mwebv", "mwebv_err"]], " ".join(notes)


def test_the_map_fills_only_what_is_missing(read, write):
    text = "sn,mjd,band,mag,magerr\n" + "".join(f"{sn},59000,r,18,0.1\n" for sn in "abcd")
    facts = write("sn,ra,dec,mwebv\na,192.86,27.13,\nb,192.86,27.13,0.5\nc,,,\nd,308.7,60.2,\n", "facts.csv")
    objects = read(text, objects=facts).objects
    # The north Galactic pole is nearly free of dust.
    assert objects.mwebv.tolist() == approx([0.01, 0.5, np.nan, 0.30], abs=0.01, rel=0.25, nan_ok=True)
    assert objects.mwebv_err.tolist() == approx([0.002, np.nan, np.nan, 0.045], abs=0.005, nan_ok=True)


def test_the_command_the_call_and_the_page_use_the_map_unless_told_not_to(write, run):
    path = write(CURVE, "a.csv")
    assert "from a map" in run("inspect", path).stdout
    assert "the map is off" in run("inspect", path, "--no-dust-map").stdout
    mapped, left_in = (prepare(read_survey(path, **READING.read({"read_dust_map": x}))) for x in ("", "0"))
    ratio = mapped.observed.lum / left_in.observed.lum
    assert 2.5 * np.log10(ratio.values) == approx(2.6 * 0.30, rel=0.2)


def test_a_survey_made_in_python_gets_its_dust_too(read):
    survey = read(CURVE)
    by_hand = Survey(survey.photometry, survey.objects[["redshift", "ra", "dec"]])
    assert prepare(by_hand).constant.equals(prepare(survey).constant)
    assert prepare(survey, dust=False).constant.mwebv_err.isnull().all()


def test_the_maps_error_is_saved_with_its_value_and_goes_with_it(read, tmp_path):
    survey = read(CURVE)
    folder = survey.write(tmp_path / "saved")
    assert read_survey(folder).objects.mwebv_err.item() == survey.objects.mwebv_err.item() > 0
    assert np.isnan(read_survey(folder, mwebv=0.3).objects.mwebv_err.item())


def test_the_map_is_not_loaded_where_little_dust_is_given_and_expected(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "gdpyc", None)
    assert prepare(read(CURVE.replace("308.7", "180"), mwebv=0.1)).constant.mwebv.item() == 0.1


def test_given_dust_is_kept_but_checked_against_the_map(read, refusal, said):
    assert "far from the dust map's" not in said(read(CURVE, mwebv=0.25))
    survey = read(CURVE, mwebv=0.9)
    assert "far from the dust map's" in said(survey) and survey.objects.mwebv.item() == 0.9
    assert "too much dust" in refusal("mjd,band,mag,magerr,mwebv\n59000,r,18,0.1,6\n")


@pytest.mark.parametrize(
    "ra, dec, facts, foreground",
    [
        (84.2, -69.3, {"distmod": 18.5}, 0.0645),
        (84.2, -69.3, {"redshift": 0.0009}, 0.0645),
        (13.2, -72.8, {"distmod": 19.0}, 0.032),
        (10.7, 41.3, {"distmod": 24.4}, 0.053),
    ],
)
def test_the_dust_of_a_neighbouring_galaxy_is_not_the_milky_ways(ra, dec, facts, foreground):
    inside, _, said = dust_at(ra, dec, **facts)
    assert inside == approx(foreground, abs=0.001) and "in front of" in said
    behind, error, said = dust_at(ra, dec, redshift=0.03)
    assert behind > 2 * foreground and error > 2 * MAP_ERROR * behind and "in front of" not in said


@pytest.mark.parametrize("survey", ["bts", "yse"])
def test_the_maps_error_is_what_it_misses_the_full_map_by(shared, survey):
    """The error was chosen on bts."""
    catalogue = pd.read_csv(shared / f"data/{survey}/objects.csv", index_col="sn")
    mapped = with_dust(catalogue.assign(mwebv=np.nan))[0]
    miss = mapped.mwebv - catalogue.mwebv
    assert miss.abs().median() < 0.004 and miss.abs().quantile(0.95) < 0.025
    assert np.sqrt(np.mean((miss / mapped.mwebv_err) ** 2)) == approx(1, abs=0.15)
