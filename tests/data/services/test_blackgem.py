"""BlackGEM's forced photometry."""

import pytest

pytestmark = pytest.mark.fast


def test_its_fluxes_keep_their_sign_and_its_fields_name_no_sn(read, rows):
    text = "MJD-OBS,OBJECT,FILTER,QC-FLAG,MAG_ZOGY,MAGERR_ZOGY,FNU_ZOGY,FNUERR_ZOGY\n"
    text += (
        "59000,1,r,green,18.9,0.1,-100,9\n59001,2,r,yellow,18.9,0.1,100,9\n59002,2,r,red,16.4,0.1,1000,9\n"
    )
    assert rows(read(text), "sn", "flux_ujy") == [["sn", -100], ["sn", 100]]
