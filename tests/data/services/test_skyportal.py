"""SkyPortal's exports."""

import pytest
from pytest import approx

pytestmark = pytest.mark.fast


def test_skyportals_export_of_magnitudes(read):
    text = "id,obj_id,mjd,mag,magerr,limiting_mag,filter,magsys,instrument_name\n"
    rows = read(text + "1,a,59000,18.9,0.1,20,sdssr,ab,SEDM\n2,a,59001,,,18.9,ztfg,ab,ZTF\n").photometry
    assert list(rows.sn) == ["a", "a"]
    assert list(rows.flux_ujy) == approx([100, 0])
    assert rows.limit_ujy[1] == approx(100)


def test_a_public_export_with_no_systems_is_ab(read, rows):
    text = "mjd,mag,magerr,filter,limiting_mag,instrument_id\n59000,18.9,0.1,besselli,20,3\n"
    assert rows(read(text), "flux_ujy") == [[100]]
