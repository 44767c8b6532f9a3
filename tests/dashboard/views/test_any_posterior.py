"""Other programs' posteriors, and a stored population, in the dashboard."""

import numpy as np
import pytest
import xarray as xr
from foreign_files import centered_eight, stan_csv

from snplateau.dashboard import plot, view
from snplateau.dashboard.plots import foreign
from snplateau.dashboard.views import VIEWS
from snplateau.data.errors import SnplateauError
from snplateau.model import load_posterior, summarise
from snplateau.model.io.foreign import bare_posterior


@pytest.fixture(scope="module")
def url(serving, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    with serving(centered_eight(), "snii", *(stan_csv(folder / f"toy_{n}.csv", n) for n in (1, 2))) as url:
        yield url


def tabs(tab):
    return tab.page.locator("nav.tabs button").all_inner_texts()


def test_centered_eight_shows_its_divergences_in_the_funnel(url, visit):
    tab = visit(f"{url}?fit=centered_eight")
    assert tab.query["view"] == "traces" and not {"Supernova", "Population", "Sample"} & set(tabs(tab))
    stored = xr.open_datatree(centered_eight(), engine="h5netcdf")
    diverging, tau = stored["sample_stats"]["diverging"].values, stored["posterior"]["tau"].values
    np.testing.assert_allclose(tab.drawn("trace", "divergences")["y"], tau[diverging], rtol=1e-5)
    assert "Not converged" in tab.page.locator(".verdict").inner_text()
    marked = tab.go("joint").drawn("joint", "divergences")
    np.testing.assert_allclose(marked["y"], tau[diverging], rtol=1e-5)
    assert np.median(marked["y"]) < np.quantile(tau, 0.2), "they lie in the neck"
    assert all(words in tab.text("joint") for words in ("tau against theta[", "transitions diverged"))
    assert tab.drawn("corner", "divergences")["x"].size
    assert "tau against theta[St. Paul's]" in tab.choose("x", "theta[St. Paul's]").text("joint")
    assert (
        tab.open(f"{url}?fit=centered_eight&view=joint&slice=tau:0:2").drawn("joint", "slice")["x_low"].size
    )


def test_cmdstans_chains_open_by_command_and_by_upload(url, visit, tmp_path):
    tab = visit(f"{url}?fit=toy&view=traces&parameter=m[2,1]")
    assert len(tab.drawn("trace", "divergences")["x"]) == 8
    zone = tab.go("fits").page.locator(".dropper:visible input[type=file]")
    (tmp_path / "table.csv").write_text("mjd,mag\n1,2\n")
    zone.set_input_files(tmp_path / "table.csv")
    tab.page.get_by_text("table.csv is damaged, or is not a fit, a stored population").wait_for()
    zone.set_input_files([stan_csv(tmp_path / f"mine-{n}.csv", n) for n in (1, 2, 3)])
    tab.page.get_by_text("3 chains of 40 draws").wait_for(state="attached")
    assert tab.settle().query["fit"] == "mine" and len(tab.drawn("trace", "divergences")["x"]) == 12
    tab.go("fits").page.locator(".dropper:visible input[type=file]").set_input_files(centered_eight())
    tab.page.get_by_text("4 chains of 500 draws").wait_for(state="attached")


def test_a_stored_population_opens_with_no_data(url, visit):
    tab = visit(f"{url}?fit=snii&parameter=t_pt&band=ztfr")
    assert tab.query["view"] == "population" and "Supernova" not in tabs(tab)
    mean = tab.drawn("distribution", "hierarchical mean")
    centre = summarise(load_posterior("snii"), "ztfr")["population"]["t_pt"]["centre"]["median"]
    below = np.cumsum(mean["ys"][0]) / mean["ys"][0].sum()
    assert np.interp(0.5, below, mean["xs"][0]) == pytest.approx(centre, abs=3)


@pytest.mark.parametrize("source", ["snii", "ps1", centered_eight()], ids=["snii", "ps1", "arviz"])
def test_every_page_that_is_offered_is_drawn(source, example_fit, caplog):
    tree = load_posterior(source)
    page = view(tree)
    for name in (name for name, each in VIEWS.items() if not each.unmet_need(tree)):
        page.choices = {"view": name}
        shown = page._page.views[name]
        cards = [card for card in getattr(shown, "cards", {}).values() if card.panel in shown.panel.objects]
        assert not shown.of_the_fit or all(card.item is not None for card in cards), name
    for name in ("curves", "population"):
        view(example_fit, name, compare=tree)
    assert not [record for record in caplog.records if record.exc_info]


def test_plots_of_a_file_with_no_supernovae():
    assert len(plot(centered_eight(), "worst")) == 3 and len(plot("ps1", "population_table")) == 2
    for source, name in ((centered_eight(), "population"), ("ps1", "sample")):
        with pytest.raises(SnplateauError, match="so its plots are"):
            plot(source, name)


def test_a_long_vector_unfolds_when_it_is_chosen():
    x = np.random.default_rng(0).normal(size=(2, 10, 600))
    variables = {"mm": (("chain", "draw", "n"), x), "a": (("chain", "draw"), x[..., 0])}
    tree = bare_posterior({"posterior": xr.Dataset(variables)}, "long.nc")
    assert foreign.menu(tree, "a") == {"Parameters": {"a": "a", "mm[0]": "mm[…]"}}
    assert "mm[599]" in foreign.menu(tree, "mm[0]")["mm[…]"]
