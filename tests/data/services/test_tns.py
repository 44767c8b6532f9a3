"""The Transient Name Server's reply and table."""

import json

import pytest
from pytest import approx

pytestmark = pytest.mark.fast


def point(jd, value, error, unit):
    named = {"flux_unit": unit, "telescope": "P48", "filters": "r"}
    own = {"jd": jd, "flux": value, "fluxerr": error, "limflux": 18.9 if value is None else None}
    return own | {key: {"id": 1, "name": name} for key, name in named.items()}


def test_the_reply_has_limits_and_a_unit_for_each_point(read, rows):
    points = [point(2459000.5, None, None, "ABMag"), point(2459001.5, 18.72, 0.1, "VegaMag")]
    points.append(point(2459002.5, 0.2, 0.01, "mJy"))
    survey = read(json.dumps({"data": {"objname": "2099zz", "redshift": 0.02, "photometry": points}}))
    assert rows(survey, "band", "flux_ujy") == [["ztfr", 0], ["ztfr", 100], ["ztfr", 200]]
    assert survey.photometry.limit_ujy[0] == approx(100)
    assert survey.objects.loc["2099zz", ["redshift", "redshift_helio"]].tolist() == [0.02, 0.02]


def test_the_table_of_an_objects_page(read, rows):
    text = "JD\tMag. / Flux\tErr\tLim. Mag./Flux\tUnits\tFilter\tTel / Inst\n"
    text += "2459000.5\t\t\t18.9\tABMag\tcyan-ATLAS\tATLAS-HKO_ATLAS-02\n"
    text += "2459001.5\t18.9\t0.1\t\tABMag\torange-ATLAS\tATLAS-HKO_ATLAS-02\n"
    assert rows(read(text), "band", "flux_ujy") == [["atlasc", 0], ["atlaso", 100]]


def test_a_discovery_with_no_error_is_no_limit(read, rows):
    points = [point(2459000.5, 18.9, None, "ABMag"), point(2459090.5, 16.4, 0.1, "ABMag")]
    text = json.dumps({"objname": "2099zz", "photometry": points})
    assert rows(read(text), "flux_ujy") == [[1000]]
    assert rows(read(text, mag_error=0.1), "flux_ujy") == [[100], [1000]]


def test_a_points_id_names_no_supernova(read):
    text = "ID,JD,Mag. / Flux,Err,Lim. Mag./Flux,Units,Filter\n271828,2459001.5,18.9,0.1,,ABMag,g-ZTF\n"
    assert list(read(text, "2099zz.csv").objects.index) == ["2099zz"]
