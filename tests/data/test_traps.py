"""The mistakes that readers of photometry are known to make."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from pytest import approx

FLUX = "sn,band,mjd,flux_ujy,flux_err_ujy\n"
MAG = "sn,band,mjd,mag,magerr\n"


def ujy(magnitude):
    return (magnitude * u.ABmag).to_value(u.uJy)


def test_a_magnitude_becomes_the_flux_that_astropy_gives(read):
    row = read(MAG + "a,ztfg,59000,18.5,0.1\n").photometry.iloc[0]
    assert row.flux_ujy == approx(ujy(18.5))
    assert row.flux_err_ujy == approx((ujy(18.4999) - ujy(18.5001)) * 500)


@pytest.mark.parametrize(
    ("columns", "cells", "options"),
    [
        ("flux,fluxerr,zp", "100,10,23.9", {}),
        ("flux,fluxerr,zp", "1e5,1e4,31.4", {"zp": 25.0}),
        ("flux,fluxerr", "1e3,1e2", {"zp": 26.4}),
        ("flux,fluxerr", "0.1,0.01", {"flux_unit": "mJy"}),
        ("flux,fluxerr,unit", "1e5,1e4,nJy", {}),
        ("Flux (mJy),Flux error (µJy)", "0.1,10", {}),
        ("FLUX_MJY,FLUX_ERR_MJY", "0.1,0.01", {}),
        ("fnu_Jy,fnu_Jy_unc", "1e-4,1e-5", {}),
        ("fnu_microJy,fnu_microJy_unc", "100,10", {}),
        ("flux [1e-3 mJy],err", "100,10", {}),
        ("flux [erg/s/cm2/Hz],e_flux", "1e-27,1e-28", {}),
        ("flux,fluxerr,flux_ujy,flux_err_ujy", "7,7,100,10", {}),
        ("counts,noise", "100,10", {"columns": {"flux_ujy": "counts", "flux_err_ujy": "noise"}}),
        ("counts,noise", "100,10", {"columns": {"counts": "flux", "noise": "fluxerr"}, "zp": 23.9}),
    ],
)
def test_every_calibration_gives_the_same_flux(read, columns, cells, options):
    row = read(f"band,mjd,{columns}\nztfg,59000,{cells}\n", **options).photometry.iloc[0]
    assert (row.flux_ujy, row.flux_err_ujy) == approx((100, 10))


@pytest.mark.parametrize("flux", ["flux", "flux (erg/s/cm2/A)", "flux (counts)"])
def test_a_flux_with_no_zero_point_or_unit_is_refused_with_the_option(refusal, flux):
    assert "--zp or --flux-unit" in refusal(f"band,mjd,{flux},fluxerr\nztfg,59000,100,10\n")


def test_magnitudes_serve_where_the_fluxes_are_uncalibrated(read, said):
    survey = read("band,mjd,flux,fluxerr,mag,magerr\nztfg,59000,7,1,18.9,0.1\n")
    assert survey.photometry.flux_ujy[0] == approx(100)
    assert "Read the magnitudes" in said(survey)


@pytest.mark.parametrize(
    ("columns", "cells", "sigma"),
    [
        ("mag,magerr", "18.9,", 3),
        ("mag,magerr", "18.9,nan", 3),
        ("mag,magerr", "18.9,99", 3),
        ("mag,magerr", ">18.9,0.3", 3),
        ("mag,magerr,upperlimit", "18.9,0,True", 3),
        ("mag,magerr,detected", "18.9,0.2,no", 3),
        ("mag,magerr,type", "18.9,0.2,Upper limit", 3),
        ("mag,magerr,limiting_mag", ",,18.9", 5),
        ("mag,magerr,limit", "99,99,18.9", 5),
        ("mag,magerr,limit_sigma", "18.9,,2", 2),
        ("flux_ujy,flux_err_ujy", ",20", 5),
        ("flux_ujy,flux_err_ujy", "<100,", 3),
        ("flux_ujy,flux_err_ujy,is_limit", "100,25,1", 4),
    ],
)
def test_a_limit_is_never_a_detection(read, columns, cells, sigma):
    survey = read(f"band,mjd,{columns}\nztfg,59000,{cells}\n")
    row = survey.photometry.iloc[0]
    assert row.is_limit
    assert (row.flux_ujy, row.limit_ujy, row.flux_err_ujy) == approx((0, 100, 100 / sigma))
    assert survey.objects.type.iloc[0] == ""


def test_the_user_says_how_many_sigma_a_limit_is(read):
    assert read(MAG + "a,ztfg,59000,18.9,\n", limit_sigma=10).photometry.flux_err_ujy[0] == approx(10)


def test_a_forced_flux_stays_a_measurement_when_it_is_not_detected(read):
    row = read("band,mjd,flux_ujy,flux_err_ujy,detected\nztfg,59000,-3,10,0\n").photometry.iloc[0]
    assert (row.flux_ujy, row.is_limit) == (-3, False)


def test_magnitudes_with_no_column_of_errors_are_not_all_taken_for_limits(refusal):
    assert "--column magerr=" in refusal("band,mjd,mag\nztfg,59000,18\n")


def test_a_spreadsheet_error_is_not_a_limit(refusal):
    assert "line 2: '#N/A'" in refusal(FLUX + "a,ztfg,59000,#N/A,3\n")


def test_absolute_magnitudes_are_refused(refusal):
    assert "not an apparent magnitude" in refusal(MAG + "a,ztfg,59000,-17.2,0.1\n")


def test_bad_errors_are_dropped_and_counted(read, said):
    rows = "".join(f"a,ztfg,5900{i},100,{error}\n" for i, error in enumerate([5, 0, -9, "NaN", "", "inf"]))
    survey = read(FLUX + rows)
    assert list(survey.photometry.mjd) == [59000]
    assert "Dropped 5 rows whose error" in said(survey)
    assert "line 3" in said(survey)


def test_a_placeholder_flux_is_dropped_unless_it_could_be_noise(read):
    survey = read(FLUX + "a,ztfg,59000,-999,5\na,ztfg,59001,-99,50\n")
    assert list(survey.photometry.flux_ujy) == [-99]


def test_a_tiny_error_is_read_as_it_is_and_reported(read, said):
    survey = read(FLUX + "a,ztfg,59000,100,1e-4\n")
    assert survey.photometry.flux_err_ujy[0] == 1e-4
    assert "1 error below 1%" in said(survey)


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("mjd", "2459277.75"),
        ("jd", "2459277.75"),
        ("JD-2450000", "9277.75"),
        ("time", "59277.25"),
        ("date", "2021-03-04T06:00:00"),
        ("date", "2021-03-04 06:00:00Z"),
        ("date", "2021-03-04T01:30-04:30"),
        ("date", "2021/3/4 6:00"),
        ("date", "2021-03-04.25"),
        ("date", "20210304.25"),
        ("UT date", "2021 Mar. 4.25"),
        ("date", "4 March 2021 06:00 UTC"),
        ("date", '"Mar 4th, 2021 6:00 AM"'),
        ("date", "04-Mar-21 06:00"),
        ("date", "04.03.2021 06:00"),
        ("date,time", "2021-03-04,06:00:00"),
    ],
)
def test_dates_agree_with_astropy_however_they_are_spelled(read, column, cell):
    survey = read(f"band,{column},mag,magerr\nztfg,{cell},18,0.1\n")
    assert survey.photometry.mjd[0] == approx(Time("2021-03-04T06:00").mjd, abs=1e-8)


def test_a_column_that_mixes_kinds_of_date_is_flagged(read, said):
    survey = read(MAG + "a,ztfg,59277,18,0.1\na,ztfg,2459278.5,18,0.1\na,ztfg,2021-03-06,18,0.1\n")
    assert list(survey.photometry.mjd) == [59277, 59278, 59279]
    assert "mix MJD and JD and calendar dates" in said(survey)


def dated(*dates):
    return "band,date,mag,magerr\n" + "".join(f"ztfg,{date},18,0.1\n" for date in dates)


def test_the_order_of_day_and_month_comes_from_the_column_or_the_user(read, refusal):
    assert read(dated("04/03/2021", "25/03/2021")).photometry.mjd[0] == 59277
    assert read(dated("3/4/2021", "3/25/2021")).photometry.mjd[0] == 59277
    assert read(dated("3/4/21"), date_order="mdy").photometry.mjd[0] == 59277
    assert "line 2" in refusal(dated("04/03/2021"))
    assert "--date-order" in refusal(dated("04/03/2021"))
    assert "--date-order" in refusal(dated("21/03/04"))
    assert "line 3" in refusal(dated("25/03/2021", "03/26/2021"))


@pytest.mark.parametrize(
    ("date", "cause"),
    [("44259", "spreadsheet"), ("12.5", "neither"), ("2021-02-30", "not a date"), ("soon", "not a date")],
)
def test_what_may_not_be_a_date_is_refused(refusal, date, cause):
    assert cause in refusal(dated(date))


def test_an_old_mjd_is_read_once_the_user_says_that_it_is_one(read):
    assert read(dated("46850"), columns={"mjd": "date"}).photometry.mjd[0] == 46850


def test_an_exact_repeat_is_dropped_and_another_flux_is_kept(read, said):
    survey = read(FLUX + "a,ztfg,59000,100,5\n" * 2 + "a,ztfg,59000,90,5\nb,ztfg,59000,100,5\n")
    assert list(survey.photometry.flux_ujy) == [100, 90, 100]
    assert "Dropped 1 exact repeat" in said(survey)
    assert "Kept 1 row with another flux at a repeated epoch, in a." in said(survey)


def test_four_kinds_of_r_stay_apart_and_vega_is_converted(read, said):
    survey = read(MAG + "".join(f"a,{band},59000,18,0.1\n" for band in ("R", "r", "r'", "ztfr")))
    assert list(survey.photometry.band) == ["bessellr", "r", "sdssr", "ztfr"]
    assert list(survey.photometry.flux_ujy) == approx(ujy(np.array([18.21, 18, 18, 18])))
    assert "R as bessellr" in said(survey)
    assert "Converted 1 row from Vega" in said(survey)


def test_a_stated_system_overrules_a_bands_custom(read, refusal):
    text = "band,mjd,mag,magerr,magsys\nI,59000,18,0.1,AB\nsdssi,59000,18,0.1,Vega\nI,59001,18,0.1,\n"
    assert list(read(text).photometry.flux_ujy) == approx(ujy(np.array([18, 18.37, 18.45])))
    assert read(text, magsys="ab").photometry.flux_ujy[2] == approx(ujy(18))
    assert "neither AB nor Vega" in refusal(text.replace("Vega", "ST"))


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


def test_names_stay_text(read):
    names = ["000123", "2020e5", "123", "NA", "1e5", "True", "6170000000000000123"]
    assert list(read(MAG + "".join(f"{name},ztfg,59000,18,0.1\n" for name in names)).objects.index) == names


def test_a_long_name_that_a_spreadsheet_rounded_is_refused(refusal):
    assert "rounded" in refusal(MAG + "6.17E+17,ztfg,59000,18,0.1\n")


def test_spellings_of_one_name_are_one_sn(read, said):
    survey = read(
        MAG + "".join(f"{n},ztfg,5900{i},18,0.1\n" for i, n in enumerate(["SN 2013ej", "2013EJ", "2013EJ"]))
    )
    assert list(survey.objects.index) == ["2013EJ"]
    assert "SN 2013ej = 2013EJ" in said(survey)


@pytest.mark.parametrize(("column", "cells"), [("id", (1, 2)), ("SN", (12.5, 8.25)), ("S/N", (12, 8))])
def test_row_numbers_and_signal_to_noise_are_not_names(read, column, cells):
    text = f"{column},band,mjd,mag,magerr\n" + "".join(f"{cell},ztfg,59000,18,0.1\n" for cell in cells)
    assert list(read(text, "2020abc.csv").objects.index) == ["2020abc"]


def test_several_sne_are_not_read_as_one(refusal):
    text = "candidate,band,mjd,mag,magerr\nZTF20aaaaaaa,g,59000,18,0.1\nZTF20aaaaaab,g,59000,18,0.1\n"
    assert "--column sn=candidate" in refusal(text)
    assert "line 3" in refusal("z,band,mjd,mag,magerr\n0.02,g,59000,18,0.1\n0.05,g,59001,18,0.1\n")
    assert "line 3" in refusal(MAG + "a,g,59000,18,0.1\n,g,59001,18,0.1\n")


@pytest.mark.parametrize("unknown", ["-9", "-99", "0", "-", ""])
def test_a_placeholder_redshift_is_unknown_and_another_column_serves(read, unknown):
    text = "sn,band,mjd,mag,magerr,redshift,z_helio\n"
    text += f"a,g,59000,18,0.1,{unknown},0.03\nb,g,59000,18,0.1,{unknown},\n"
    assert list(read(text).objects.redshift) == approx([0.03, np.nan], nan_ok=True)


def test_a_table_with_a_column_for_each_band(read):
    survey = read("MJD,B,e_B,z,z_err,Vmag,e_Vmag\n59000,18,0.1,17,0.2,,\n59001,...,...,>19,,16,0.1\n")
    assert list(survey.photometry.band) == ["bessellb", "z", "z", "bessellv"]
    assert list(survey.photometry.is_limit) == [False, False, True, False]
    assert survey.photometry.flux_ujy[1] == approx(ujy(17))
    assert np.isnan(survey.objects.redshift.iloc[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sn,band,mag,magerr\na,g,18,0.1\n", "--column mjd="),
        ("sn,mjd,mag,magerr\na,59000,18,0.1\n", "--column band="),
        ("sn,band,mjd,light\na,g,59000,1\n", "--column flux="),
        ("band,mjd,mag,MAG,magerr\ng,59000,18,19,0.1\n", "more than one column"),
        (MAG, "has no rows"),
        ("", "is empty"),
    ],
)
def test_a_missing_or_doubled_column_is_named(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"redshift": -1}, "--redshift must"),
        ({"redshift": float("nan")}, "--redshift must"),
        ({"zp": 25, "flux_unit": "uJy"}, "give one"),
        ({"encoding": "klingon"}, "no text encoding"),
        ({"columns": {"when": "then"}}, "no role"),
        ({"columns": {"mjd": "then"}}, "'then'"),
        ({"bands": {"g": "purple"}}, "no known band"),
        ({"sn": ["b"]}, "no photometry of b"),
        ({"types": ["IIn"]}, "No SN is of type IIn"),
    ],
)
def test_a_bad_option_is_refused(refusal, options, cause):
    assert cause in refusal(MAG + "a,g,59000,18,0.1\n", **options)
