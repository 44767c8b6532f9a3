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
