"""Files that could be read as something they are not: each kind in several forms, with the right values."""

import io
import json
import re
import shlex

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

from snplateau.data import SnplateauError, read_survey
from snplateau.data.reading import parts, spilling


def rows(survey, *columns):
    table = survey.photometry.sort_values(["sn", "mjd", "band"]).round(3)
    return table[list(columns)].to_numpy().tolist()


def source(identifier, mjd, flux=1000, **more):
    point = {"midpointMjdTai": mjd, "band": "r", "psfFlux": flux, "psfFluxErr": 100} | more
    return point if identifier == "absent" else {"diaObjectId": identifier} | point


def alert(jd, magnitude=18.9, **more):
    return {"jd": jd, "fid": 2, "magpsf": magnitude, "sigmapsf": 0.1, "isdiffpos": "t"} | more


def parquet(records):
    pq.write_table(pa.Table.from_pylist(records), buffer := io.BytesIO())
    return buffer.getvalue()


LONG = 313853517449003123
A, B = [source("absent", 61000.1), source("absent", 61001.1)], [source("absent", 61000.1, 5000)]
OWN_A, OWN_B = [source(LONG, 61000.1), source(LONG, 61001.1)], [source(LONG + 1, 61000.1, 5000)]
ASTEROID = source(None, 61000.3, ssObjectId=7)


@pytest.mark.parametrize(
    "document",
    [
        [{"target_name": "field", "prvDiaSources": points} for points in (OWN_A, OWN_B)],
        [
            {"target_name": "field", "diaObject": {"diaObjectId": n}, "diaSources": p}
            for n, p in ((LONG, A), (LONG + 1, B))
        ],
        [
            {"diaObjectId": n, "alert": {"deeper": {"diaSourcesList": p}}}
            for n, p in ((LONG, A), (LONG + 1, B))
        ],
        {"name": "my filter", "id": 3, "objects": [{"diaSources": OWN_A}, {"diaSources": OWN_B}]},
        {"name": "my filter", "diaSources": OWN_A + OWN_B},
        {str(LONG): {"diaSources": A}, str(LONG + 1): {"diaSources": B}},
        [{"diaSource": point, "target_name": "field"} for point in (*OWN_A, *OWN_B, ASTEROID, ASTEROID)],
        [{"diaObjectId": n, "diaSources": p} for n, p in ((LONG, A), (0, B), (LONG + 1, B))],
        [point | {"target_name": "field"} for point in OWN_A + OWN_B],
    ],
)
def test_an_object_is_named_by_its_own_identifier(read, document):
    expected = [[str(LONG), 1], [str(LONG), 1], [str(LONG + 1), 5]]
    assert rows(read(json.dumps(document)), "sn", "flux_ujy") == expected
    if isinstance(document, list):
        assert rows(read("\n".join(map(json.dumps, document))), "sn", "flux_ujy") == expected


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([{"diaSources": A}, {"diaSources": B}]),
        json.dumps([{"target_name": "field", "diaSources": points} for points in (A, B)]),
        json.dumps({"name": "my filter", "objects": [{"diaSources": A}, {"diaSources": B}]}),
        json.dumps({"first": A, "second": B}),
        parquet([{"diaSources": A}, {"diaSources": B}]),
        "target_name,midpointMjdTai,band,psfFlux,psfFluxErr,ra,dec\n"
        "f,61000,r,1,1,150,2\nf,61001,r,1,1,150.2,2\nf,61002,r,1,1,150,2\n",
    ],
    ids=range(6),
)
def test_light_curves_that_nothing_names_are_joined_only_on_request(read, refusal, content):
    assert "--name" in refusal(content)
    assert rows(read(content, name="a"), "sn") == [["a"]] * 3


def test_one_objects_lists_by_band_are_joined(read):
    document = {"g": [alert(2459000.5, fid=1)], "r": [alert(2459000.6)]}
    assert rows(read(json.dumps(document), "a.json"), "sn", "band") == [["a", "ztfg"], ["a", "ztfr"]]


