"""What the smooth model adds: correlations, matrices among the variables, and SNe of other kinds."""

import numpy as np
import pytest
from scipy import stats

from snplateau.dashboard import write_report
from snplateau.dashboard.charts.html import table_html
from snplateau.dashboard.library import EXAMPLES, Library
from snplateau.dashboard.page import Page
from snplateau.dashboard.plots import population
from snplateau.dashboard.plots.correlations import correlations
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.gallery import gallery
from snplateau.dashboard.plots.parameters import variables_by_level
from snplateau.dashboard.plots.poor_mixing import worst_parameters
from snplateau.dashboard.plots.variables import variable
from snplateau.dashboard.views.fit import options
from snplateau.dashboard.views.models import population_to_simulate
from snplateau.model import load_fit, load_posterior, verdict
from snplateau.model.registry import SHIPPED_POPULATIONS
from snplateau.model.results.diagnostics import worst_rhat
from snplateau.model.results.population import new_sne


@pytest.fixture(scope="module")
def smooth():
    return load_fit(EXAMPLES["example-smooth"])


def test_the_page_opens_on_its_example_and_every_view_of_it_is_whole(tmp_path):
    page = Page(Library(folder=tmp_path, example=True), {})
    assert page.selection.fit.attrs["model"] == "smooth"
    for name in ("curves", "overlay", "population", "physics", "traces", "joint", "sample", "model"):
        page.selection.ask(view=name)
        view = page.views[name]
        shown = [card for card in view.cards.values() if card.panel in view.panel.objects]
        assert len(shown) > 1 and all(card.item is not None for card in shown), name
    page.selection.ask(view="correlations")
    assert page.views["correlations"].cards["correlations"].item.title == "Correlations in r"
    assert view.cards["schematic"].item.title.startswith("A smooth")


def test_an_exact_redshift_is_not_among_the_worst_parameters(smooth):
    rhats = next(each.cells for each in worst_parameters(smooth).columns if each.key == "rhat")
    assert np.isfinite(rhats).all()
    assert rhats[0] == pytest.approx(
        max(worst_rhat(smooth["diagnostics"].to_dataset()).max(), verdict(smooth).population_rhat)
    )


def test_the_gallery_draws_an_sn_in_a_band_that_saw_it(smooth):
    rows, fit = smooth["observed_data"].to_dataset(), smooth.copy()
    fit["observed_data"] = rows.isel(obs=((rows["sn_index"] != 0) | (rows["band_index"] == 0)).values)
    chart = gallery(fit, ["SIM-001", "SIM-002"], "ps1::r")
    assert chart.frames[0].layers[-1].texts == ["in g"]
    assert chart.numbers()["band"].unique().tolist() == ["ps1::g", "ps1::r"]


def test_a_population_that_the_prior_fixes_is_not_given_as_measured(run):
    html = table_html(population.population_table(load_posterior("snii@1"), parameter="tau"))
    assert html.count("(fixed)") == 2 and "+0.00" not in html
    lines = run("summary", "snii@1").stdout.splitlines()
    assert [line.split()[0] for line in lines if "(fixed)" in line] == ["tau", "alpha"]


def test_a_correlation_and_its_error_are_spearmans_over_the_populations_draws(smooth):
    row = correlations(smooth).numbers().set_index(["x", "y"]).loc["t_pt", "s2"]
    pairs = zip(
        *(new_sne(smooth, name, max_draws=150, n_sn=1000).values for name in ("t_pt", "s2")), strict=True
    )
    expected = np.quantile([stats.spearmanr(*pair).statistic for pair in pairs], [0.5, 0.16, 0.84])
    np.testing.assert_allclose(row, expected, atol=0.005)


def test_each_correlation_can_be_traced_once(smooth):
    matrix = smooth["posterior"]["correlation"]
    offered = [name for name in variables_by_level(smooth)["Population"] if name.startswith("correlation")]
    first, second = matrix["effect"].values[:2]
    assert len(offered) == matrix.sizes["effect"] * (matrix.sizes["effect"] - 1) / 2
    assert offered[0] == f"correlation[{first},{second}]"
    np.testing.assert_array_equal(variable(smooth, offered[0]).draws, matrix[..., 0, 1])


def test_an_sn_that_likely_has_no_plateau_says_so_and_is_not_counted_among_them(smooth):
    fit = smooth.copy(deep=True)
    chances = fit["estimates"]["p_plateau"].values
    chances[:] = 0.9
    chances[0] = 0.1
    first, second = fit["constant_data"]["sn"].values[:2]
    assert "may have no plateau" in light_curves(fit, first).warning
    assert "may have no plateau" not in light_curves(fit, second).warning
    table = population.population_table(fit)
    assert table.numbers()["hierarchical"][0] == len(chances) - 1 and "no plateau: 1 SN" in table.note


def test_its_report_has_the_correlations_and_curves_in_magnitudes(smooth, tmp_path):
    write_report(smooth, tmp_path / "report.html", sne=smooth["constant_data"]["sn"].values[:1])
    text = (tmp_path / "report.html").read_text("utf-8")
    assert "Correlations in r" in text and "Absolute AB mag" in text


def test_a_new_fit_and_a_forecast_lead_with_smooth_and_snii():
    assert options.chosen({}, "survey")[1] == {}
    assert next(iter(SHIPPED_POPULATIONS)) == population_to_simulate("") == "snii"
    assert population_to_simulate("coupled") == "ps1"
