"""Rubin's tables and alerts."""

import pytest

pytestmark = pytest.mark.fast


def test_rubin_diasource_is_in_nanojanskys(read):
    text = "diaSourceId,diaObjectId,midpointMjdTai,band,psfFlux,psfFluxErr,scienceFlux,psfFlux_flag\n"
    survey = read(
        text + "1,611253629533290001,60600,r,1e5,1e3,9e5,False\n2,611253629533290001,60601,r,1,1,1,True\n"
    )
    assert survey.photometry.iloc[:, :5].to_numpy().tolist() == [
        ["611253629533290001", "lsstr", 60600, 100, 1]
    ]


def test_rubin_forced_sources_give_the_difference_flux_and_need_their_visits_times(read, refusal):
    text = "diaObjectId,visit,band,psfFlux,psfFluxErr,psfDiffFlux,psfDiffFluxErr,expMidptMJD\n"
    text += "7,1,i,9e5,9e3,-2e3,1e3,60600\n"
    row = read(text).photometry.iloc[0]
    assert (row.flux_ujy, row.flux_err_ujy) == (-2, 1)
    assert "Visit table" in refusal(text.replace("expMidptMJD", "detector"))


@pytest.mark.parametrize(
    "columns", ["forcedSourceOnDiaObjectId,midpointMjdTai", "visit,expMidptMJD", "invalidPsfFlag,mjd"]
)
def test_rubins_direct_flux_is_not_the_sns(rows, follow, read, refusal, columns):
    text = f"diaObjectId,{columns},band,psfFlux,psfFluxErr\n1,0,60630,r,52000,300\n"
    assert "psfDiffFlux" in (message := refusal(text))
    assert rows(read(text, columns=follow(message, "flux=")), "flux_ujy") == [[52]]


@pytest.mark.parametrize(
    ("flux", "flag"),
    [
        ("psfDiffFlux", flag)
        for flag in (
            "psfDiffFlux_flag",
            "diff_PixelFlags_nodataCenter",
            "invalidPsfFlag",
            "pixelFlags_saturatedCenter",
        )
    ]
    + [("psfFlux", flag) for flag in ("psfFlux_flag", "isDipole", "pixelFlags_saturatedCenter")],
)
def test_rubins_minimal_flags(rows, read, said, flux, flag):
    survey = read(
        f"diaObjectId,midpointMjdTai,band,{flux},{flux}Err,{flag}\n1,60630,r,9,3,0\n1,60631,r,9,3,1\n"
    )
    assert rows(survey, "mjd") == [[60630]] and flag in said(survey)