@pytest.mark.parametrize("nothing", ["0", "0.0", "", "null", "NaN"])
def test_rubin_rows_of_no_object_are_dropped(read, said, nothing):
    text = "diaObjectId,midpointMjdTai,band,psfFlux,psfFluxErr\n"
    survey = read(text + f"5,61000,r,1000,10\n{nothing},61001,r,9,1\n{nothing},61002,r,9,1\n")
    assert rows(survey, "sn", "flux_ujy") == [["5", 1]]
    assert "Dropped 2 rows whose diaObjectId is 0 or blank" in said(survey)


def test_identifiers_that_have_been_floats(read, refusal):
    document = [{"diaObjectId": 111.0, "diaSources": A}, {"diaObjectId": 222.0, "diaSources": B}]
    assert list(read(json.dumps(document)).objects.index) == ["111", "222"]
    assert "rounded" in refusal(f"diaObjectId,midpointMjdTai,band,psfFlux,psfFluxErr\n{LONG}.0,61000,r,9,1\n")


def test_signs_of_several_objects_in_an_unnamed_table_are_noted(read, said):
    text = "source_id,mjd,band,mag,magerr,ra,dec\n1,59000,r,18,0.1,10,5\n2,59001,r,18,0.1,40,5\n"
    notes = said(read(text + "1,59002,r,18,0.1,10,5\n"))
    assert "no names from column 'source_id'" in notes and "1 row over 10″" in notes


def test_a_missing_name_is_no_name(refusal):
    assert "line 3" in refusal("sn,mjd,band,mag,magerr\na,59000,r,18,0.1\nnan,59001,r,18,0.1\n")


def columnar(points):
    return {key: [point[key] for point in points] for key in points[0]}


@pytest.mark.parametrize(
    "records",
    [
        [{"diaSource": OWN_A[0], "prvDiaSources": OWN_A[1:]}, {"diaSource": OWN_B[0], "prvDiaSources": None}],
        [{"diaObjectId": n, "diaSource": columnar(p)} for n, p in ((LONG, A), (LONG + 1, B))],
        [{"diaObjectId": n, **columnar(p)} for n, p in ((LONG, A), (LONG + 1, B))],
        [{"diaObject": {"diaObjectId": n}, "prvDiaSources": p} for n, p in ((LONG, A), (LONG + 1, B))],
    ],
)
def test_nested_parquet(read, records):
    expected = [[str(LONG), "lsstr", 1], [str(LONG), "lsstr", 1], [str(LONG + 1), "lsstr", 5]]
    assert rows(read(parquet(records)), "sn", "band", "flux_ujy") == expected


def test_nested_parquet_counts_an_exposure_once(read):
    forced = columnar([source("absent", 61000.1, 9e4, psfDiffFlux=1100, psfDiffFluxErr=90)])
    survey = read(parquet([{"diaObjectId": 1, "diaSource": columnar(A), "diaObjectForcedSource": forced}]))
    assert rows(survey, "mjd", "flux_ujy") == [[61000.1, 1.1], [61001.1, 1]]


def follow(message, *starts):
    """The --column options of this advice that start so, as `read_survey` takes them."""
    offered = [
        shlex.split(text)[0] for text in re.findall(r"--column ('[^']*'|\w+=(?:'[^']*'|[\w.]*\w))", message)
    ]
    return dict(pair.split("=") for pair in offered if pair.startswith(starts))


@pytest.mark.parametrize(
    ("value", "error"), [("counts", "counts_err"), ("net signal", "error"), ("F_psf", "flux_err")]
)
def test_a_depth_never_stands_in_for_an_unread_flux(read, refusal, value, error):
    text = f"mjd,filter,{value},{error},zp,limiting_mag\n59000,ztfg,2000,40,26.4,20.6\n"
    survey = read(text, columns=follow(refusal(text), "flux="))
    assert rows(survey, "flux_ujy", "flux_err_ujy", "is_limit") == [[200, 4, False]]


