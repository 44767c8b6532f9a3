"""Simulations on a survey's cadence, and what a fit of one recovers."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from snplateau.dashboard.plots.recovery import recovery_chart
from snplateau.data import read_survey
from snplateau.data.cadences import read_cadence
from snplateau.data.errors import SnplateauError
from snplateau.model import fit, simulate, summarise
from snplateau.model.surveying import draw_redshifts

DATES = 60_000 + np.arange(0.0, 2000, 2)
VISITS = pd.DataFrame(
    {"field": "a", "mjd": DATES, "band": np.resize(["lsstg", "lsstr", "lssti"], 1000)}
).assign(m5=23.0)


@pytest.fixture(scope="module")
def cadence(tmp_path_factory):
    VISITS.to_csv(path := tmp_path_factory.mktemp("cadence") / "visits.csv", index=False)
    return path


def test_the_noise_is_that_of_the_depth_and_every_sn_was_found(cadence):
    survey = simulate(60, cadence=cadence, redshifts=(0.05, 0.3))
    rows = survey.photometry
    assert rows["mjd"].isin(DATES).all() and rows["flux_err_ujy"].to_numpy() == approx(10**0.36 / 5, rel=1e-4)
    empty = rows[rows["mjd"] < rows["sn"].map(survey.truth["t0"].to_series())]
    assert (empty["flux_ujy"] / empty["flux_err_ujy"]).agg(["mean", "std"]).tolist() == approx(
        [0, 1], abs=0.07
    )
    assert (rows["flux_ujy"] >= 5 * rows["flux_err_ujy"]).groupby(rows["sn"]).sum().min() >= 2
    share = (survey.truth["found"] / survey.truth["drawn"]).values
    assert survey.truth["found"].sum() == 60 and share[0] > 0.7 and share[-1] < 0.6 * share[0]


def test_redshifts_fill_a_volume():
    assert np.mean(draw_redshifts((0.0, 0.02), 20_000, np.random.default_rng(0)) < 0.01) == approx(
        0.127, abs=0.006
    )


@pytest.mark.parametrize("columns", [{"band": "g", "filter": "g_6"}, {"filter": "g"}, {"filter": "g_6"}])
def test_opsim_gives_a_place_the_pointings_that_cover_it(tmp_path, columns):
    table = {
        "observationStartMJD": [1.0, 2.0, 3.0],
        "fieldRA": [359.9, 0.1, 90],
        "fieldDec": 0.0,
        "fiveSigmaDepth": 24.0,
    }
    with closing(sqlite3.connect(tmp_path / "sim.db")) as database:
        pd.DataFrame(table | columns).to_sql("observations", database)
    visits, _ = read_cadence(tmp_path / "sim.db")
    seen = visits.groupby("field")["mjd"].agg(tuple).value_counts(normalize=True)
    assert set(visits["band"]) == {"lsstg"} and set(seen.index) <= {(1, 2), (1,), (2,), (3,)}
    assert (seen[1, 2], seen[3,]) == approx((0.45, 0.48), abs=0.15)


def test_real_cadences_are_read(shared):
    folder = shared / "data/cadence"
    for name, (least, most) in {
        "opsim_small.db": (21, 25),
        "sv_db_subsampled.db": (22, 25),
        "ztf_visits.csv.gz": (19, 21),
    }.items():
        assert least < read_cadence(folder / name)[0]["m5"].median() < most
    survey = read_survey(shared / "data/ps1")
    assert simulate(3, cadence=survey).photometry["mjd"].isin(survey.photometry["mjd"]).all()


@pytest.mark.parametrize(
    ("visits", "redshifts", "message"),
    [
        (VISITS.assign(m5=-99), None, "no usable visit"),
        (VISITS.drop(columns="m5"), None, "no column m5"),
        (VISITS.assign(band="q"), None, "unknown band 'q'"),
        (VISITS, (0.1, 5), "within the model's range"),
        (VISITS, (0.3, 0.1), "must rise"),
        (VISITS.assign(band="lsstu"), (1, 1.5), "every band is outside the model's"),
        (VISITS[:20].assign(m5=12), (0.3, 0.4), "would be seen at 5σ"),
    ],
)
def test_a_cadence_that_cannot_serve_gets_one_sentence(tmp_path, visits, redshifts, message):
    visits.to_csv(tmp_path / "visits.csv", index=False)
    with pytest.raises(SnplateauError, match=message):
        simulate(2, cadence=tmp_path / "visits.csv", redshifts=redshifts)


def test_a_fit_reports_what_was_recovered(cadence, run, tmp_path):
    run("simulate", "--cadence", cadence, "--redshifts", 0.01, 0.2, "--n-sn", 40, "-o", tmp_path / "survey")
    result = fit(tmp_path / "survey", population="snii", effort="quick")
    rows = pd.json_normalize(summarise(result)["recovery"]).query("fitted > 0")
    assert rows["found"].sum() == rows["fitted"].sum() == 40 and (rows["drawn"] >= rows["found"]).all()
    for name in ("t_pt", "m50", "ni_mass"):
        assert np.average(rows[f"{name}.held"], weights=rows["fitted"]) > 0.75
        assert (rows[f"{name}.measured"] + rows[f"{name}.inherited"]).tolist() == rows["fitted"].tolist()
    assert rows["ni_mass.inherited"].iloc[-1] > rows["ni_mass.measured"].iloc[-1]
    assert recovery_chart(result).numbers()["found"].sum() == 40
