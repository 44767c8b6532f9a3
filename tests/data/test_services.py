"""Each service's format, in small files written from its documentation."""

import gzip
import json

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


ATLAS = """###MJD m dm uJy duJy F err chi/N mag5sig Sky Obs
59101.51 -21.740 1.398 -7 10 o 0 1.1 19.5 20.4 01a59101o0618o
59102.51 18.900 0.100 100 10 c 0 1.1 19.5 20.4 01a59102o0618c
59103.51 18.900 0.100 100 10 c 1 1.1 19.5 20.4 01a59103o0618c
59104.51 18.900 0.100 100 10 c 0 1.1 -5.0 20.4 01a59104o0618c
59105.51 18.900 0.100 100 10 H 0 1.1 19.5 20.4 01a59105o0618H
"""


@pytest.mark.parametrize("text", [ATLAS, ATLAS.replace("###", "").replace(" ", ",")])
def test_atlas_keeps_a_negative_flux_and_drops_failed_exposures(read, text):
    assert read(text).photometry[["band", "flux_ujy"]].to_numpy().tolist() == [
        ["atlaso", -7],
        ["atlasc", 100],
    ]


def test_ztf_forced_photometry_keeps_warnings_and_drops_failures(read):
    survey = read(
        "# jd = Julian Date at start of exposure [days]\n# Order of columns below:\n"
        " index, filter, infobitssci, zpmaginpsci, diffmaglim, zpdiff, jd, "
        "forcediffimflux, forcediffimfluxunc, procstatus\n#\n"
        " 0 ZTF_g 0 25 20 26.4 2459000.5 1000 100 0\n"
        " 1 ZTF_r 0 25 20 26.4 2459001.5 -50 100 56,57\n"
        " 2 ZTF_r 0 25 20 26.4 2459002.5 null null 0\n"
        " 3 ZTF_r 33554432 25 20 26.4 2459003.5 1000 100 0\n"
        " 4 ZTF_r 0 25 20 26.4 2459004.5 1000 100 56,61\n"
        " 5 ZTF_r 0 25 20 26.4 2459005.5 1000 100 55\n# ---END---\n"
    )
    assert list(survey.photometry.mjd) == [59000, 59001]
    assert list(survey.photometry.flux_ujy) == approx([100, -5])


@pytest.mark.parametrize(
    ("word", "sign"), [("t", 1), ("1", 1), ("True", 1), ("f", -1), ("0", -1), ("-1", -1)]
)
def test_isdiffpos_gives_the_sign(read, word, sign):
    survey = read(f"oid,mjd,fid,magpsf,sigmapsf,magpsf_corr,isdiffpos\nZTF1,59000,2,18.9,0.1,15,{word}\n")
    row = survey.photometry.iloc[0]
    assert (row.band, row.flux_ujy) == ("ztfr", approx(100 * sign))
    assert row.flux_err_ujy > 0


def test_alerces_files_of_one_object_join(write, tmp_path):
    write("mjd,fid,mag,e_mag,isdiffpos,diffmaglim\n59000,1,18.9,0.1,1,20\n", "ZTF20abcdefg/detections.csv")
    write("mjd,fid,diffmaglim\n58990,1,18.9\n", "ZTF20abcdefg/non_detections.csv")
    rows = read_survey(tmp_path).photometry
    assert rows[["sn", "is_limit"]].to_numpy().tolist() == [["ZTF20abcdefg", False], ["ZTF20abcdefg", True]]
    assert rows.flux_err_ujy[1] == approx(20)


def test_antares_means_ztf_r_by_a_capital(read):
    text = "ant_mjd,ant_survey,ant_passband,ant_mag,ant_magerr,ant_maglim\n"
    text += "59000,1,R,18.9,0.1,20\n59001,2,g,,,19\n"
    rows = read(text + "61000,4,r,22,0.1,\n").photometry
    assert rows[["band", "is_limit"]].to_numpy().tolist() == [
        ["ztfr", False],
        ["ztfg", True],
        ["lsstr", False],
    ]
    assert rows.flux_ujy[0] == approx(100)


def test_lasair_json_has_limits_and_counts_a_forced_exposure_once(read):
    alerts = [
        {"jd": 2459000.5, "fid": 1, "magpsf": 18.9, "sigmapsf": 0.1, "isdiffpos": "f", "candid": 2**62},
        {"jd": 2459001.5, "fid": 2, "magpsf": 18.9, "diffmaglim": 18.9},
        {"jd": 2459002.5, "fid": 2, "magpsf": 18.9, "sigmapsf": 0.1, "isdiffpos": "t"},
    ]
    forced = [{"jd": 2459002.5, "fid": 2, "forcediffimflux": 900, "forcediffimfluxunc": 50, "magzpsci": 26.4}]
    document = [{"objectId": "ZTF1", "candidates": alerts, "forcedphot": forced, "sherlock": {"z": 0.3}}]
    survey = read(json.dumps(document))
    assert list(survey.objects.index) == ["ZTF1"]
    assert list(survey.photometry.flux_ujy) == approx([-100, 0, 90])
    assert survey.photometry.flux_err_ujy[1] == approx(20)


def test_lasair_csv(read):
    text = "MJD,filter,unforced_mag,unforced_mag_error,unforced_mag_status,forced_ujy,forced_ujy_error\n"
    rows = read(
        text + "59000,g,18.9,0.1,positive,90,5\n59001,r,18.9,0.1,negative,,\n59002,r,18.9,,limit,,\n"
    ).photometry
    assert list(rows.flux_ujy) == approx([90, -100, 0])
    assert list(rows.band) == ["ztfg", "ztfr", "ztfr"]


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


