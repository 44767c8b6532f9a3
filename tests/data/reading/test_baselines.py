"""The flux that is there without the SN, and steps in it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.reading import parts, spilling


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


def plateau(band="atlaso", offset=0.0, rise=8, first_day=-100, seed=0):
    """Any table of a 400 µJy plateau with errors of 8, on an ``offset``; and the fluxes without it."""
    days = np.arange(first_day, 260, 3.0)
    flux = np.interp(days, [0, rise, 100, 115, 260], [0, 400, 330, 50, 15])
    flux += np.random.default_rng(seed).normal(0, 8, len(days))
    offset = offset(days) if callable(offset) else offset
    return pd.DataFrame(
        {"mjd": 60000 + days, "band": band, "flux_ujy": flux + offset, "flux_err_ujy": 8}
    ), flux


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("band", "host"), [("atlaso", 60), ("g", 900), ("ztfr", 200), ("atlasc", -120)])
def test_a_steady_flux_before_the_sn_is_subtracted(read, said, band, host, seed):
    table, flux = plateau(band, host, seed=seed)
    survey = read(table.to_csv(index=False))
    assert survey.photometry.flux_ujy.to_numpy() == approx(flux, abs=5)
    assert "Subtracted the steady flux" in said(survey)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"first_day": 10},
        {"offset": lambda days: 80.0 * ((days > -50) & (days < 0))},
        {"offset": lambda days: 80.0 * (days < 0)},
        {"offset": 100, "rise": 70},
        {"offset": 45, "band": "ztfr"},
    ],
    ids=["clean", "found late", "a precursor", "a long precursor", "a slow rise", "faint, in differences"],
)
def test_the_sns_own_light_is_no_baseline(read, changes):
    table, _ = plateau(**changes)
    assert list(read(table.to_csv(index=False)).photometry.flux_ujy) == approx(list(table.flux_ujy))


@pytest.mark.parametrize("day", [70, 160])
def test_the_dates_after_a_step_to_far_below_zero_are_left_out_and_named(read, said, day):
    table, flux = plateau(offset=lambda days: -150.0 * (days > day))
    survey = read(table.to_csv(index=False))
    kept = survey.photometry.flux_ujy.to_numpy()
    assert kept == approx(flux[: len(kept)]) and survey.photometry.mjd.max() > 60000 + day - 4
    assert f"Left out MJD {table.mjd[len(kept)]:.1f}" in said(survey)


def test_noise_with_errors_far_too_small_has_no_baseline_and_no_step(read):
    rng = np.random.default_rng(0)
    columns = {"sn": np.arange(40_000) // 40, "band": "g", "mjd": 59000 + 5.0 * (np.arange(40_000) % 40)}
    table = pd.DataFrame(columns | {"flux_ujy": rng.normal(100, 300, 40_000), "flux_err_ujy": 20})
    assert list(read(table.to_csv(index=False)).photometry.flux_ujy) == approx(list(table.flux_ujy))
