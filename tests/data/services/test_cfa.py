"""The CfA's light curves."""

import pytest

pytestmark = pytest.mark.fast


def test_its_dates_lack_2400000_and_99_is_a_blank(read, rows):
    text = "# PHOTOMETRY OF SN 2099zz\n#JD-2400000 V Verr R Rerr\n59000.5\t18.88 0.1\t99.99 9.99\n"
    assert rows(read(text), "sn", "mjd", "band", "flux_ujy") == [["SN 2099zz", 59000, "bessellv", 100]]
