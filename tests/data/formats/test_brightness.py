"""Fluxes and magnitudes: their units, zero points, systems and errors."""

import numpy as np
import pytest
from astropy import units as u
from pytest import approx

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


@pytest.mark.parametrize("flux", ["flux", "flux (counts)"])
def test_a_flux_with_no_zero_point_or_unit_is_refused_with_the_option(refusal, flux):
    assert "--zp or --flux-unit" in refusal(f"band,mjd,{flux},fluxerr\nztfg,59000,100,10\n")


def test_no_unit_is_offered_for_a_flux_by_wavelength(refusal):
    message = refusal("band,mjd,flux (erg/s/cm2/A),fluxerr\nztfg,59000,100,10\n")
    assert "not a unit of Fν" in message and "--" not in message


def test_magnitudes_serve_where_the_fluxes_are_uncalibrated(read, said):
    survey = read("band,mjd,flux,fluxerr,mag,magerr\nztfg,59000,7,1,18.9,0.1\n")
    assert survey.photometry.flux_ujy[0] == approx(100)
    assert "Read the magnitudes" in said(survey)


def test_absolute_magnitudes_are_refused(refusal):
    assert "not an apparent magnitude" in refusal(MAG + "a,ztfg,59000,-17.2,0.1\n")


FLUX = "sn,band,mjd,flux_ujy,flux_err_ujy\n"


def test_a_tiny_error_is_read_as_it_is_and_reported(read, said):
    survey = read(FLUX + "a,ztfg,59000,100,1e-4\n")
    assert survey.photometry.flux_err_ujy[0] == 1e-4
    assert "1 error below 1%" in said(survey)


def test_a_stated_system_overrules_a_bands_custom(read, refusal):
    text = "band,mjd,mag,magerr,magsys\nI,59000,18,0.1,AB\nsdssi,59000,18,0.1,Vega\nI,59001,18,0.1,\n"
    assert list(read(text).photometry.flux_ujy) == approx(ujy(np.array([18, 18.37, 18.45])))
    assert read(text, magsys="ab").photometry.flux_ujy[2] == approx(ujy(18))
    assert "neither AB, Vega nor ST" in refusal(text.replace("Vega", "natural"))


def curve(*points):
    return "mjd,band,mag,magerr\n" + "".join(
        f"{59000 + day},{band},{mag},{err}\n" for day, band, mag, err in points
    )


def test_errors_in_millimagnitudes(follow, read, refusal):
    for text in (
        curve((0, "r", 18.9, 100), (1, "r", 18.9, 21), (2, "r", 18.9, 8)),
        "mjd,r,e_r\n59000,18.9,21\n59001,18.9,8\n",
    ):
        message = refusal(text)
        assert "millimagnitudes" in message
        errors = read(text, columns=follow(message, "magerr_mmag=")).photometry.flux_err_ujy
        assert list(errors[-2:]) == approx([1.934, 0.737], abs=1e-3)


@pytest.mark.parametrize("name", ["sys", "Phot. System", "mag_type", "Calibration"])
def test_a_column_of_systems_is_known_by_its_cells(read, rows, name):
    text = f"mjd,band,mag,magerr,{name}\n59000,I,18.9,0.1,AB\n59001,I,18.45,0.1,Vega\n"
    assert rows(read(text), "flux_ujy") == [[100], [100]]


def test_an_observers_initials_are_no_system(read, rows):
    assert rows(read("mjd,band,mag,magerr,observer\n59000,I,18.45,0.1,AB\n"), "flux_ujy") == [[100]]


def test_depths_that_a_spreadsheet_has_saved_as_whole_numbers(read):
    survey = read("mjd,band,mag,magerr,limit\n59000,r,,,20\n59001,r,18.9,0.1,\n")
    assert survey.photometry.limit_ujy[0] == pytest.approx(36.31, abs=0.01)