def test_skyportals_export_of_magnitudes(read):
    text = "id,obj_id,mjd,mag,magerr,limiting_mag,filter,magsys,instrument_name\n"
    rows = read(text + "1,a,59000,18.9,0.1,20,sdssr,ab,SEDM\n2,a,59001,,,18.9,ztfg,ab,ZTF\n").photometry
    assert list(rows.sn) == ["a", "a"]
    assert list(rows.flux_ujy) == approx([100, 0])
    assert rows.limit_ujy[1] == approx(100)


def test_open_supernova_catalog(read, said):
    point = {"time": "59000", "band": "r", "magnitude": "18.9", "e_magnitude": "0.1", "source": "1"}
    points = [
        point | {"telescope": "PS1", "time": ["58999", "59001"]},
        point | {"time": "2459001.5", "u_time": "JD", "band": "V", "system": "AB"},
        point | {"upperlimit": True, "upperlimitsigma": "4"},
        point
        | {"time": "59003", "e_magnitude": None, "e_lower_magnitude": "0.1", "e_upper_magnitude": "0.3"},
        point | {"host": True},
        point | {"model": "1", "realization": "3"},
        point | {"band": "V", "instrument": "UVOT"},
        {"time": "59000", "frequency": "8.4", "fluxdensity": "20", "source": "1"},
    ]
    entry = {
        "photometry": points,
        "redshift": [{"value": "0.01"}, {"value": "0.02"}],
        "ebv": [{"value": "0.03"}],
    }
    entry |= {
        "lumdist": [{"value": "44", "derived": True}, {"value": "10"}],
        "claimedtype": [{"value": "II P"}],
    }
    survey = read(json.dumps({"SN2020aa": entry}))
    assert list(survey.photometry.band) == ["ps1::r", "bessellv", "r", "r"]
    assert list(survey.photometry.mjd) == [59000, 59001, 59000, 59003]
    assert list(survey.photometry.flux_ujy) == approx([100, 100, 0, 100])
    assert list(survey.photometry.flux_err_ujy[2:]) == approx([25, 18.42], abs=0.01)
    assert survey.objects.loc["SN2020aa"].tolist()[:4] == [0.01, "II P", 0.03, 30]
    assert "host galaxy" in said(survey)


def test_json_that_is_damaged_or_holds_something_else(refusal):
    assert "line 2: the JSON is damaged" in refusal('{"a":\n[1, ')
    assert "no photometry" in refusal('{"a": [1, 2]}')
    assert "nested too deeply" in refusal("[" * 100_000)


def test_sncosmos_text_files_give_their_redshift(read):
    survey = read("@z 0.05\n@t0 55100\ntime band flux fluxerr zp zpsys\n55070 sdssg 100 1 23.9 ab\n")
    assert (survey.objects.redshift.iloc[0], survey.photometry.flux_ujy[0]) == (0.05, 100)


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


def alert(jd, magnitude=18.9, **more):
    return {"jd": jd, "fid": 2, "magpsf": magnitude, "sigmapsf": 0.1, "isdiffpos": "t"} | more


@pytest.mark.parametrize("failure", [{"mag": 100}, {"e_mag": 100}, {"extra_fields": {"procstatus": "61"}}])
def test_alerces_failed_forced_magnitudes(rows, read, failure):
    point = {"mjd": 59000.21, "fid": 2, "mag": 21.4, "e_mag": 0.9, "isdiffpos": -1, "diffmaglim": 20}
    document = {
        "detections": [alert(2459001.71)],
        "non_detections": [{"mjd": 59000.21, "fid": 2, "diffmaglim": 20}],
        "forced_photometry": [
            point,
            point | {"mjd": 59001.21} | failure,
            point | {"mjd": 59002.21} | failure,
        ],
    }
    assert rows(read(json.dumps(document)), "mjd", "flux_ujy") == [[59000.21, -10], [59001.21, 100]]


def test_atlas_keeps_a_bright_sn_with_a_large_error(rows, read):
    text = (
        "###MJD m dm uJy duJy F err mag5sig\n59000 11 0.1 110000 12000 o 0 19\n59001 14 1 9000 12000 o 0 19\n"
    )
    assert rows(read(text), "flux_ujy") == [[110000]]


EXPECTED = np.array([[59000.25, 0, 33.333], [59001.25, 100, 4.605], [59004.25, 10, 1.842]])
"""A 3σ limit at 18.9 mag, then 18.90 ± 0.05 and 21.40 ± 0.20."""


def values(survey):
    return survey.photometry.sort_values("mjd")[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()


def test_the_catalogs_schema_of_2016(read):
    point = {"timeunit": "JD", "time": "2459001.75", "band": "r", "abmag": "18.9", "aberr": "0.05"}
    limit = {"timeunit": "MJD", "time": "59000.25", "band": "r", "abmag": "18.9", "upperlimit": True}
    entry = {"redshift": "0.02", "ra": "10:00:00", "dec": "-00:30:00", "photometry": [limit, point]}
    survey = read(json.dumps({"SN1999em": entry}))
    assert values(survey) == approx(EXPECTED[:2], abs=1e-3)
    assert survey.objects.loc["SN1999em", ["redshift", "ra", "dec"]].tolist() == [0.02, 150, -0.5]
