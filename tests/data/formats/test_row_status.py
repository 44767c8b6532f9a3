"""Whether a row is measured, an upper limit or failed, and the flags that say so."""

import pytest
from pytest import approx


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


MAG = "sn,band,mjd,mag,magerr\n"


def test_the_user_says_how_many_sigma_a_limit_is(read):
    assert read(MAG + "a,ztfg,59000,18.9,\n", limit_sigma=10).photometry.flux_err_ujy[0] == approx(10)


def test_a_forced_flux_stays_a_measurement_when_it_is_not_detected(read):
    row = read("band,mjd,flux_ujy,flux_err_ujy,detected\nztfg,59000,-3,10,0\n").photometry.iloc[0]
    assert (row.flux_ujy, row.is_limit) == (-3, False)


def test_magnitudes_with_no_column_of_errors_are_not_all_taken_for_limits(refusal):
    assert "--column magerr=" in refusal("band,mjd,mag\nztfg,59000,18\n")


FLUX = "sn,band,mjd,flux_ujy,flux_err_ujy\n"


def test_a_spreadsheet_error_is_not_a_limit(refusal):
    assert "line 2: '#N/A'" in refusal(FLUX + "a,ztfg,59000,#N/A,3\n")


def test_bad_errors_are_dropped_and_counted(read, said):
    rows = "".join(f"a,ztfg,5900{i},100,{error}\n" for i, error in enumerate([5, 0, -9, "NaN", "", "inf"]))
    survey = read(FLUX + rows)
    assert list(survey.photometry.mjd) == [59000]
    assert "Dropped 5 rows whose error" in said(survey)
    assert "line 3" in said(survey)


def test_a_placeholder_flux_is_dropped_unless_it_could_be_noise(read):
    survey = read(FLUX + "a,ztfg,59000,-999,5\na,ztfg,59001,-99,50\n")
    assert list(survey.photometry.flux_ujy) == [-99]


@pytest.mark.parametrize(
    ("column", "yes", "no"),
    [
        ("l_mag", ">", ""),
        ("l_mag", "1", "0"),
        ("is_upper", "True", "False"),
        ("det", "0", "1"),
        ("f_mag", "<", ""),
        ("nondet", "True", "False"),
        ("Flag", "UL", "-"),
        ("what", "upper limit", "det"),
    ],
)
def test_a_limits_flag_is_read_under_any_name(rows, read, column, yes, no):
    survey = read(f"mjd,band,{column},mag,e_mag\n59000,ztfr,{no},18.9,0.1\n59001,ztfr,{yes},18.9,0.3\n")
    assert rows(survey, "flux_ujy", "is_limit") == [[100, False], [0, True]]


def test_a_flag_on_another_column_or_a_least_flux_is_no_upper_limit(rows, read):
    assert not read("mjd,band,mag,e_mag,l_Sep,Sep\n59000,r,18,0.1,>,3\n").photometry.is_limit.any()
    text = "mjd,band,l_flux,flux,e_flux\n59000,r,>,90,5\n59001,r,<,90,\n"
    assert rows(read(text, flux_unit="uJy"), "mjd", "limit_ujy") == [[59001, 90]]


@pytest.mark.parametrize(
    ("column", "mark"),
    [("flag", "4"), ("f_mag", "a"), ("quality", "poor"), ("status", "x"), ("moonlit", "True")],
)
def test_a_flag_that_is_not_understood_is_named_and_can_be_applied(rows, follow, read, said, column, mark):
    text = f"mjd,band,mag,e_mag,{column}\n59000,ztfr,18.9,0.1,\n59001,ztfr,18.9,0.1,{mark}\n"
    assert rows(read(text, columns=follow(said(read(text)), "bad=")), "mjd") == [[59000]]
    assert rows(read(text, columns={"good": column}), "mjd") == [[59001]]
    assert rows(read(text, columns={"limit": column}), "is_limit") == [[False], [True]]


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [("tag", "valid", "badquality"), ("rejected", "0", "1"), ("valid", "T", "F"), ("note", "", "Saturated")],
)
def test_rows_marked_as_bad_are_dropped(rows, read, said, column, good, bad):
    survey = read(f"mjd,band,mag,e_mag,{column}\n59000,r,18,0.1,{good}\n59001,r,18,0.1,{bad}\n")
    assert rows(survey, "mjd") == [[59000]]
    assert "Dropped 1 row that a column marks as bad" in said(survey)


