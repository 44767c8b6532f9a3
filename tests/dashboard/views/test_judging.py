"""The first screen, the tours, and the pages on which a referee judges a fit."""

from html import unescape
from types import SimpleNamespace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

from snplateau.dashboard import plot
from snplateau.dashboard.jobs import hiding
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.sources import PS1Sample
from snplateau.dashboard.library import Library
from snplateau.dashboard.page import Page
from snplateau.dashboard.plots import population, prior
from snplateau.dashboard.plots.variables import variable
from snplateau.dashboard.views import paper, tours
from snplateau.model import example_path, fit, load_fit, simulate, sn_table
from snplateau.model.results.validation import pit_ecdf


@pytest.fixture(scope="module")
def example():
    return load_fit(example_path())


@pytest.fixture
def page(tmp_path):
    return Page(Library(folder=tmp_path, example=True), {})


def test_the_first_screen_says_what_was_gained_and_what_is_typical(page, example):
    table, said = sn_table(example), unescape(page.views["curves"].above[0].object)
    row = table.loc[page.selection.sn]
    sparse = table[table["detections"] <= table["detections"].median()]
    assert row.name == sparse["narrowed"].idxmax() and row["narrowed"] > table["narrowed"].median() > 1
    assert f"{row['t_pt_lo']:.0f} to {row['t_pt_hi']:.0f} days: {row['narrowed']:.1f} times narrower" in said
    assert f"typical supernova's is {table['narrowed'].median():.1f} times" in said
    assert "so the page opens on it" in said and "100 ± 35 d" in said


def test_the_button_in_compare_shows_the_gain_on_hidden_data(tmp_path):
    fit(simulate(3, seed=1), effort="quick", chains=2, output=tmp_path / "few.nc")
    page = Page(Library([tmp_path / "few.nc"], folder=tmp_path / "saved"), {"view": "compare"})
    view = page.views["compare"]
    assert "hidden" not in view.cards
    result = hiding.run_test(page.selection.library.path("few"), page.selection.fit)
    page.selection.refresh()
    assert view.cards["hidden"].item.title == result.sentence and "mag pooled" in result.sentence


def test_each_step_of_the_tour_opens_its_page(page):
    for number, step in enumerate(tours.POOLING, 1):
        if step.query["view"] != "compare":  # It starts slow work, which has its own test.
            page.selection.ask(**tours.start("pooling", number))
            assert not page.selection.notices
            assert all(card.item is not None for card in page.views[step.query["view"]].cards.values())
            assert f"({number} of {len(tours.POOLING)})" in tours.tour_html(page.selection)
    assert page.selection.fit_name == "snii"
    page.selection.ask(tour="pooling-99")
    assert "no such step" in page.selection.notices[0]


def test_one_button_starts_the_papers_fit(page, monkeypatch):
    started = []
    monkeypatch.setattr(Runs, "start", lambda *given: started.append(given[2:]) or SimpleNamespace(id="1"))
    paper.fit_the_papers_sample(page.selection)
    ((name, source, options),) = started
    assert (name, type(source), options["model"]) == ("ps1-paper", PS1Sample, "paper")
    assert "once its sample has been fitted" in tours.tour_html(page.selection)


def test_the_forest_plot_has_both_fits_and_the_truth(example):
    points = {each.label: each for each in plot(example, "forest").traverse(specs=[hv.Points])}
    assert set(points) == {"Individual", "Hierarchical", "Truth"}
    np.testing.assert_allclose(points["Hierarchical"].dimension_values(0), np.sort(sn_table(example)["t_pt"]))


def test_every_card_of_an_unconverged_population_says_so(small_fit, example_fit):
    for card in (population.population_table, population.centre_and_spread, prior.hyperparameters):
        assert "This fit has not converged" in card(small_fit).warning
        assert "This fit has not converged" not in card(example_fit).warning


def test_a_supernova_shows_its_own_divergences(example):
    diverged = example["sample_stats"]["sn_diverging"]
    worst = str(diverged.sum(("chain", "draw")).idxmax().item())
    assert 0 < diverged.mean() < 0.02 and example["sample_stats"]["diverging"].dims == ("chain", "draw")
    assert (variable(example, "t_pt", worst).diverging == diverged.sel(sn=worst)).all()


@pytest.mark.parametrize(("shape", "calibrated"), [(1.0, True), (0.7, False)])
def test_loo_pit_leaves_its_band_if_the_intervals_are_too_narrow(shape, calibrated):
    pit = np.random.default_rng(1).beta(shape, shape, 2000)
    found = pit_ecdf(pd.DataFrame({"night": range(2000), "pit": pit}))
    assert found["excess"].between(found["low"], found["high"]).all() == calibrated
