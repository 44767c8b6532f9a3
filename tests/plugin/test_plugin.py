"""A curve and a prior from outside the package, one file each, with no edit elsewhere."""

import importlib
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from snplateau.data import SnplateauError, Survey
from snplateau.data.prepare import prepare
from snplateau.model import fit, load_fit, predict, simulate, sn_table, summarise
from snplateau.model.curves.model import get_model
from snplateau.model.generic.metropolis import MetropolisRun
from snplateau.model.io.populations import Population
from snplateau.model.registry import CURVES, PRIORS
from snplateau.model.sampling.settings import Settings

HERE = Path(__file__).parent
TRUE = {"height_top": np.log(1.0), "height_sn_sd": 0.3, "length_top": np.log(70), "length_sn_sd": 0.1}


@pytest.fixture(scope="module", autouse=True)
def plugged_in():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        importlib.import_module("toy_prior")
        yield
    PRIORS.remove("toy")
    CURVES.remove("mesa")
    del sys.modules["toy_prior"], sys.modules["toy_curve"]


@pytest.fixture(scope="module")
def survey():
    """Simulated from the toy model, and cut to two bands."""
    wavelength = xr.DataArray([6241.0], {"band": ["ps1::r"]})
    draws = xr.Dataset(TRUE).expand_dims("draw")
    whole = simulate(5, population=Population("toys", get_model("toy", [6241.0]), draws, wavelength, "none"))
    rows = whole.photometry[whole.photometry["band"].isin(["ps1::g", "ps1::r"])]
    return Survey(rows, whole.objects, truth=whole.truth)


@pytest.fixture(scope="module")
def path(survey, tmp_path_factory):
    path = tmp_path_factory.mktemp("toy") / "toy.nc"
    fit(survey, model="toy", effort="quick", chains=2, output=path)
    return path


def test_the_fit_finds_the_truth(path, survey):
    posterior = load_fit(path)["posterior"].to_dataset()
    assert set(posterior) == {"height", "length", "Yb", "V", "t0", *TRUE}
    # Noise can pass for a first detection and so mislead t0, but not the date of the fall.
    stretch = 1 + load_fit(path)["constant_data"].to_dataset()["redshift"]
    draws, truth = (p.assign(fall=p["t0"] + p["length"] * stretch) for p in (posterior, survey.truth))
    for name in ("height", "fall"):
        mean, error = draws[name].mean(("chain", "draw")), draws[name].std(("chain", "draw"))
        assert float(abs((mean - truth[name]) / error).max()) < 4, name
        assert float(error.min()) < {"height": 0.1, "fall": 2}[name]
    assert float(np.exp(posterior["length_top"].median())) == pytest.approx(70, rel=0.2)


def test_it_is_summarised_with_blanks_where_it_has_nothing_to_say(path, run):
    result = load_fit(path)
    table, summary = sn_table(result), summarise(result)
    length = result["posterior"]["length"].sel(band="ps1::r").median(("chain", "draw"))
    np.testing.assert_allclose(table["t_pt"], length)
    assert table[["m50", "mid_fall", "p_typical"]].notna().all(axis=None)
    assert table[["plateau", "plateau_end", "s2", "drop"]].isna().all(axis=None)
    assert list(summary["population"]) == ["height", "length", "t_pt", "m50"]
    draws = result["posterior"].to_dataset()
    result["posterior"] = draws.assign(length=draws["length"].where(draws["sn"] == draws["sn"][0].item()))
    pd.testing.assert_frame_equal(sn_table(result), table)  # Its blanks cost no reading of the SNe's draws.
    assert "Time to mid-fall" in run("summary", path).stdout


@pytest.mark.parametrize("individual", [False, True])
def test_its_predictions_hold_the_photometry(path, survey, individual):
    table = predict(load_fit(path), survey.photometry, individual=individual)
    assert 0.85 < table["flux_ujy"].between(table["q05"], table["q95"]).mean() < 0.97


