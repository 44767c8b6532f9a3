"""AutoPhOT's light curves."""

import pytest

pytestmark = pytest.mark.fast


def test_a_blank_is_a_limit_at_the_depth_whose_name_gives_its_sigma(read, rows):
    text = (
        "MJD,Mag,Error,Filter,Limit_3p0S2N,Limit_5p0S2N\n59000,-,-,g,18.9,18.345\n59001,16.4,0.1,g,19,18.4\n"
    )
    assert rows(read(text), "flux_ujy", "flux_err_ujy") == [[0, 33.333], [1000, 92.103]]
