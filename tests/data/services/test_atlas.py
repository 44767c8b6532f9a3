"""ATLAS's tables."""

import pytest

pytestmark = pytest.mark.fast

ATLAS = """###MJD m dm uJy duJy F err chi/N mag5sig Sky Obs
59101.51 -21.740 1.398 -7 10 o 0 1.1 19.5 20.4 01a59101o0618o
59102.51 18.900 0.100 100 10 c 0 1.1 19.5 20.4 01a59102o0618c
59103.51 18.900 0.100 100 10 c 1 1.1 19.5 20.4 01a59103o0618c
59104.51 18.900 0.100 100 10 c 0 1.1 -5.0 20.4 01a59104o0618c
59105.51 18.900 0.100 100 10 H 0 1.1 19.5 20.4 01a59105o0618H
"""


@pytest.mark.parametrize("text", [ATLAS, ATLAS.replace("###", "").replace(" ", ",")])
def test_atlas_keeps_a_negative_flux_and_drops_failed_exposures(read, text):
    assert read(text).photometry[["band", "flux_ujy"]].to_numpy().tolist() == [
        ["atlaso", -7],
        ["atlasc", 100],
    ]


def test_atlas_keeps_a_bright_sn_with_a_large_error(rows, read):
    text = (
        "###MJD m dm uJy duJy F err mag5sig\n59000 11 0.1 110000 12000 o 0 19\n59001 14 1 9000 12000 o 0 19\n"
    )
    assert rows(read(text), "flux_ujy") == [[110000]]


def test_det_is_a_code_for_the_sign_and_marks_no_limit(read, rows):
    text = "#obs,mag,dmag,mag5sig,filt,mjd,det\na,18.9,0.1,20,o,59000,5\nb,18.9,0.1,20,c,59001,0\n"
    assert rows(read(text), "band", "flux_ujy") == [["atlaso", -100], ["atlasc", 100]]
