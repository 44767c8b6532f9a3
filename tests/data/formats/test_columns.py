"""Which role each column is given, and the options that say otherwise."""

import re

import numpy as np
import pytest
from astropy import units as u
from pytest import approx

from snplateau.data import SnplateauError, read_survey


def ujy(magnitude):
    return (magnitude * u.ABmag).to_value(u.uJy)


def test_a_table_with_a_column_for_each_band(read):
    survey = read("MJD,B,e_B,z,z_err,Vmag,e_Vmag\n59000,18,0.1,17,0.2,,\n59001,...,...,>19,,16,0.1\n")
    assert list(survey.photometry.band) == ["bessellb", "z", "z", "bessellv"]
    assert list(survey.photometry.is_limit) == [False, False, True, False]
    assert survey.photometry.flux_ujy[1] == approx(ujy(17))
    assert np.isnan(survey.objects.redshift.iloc[0])


MAG = "sn,band,mjd,mag,magerr\n"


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


@pytest.mark.parametrize(
    ("value", "error"), [("counts", "counts_err"), ("net signal", "error"), ("F_psf", "flux_err")]
)
def test_a_depth_never_stands_in_for_an_unread_flux(rows, follow, read, refusal, value, error):
    text = f"mjd,filter,{value},{error},zp,limiting_mag\n59000,ztfg,2000,40,26.4,20.6\n"
    survey = read(text, columns=follow(refusal(text), "flux="))
    assert rows(survey, "flux_ujy", "flux_err_ujy", "is_limit") == [[200, 4, False]]


def test_a_table_of_depths_alone_is_limits(rows, follow, read, refusal):
    assert rows(read("mjd,filter,airmass,maglim\n59000,ztfg,1.2,18.9\n"), "limit_ujy") == [[100]]
    text = "mjd,filter,moon,maglim\n59000,ztfg,0.3,18.9\n"
    assert rows(read(text, columns=follow(refusal(text), "maglim=")), "limit_ujy") == [[100]]
    assert "--column flux=myflux" in refusal("mjd,fid,myflux,noise,diffmaglim\n59000,1,100,5,20.9\n")
    assert "--zp" in refusal("mjd,filter,mag,magerr,flux,fluxerr,maglim\n59000,ztfg,,,2000,40,20\n")


def test_a_second_brightness_is_not_passed_over_in_silence(read, said):
    assert "'aper_flux'" in said(read("mjd,band,mag,magerr,aper_flux,aper_flux_err\n59000,r,18,0.1,5,1\n"))


EXPECTED = np.array([[59000.25, 0, 33.333], [59001.25, 100, 4.605], [59004.25, 10, 1.842]])
"""A 3σ limit at 18.9 mag, then 18.90 ± 0.05 and 21.40 ± 0.20."""


def values(survey):
    return survey.photometry.sort_values("mjd")[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()


@pytest.mark.parametrize(
    "text",
    [
        "59001.25 18.9 0.05\n59004.25 21.4 0.2\n",
        "# The date, then the mag\n# mag: with its error\n\n59001.25,18.9,0.05\n59004.25,21.4,0.2\n",
        "59001.25 & r & 18.9 & 0.05 \\\\\n59004.25 & r & 21.4 & 0.2 \\\\\n",
        "My supernova\n2459001.75;18,9;0,05\n2459004.75;21,4;0,2\n",
        "r\t59001.25\t18.9\t0.05\t1.3\nr\t59004.25\t21.4\t0.2\t1.2\n",
        "# mjd and mag and error\n59001.25 z 18.9 0.05 T\n59004.25 z 21.4 0.2 T\n",
    ],
)
def test_the_advice_for_a_file_with_no_header_works(read, refusal, text):
    message = refusal(text)
    options = {"band_of_file": "r"} if "--band-of-file" in message else {}
    survey = read(text, header=re.search(r'--header "(.*?)"', message)[1], **options)
    assert values(survey) == approx(EXPECTED[1:], abs=1e-3)
    assert re.search("--header names 2|and the header 2", refusal(text, header="mjd mag"))


def test_a_given_header_may_hold_an_offset_and_replace_a_poorer_one(read):
    for text in ("9001.75 18.9 0.05\n9004.75 21.4 0.2\n", "when m e\n9001.75 18.9 0.05\n9004.75 21.4 0.2\n"):
        survey = read(text, header="JD-2450000 mag magerr", band_of_file="r")
        assert values(survey) == approx(EXPECTED[1:], abs=1e-3)


def test_files_of_one_band_each(write, tmp_path):
    write("59000 18.9 0.1\n", "mine_g.dat")
    write("mjd mag magerr\n59000 21.4 0.1\n", "mine_r.dat")
    write("mjd,band,mag,magerr\n59000,i,18.9,0.1\n", "mine.csv")
    with pytest.raises(SnplateauError, match="--band-of-file filename"):
        read_survey(tmp_path, header="mjd mag magerr", band_of_file="g")
    points = read_survey(tmp_path, header=["mjd", "mag", "magerr"], band_of_file="filename").photometry
    assert points[["sn", "band", "flux_ujy"]].round(6).to_numpy().tolist() == [
        ["mine", "i", 100],
        ["mine", "g", 100],
        ["mine", "r", 10],
    ]
