"""ANTARES's alerts."""

import pytest
from pytest import approx

pytestmark = pytest.mark.fast


def test_antares_means_ztf_r_by_a_capital(read):
    text = "ant_mjd,ant_survey,ant_passband,ant_mag,ant_magerr,ant_maglim\n"
    text += "59000,1,R,18.9,0.1,20\n59001,2,g,,,19\n"
    rows = read(text + "61000,4,r,22,0.1,\n").photometry
    assert rows[["band", "is_limit"]].to_numpy().tolist() == [
        ["ztfr", False],
        ["ztfg", True],
        ["lsstr", False],
    ]
    assert rows.flux_ujy[0] == approx(100)
