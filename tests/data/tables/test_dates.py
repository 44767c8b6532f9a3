"""Dates, however they are written."""

import pytest
from astropy.time import Time
from pytest import approx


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


MAG = "sn,band,mjd,mag,magerr\n"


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
