"""ZTF's data releases at IRSA."""

import pytest

pytestmark = pytest.mark.fast


def test_the_oids_at_one_position_are_one_sn(read):
    text = "oid,mjd,mag,magerr,filtercode,ra,dec\n11,59000,18,0.1,zg,10,5\n12,59001,18,0.1,zr,10.0001,5\n"
    assert list(read(text + "13,59002,18,0.1,zr,10.01,5\n").photometry.sn) == ["11", "11", "13"]
