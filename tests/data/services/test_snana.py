"""SNANA's text and FITS files."""

import gzip

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from pytest import approx

from snplateau.data import SnplateauError, read_survey

pytestmark = pytest.mark.fast

SNANA = """DOCUMENTATION:
  PURPOSE: a test
DOCUMENTATION_END:
SURVEY: DES
SNID: 000123   # a comment
FILTERS: griz
MWEBV: 0.02 +- 0.001
REDSHIFT_HELIO: 0.049 +- 0.001
REDSHIFT_FINAL: 0.05 +- 0.001 (CMB)
NOBS: 2  NVAR: 6
VARLIST: MJD FLT FIELD FLUXCAL FLUXCALERR ZEROPT
OBS: 59000.1 g NULL 2754.228703 275.4228703 31.0
OBS: 59001.1 r NULL -27.54228703 27.54228703 32.0
END:
"""


@pytest.mark.parametrize(
    "text",
    [
        SNANA,
        SNANA.replace("FLT", "BAND").replace(" ", "\t"),
        SNANA.replace("END:\nSURVEY", "END:\r\nSURVEY")
        .replace(" g ", " DES-g ")
        .replace("VARLIST:", "VARLIST"),
        SNANA.replace("\nEND:", "\nOBS: -777 - XXXX -777 -777 -777\nEND_PHOTOMETRY:\nSPEC: 4000 4010 1 2"),
    ],
)
def test_snana_text(read, text):
    survey = read(text)
    assert list(survey.photometry.band) == ["desg", "desr"]
    assert list(survey.photometry.flux_ujy) == approx([100, -1])
    assert survey.objects.loc["000123", ["redshift", "mwebv"]].tolist() == [0.05, 0.02]


def test_snana_follows_zp_fluxcal(read):
    assert read("ZP_FLUXCAL: 31.40 # nJy\n" + SNANA).photometry.flux_ujy[0] == approx(2.754228703)


def test_a_dump_of_snana_columns_does_not_take_zeropt_for_the_zero_point(read):
    text = "SNID,MJD,BAND,FLUXCAL,FLUXCALERR,ZEROPT\n1,59000,LSST-g,2754.228703,10,31\n"
    assert read(text).photometry.flux_ujy[0] == approx(100)


@pytest.mark.parametrize("unknown", ["-9.0", "-99", "0.000", "-"])
def test_snana_falls_back_to_another_redshift(read, said, unknown):
    text = SNANA.replace("FINAL: 0.05", f"FINAL: {unknown}")
    assert read(text).objects.redshift.iloc[0] == 0.049
    text = text.replace("HELIO: 0.049", f"HELIO: {unknown}")
    assert np.isnan(read(text).objects.redshift.iloc[0])
    assert "photometric redshift for 000123" in said(read("HOSTGAL_PHOTOZ: 0.06\n" + text))


def test_yse_carries_ztf_as_x_and_y(read):
    text = SNANA.replace("DES", "PS1MD").replace("griz", "XYgriz").replace(" g ", " Y ")
    survey = read("SPEC_CLASS: SN II\n" + text)
    assert list(survey.photometry.band) == ["ztfr", "ps1::r"]
    assert survey.objects.type.iloc[0] == "SN II"


def test_snana_letters_that_run_through_the_alphabet_are_not_guessed(read, refusal):
    text = SNANA.replace("DES", "LOWZ").replace("griz", "efghqr")
    assert "--band" in refusal(text)
    assert list(read(text, bands={"g": "bessellv"}).bands) == ["bessellv"]


def test_snana_flags(read, said):
    survey = read(
        "MWEBV_APPLYFLAG: 1\nFAKE: 2\n"
        + SNANA.replace("27.54228703 32", "1e8 32").replace("NOBS: 2", "NOBS: 9")
    )
    assert (survey.objects.mwebv.iloc[0], survey.simulated, len(survey.photometry)) == (0, True, 1)
    assert "may be cut short" in said(survey)


def test_snana_with_a_broken_row_or_a_second_sn_is_refused(refusal):
    assert "line 14" in refusal(SNANA.replace("\nEND:", "\nOBS: 59002.1 r NULL 3"))
    assert "second SN" in refusal(SNANA * 2)


@pytest.fixture
def pair(tmp_path):
    head = {
        "SNID": ["007  ", "8"],
        "PTROBS_MIN": [1, 4],
        "PTROBS_MAX": [2, 4],
        "SIM_TYPE_NAME": ["IIP", "Ia"],
    }
    head |= {"REDSHIFT_FINAL": np.float32([0.05, -9]), "REDSHIFT_HELIO": np.float32([0.04, 0.2])}
    phot = {"MJD": [59000.0, 59001, -777, 59002, -777], "BAND": ["LSST-g ", "Y ", "-", "r", "-"]}
    phot |= {"FLUXCAL": [1e5, 2e5, -777, 3e5, -777], "FLUXCALERR": [1e4] * 5, "ZEROPT": [30.0] * 5}
    cards = {
        "SURVEY": "LSST",
        "HIERARCH ZP_FLUXCAL": 31.4,
        "PHOTFILE": "X_PHOT.FITS",
        "DATATYPE": "SIM_SNANA",
    }
    for name, columns in (("X_HEAD.FITS.gz", head), ("X_PHOT.FITS.gz", phot)):
        primary = fits.PrimaryHDU(header=fits.Header(list(cards.items())))
        fits.HDUList([primary, fits.BinTableHDU(Table(columns))]).writeto(tmp_path / name)
    return tmp_path


@pytest.mark.parametrize("given", ["X_HEAD.FITS.gz", "X_PHOT.FITS.gz", "*.gz", "."])
def test_a_snana_pair_is_read_once_from_either_half(pair, said, given):
    survey = read_survey(pair / given)
    assert survey.photometry[["sn", "band"]].to_numpy().tolist() == [
        ["007", "lsstg"],
        ["007", "lssty"],
        ["8", "lsstr"],
    ]
    assert list(survey.photometry.flux_ujy) == approx([100, 200, 300])
    assert survey.objects[["redshift", "type"]].to_numpy().tolist() == [[0.05, "IIP"], [0.2, "Ia"]]
    assert survey.simulated
    assert "repeat" not in said(survey)


def test_a_snana_pair_with_a_half_missing_or_cut_short_is_refused(pair):
    phot = pair / "X_PHOT.FITS.gz"
    phot.write_bytes(gzip.decompress(phot.read_bytes())[: 2 * 2880 + 40])
    with pytest.raises(SnplateauError, match="damaged or incomplete FITS"):
        read_survey(pair / "X_HEAD.FITS.gz")
    phot.unlink()
    with pytest.raises(SnplateauError, match="PHOT file is not beside it"):
        read_survey(pair / "X_HEAD.FITS.gz")
