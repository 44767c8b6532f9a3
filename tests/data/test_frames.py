"""Redshifts in the Sun's frame and in the CMB's."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.physics.frames import distance_is_of_redshift
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.data.prepare import prepare

ROWS = "mjd,band,mag,magerr\n" + "".join(f"5900{i},ztfr,18,0.1\n" for i in range(3))
APEX = SkyCoord(264.021, 48.253, unit="deg", frame="galactic").icrs
AHEAD = f"# ra: {APEX.ra.deg}\n# dec: {APEX.dec.deg}\n"
HELIO, CMB = 0.01, 1.01 / (1 - 369.82 / 299792.458) - 1


def constant(survey):
    return prepare(survey, dust=False).constant


@pytest.mark.parametrize(
    "header",
    [
        f"# z_helio: {HELIO}\n{AHEAD}",
        f"# zcmb: {CMB}\n{AHEAD}",
        f"# REDSHIFT_FINAL: {CMB}\n# REDSHIFT_HELIO: {HELIO}\n",
        f"# z: {HELIO}\n# z_cmb: {CMB}\n",
    ],
)
def test_time_goes_by_the_suns_frame_and_distance_by_the_cmbs(read, tmp_path, header):
    survey = read(header + ROWS, dust_map=False)
    for found in (constant(survey), constant(read_survey(survey.write(tmp_path / "copy")))):
        assert found.redshift.item() == approx(HELIO, abs=1e-7)
        assert found.distmod.item() == approx(
            distance_modulus(CMB) + 5 * np.log10(1.01 / (1 + CMB)), abs=1e-4
        )
        assert distance_is_of_redshift(found).all()


@pytest.mark.parametrize(
    ("header", "options"),
    [(f"# z: 0.01\n{AHEAD}", {}), ("# zhel: 0.01\n", {}), (f"# zcmb: 0.011\n{AHEAD}", {"redshift": 0.01})],
    ids=["no frame", "no position", "overruled"],
)
def test_otherwise_a_redshift_serves_for_both(read, header, options):
    found = constant(read(header + ROWS, dust_map=False, **options))
    assert (found.redshift.item(), found.distmod.item()) == approx((0.01, distance_modulus(0.01)))


def test_a_negative_redshift_serves_beside_a_distance(read, refusal):
    found = constant(read(ROWS, redshift=-0.001, distmod=24.4))
    assert (found.redshift.item(), found.distmod.item()) == (-0.001, 24.4)
    assert not distance_is_of_redshift(found).any()
    assert "--distmod" in refusal(ROWS, redshift=-0.001)
