"""Each exposure counts once."""

import io
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyarrow.parquet as pq
import pytest

from snplateau.data import read_survey

FLUX = "sn,band,mjd,flux_ujy,flux_err_ujy\n"


def test_an_exact_repeat_is_dropped_and_another_flux_is_kept(read, said):
    survey = read(FLUX + "a,ztfg,59000,100,5\n" * 2 + "a,ztfg,59000,90,5\nb,ztfg,59000,100,5\n")
    assert list(survey.photometry.flux_ujy) == [100, 90, 100]
    assert "Dropped 1 exact repeat" in said(survey)
    assert "Kept 1 row with another flux at a repeated epoch, in a." in said(survey)


def source(identifier, mjd, flux=1000, **more):
    point = {"midpointMjdTai": mjd, "band": "r", "psfFlux": flux, "psfFluxErr": 100} | more
    return point if identifier == "absent" else {"diaObjectId": identifier} | point


def parquet(records):
    pq.write_table(pa.Table.from_pylist(records), buffer := io.BytesIO())
    return buffer.getvalue()


A, B = [source("absent", 61000.1), source("absent", 61001.1)], [source("absent", 61000.1, 5000)]


def columnar(points):
    return {key: [point[key] for point in points] for key in points[0]}


def forced(jd, flux=900, **more):
    return {"jd": jd, "fid": 2, "magzpsci": 26.4, "forcediffimflux": flux, "forcediffimfluxunc": 50} | more


def test_nested_parquet_counts_an_exposure_once(rows, read):
    forced = columnar([source("absent", 61000.1, 9e4, psfDiffFlux=1100, psfDiffFluxErr=90)])
    survey = read(parquet([{"diaObjectId": 1, "diaSource": columnar(A), "diaObjectForcedSource": forced}]))
    assert rows(survey, "mjd", "flux_ujy") == [[61000.1, 1.1], [61001.1, 1]]


def alert(jd, magnitude=18.9, **more):
    return {"jd": jd, "fid": 2, "magpsf": magnitude, "sigmapsf": 0.1, "isdiffpos": "t"} | more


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
def test_a_failed_forced_flux_displaces_no_alert(rows, read, failure):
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


def test_an_exposure_counts_once_across_files_and_origins(rows, read, write, tmp_path):
    write(
        "mjd,fid,mag,e_mag,isdiffpos\n59000.21,2,18.9,0.1,1\n59000.211,2,18.9,0.1,1\n",
        "ZTF20abcdefg/detections.csv",
    )
    write("mjd,fid,mag,e_mag,isdiffpos\n59000.21017,2,21.4,0.1,1\n", "ZTF20abcdefg/forced_photometry.csv")
    assert rows(read_survey(tmp_path), "flux_ujy") == [[10], [100]]
    text = "mjd,filter,mag,magerr,origin\n59000.2,ztfr,18.9,0.1,\n"
    text += "59000.2,ztfr,21.4,0.1,alert_fp\n59000.2,ztfg,18.9,0.1,\n"
    assert rows(read(text), "band", "flux_ujy") == [["ztfg", 100], ["ztfr", 10]]


def test_a_measurement_in_two_systems_counts_once(rows, read, said):
    text = "mjd,band,mag,magerr,magsys\n59000,I,18.47,0.1,vega\n59000,I,18.9,0.1,ab\n"
    assert rows(survey := read(text), "flux_ujy") == [[100]] and "also given in AB" in said(survey)
    assert len(read(text.replace("18.47", "18.2")).photometry) == 2
