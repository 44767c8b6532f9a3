"""The Open Supernova Catalog's JSON."""

import json

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.fast


def test_open_supernova_catalog(read, said):
    point = {"time": "59000", "band": "r", "magnitude": "18.9", "e_magnitude": "0.1", "source": "1"}
    points = [
        point | {"telescope": "PS1", "time": ["58999", "59001"]},
        point | {"time": "2459001.5", "u_time": "JD", "band": "V", "system": "AB"},
        point | {"upperlimit": True, "upperlimitsigma": "4"},
        point
        | {"time": "59003", "e_magnitude": None, "e_lower_magnitude": "0.1", "e_upper_magnitude": "0.3"},
        point | {"host": True},
        point | {"model": "1", "realization": "3"},
        point | {"band": "V", "instrument": "UVOT"},
        {"time": "59000", "frequency": "8.4", "fluxdensity": "20", "source": "1"},
    ]
    entry = {
        "photometry": points,
        "redshift": [{"value": "0.01"}, {"value": "0.02"}],
        "ebv": [{"value": "0.03"}],
    }
    entry |= {
        "lumdist": [{"value": "44", "derived": True}, {"value": "10"}],
        "claimedtype": [{"value": "II P"}],
    }
    survey = read(json.dumps({"SN2020aa": entry}))
    assert list(survey.photometry.band) == ["ps1::r", "bessellv", "r", "r", "uvot::v"]
    assert list(survey.photometry.mjd) == [59000, 59001, 59000, 59003, 59000]
    assert list(survey.photometry.flux_ujy) == approx([100, 100, 0, 100, 100])
    assert list(survey.photometry.flux_err_ujy[2:4]) == approx([25, 18.42], abs=0.01)
    assert survey.objects.loc["SN2020aa"].tolist()[:4] == [0.01, "II P", 0.03, 30]
    assert "host galaxy" in said(survey)


EXPECTED = np.array([[59000.25, 0, 33.333], [59001.25, 100, 4.605], [59004.25, 10, 1.842]])
"""A 3σ limit at 18.9 mag, then 18.90 ± 0.05 and 21.40 ± 0.20."""


def values(survey):
    return survey.photometry.sort_values("mjd")[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()


def test_the_catalogs_schema_of_2016(read):
    point = {"timeunit": "JD", "time": "2459001.75", "band": "r", "abmag": "18.9", "aberr": "0.05"}
    limit = {"timeunit": "MJD", "time": "59000.25", "band": "r", "abmag": "18.9", "upperlimit": True}
    entry = {"redshift": "0.02", "ra": "10:00:00", "dec": "-00:30:00", "photometry": [limit, point]}
    survey = read(json.dumps({"SN1999em": entry}))
    assert values(survey) == approx(EXPECTED[:2], abs=1e-3)
    assert survey.objects.loc["SN1999em", ["redshift", "ra", "dec"]].tolist() == [0.02, 150, -0.5]
