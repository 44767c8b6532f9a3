"""The TOM Toolkit's export. benchmarks/tom_export.py makes this table with a real one."""

import pytest
from pytest import approx

pytestmark = pytest.mark.fast

TEXT = """# Our data, so far
timestamp,telescope,instrument,bandpass,brightness,brightness_error,limit,unit,source_name
2025-11-16 06:00:00+00:00,ZTF,,g,,,18.9,,ALeRCE
2025-11-23 12:00:00.500000+00:00,,,o,16.4,0.02,19.5,AB,ATLAS
2025-11-24 00:00:00+00:00,LCO 1m,fa03,V,16.38,0.02,,mag,me
2025-11-26 00:00:00+00:00,ATLAS,,c,-30.0,12.0,,uJy,ATLAS
"""


def test_it_is_one_sn_with_its_limits_and_telescopes(read, rows):
    survey = read(TEXT)
    assert rows(survey, "sn", "mjd", "telescope", "band", "flux_ujy") == [
        ["sn", 60995.25, "ZTF", "ztfg", 0],
        ["sn", 61002.5, "ATLAS", "atlaso", 1000],
        ["sn", 61003, "LCO 1m", "bessellv", 1000],
        ["sn", 61005, "ATLAS", "atlasc", -30],
    ]
    assert survey.photometry.limit_ujy[0] == approx(100)