def test_a_table_of_depths_alone_is_limits(read, refusal):
    assert rows(read("mjd,filter,airmass,maglim\n59000,ztfg,1.2,18.9\n"), "limit_ujy") == [[100]]
    text = "mjd,filter,moon,maglim\n59000,ztfg,0.3,18.9\n"
    assert rows(read(text, columns=follow(refusal(text), "maglim=")), "limit_ujy") == [[100]]
    assert "--column flux=myflux" in refusal("mjd,fid,myflux,noise,diffmaglim\n59000,1,100,5,20.9\n")
    assert "--zp" in refusal("mjd,filter,mag,magerr,flux,fluxerr,maglim\n59000,ztfg,,,2000,40,20\n")


def test_a_second_brightness_is_not_passed_over_in_silence(read, said):
    assert "'aper_flux'" in said(read("mjd,band,mag,magerr,aper_flux,aper_flux_err\n59000,r,18,0.1,5,1\n"))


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
def test_a_limits_flag_is_read_under_any_name(read, column, yes, no):
    survey = read(f"mjd,band,{column},mag,e_mag\n59000,ztfr,{no},18.9,0.1\n59001,ztfr,{yes},18.9,0.3\n")
    assert rows(survey, "flux_ujy", "is_limit") == [[100, False], [0, True]]


def test_a_flag_on_another_column_or_a_least_flux_is_no_upper_limit(read):
    assert not read("mjd,band,mag,e_mag,l_Sep,Sep\n59000,r,18,0.1,>,3\n").photometry.is_limit.any()
    text = "mjd,band,l_flux,flux,e_flux\n59000,r,>,90,5\n59001,r,<,90,\n"
    assert rows(read(text, flux_unit="uJy"), "mjd", "limit_ujy") == [[59001, 90]]


@pytest.mark.parametrize(
    ("column", "mark"),
    [("flag", "4"), ("f_mag", "a"), ("quality", "poor"), ("status", "x"), ("moonlit", "True")],
)
def test_a_flag_that_is_not_understood_is_named_and_can_be_applied(read, said, column, mark):
    text = f"mjd,band,mag,e_mag,{column}\n59000,ztfr,18.9,0.1,\n59001,ztfr,18.9,0.1,{mark}\n"
    assert rows(read(text, columns=follow(said(read(text)), "bad=")), "mjd") == [[59000]]
    assert rows(read(text, columns={"good": column}), "mjd") == [[59001]]
    assert rows(read(text, columns={"limit": column}), "is_limit") == [[False], [True]]


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [("tag", "valid", "badquality"), ("rejected", "0", "1"), ("valid", "T", "F"), ("note", "", "Saturated")],
)
def test_rows_marked_as_bad_are_dropped(read, said, column, good, bad):
    survey = read(f"mjd,band,mag,e_mag,{column}\n59000,r,18,0.1,{good}\n59001,r,18,0.1,{bad}\n")
    assert rows(survey, "mjd") == [[59000]]
    assert "Dropped 1 row that a column marks as bad" in said(survey)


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
def test_swifts_bands_are_not_bessells(read, said, columns, swift, ground):
    survey = read(f"mjd,band,mag,e_mag,{columns}\n59000,V,18,0.1,{swift}\n59001,V,18,0.1,{ground}\n")
    assert rows(survey, "mjd") == [[59001]]
    assert "Left out 1 row" in said(survey)


def test_an_instrument_that_is_not_understood_is_named(read, said):
    text = "mjd,band,mag,e_mag,Tel,Inst\n59000,r,18,0.1,NOT,ALFOSC\n"
    assert "Know no filters of ALFOSC / NOT" in said(read(text))
    assert list(read(text, bands={"NOT r": "sdssr"}).bands) == ["sdssr"]
    assert "--column survey=source" in said(read("mjd,band,mag,e_mag,source\n59000,r,18,0.1,ZTF\n"))
    assert "has Swift's photometry too" in said(read("mjd,UVW1,e_UVW1,V,e_V\n59000,17,0.1,16,0.1\n"))


def curve(*points):
    return "mjd,band,mag,magerr\n" + "".join(
        f"{59000 + day},{band},{mag},{err}\n" for day, band, mag, err in points
    )


