"""ZTF's forced photometry and alerts."""

import json

import pytest
from pytest import approx

from snplateau.data import read_survey

pytestmark = pytest.mark.fast


def test_ztf_forced_photometry_keeps_warnings_and_drops_failures(read):
    survey = read(
        "# jd = Julian Date at start of exposure [days]\n# Order of columns below:\n"
        " index, filter, infobitssci, zpmaginpsci, diffmaglim, zpdiff, jd, "
        "forcediffimflux, forcediffimfluxunc, procstatus\n#\n"
        " 0 ZTF_g 0 25 20 26.4 2459000.5 1000 100 0\n"
        " 1 ZTF_r 0 25 20 26.4 2459001.5 -50 100 56,57\n"
        " 2 ZTF_r 0 25 20 26.4 2459002.5 null null 0\n"
        " 3 ZTF_r 33554432 25 20 26.4 2459003.5 1000 100 0\n"
        " 4 ZTF_r 0 25 20 26.4 2459004.5 1000 100 56,61\n"
        " 5 ZTF_r 0 25 20 26.4 2459005.5 1000 100 55\n# ---END---\n"
    )
    assert list(survey.photometry.mjd) == [59000, 59001]
    assert list(survey.photometry.flux_ujy) == approx([100, -5])


@pytest.mark.parametrize(
    ("word", "sign"), [("t", 1), ("1", 1), ("True", 1), ("f", -1), ("0", -1), ("-1", -1)]
)
def test_isdiffpos_gives_the_sign(read, word, sign):
    survey = read(f"oid,mjd,fid,magpsf,sigmapsf,magpsf_corr,isdiffpos\nZTF1,59000,2,18.9,0.1,15,{word}\n")
    row = survey.photometry.iloc[0]
    assert (row.band, row.flux_ujy) == ("ztfr", approx(100 * sign))
    assert row.flux_err_ujy > 0


def test_alerces_files_of_one_object_join(write, tmp_path):
    write("mjd,fid,mag,e_mag,isdiffpos,diffmaglim\n59000,1,18.9,0.1,1,20\n", "ZTF20abcdefg/detections.csv")
    write("mjd,fid,diffmaglim\n58990,1,18.9\n", "ZTF20abcdefg/non_detections.csv")
    rows = read_survey(tmp_path).photometry
    assert rows[["sn", "is_limit"]].to_numpy().tolist() == [["ZTF20abcdefg", False], ["ZTF20abcdefg", True]]
    assert rows.flux_err_ujy[1] == approx(20)


def test_lasair_json_has_limits_and_counts_a_forced_exposure_once(read):
    alerts = [
        {"jd": 2459000.5, "fid": 1, "magpsf": 18.9, "sigmapsf": 0.1, "isdiffpos": "f", "candid": 2**62},
        {"jd": 2459001.5, "fid": 2, "magpsf": 18.9, "diffmaglim": 18.9},
        {"jd": 2459002.5, "fid": 2, "magpsf": 18.9, "sigmapsf": 0.1, "isdiffpos": "t"},
    ]
    forced = [{"jd": 2459002.5, "fid": 2, "forcediffimflux": 900, "forcediffimfluxunc": 50, "magzpsci": 26.4}]
    document = [{"objectId": "ZTF1", "candidates": alerts, "forcedphot": forced, "sherlock": {"z": 0.3}}]
    survey = read(json.dumps(document))
    assert list(survey.objects.index) == ["ZTF1"]
    assert list(survey.photometry.flux_ujy) == approx([-100, 0, 90])
    assert survey.photometry.flux_err_ujy[1] == approx(20)


def test_lasair_csv(read):
    text = "MJD,filter,unforced_mag,unforced_mag_error,unforced_mag_status,forced_ujy,forced_ujy_error\n"
    rows = read(
        text + "59000,g,18.9,0.1,positive,90,5\n59001,r,18.9,0.1,negative,,\n59002,r,18.9,,limit,,\n"
    ).photometry
    assert list(rows.flux_ujy) == approx([90, -100, 0])
    assert list(rows.band) == ["ztfg", "ztfr", "ztfr"]


def alert(jd, magnitude=18.9, **more):
    return {"jd": jd, "fid": 2, "magpsf": magnitude, "sigmapsf": 0.1, "isdiffpos": "t"} | more


@pytest.mark.parametrize("failure", [{"mag": 100}, {"e_mag": 100}, {"extra_fields": {"procstatus": "61"}}])
def test_alerces_failed_forced_magnitudes(rows, read, failure):
    point = {"mjd": 59000.21, "fid": 2, "mag": 21.4, "e_mag": 0.9, "isdiffpos": -1, "diffmaglim": 20}
    document = {
        "detections": [alert(2459001.71)],
        "non_detections": [{"mjd": 59000.21, "fid": 2, "diffmaglim": 20}],
        "forced_photometry": [
            point,
            point | {"mjd": 59001.21} | failure,
            point | {"mjd": 59002.21} | failure,
        ],
    }
    assert rows(read(json.dumps(document)), "mjd", "flux_ujy") == [[59000.21, -10], [59001.21, 100]]


def test_lasairs_status_is_of_the_alert_and_leaves_a_forced_flux_alone(read, rows):
    text = "MJD,filter,unforced_mag,unforced_mag_error,unforced_mag_status,forced_ujy,forced_ujy_error\n"
    survey = read(text + "59000,r,18.9,,limit,,\n59001,r,18.9,,limit,-12,9\n")
    assert rows(survey, "flux_ujy", "flux_err_ujy") == [[0, 20], [-12, 9]]
