"""Which band a label and a telescope mean."""

import numpy as np
import pytest
from astropy import units as u
from pytest import approx

from snplateau.data import read_survey

MAG = "sn,band,mjd,mag,magerr\n"


def ujy(magnitude):
    return (magnitude * u.ABmag).to_value(u.uJy)


def test_four_kinds_of_r_stay_apart_and_vega_is_converted(read, said):
    survey = read(MAG + "".join(f"a,{band},59000,18,0.1\n" for band in ("R", "r", "r'", "ztfr")))
    assert list(survey.photometry.band) == ["bessellr", "r", "sdssr", "ztfr"]
    assert list(survey.photometry.flux_ujy) == approx(ujy(np.array([18.21, 18, 18, 18])))
    assert "R as bessellr" in said(survey)
    assert "Converted 1 row from Vega" in said(survey)


def test_sloan_letters_in_capitals_are_not_taken_for_cousins_bands(read, refusal):
    text = MAG + "a,G,59000,18,0.1\na,R,59000,18,0.1\n"
    assert "--band R=" in refusal(text)
    assert list(read(text, bands={"G": "ztfg", "R": "ztfr"}).bands) == ["ztfg", "ztfr"]


@pytest.mark.parametrize(
    ("label", "band"),
    [("ZTF_g", "ztfg"), ("PS1::R", "ps1::r"), ("i_PS1", "ps1::i"), ("LSST-Y", "lssty"), ("rp", "sdssr")],
)
def test_a_surveys_name_in_a_label_names_the_band(read, label, band):
    assert list(read(MAG + f"a,{label},59000,18,0.1\n").bands) == [band]


def test_a_letter_is_the_surveys_where_a_column_or_the_names_show_it(read):
    text = (
        "telescope,band,mjd,mag,magerr\nPan-STARRS1,r,59000,18,0.1\nP48,r,59000,18,0.1\nNOT,r,59000,18,0.1\n"
    )
    assert list(read(text).photometry.band) == ["ps1::r", "ztfr", "r"]
    assert list(read(text, bands={"NOT r": "sdssr"}).photometry.band) == ["ps1::r", "ztfr", "sdssr"]
    assert list(read(MAG + "ZTF20abcdefg,R,59000,18,0.1\n").bands) == ["ztfr"]


def test_bands_that_the_model_cannot_use_are_left_out_and_counted(read, said):
    labels = ("ztfg", "UVW1", "K", "K", "clear", "u", "F555W")
    survey = read(MAG + "".join(f"a,{band},5900{i},18,0.1\n" for i, band in enumerate(labels)))
    assert list(survey.photometry.band) == ["ztfg"]
    assert "Left out 5 rows in bands that the model cannot use" in said(survey)
    assert "K (2)" in said(survey)
    assert "--filter LABEL=FILE says what they are): F555W (1)" in said(survey)


def test_a_file_with_no_usable_band_says_so(refusal):
    assert "cannot use" in refusal("band,mjd,flux,fluxerr,zp\nK,59000,18,1,25\n")


@pytest.mark.parametrize(
    ("columns", "swift", "ground"),
    [
        ("Inst", "Swift+UVOT", "LCO"),
        ("Tel.", "Swift", "LCO"),
        ("survey,camera", "x,UVOT", "x,"),
        ("Origin", "Swift/UVOT", "Smith 2020"),
        ("taken with", "UVOT", "1m"),
    ],
)
def test_swifts_bands_are_not_bessells(rows, read, said, columns, swift, ground):
    survey = read(f"mjd,band,mag,e_mag,{columns}\n59000,V,18,0.1,{swift}\n59001,V,18,0.1,{ground}\n")
    assert rows(survey, "mjd") == [[59001]]
    assert "Left out 1 row" in said(survey)


def test_an_instrument_that_is_not_understood_is_named(read, said):
    text = "mjd,band,mag,e_mag,Tel,Inst\n59000,r,18,0.1,NOT,ALFOSC\n"
    assert "Know no filters of ALFOSC / NOT" in said(read(text))
    assert list(read(text, bands={"NOT r": "sdssr"}).bands) == ["sdssr"]
    assert list(read("mjd,band,mag,e_mag,source\n59000,r,18,0.1,ZTF\n").bands) == ["ztfr"]
    assert "has Swift's photometry too" in said(read("mjd,UVW1,e_UVW1,V,e_V\n59000,17,0.1,16,0.1\n"))


def test_y_beside_the_infrared_is_infrared(read):
    text = "mjd,band,mag,magerr,telescope\n59000,V,15,0.1,\n59000,Y,14,0.1,\n59000,Ks,14,0.1,\n"
    assert list(read(text).bands) == ["bessellv"]
    assert list(read(text + "59001,Y,14,0.1,DECam\n").bands) == ["bessellv", "desy"]
    assert list(read(text, bands={"Y": "ps1::y"}).bands) == ["bessellv", "ps1::y"]
    assert list(read(text.replace("Ks", "z")).bands) == ["bessellv", "z", "y"]
    assert list(read("mjd,V,e_V,Y,e_Y,J,e_J\n59000,15,0.1,14,0.1,14,0.1\n").bands) == ["bessellv"]


def curve(*points):
    return "mjd,band,mag,magerr\n" + "".join(
        f"{59000 + day},{band},{mag},{err}\n" for day, band, mag, err in points
    )


@pytest.mark.parametrize(
    "band", ["bessellux", "standard::u", "uvot::uvw1", "2massks", "cspys", "f160w", "f275w", "desu", "f444w"]
)
def test_sncosmos_names_outside_the_range(read, said, band):
    text = curve((0, "V", 15, 0.1), (0, band, 15, 0.1), (0, "mine", 15, 0.1))
    assert "Left out 2 rows in bands that the model cannot use" in said(read(text, bands={"mine": band}))


def test_a_written_survey_keeps_its_own_filter_curves(read, write, tmp_path):
    curves = {
        name: write(f"{blue} 0\n5500 1\n6500 0.5\n7000 0\n", f"{name}.dat")
        for name, blue in (("w", 4500), ("ztfr", 5000))
    }
    survey = read(
        "mjd,band,mag,magerr\n59000,w,18,0.1\n59000,ztfr,18,0.1\n59000,ztfg,18,0.1\n", filters=curves
    )
    folder = survey.write(tmp_path / "copy")
    for again in (read_survey(folder), read_survey(folder / "photometry.csv")):
        assert list(again.bands) == list(survey.bands)
        for name, band in survey.bands.items():
            assert np.array_equal(again.bands[name].curve, band.curve) and again.bands[name].vega == band.vega
    assert (
        read_survey(folder, filters={"w": curves["ztfr"]}).bands["w"].wavelength
        == survey.bands["ztfr"].wavelength
    )
    read("mjd,band,mag,magerr\n59000,ztfr,18,0.1\n").write(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["objects.csv", "photometry.csv"]