SEEN = [(10, "r", 16.0, 0.02), (14, "r", 16.1, 0.02), (30, "r", 16.3, 0.02)]


@pytest.mark.parametrize(
    "point", [(12, "r", 16.05), (12, "r", 17.5), (9, "r", 16.1), (35, "r", 16.4), (12, "g", 16.6)]
)
@pytest.mark.parametrize("error", ["", "nan", "99"])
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


def test_a_table_that_flags_its_limits_means_no_others(read):
    text = "mjd,band,mag,magerr,upperlimit\n59000,r,19,,1\n59005,r,17,,0\n"
    assert rows(read(text), "mjd", "is_limit") == [[59000, True]]
    assert rows(read("mjd,band,mag\n59000,r,>19\n59005,r,17\n", mag_error=0.1), "is_limit") == [
        [True],
        [False],
    ]


def test_errors_in_millimagnitudes(read, refusal):
    for text in (
        curve((0, "r", 18.9, 100), (1, "r", 18.9, 21), (2, "r", 18.9, 8)),
        "mjd,r,e_r\n59000,18.9,21\n59001,18.9,8\n",
    ):
        message = refusal(text)
        assert "millimagnitudes" in message
        errors = read(text, columns=follow(message, "magerr_mmag=")).photometry.flux_err_ujy
        assert list(errors[-2:]) == approx([1.934, 0.737], abs=1e-3)


@pytest.mark.parametrize(
    "columns", ["forcedSourceOnDiaObjectId,midpointMjdTai", "visit,expMidptMJD", "invalidPsfFlag,mjd"]
)
def test_rubins_direct_flux_is_not_the_sns(read, refusal, columns):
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
def test_rubins_minimal_flags(read, said, flux, flag):
    survey = read(
        f"diaObjectId,midpointMjdTai,band,{flux},{flux}Err,{flag}\n1,60630,r,9,3,0\n1,60631,r,9,3,1\n"
    )
    assert rows(survey, "mjd") == [[60630]] and flag in said(survey)


def forced(jd, flux=900, **more):
    return {"jd": jd, "fid": 2, "magzpsci": 26.4, "forcediffimflux": flux, "forcediffimfluxunc": 50} | more


@pytest.mark.parametrize(
    "failure",
    [
        {"forcediffimflux": None},
        {"forcediffimflux": -99999.0},
        {"forcediffimfluxunc": -99999.0},
        {"magzpsci": None},
        {"procstatus": "56,61"},
        {"sciinpseeing": 6},
    ],
)
def test_a_failed_forced_flux_displaces_no_alert(read, failure):
    alerts, fluxes = (
        [alert(2459000.71), alert(2459001.71)],
        [forced(2459000.71), forced(2459001.71) | failure],
    )
    nested = json.dumps({"objectId": "a", "prv_candidates": alerts, "fp_hists": fluxes})
    beside = pd.DataFrame([one | other for one, other in zip(alerts, fluxes, strict=True)]).to_csv(
        index=False
    )
    for text in (nested, beside, pd.DataFrame(alerts + fluxes).to_csv(index=False)):
        assert rows(read(text), "flux_ujy") == [[90], [100]]


@pytest.mark.parametrize("failure", [{"mag": 100}, {"e_mag": 100}, {"extra_fields": {"procstatus": "61"}}])
def test_alerces_failed_forced_magnitudes(read, failure):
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


def test_an_exposure_counts_once_across_files_and_origins(read, write, tmp_path):
    write(
        "mjd,fid,mag,e_mag,isdiffpos\n59000.21,2,18.9,0.1,1\n59000.211,2,18.9,0.1,1\n",
        "ZTF20abcdefg/detections.csv",
    )
    write("mjd,fid,mag,e_mag,isdiffpos\n59000.21017,2,21.4,0.1,1\n", "ZTF20abcdefg/forced_photometry.csv")
    assert rows(read_survey(tmp_path), "flux_ujy") == [[10], [100]]
    text = "mjd,filter,mag,magerr,origin\n59000.2,ztfr,18.9,0.1,\n"
    text += "59000.2,ztfr,21.4,0.1,alert_fp\n59000.2,ztfg,18.9,0.1,\n"
    assert rows(read(text), "band", "flux_ujy") == [["ztfg", 100], ["ztfr", 10]]