@pytest.mark.parametrize(
    ("name", "options", "text"),
    [
        ("trace", {"parameter": "height", "sn": "SIM-001", "band": "ps1::r"}, "L"),
        ("curves", {"sn": "SIM-001", "band": "ps1::r"}, "Hierarchical"),
        ("population", {"parameter": "length"}, "Time to mid-fall"),
    ],
)
def test_it_is_plotted(path, tmp_path, name, options, text):
    from snplateau.dashboard import save_plot

    for suffix in ("svg", "csv"):
        save_plot(path, name, tmp_path / f"plot.{suffix}", **options)
    assert text in (tmp_path / "plot.svg").read_text("utf-8") and len(pd.read_csv(tmp_path / "plot.csv")) > 50


def test_every_view_and_the_report_show_it_with_no_edit(path, tmp_path):
    from snplateau.dashboard import write_report
    from snplateau.dashboard.library import Library
    from snplateau.dashboard.page import Page

    page = Page(Library([path], tmp_path), {})
    for name in ("curves", "overlay", "population", "traces", "joint", "sample", "model"):
        page.selection.ask(view=name)
        view = page.views[name]
        shown = [card for card in view.cards.values() if card.panel in view.panel.objects]
        assert len(shown) > 1 and all(card.item is not None for card in shown), name
    assert view.cards["schematic"].item.title == "A flat plateau"
    write_report(path, tmp_path / "toy.html")
    assert "Explosion to mid-fall in r" in (tmp_path / "toy.html").read_text("utf-8")


def test_what_it_lacks_is_said(path, survey):
    with pytest.raises(SnplateauError, match="has no Stan program"):
        fit(survey, model="toy", engine="stan")
    with pytest.raises(SnplateauError, match="cannot fit under a stored population"):
        fit(survey, population=path)


def test_the_command_finds_an_installed_plugin_and_asks_for_a_missing_one(path, tmp_path):
    def snplateau(*arguments, **env):
        command = [sys.executable, "-m", "snplateau.cli", *arguments]
        return subprocess.run(command, env=os.environ | env, capture_output=True, encoding="utf-8")

    (installed := tmp_path / "toy-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: toy\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[snplateau.plugins]\ntoy = toy_prior\nbroken = absent\n")
    found = {"PYTHONPATH": os.pathsep.join(map(str, [tmp_path, HERE]))}
    assert "a curve that this snplateau does not know, 'mesa'" in snplateau("summary", path).stderr
    assert json.loads(snplateau("summary", path, "--json", **found).stdout)["fit"]["model"] == "toy"
    offered = snplateau("fit", "--help", **found)
    assert "|toy]" in offered.stdout and "plugin broken did not load" in offered.stderr


def test_with_no_information_the_sampler_draws_the_prior(survey):
    curves = prepare(survey).take([0, 1])
    rows = curves.observed.isel(obs=[0, -1])
    curves = replace(curves, observed=rows.assign(lum_err=rows["lum_err"] * 1e8))
    run = MetropolisRun(curves, get_model("toy", [4900, 6241]), Settings(effort="quick", chains=200))
    run.advance(400, print)  # The warm-up, at whose end it pauses.
    run.advance(400, print)
    last = run.groups()["posterior"].isel(draw=-1)
    laws = {"length_top": stats.norm(np.log(100), 0.3), "height_sn_sd": stats.halfnorm(scale=1.0)}
    for name, law in laws.items():
        assert stats.kstest(last[name], law.cdf).pvalue > 1e-3, name
    colour = np.log(last["height"][:, 0, 0] / last["height"][:, 0, 1])
    assert stats.kstest(colour, stats.norm(0, 0.3 * 2**0.5).cdf).pvalue > 1e-3


def test_a_restored_run_continues_with_the_same_draws(survey):
    start = prepare(survey).take([0]), get_model("toy", [4900, 6241]), Settings(effort="quick", chains=2)
    first, second = MetropolisRun(*start), MetropolisRun(*start)
    first.advance(400, print)
    first.advance(5, print)
    second.restore(first.state())
    for run in (first, second):
        run.advance(5, print)
    xr.testing.assert_equal(first.groups()["posterior"], second.groups()["posterior"])


def test_the_manual_shows_these_very_files():
    page = (HERE.parents[1] / "docs" / "architecture.md").read_text("utf-8")
    for name in ("toy_curve.py", "toy_prior.py"):
        assert f"{{literalinclude}} ../tests/plugin/{name}" in page
