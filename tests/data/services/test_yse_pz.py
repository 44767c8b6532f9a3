"""YSE-PZ's download."""

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.fast

TEXT = """# NAME: 2099zz
# REDSHIFT: 0.031
# MW_EBV: 0.07
VARLIST: MJD FLT FLUXCAL FLUXCALERR MAG MAGERR MAGSYS TELESCOPE INSTRUMENT DQ
OBS: 59000 i 2754.23 275.42 18.9 0.109 None Pan-STARRS2 GPC2 None
OBS: 59001 cyan-ATLAS 3.6308 0.36308 18.9 0.109 None ATLAS MLO None
OBS: 59002 U 2754.23 275.42 18.9 0.109 AB Swift UVOT None
OBS: 59003 i 2754.23 275.42 18.9 0.109 None Pan-STARRS2 GPC2 Bad
"""


@pytest.mark.parametrize("space", [" ", "\N{NO-BREAK SPACE}"])
def test_its_magnitudes_its_telescopes_and_its_comments_hold(read, space):
    survey = read(TEXT.replace(" ", space))
    assert list(survey.photometry.band) == ["ps1::i", "atlasc", "uvot::u"]
    assert survey.photometry[["flux_ujy", "flux_err_ujy"]].to_numpy() == approx(
        np.tile([100, 10], (3, 1)), rel=1e-3
    )
    assert survey.objects.loc["2099zz", ["redshift", "mwebv"]].tolist() == [0.031, 0.07]