def test_a_measurement_in_two_systems_counts_once(read, said):
    text = "mjd,band,mag,magerr,magsys\n59000,I,18.47,0.1,vega\n59000,I,18.9,0.1,ab\n"
    assert rows(survey := read(text), "flux_ujy") == [[100]] and "also given in AB" in said(survey)
    assert len(read(text.replace("18.47", "18.2")).photometry) == 2


@pytest.mark.parametrize("options", [{}, {"flux_unit": "uJy"}, {"zp": 23.9}])
def test_a_stated_depth_goes_before_an_error_beside_a_blank_flux(read, options):
    text = (
        "mjd,filter,mag,magerr,limiting_mag,flux,fluxerr\n59000,ztfr,,,18.9,,100\n59001,ztfr,18.9,0.1,20,,9\n"
    )
    assert rows(read(text, **options), "flux_ujy", "flux_err_ujy") == [[0, 20], [100, 9.21]]


def test_y_beside_the_infrared_is_infrared(read):
    text = "mjd,band,mag,magerr,telescope\n59000,V,15,0.1,\n59000,Y,14,0.1,\n59000,Ks,14,0.1,\n"
    assert list(read(text).bands) == ["bessellv"]
    assert list(read(text + "59001,Y,14,0.1,DECam\n").bands) == ["bessellv", "desy"]
    assert list(read(text, bands={"Y": "ps1::y"}).bands) == ["bessellv", "ps1::y"]
    assert list(read(text.replace("Ks", "z")).bands) == ["bessellv", "z", "y"]
    assert list(read("mjd,V,e_V,Y,e_Y,J,e_J\n59000,15,0.1,14,0.1,14,0.1\n").bands) == ["bessellv"]


@pytest.mark.parametrize(
    "band", ["bessellux", "standard::u", "uvot::uvw1", "2massks", "cspys", "f160w", "f275w", "desu", "f444w"]
)
def test_sncosmos_names_outside_the_range(read, said, band):
    text = curve((0, "V", 15, 0.1), (0, band, 15, 0.1), (0, "mine", 15, 0.1))
    assert "Left out 2 rows in bands that the model cannot use" in said(read(text, bands={"mine": band}))


def test_atlas_keeps_a_bright_sn_with_a_large_error(read):
    text = (
        "###MJD m dm uJy duJy F err mag5sig\n59000 11 0.1 110000 12000 o 0 19\n59001 14 1 9000 12000 o 0 19\n"
    )
    assert rows(read(text), "flux_ujy") == [[110000]]


def forced_photometry(offsets, first_day=-300, seed=0):
    """ZTF's service's table of a 200 µJy plateau from day 0 to 100, and the true fluxes."""
    days = np.arange(first_day, 200, 2.0) + 0.123
    truth = np.interp(days, [0, 8, 100, 115, 200], [0, 200, 150, 20, 10])
    image = np.arange(len(days)) % len(offsets)
    flux = truth + np.array(offsets)[image] + np.random.default_rng(seed).normal(0, 4, len(days))
    columns = {"filter": "ZTF_r", "jd": 2459000.5 + days, "rfid": 500 + image, "zpdiff": 26.4}
    columns |= {"forcediffimflux": 10 * flux, "forcediffimfluxunc": 40, "sciinpseeing": 2.0, "scisigpix": 9.0}
    return pd.DataFrame(columns), truth


@pytest.mark.parametrize("offsets", [(0, 0), (30, -20), (-150, 10), (300, 0)])
def test_each_reference_image_loses_its_baseline(read, said, offsets):
    table, truth = forced_photometry(offsets)
    survey = read(table.to_csv(index=False))
    residual = survey.photometry.flux_ujy - truth
    assert np.abs(residual.groupby(table.rfid).mean()).max() < 1.5
    assert "Subtracted from 250 rows" in said(survey)
    kept = read(table.to_csv(index=False), ztf_baseline=False)
    assert list(kept.photometry.flux_ujy) == approx(list(table.forcediffimflux / 10))


