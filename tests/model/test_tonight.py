"""Tonight's list, and a fit that is brought up to date."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.dates import MJD_ZERO, as_mjd, usual_date
from snplateau.data.errors import SnplateauError
from snplateau.model import derived_draws, fit, forecasts, load_fit, predict, simulate, sn_table
from snplateau.model.results.prediction import luminosity_draws
from snplateau.model.sampling.batches import joining, task

TODAY = 60_000.0
AGES = [40, 55, 60, 95, 160, 70]


def aged(survey, ages):
    """Every SN is moved in time, to be so many rest-frame days old today."""
    shift = TODAY - survey.truth["t0"].to_series() - ages * (1 + survey.objects["redshift"])
    rows = survey.photometry
    return replace(survey, photometry=rows.assign(mjd=rows["mjd"] + rows["sn"].map(shift)), truth=None)


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    path, dates = tmp_path_factory.mktemp("visits") / "visits.csv", 50_000 + np.arange(0.0, 6000, 3)
    pd.DataFrame({"mjd": dates, "band": np.resize(["ztfg", "ztfr"], len(dates)), "m5": 22.0}).to_csv(
        path, index=False
    )
    return path


@pytest.fixture(scope="module")
def survey(visits):
    return aged(simulate(6, seed=3, cadence=visits, redshifts=(0.01, 0.02), plateau_spread=6), AGES)


def until(survey, mjd):
    return replace(survey, photometry=survey.photometry[survey.photometry["mjd"] <= mjd])


@pytest.fixture(scope="module")
def path(survey, tmp_path_factory):
    path = tmp_path_factory.mktemp("tonight") / "fit.nc"
    fit(until(survey, TODAY), population="snii", effort="quick", output=path).close()
    return path


def test_the_list_is_of_the_fits_own_draws(path):
    result, table = load_fit(path), forecasts(path, as_of=TODAY, days=30)
    falls = derived_draws(result)["mid_fall"].sel(band="ztfr", sn=table.index.to_numpy())
    assert table["p_fall"].is_monotonic_decreasing and table.index[0] == "SIM-004"
    assert table["p_fallen"].to_numpy() == approx((falls <= TODAY).mean(("chain", "draw")).values, abs=0.04)
    assert (table["p_fall"] + table["p_fallen"]).to_numpy() == approx(
        (falls <= TODAY + 30).mean(("chain", "draw")).values, abs=0.04
    )
    assert table["phase"].sort_index().tolist() == approx(AGES, abs=4) and not table["surprise"].any()
    flux = predict(result, table.reset_index()[["sn", "band"]].assign(mjd=TODAY + 1))["q50"]
    assert table["mag_next"].to_numpy() == approx(23.9 - 2.5 * np.log10(flux.to_numpy()), abs=0.1)
    assert (
        "mid_fall" in table.loc["SIM-001", "inherited"]
        and "mid_fall" not in table.loc["SIM-005", "inherited"]
    )


def test_a_flare_and_an_early_drop_are_surprises(survey):
    rows = until(survey, TODAY).photometry
    is_last = rows["mjd"] == rows.groupby("sn")["mjd"].transform("max")
    factor = rows["sn"].map({"SIM-002": 2.0, "SIM-003": 0.4}).fillna(1.0).where(is_last, 1.0)
    table = forecasts(
        replace(survey, photometry=rows.assign(flux_ujy=rows["flux_ujy"] * factor)),
        effort="quick",
        as_of=TODAY,
    )
    assert sorted(table.index[table["surprise"]]) == ["SIM-002", "SIM-003"]
    assert "brighter" in table.loc["SIM-002", "note"] and "fainter" in table.loc["SIM-003", "note"]


def test_later_data_change_nothing(survey, run, tmp_path):
    rows = survey.photometry
    wild = replace(
        survey, photometry=rows.assign(flux_ujy=rows["flux_ujy"].mask(rows["mjd"] > TODAY - 45, 500.0))
    )
    cut = until(survey, TODAY - 45).select(exclude="SIM-001")
    first, second = (
        run(
            "forecast", each.write(tmp_path / name), "--as-of", TODAY - 45, "--csv", "--effort", "quick"
        ).stdout
        for name, each in (("wild", wild), ("cut", cut))
    )
    assert first == second and len(pd.read_csv(io.StringIO(first))) == 5


def test_the_readers_baselines_see_no_later_data(tmp_path):
    """A steady 40 µJy is known for a baseline only once the SN has stood out from it."""
    mjd, rng = np.arange(59000.0, 60200, 4), np.random.default_rng(0)
    flux = 900 * np.exp(-(mjd - 59400) / 60) * (mjd > 59400) + 40 + rng.normal(0, 4, len(mjd))
    table = pd.DataFrame({"sn": "a", "band": "ztfr", "mjd": mjd, "flux_ujy": flux, "flux_err_ujy": 4.0})
    table.to_csv(tmp_path / "whole.csv", index=False)
    table[mjd <= 59300].to_csv(tmp_path / "cut.csv", index=False)
    whole, hidden, cut = (
        read_survey(tmp_path / "whole.csv"),
        read_survey(tmp_path / "whole.csv", until=59300),
        read_survey(tmp_path / "cut.csv"),
    )
    pd.testing.assert_frame_equal(hidden.photometry, cut.photometry)
    assert not whole.photometry[whole.photometry["mjd"] <= 59300].equals(cut.photometry)


def test_a_fit_is_made_again_to_hide_its_later_data(path):
    table = forecasts(path, as_of=TODAY - 50, effort="quick")
    assert "SIM-001" not in table.index and table["last_mjd"].max() <= TODAY - 50


def test_an_sn_that_cannot_be_fitted_yet_has_a_row(survey, run, tmp_path):
    rows = until(survey, TODAY).select(sn=["SIM-001", "SIM-002"]).photometry
    young = pd.concat([rows[rows["sn"] == "SIM-002"], rows[rows["sn"] == "SIM-001"].tail(2)])
    text = run(
        "forecast", replace(survey.select(sn=["SIM-001", "SIM-002"]), photometry=young).write(tmp_path)
    ).stdout
    assert "No forecast: it has fewer than 3 points." in text.splitlines()[3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--as-of", "1999-01-01"), "nothing was known on 1 Jan 1999"),
        (("--as-of", "03/04/21"), "is not a date"),
        (("--days", 0), "positive"),
    ],
)
def test_a_bad_date_gets_one_sentence(survey, run, tmp_path, options, message):
    done = run("forecast", survey.write(tmp_path), *options)
    assert done.exit_code == 1 and message in done.stderr and len(done.stderr.splitlines()) == 1


@given(st.integers(40_000, 70_000))
def test_a_day_means_its_end_in_every_spelling(mjd):
    day = (MJD_ZERO + pd.Timedelta(days=mjd)).date()
    assert as_mjd(day.isoformat()) == as_mjd(day) == approx(mjd + 1, abs=1e-4) and as_mjd(day) < mjd + 1
    assert as_mjd(f"{day}T12:00+02:00") == approx(as_mjd(str(mjd + 2400000.5)) + 10 / 24, abs=1e-6)


def test_a_live_survey_is_forecast_for_now_and_an_old_one_for_its_end():
    now = as_mjd(pd.Timestamp.now("UTC"))
    assert usual_date(now - 10) == approx(now, abs=0.05) and usual_date(now - 100) == now - 100


@pytest.fixture
def fitted(monkeypatch):
    """The names of the SNe that have been sampled."""
    names, real = [], task._fit
    monkeypatch.setattr(
        task, "_fit", lambda curves, *more: names.extend(curves.constant["sn"].values) or real(curves, *more)
    )
    return names


@pytest.mark.parametrize("n_sn", [6, 22])
def test_an_update_fits_what_changed_and_equals_the_whole_fit(visits, n_sn, fitted, run, tmp_path):
    survey, output = aged(simulate(n_sn, cadence=visits, redshifts=(0.01, 0.02)), 60), tmp_path / "fit.nc"
    rows = survey.photometry
    tonight = replace(survey, photometry=rows[rows["mjd"] <= TODAY + 10 * (rows["sn"] == "SIM-003")]).select(
        exclude="SIM-005"
    )
    tonight.objects.loc["SIM-001", "redshift"] += 0.001
    tonight.objects["group"] = "ours"
    run(
        "fit",
        until(survey, TODAY).select(exclude="SIM-002").write(tmp_path / "a"),
        "--update",
        "--effort",
        "quick",
        "-o",
        output,
    )
    fitted.clear()
    done = run("fit", tonight.write(tmp_path / "b"), "--update", "-o", output)
    assert (
        fitted == ["SIM-001", "SIM-002", "SIM-003"]
        and "Dropped 1 SN that the data no longer have: SIM-005" in done.stderr
    )
    updated, whole = load_fit(output), fit(tmp_path / "b", population="snii", effort="quick")
    for group in ("observed_data", "constant_data", "population"):
        xr.testing.assert_equal(updated[group].to_dataset(), whole[group].to_dataset())
    xr.testing.assert_allclose(updated["posterior"].to_dataset(), whole["posterior"].to_dataset())
    pd.testing.assert_frame_equal(sn_table(updated), sn_table(whole), atol=1e-4)
    assert updated.attrs["input_hash"] == whole.attrs["input_hash"]


@pytest.fixture
def yesterday(path, tmp_path):
    (copy := tmp_path / "fit.nc").write_bytes(path.read_bytes())
    return copy


def test_a_failed_update_leaves_yesterdays_file_whole(survey, path, yesterday, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(joining, "_add_draw_variables", full_disk)
    with pytest.raises(SnplateauError, match=r"(?i)space"):
        fit(until(survey, TODAY + 4), update=True, output=yesterday)
    assert yesterday.read_bytes() == path.read_bytes()


def test_a_bad_sn_or_file_does_not_stop_the_rest(survey, yesterday, monkeypatch, run, tmp_path):
    folder, real = until(survey, TODAY + 7).write(tmp_path / "survey"), task._fit
    (folder / "other.csv").write_text(
        "sn,band,mjd,mag,magerr\nx,ztfr,60000,18.o,0.1\nx,ztfr,60001,18.0,0.1\n"
    )
    monkeypatch.setattr(
        task,
        "_fit",
        lambda curves, *more: 1 / 0 if "SIM-002" in curves.constant["sn"] else real(curves, *more),
    )
    assert run("fit", folder, "--update", "-o", yesterday).exit_code == 0
    result = load_fit(yesterday)
    notes = " ".join(json.loads(result.attrs["notes"]))
    assert (
        result["posterior"].sizes["sn"] == 5
        and "Could not fit 1 SN: SIM-002" in notes
        and "Left out a file. other.csv" in notes
    )


def test_another_population_refits_all_and_a_learned_fit_is_never_updated(
    survey, yesterday, fitted, small_fit_path
):
    again = fit(until(survey, TODAY), population="snii@1", update=True, output=yesterday)
    assert len(fitted) == 6 and "earlier fit had another population" in again.attrs["notes"]
    with pytest.raises(SnplateauError, match="learned its own population"):
        fit(survey, update=True, output=small_fit_path)


def test_a_surveys_file_is_small_and_its_curves_are_unchanged(visits, tmp_path):
    survey = simulate(24, seed=1, cadence=visits, redshifts=(0.01, 0.02))
    many = fit(survey, population="snii", effort="quick", output=tmp_path / "fit.nc")
    one = fit(survey.select(sn="SIM-001"), population="snii", effort="quick")
    dates = float(survey.truth["t0"][0]) + np.arange(8.0, 200, 4)
    rounded, exact = (
        luminosity_draws(each, "SIM-001", "ztfg", dates, max_draws=None).values for each in (many, one)
    )
    assert ((rounded - exact[::4]).std(axis=0) < 0.2 * exact.std(axis=0)).all()
    assert many["diagnostics"]["t0"].sel(sn="SIM-001", statistic="rhat") == approx(
        float(one["diagnostics"]["t0"][0, 0])
    )
    assert ((tmp_path / "fit.nc").stat().st_size - many["population"].nbytes) / 24 < 100e3
