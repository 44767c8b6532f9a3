"""The Carnegie Supernova Project's releases."""

import pytest
from pytest import approx

pytestmark = pytest.mark.fast


def test_each_band_has_the_error_after_it(read, rows):
    survey = read(
        "# Optical data for SN2099zz\n# MJD g +/- i +/-\n"
        "59000 18.9 0.10857 99.9 99.9\n59001 99.9 99.9 16.4 0.02\n"
    )
    assert rows(survey, "sn", "band", "flux_ujy") == [["SN2099zz", "g", 100], ["SN2099zz", "i", 1000]]
    assert list(survey.photometry.flux_err_ujy) == approx([10, 18.42], abs=0.01)


def test_one_line_gives_the_redshift_and_the_position(read):
    text = "# Optical data for SN2099zz\n# zcmb = 0.0148   RA = 10:00:00.0   DEC = -02:30:00\n"
    objects = read(text + "# MJD g +/-\n59000 18.9 0.1\n", dust_map=False).objects
    assert objects[["redshift_cmb", "ra", "dec"]].to_numpy().tolist() == [[0.0148, 150, -2.5]]