@pytest.mark.parametrize("first_day", [-30, 20])
def test_the_sn_itself_is_never_a_baseline(read, said, first_day):
    table, _ = forced_photometry((0,), first_day)
    survey = read(table.to_csv(index=False))
    assert list(survey.photometry.flux_ujy) == approx(list(table.forcediffimflux / 10))
    assert "Subtracted no baseline" in said(survey) and "background" not in said(survey)


def test_ztfs_cuts_on_seeing_and_noise(read, said):
    table, _ = forced_photometry((0,), 190)
    table.loc[0, "sciinpseeing"], table.loc[1, "scisigpix"] = 4.1, 25.1
    survey = read(table.to_csv(index=False))
    assert len(survey.photometry) == 3 and "1 row with ZTF seeing over 4" in said(survey)
    assert len(read(table.to_csv(index=False), ztf_cuts=False).photometry) == 5


def test_a_survey_read_in_parts_has_the_same_baselines(write, monkeypatch):
    monkeypatch.setattr(spilling, "ROWS_IN_MEMORY", 10)
    path = write(forced_photometry((30, -20))[0].to_csv(index=False))
    (part,) = parts.read_in_parts(path)
    assert list(part.photometry.flux_ujy) == list(read_survey(path).photometry.flux_ujy)


VEGA_V = [1294.2, 1419.1]
FOUR = [1086.4, 1076.5, 990.8, 1127.2]
FAULTS = [
    ("01", {}, [1294.2, 1393.2, 1599.6, 1513.6, 1235.9]),
    ("02", {}, [200, 250, 240]),
    ("03", {}, [0, *VEGA_V]),
    ("04", {}, [1318.3]),
    ("05-", {}, FOUR),
    ("05b", {}, FOUR),
    ("06", {}, [0, 1318.3, 1445.4]),
    ("07", {}, [*VEGA_V, 1432.2]),
    ("08", {}, FOUR),
    ("09-", {"band_of_file": "r"}, [1318.3, 1445.4, 1419.1]),
    ("09b", {"band_of_file": "V", "header": "mjd mag magerr"}, [*VEGA_V, 1393.2]),
    ("10", {}, VEGA_V),
    ("11", {}, [1294.2, 1380.4, 1419.1]),
    ("12", {}, [6, 8, 9]),
    ("13", {}, [6]),
    ("14", {}, [51522.9, 53456.4]),
    ("16", {}, [110000, 120000]),
    ("18", {}, [3564.5, 3250.9]),
    ("20", {"header": "mjd band mag magerr"}, VEGA_V),
    ("21", {}, [20] * 3 + [90] * 3),
    ("22", {}, [20] * 3 + [90] * 3),
    ("24", {}, [9]),
    ("25", {}, [229.0, 229.1, 229.1, 229.1]),
    ("26", {}, [229.1] * 4),
    ("27", {"flux_unit": "uJy"}, [0, 229.1, 229.1]),
    ("28", {}, [3564.5]),
    ("29", {}, [0, 229.1, 275.4, 251.2]),
    ("../data/brokers/antares_v1_alerts", {}, [0, 0, 2447.6]),
]


@pytest.mark.parametrize(("file", "options", "fluxes"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_the_shared_examples(shared, file, options, fluxes):
    survey = read_survey(f"{shared}/faults/{file}*", **options)
    assert [flux for (flux,) in rows(survey, "flux_ujy")] == approx(fluxes, abs=0.06)
    assert len(survey.objects) == (2 if file in ("21", "22") else 1)


@pytest.mark.parametrize(
    ("file", "advice"),
    [("09-", "--band-of-file"), ("09b", "--header"), ("15", "millimag"), ("23", "psfDiffFlux")],
)
def test_the_shared_examples_that_are_refused(shared, file, advice):
    with pytest.raises(SnplateauError, match=advice):
        read_survey(f"{shared}/faults/{file}*")
