"""SALT2's light curves."""

import pytest

pytestmark = pytest.mark.fast


@pytest.mark.parametrize(("system", "flux"), [("AB", 100), ("VEGA", 66.069)])
def test_its_keys_give_the_band_and_the_system(read, rows, system, flux):
    text = f"@BAND I\n@MAGSYS {system}\n@Z_HELIO 0.02\n"
    text += "#Date :\n#Flux :\n#Fluxerr :\n#ZP :\n#end\n59000 1000 50 26.4\n"
    survey = read(text)
    assert rows(survey, "band", "flux_ujy") == [["besselli", flux]]
    assert survey.objects.redshift.item() == 0.02
