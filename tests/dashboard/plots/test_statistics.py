"""The numbers behind the population, trace, joint and sample plots, against NumPy, SciPy and ArviZ."""

import gc
import re
import weakref

import arviz
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from snplateau.dashboard.charts.chart import Axis
from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.plots import densities, population, sampler, traces
from snplateau.dashboard.plots.fits import band_names, per_fit
from snplateau.dashboard.plots.hierarchy import governed, hierarchy
from snplateau.dashboard.plots.joint import corner, joint
from snplateau.dashboard.plots.poor_mixing import correlated_sne, worst_parameters
from snplateau.dashboard.plots.sample import sample_table
from snplateau.dashboard.plots.schematic import schematic
from snplateau.dashboard.plots.shrinkage import shrinkage
from snplateau.dashboard.plots.variables import variable
from snplateau.model.curves.model import get_model

SN, BAND = "SIM-003", "ps1::r"


def layers(chart):
    return {each.name: each for frame in chart.frames for each in frame.layers}


@pytest.mark.parametrize("log", [False, True])
def test_a_density_is_that_of_its_distribution(log):
    normal = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    along, (height,) = densities.density(
        np.exp(normal) if log else normal, Axis("", *(np.exp([-5, 5]) if log else (-5, 5)), log)
    )
    np.testing.assert_allclose(height, stats.norm.pdf(np.log(along) if log else along), atol=0.012)


@pytest.mark.parametrize(("factor", "verb"), [(2, "narrows"), (0.5, "widens")])
def test_the_caption_says_which_way_pooling_changed_the_intervals(example_fit, factor, verb):
    fit = example_fit.copy()
    fit["estimates_individual"] = factor * fit["estimates"].to_dataset()
    assert shrinkage(fit).note.startswith(f"Pooling {verb} the median supernova's interval 2.0 times.")


def test_a_heavy_tail_does_not_set_the_range():
    axis = densities.bulk("", [np.random.default_rng(0).standard_cauchy(4000)])
    assert -20 < axis.start < -3 and 3 < axis.end < 20


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=30), st.booleans())
def test_any_sample_has_an_axis_with_a_length(values, log):
    axis = densities.bulk("", [values], log=log)
    assert np.isfinite([axis.start, axis.end]).all() and axis.start < axis.end


@given(st.floats(-1e5, 1e5), st.floats(1e-5, 1e3), st.floats(1e-5, 1e3))
def test_a_rounded_estimate_keeps_two_figures_of_its_error(median, down, up):
    shown = [float(text.replace("−", "-")) for text in Estimate(median - down, median, median + up).rounded()]
    np.testing.assert_allclose(shown, [median, up, down], atol=0.051 * max(up, down))


def test_the_histograms_count_every_supernova_and_the_well_constrained(example_fit):
    drawn = layers(population.distribution(example_fit))
    pooled, (_, median, high) = (
        np.percentile(example_fit[group]["plateau"].sel(band=BAND), [16, 50, 84], axis=(0, 1))
        for group in ("posterior", "posterior_individual")
    )
    bars = drawn["hierarchical"]
    np.testing.assert_array_equal(bars.top, np.histogram(pooled[1], [*bars.left, bars.right[-1]])[0])
    assert drawn["individual"].legend.endswith(f"({(high - median < 15).sum()} SNe)")


def test_the_probability_of_long_plateaus_is_that_of_the_lognormal_population(example_fit):
    centre, spread = (example_fit["posterior"][f"plateau_{name}"].values for name in ("top", "sn_sd"))
    days = float(np.median(np.exp(centre + stats.norm.isf(0.2) * spread))) + 1
    expected = np.mean(stats.norm.sf(np.log(days), centre, spread) >= 0.2)
    chart = population.exceedance(example_fit, fraction=0.2, threshold=days)
    assert 0.1 < expected < 0.5
    assert layers(chart)["hierarchical answer"].y == pytest.approx(100 * expected, abs=4)


def test_draws_near_the_posteriors_peak_are_the_boldest(example_fit):
    draws = layers(population.distribution(example_fit))["hierarchical draws"]
    distance = np.abs(draws.y - np.median(draws.y, axis=0)).sum(axis=1)
    assert stats.spearmanr(distance, draws.alpha).statistic < -0.7


def test_a_trace_quotes_arviz(example_fit):
    chosen = variable(example_fit, "beta2", SN, BAND)
    rhat, bulk = re.match(r"R̂ = (\S+), .* worth (\S+)", traces.trace(chosen).note).groups()
    draws = example_fit["posterior"]["beta2"].sel(sn=SN, band=BAND).values.astype(float)
    assert float(rhat) == pytest.approx(arviz.rhat(draws) + 5e-4, abs=6e-4)  # It is rounded up.
    assert float(bulk.replace(",", "")) == pytest.approx(arviz.ess(draws), abs=1)


def test_ranks_and_autocorrelation_are_the_textbooks(example_fit):
    chosen = variable(example_fit, "plateau_top")
    bars = layers(traces.ranks(chosen))["chain 2"]
    ranks = stats.rankdata(chosen.draws).reshape(chosen.draws.shape)[1] - 0.5
    counts = np.histogram(ranks, [*bars.left, bars.right[-1]])[0]
    np.testing.assert_allclose(
        (bars.top - bars.bottom) / (bars.top - bars.bottom).sum(), counts / counts.sum()
    )
    x = chosen.draws[1] - chosen.draws[1].mean()
    assert layers(traces.autocorrelation(chosen))["chain 2"].y[3] == pytest.approx(x[3:] @ x[:-3] / (x @ x))


