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
