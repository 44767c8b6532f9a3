"""The Swift Optical/Ultraviolet Supernova Archive's light curves."""

import pytest

pytestmark = pytest.mark.fast


def test_a_saturated_visit_is_no_limit(read, rows):
    text = (
        "# Filter MJD[days] Mag MagErr 3SigMagLim Rate[c/s] RateErr[c/s]\nV 59000 NULL NULL 18.9 NULL NULL\n"
    )
    text += "V 59001 NULL NULL 18.9 400 9\nV 59050 16.4 0.1 18.9 4 0.4\nV 59150 NULL NULL 18.9 0.1 0.1\n"
    assert rows(read(text), "band", "mjd", "flux_ujy") == [["uvot::v", 59050, 1000], ["uvot::v", 59150, 0]]
