"""Which band a label and a telescope mean."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.physics.bands import known_bands
from snplateau.data.prepare import prepare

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


@pytest.mark.parametrize(
    ("band", "labels"),
    [
        ("ps1::g", ["PAN-STARRS/PS1.g", "g-P1", "GPC1 - g"]),
        ("ps1::w", ["w-PS1", "PAN-STARRS/PS1.w"]),
        ("ztfr", ["Palomar/ZTF.r", "r-ZTF"]),
        ("atlaso", ["orange-ATLAS", "Misc/Atlas.orange"]),
        ("sdssi", ["SLOAN/SDSS.i", "SLOAN/SDSS.iprime_filter", "SI", "Sinistro - ip", "i-Sloan"]),
        ("sdssz", ["zs", "z_s"]),
        ("bessellv", ["Generic/Bessell.V", "Generic/Johnson.V", "V-Johnson"]),
        ("bessellux", ["U", "standard::u", "bessellu"]),
        ("cspg", ["CSP-g/b", "cspg"]),
        ("hsc::i2", ["HSC-I2", "Subaru/HSC.i2_filter"]),
        ("desz", ["CTIO/DECam.z"]),
        ("lsstu", ["LSST/LSST.u", "lsstu"]),
        ("uvot::uvw2", ["UVW2", "Swift/UVOT.UVW2", "uvw2-uvot", "uvot::uvw2"]),
        ("uvot::u", ["Swift/UVOT.U", "swift_u"]),
        ("2massks", ["K", "Ks", "2MASS/2MASS.Ks", "K-Bessel"]),
        ("f129", ["Roman/WFI.F129", "F129"]),
        ("f160w", ["HST/WFC3_IR.F160W"]),
    ],
)
def test_a_band_goes_by_many_names(read, band, labels):
    assert list(read(curve(*((i, label, 18, 0.1) for i, label in enumerate(labels)))).bands) == [band]


@pytest.mark.parametrize(
    ("telescope", "label", "band"),
    [
        ("PS1", "w", "ps1::w"),
        ("Swift", "W1", "uvot::uvw1"),
        ("CSP", "Y", "cspys"),
        ("UKIRT", "Y", "cspys"),
        ("Euclid", "J", "euclid::j"),
        ("NOT", "H", "2massh"),
        ("ATLAS", "H", None),
        ("TESS", "I", None),
        ("XMM-OM", "UVW1", None),
        ("WISE", "W1", None),
        ("", "Generic/Stromgren.y", None),
    ],
)
def test_a_label_means_its_telescopes_filter(read, telescope, label, band):
    survey = read(f"mjd,band,mag,magerr,telescope\n59000,ztfg,18,0.1,\n59001,{label},18,0.1,{telescope}\n")
    assert list(survey.photometry.band) == ["ztfg", *filter(None, [band])]


def test_the_ultraviolet_and_the_infrared_are_read_on_their_own_systems(read, said):
    labels = ("UVW1", "u", "K", "F129", "clear", "F555W")
    survey = read(MAG + "".join(f"a,{band},5900{i},18,0.1\n" for i, band in enumerate(labels)))
    assert list(survey.photometry.flux_ujy) == approx(ujy(18 + np.array([1.51, 0, 1.84, 0])))
    assert "(such as unfiltered ones): clear (1)" in said(survey)
    assert "--filter LABEL=FILE says what they are): F555W (1)" in said(survey)


def test_each_bands_curve_and_vega_offset_are_those_of_the_teams_own_files(shared):
    theirs = pd.read_csv(shared / "data/filters/bands.csv", index_col="band")
    names = theirs.index.intersection(list(known_bands()))
    assert len(names) > 45
    for name in names:
        band, (wave, response) = known_bands()[name], known_bands()[name].curve
        pivot = np.sqrt(np.trapezoid(response * wave, wave) / np.trapezoid(response / wave, wave))
        assert pivot == approx(theirs.loc[name, "pivot"], rel=0.02), name
        assert band.vega == approx(theirs.loc[name, "ab_minus_vega"], abs=0.05), name


def test_swifts_ultraviolet_curves_have_their_red_leaks():
    assert all(np.interp(6000, *known_bands()[f"uvot::uvw{i}"].curve) > 1e-4 for i in (1, 2))


def test_a_file_with_no_known_band_says_so(refusal):
    assert "no built-in curve" in refusal("band,mjd,flux,fluxerr,zp\nclear,59000,18,1,25\n")


def test_a_heading_may_name_its_bands_system(read, rows):
    survey = read("MJD,I_VEGA_MAG,I_VEGA_MAGERR,I_AB_MAG,I_AB_MAGERR\n59000,18.45,0.1,18.9,0.1\n")
    assert rows(survey, "band", "flux_ujy") == [["besselli", 100], ["sdssi", 100]]
    survey = read("MJD,V_AB,e_V_AB,I_AB,e_I_AB\n59000,18.9,0.1,18.9,0.1\n")
    assert rows(survey, "band", "flux_ujy") == [["besselli", 100], ["bessellv", 100]]


def test_each_point_keeps_its_telescope(read, as_csv, tmp_path):
    text = "mjd,band,mag,e_mag,Instrument,Telescope\n"
    survey = read(text + "59000,r,18,0.1,ALFOSC,NOT\n59001,r,18,0.1,=EFOSC,\n59002,r,18,0.1,-,\n")
    assert list(survey.photometry.telescope) == ["NOT", "=EFOSC", ""]
    for again in (read_survey(survey.write(tmp_path / "copy")), read(as_csv(survey))):
        assert list(again.photometry.telescope) == ["NOT", "=EFOSC", ""]
    survey.write(tmp_path / "copy")
    assert list(read("# Telescope: NOT\n" + MAG + "a,r,59000,18,0.1\n").photometry.telescope) == ["NOT"]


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
def test_swifts_bands_are_not_bessells(rows, read, columns, swift, ground):
    survey = read(f"mjd,band,mag,e_mag,{columns}\n59000,V,18,0.1,{swift}\n59001,V,18,0.1,{ground}\n")
    assert rows(survey, "band") == [["uvot::v"], ["bessellv"]]


def test_an_instrument_that_is_not_understood_is_named(read, said):
    text = "mjd,band,mag,e_mag,Tel,Inst\n59000,r,18,0.1,NOT,ALFOSC\n"
    assert "Know no filters of ALFOSC / NOT" in said(read(text))
    assert list(read(text, bands={"NOT r": "sdssr"}).bands) == ["sdssr"]
    assert list(read("mjd,band,mag,e_mag,source\n59000,r,18,0.1,ZTF\n").bands) == ["ztfr"]
    assert "has Swift's photometry too" in said(read("mjd,UVW1,e_UVW1,V,e_V\n59000,17,0.1,16,0.1\n"))


def test_y_beside_the_infrared_is_infrared(read):
    def fitted(text, **options):
        return [name for name, band in read(text, **options).bands.items() if band.usable]

    text = "mjd,band,mag,magerr,telescope\n59000,V,15,0.1,\n59000,Y,14,0.1,\n59000,Ks,14,0.1,\n"
    assert list(read(text).bands) == ["bessellv", "cspys", "2massks"]
    assert fitted(text) == ["bessellv"]
    assert fitted(text + "59001,Y,14,0.1,DECam\n") == ["bessellv", "desy"]
    assert fitted(text, bands={"Y": "ps1::y"}) == ["bessellv", "ps1::y"]
    assert fitted(text.replace("Ks", "z")) == ["bessellv", "z", "y"]
    assert fitted("mjd,V,e_V,Y,e_Y,J,e_J\n59000,15,0.1,14,0.1,14,0.1\n") == ["bessellv"]


def curve(*points):
    return "mjd,band,mag,magerr\n" + "".join(
        f"{59000 + day},{band},{mag},{err}\n" for day, band, mag, err in points
    )


@pytest.mark.parametrize(
    "band", ["bessellux", "standard::u", "uvot::uvw1", "2massks", "cspys", "f160w", "f275w", "desu", "f444w"]
)
def test_sncosmos_names_outside_the_optical_are_fitted_only_with_a_spectrum(read, band):
    text = curve(*((i, "V", 15, 0.1) for i in range(3)), (0, band, 15, 0.1), (1, "mine", 15, 0.1))
    survey = read(text, bands={"mine": band}, redshift=0.02)
    assert prepare(survey, kcorrect=False).constant.sizes["band"] == 1 + (band != "f444w")
    curves = prepare(survey, kcorrect=False, covers=None)
    assert list(curves.constant.band) == ["bessellv"]
    assert "in bands that the model cannot use" in " ".join(curves.notes)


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