def test_the_end_of_warm_up_is_marked(example_fit):
    mark = layers(traces.log_probability(example_fit))["end of warm-up"]
    assert mark.x[0, 0] == example_fit["warmup_sample_stats"].sizes["draw"]


def test_the_worst_parameter_comes_first_with_its_link(awkward_fit):
    table = worst_parameters(awkward_fit)
    assert table.numbers().iloc[0].tolist()[:3] == ["SIM-008", "Plateau decline rate β₂ in i", 9.87]
    assert table.links[0] == "parameter=beta2&sn=SIM-008&band=ps1::i"


def test_the_supernova_that_drags_a_population_parameter_is_named(example_fit, reshaped):
    fit = reshaped()
    dragging = np.log(example_fit["posterior"].to_dataset()["td"].sel(sn="SIM-011", band=BAND, drop=True))
    fit["posterior"] = fit["posterior"].to_dataset().assign(td_top=dragging)
    parameter, movers = correlated_sne(fit, variable(fit, "td_top"), BAND)
    assert (parameter, next(iter(movers))) == ("td", "SIM-011")


def test_every_nuts_iteration_is_drawn_with_its_depth_and_divergence(nuts_fit):
    drawn = layers(sampler.step_sizes(nuts_fit))
    total = sum(nuts_fit[group]["lp"].size for group in ("warmup_sample_stats", "sample_stats"))
    assert sum(len(each.x) for name, each in drawn.items() if name.startswith("depth")) == total
    assert set(drawn["depth 9"].y) == {511} and set(drawn["depth ≤ 4"].y) == {1, 3, 7, 15}
    assert len(drawn["divergences"].x) == 3
    energy = nuts_fit["sample_stats"]["energy"].values
    least = min(np.mean(np.diff(chain) ** 2) / np.var(chain, ddof=1) for chain in energy)
    assert f"is {least:.2f} in the worst chain" in sampler.energy(nuts_fit).note


def test_the_joint_histogram_and_correlation_are_numpys(example_fit):
    x, y = (variable(example_fit, name, SN, BAND) for name in ("plateau", "Mp"))
    chart = joint(x, y)
    edges = [densities.edges(axis, 32) for axis in (chart.frames[0].x, chart.frames[0].y)]
    counts = np.histogram2d(x.draws.ravel(), y.draws.ravel(), edges)[0]
    np.testing.assert_array_equal(chart.numbers()["draws"], counts[counts > 0])
    correlation = np.corrcoef(x.draws.ravel(), np.log(y.draws.ravel()))[0, 1]
    assert f"Correlation {correlation:z.2f}".replace("-", "−") in chart.note


def test_a_corner_plot_stays_in_its_cells_and_exports_its_draws(example_fit):
    chart = corner(example_fit, SN, BAND, ("t0", "Mp"))
    contour = layers(chart)["hierarchical 68%"]
    assert np.nanmin([contour.x, contour.y]) > 0 and np.nanmax([contour.x, contour.y]) < 1
    exported = chart.numbers().query("fit == 'hierarchical'")["t0"]
    np.testing.assert_array_equal(exported, example_fit["posterior"]["t0"].sel(sn=SN).values.ravel())


def test_the_sample_sorts_and_searches(example_fit):
    rows = sample_table(example_fit, sort="-p_typical", search="sim-01").numbers()
    expected = example_fit["estimates"]["p_typical"].to_series().filter(like="SIM-01")
    assert rows["sn"].tolist() == expected.sort_values(ascending=False, kind="stable").index.tolist()


def test_the_schematic_turns_over_where_its_parameters_say():
    drawn = (
        schematic(get_model("coupled", [6241.0]), t1=2, tp=8, t2=50, Mp=2, beta2=0.01, Yb=0).frames[0].layers
    )
    points = next(each for each in drawn if each.name == "turnovers")
    np.testing.assert_allclose([points.x[1:3], points.y[1:3]], [[10, 60], [2, 2 * np.exp(-0.5)]])


@pytest.mark.parametrize("model", ["coupled", "paper", "individual"])
def test_the_graphs_hold_every_population_parameter_of_the_curve(model):
    prior = get_model(model, [6241.0])
    drawn = {key for parameter in governed(prior) for key in hierarchy(prior, parameter).numbers()["key"]}
    assert {hyper.name for hyper in prior.hypers} - drawn <= {prior.noise.fraction}


def test_bands_keep_their_full_names_where_letters_would_clash(reshaped):
    def named(*bands):
        return reshaped(
            lambda group: group.assign_coords(band=list(bands)) if "band" in group.dims else group
        )

    assert list(band_names(named("ztfg", "bessellv", "ps1::r", "i", "lssty")).values()) == list("gVriy")
    assert band_names(named("ztfg", "ps1::g", "ztfr", "i", "z"))["ztfg"] == "ztfg"


def test_what_is_remembered_goes_with_its_fit(reshaped):
    remembered, fit = per_fit(lambda fit: np.zeros(3)), reshaped()
    result = weakref.ref(remembered(fit))
    assert remembered(fit) is result()
    del fit
    gc.collect()
    assert result() is None