def curve(*points):
    return "mjd,band,mag,magerr\n" + "".join(
        f"{59000 + day},{band},{mag},{err}\n" for day, band, mag, err in points
    )


SEEN = [(10, "r", 16.0, 0.02), (14, "r", 16.1, 0.02), (30, "r", 16.3, 0.02)]


@pytest.mark.parametrize(
    "point", [(12, "r", 16.05), (12, "r", 17.5), (9, "r", 16.1), (35, "r", 16.4), (12, "g", 16.6)]
)
@pytest.mark.parametrize("error", ["", "nan"])
def test_a_detection_with_no_error_is_no_limit(read, said, point, error):
    text = curve(*SEEN, (*point, error))
    survey = read(text)
    assert len(survey.photometry) == 3 and "Dropped 1 row with a magnitude but no error" in said(survey)
    given = read(text, mag_error=0.2).photometry.iloc[-1]
    assert given.flux_err_ujy / given.flux_ujy == approx(0.2 / 1.0857, rel=1e-4)


@pytest.mark.parametrize(
    "point", [(5, "r", 19.5), (-40, "r", 16.0), (12, "r", 14.0), (150, "r", 20), (12, "r", ">16")]
)
def test_a_limit_with_no_error_stays_a_limit(read, point):
    for options in ({}, {"mag_error": 0.2}):
        assert list(read(curve(*SEEN, (*point, "")), **options).photometry.is_limit) == [False] * 3 + [True]


def test_a_table_that_flags_its_limits_means_no_others(rows, read):
    text = "mjd,band,mag,magerr,upperlimit\n59000,r,19,,1\n59005,r,17,,0\n"
    assert rows(read(text), "mjd", "is_limit") == [[59000, True]]
    assert rows(read("mjd,band,mag\n59000,r,>19\n59005,r,17\n", mag_error=0.1), "is_limit") == [
        [True],
        [False],
    ]


@pytest.mark.parametrize("options", [{}, {"flux_unit": "uJy"}, {"zp": 23.9}])
def test_a_stated_depth_goes_before_an_error_beside_a_blank_flux(rows, read, options):
    text = (
        "mjd,filter,mag,magerr,limiting_mag,flux,fluxerr\n59000,ztfr,,,18.9,,100\n59001,ztfr,18.9,0.1,20,,9\n"
    )
    assert rows(read(text, **options), "flux_ujy", "flux_err_ujy") == [[0, 20], [100, 9.21]]


def test_a_band_without_errors_beside_others_is_counted(read, said):
    survey = read("MJD,B,V,e_V\n59000,,17,0.1\n59001,17.5,17,0.1\n59002,,17,0.1\n")
    assert len(survey.photometry) == 3 and "Dropped 1 row with a magnitude but no error" in said(survey)


@pytest.mark.parametrize("error", ["99", "99.990", "9.999"])
@pytest.mark.parametrize("options", [{}, {"mag_error": 0.2}])
def test_a_placeholder_for_the_error_marks_a_limit_even_on_the_light_curve(read, error, options):
    last = read(curve(*SEEN, (12, "r", 16.4, error)), **options).photometry.iloc[-1]
    assert (last.flux_ujy, last.limit_ujy, last.flux_err_ujy) == approx((0, 1000, 1000 / 3))


def test_the_advice_on_letters_names_the_one_that_marks_a_row(read, refusal, said):
    text = "mjd,band,mag,magerr,flag\n59000,r,18,0.1,A\n59001,r,15,0.1,X\n59002,r,18,0.1,A\n"
    assert "bad=flag:VALUE" in said(read(text))
    for role in ("bad", "good", "limit"):
        assert f"{role}=flag:VALUE" in refusal(text, columns={role: "flag"})
    assert list(read(text, columns={"bad": "flag:X"}).photometry.mjd) == [59000, 59002]
    assert list(read(text, columns={"good": "flag:A"}).photometry.mjd) == [59000, 59002]
    assert list(read(text, columns={"limit": "flag:X"}).photometry.is_limit) == [False, True, False]
