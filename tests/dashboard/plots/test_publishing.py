"""What leaves the page: the table for a paper, and the caveats that go with every number."""

import io
from xml.etree import ElementTree

import astropy.table
import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.models import Title
from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard import plot, save_plot
from snplateau.dashboard.charts.files import export
from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.charts.ticks import log_ticks
from snplateau.dashboard.plots import fits, population
from snplateau.dashboard.plots.comparison import parameter_table
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.fits import ComparedFit
from snplateau.dashboard.plots.gallery import gallery
from snplateau.dashboard.plots.overlay import PHASE, colour_curves, overlay
from snplateau.dashboard.plots.sample import scatter
from snplateau.dashboard.selection import best_observed
from snplateau.model import save_fit, sn_table
from snplateau.model.results.contents import model_of

SN, BAND = "SIM-008", "ps1::i"


def layers(chart):
    return {each.name: each for frame in chart.frames for each in frame.layers}


def test_the_table_for_a_paper_is_the_summarys_in_csv_and_ecsv(awkward_fit, run, tmp_path):
    save_fit(awkward_fit, tmp_path / "fit.nc")
    printed = run("summary", tmp_path / "fit.nc", "--csv", "--band", "all").stdout
    expected = pd.read_csv(io.StringIO(printed), dtype={"sn": str})
    for suffix in ("csv", "ecsv"):
        save_plot(awkward_fit, "paper_table", tmp_path / f"table.{suffix}")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv", dtype={"sn": str}), expected)
    typed = astropy.table.Table.read(tmp_path / "table.ecsv")
    assert typed.colnames == list(expected) and list(typed["sn"]) == list(expected["sn"])
    np.testing.assert_allclose(typed["t_pt_lo"], expected["t_pt_lo"], rtol=1e-7)
    assert typed["t_pt_lo"].unit == "d" and "(not converged)" in typed.meta["comments"][0]


def test_a_stored_population_is_never_the_surveys_own(example_fit, reshaped):
    under = reshaped(population="ps1")
    under["population"] = example_fit["posterior"].to_dataset().drop_dims("sn")
    table = population.population_table(under)
    numbers = table.numbers().set_index("quantity")
    assert np.isnan(numbers.loc["Pop. centre", "hierarchical"]) and table.columns[-1].label == "Stored ps1"
    assert np.isnan(numbers.loc["Supernovae", "hierarchical_stored"])
    for name in ("population", "centre_and_spread", "exceedance", "overlay"):
        titles = hv.render(plot(under, name), backend="bokeh").select({"type": Title})
        assert "stored" in " ".join(title.text for title in titles).lower(), name


def test_an_unconverged_compared_fit_is_marked_wherever_it_is_named(example_fit, reshaped):
    stuck = reshaped(lambda group: group + 1 if "statistic" in group.dims else group, simulated=0)
    other, label = ComparedFit("old", stuck), "old (not converged)"
    assert label in [frame.title for frame in light_curves(example_fit, SN, BAND, compare=other).frames]
    assert label in [column.label for column in parameter_table(example_fit, SN, BAND, other).columns]
    assert label in population.exceedance(example_fit, compare=other).title


@pytest.mark.parametrize(("name", "format"), [("curves", "svg"), ("curves", "csv"), ("parameters", "tex")])
def test_an_sns_warning_goes_into_its_files(awkward_fit, tmp_path, name, format):
    save_plot(
        awkward_fit, name, path := tmp_path / f"file.{format}", sn=SN, band=BAND if format == "tex" else None
    )
    text = (
        " ".join(ElementTree.parse(path).getroot().itertext()) if format == "svg" else path.read_text("utf-8")
    )
    assert "9.87" in text and "not converged" in text


def test_the_pages_files_leave_the_selection_out(example_fit):
    for marked, plain in (
        (scatter(example_fit, sn=SN, region="plateau:70:90"), scatter(example_fit)),
        (gallery(example_fit, sn=SN), gallery(example_fit)),
    ):
        assert set(layers(marked.without_selection())) == set(layers(plain)) < set(layers(marked))
    assert b"selected" not in export(scatter(example_fit, sn=SN).without_selection(), "csv")


@given(st.floats(5e4, 7e4), st.floats(0.01, 5), st.floats(0.01, 5))
def test_no_error_of_a_date_reads_as_zero(date, earlier, later):
    assert all(float(error) for error in Estimate(date - earlier, date, date + later).rounded()[1:])


@given(st.floats(1e-12, 1e12), st.floats(1.01, 1e9))
def test_a_log_axis_has_a_few_ticks_inside_it(low, factor):
    ticks = log_ticks(low, low * factor)
    assert 1 <= len(ticks) <= 9 and low * 0.999999 <= min(ticks) and max(ticks) <= low * factor * 1.000001


def test_the_facts_and_measurements_are_the_summarys_and_magnitudes_come_first(example_fit):
    row, facts = sn_table(example_fit, BAND).loc[SN], light_curves(example_fit, SN, BAND).facts
    assert facts["z"] == f"{row['redshift']:.4f}" and float(
        facts["Chance of looking this unusual"]
    ) == pytest.approx(row["p_typical"], rel=0.06)
    assert {"Type", "Explosion", "Plateau's end", "Misfit"} < set(facts)
    table = parameter_table(example_fit, SN, BAND).numbers().set_index("parameter")["hierarchical"]
    assert table["Peak magnitude Mpeak (mag)"] == pytest.approx(row["peak_mag"])
    assert list(table.index).index("Peak magnitude Mpeak (mag)") < list(table.index).index(
        "Peak luminosity Mp"
    )


def test_one_sn_of_a_large_older_file_needs_only_its_own_draws(example_fit, reshaped, monkeypatch):
    older = reshaped(lambda group: group.drop_vars(["misfit", "t_pt"], errors="ignore"))
    monkeypatch.setattr(fits, "_MOST_READ_AT_ONCE", 5)
    monkeypatch.setattr(fits, "_estimates", None)
    found, expected = fits.own_posterior(older), sn_table(example_fit, BAND)
    assert found.estimate("t_pt", SN, BAND).median == pytest.approx(expected.loc[SN, "t_pt"])
    best = expected["misfit"].idxmax()
    assert found.number("misfit", best) == pytest.approx(expected.loc[best, "misfit"])


def test_the_page_opens_on_an_sn_that_the_curve_follows(example_fit):
    spoilt = example_fit.copy(deep=True)
    spoilt["estimates"]["chi2"].loc[{"sn": (first := best_observed(example_fit)[0])}] *= 100
    assert best_observed(spoilt)[0] != first


def test_an_overlay_is_in_the_rest_frame_and_a_colour_is_a_difference(example_fit):
    def magnitudes(band):
        draws = example_fit["posterior"].to_dataset().sel(sn=SN, band=band)
        curve = model_of(example_fit).curve
        p = {name: draws[name].values.reshape(-1, 1) for name in curve.names}
        return -17.5 - 2.5 * np.log10(curve.luminosity(PHASE, p))

    plateau = (PHASE > 15) & (PHASE < 60)
    drawn = layers(overlay(example_fit, [SN, "SIM-005"], "ps1::r"))
    np.testing.assert_allclose(
        drawn[f"{SN} median"].y[plateau], np.median(magnitudes("ps1::r"), axis=0)[plateau], atol=0.03
    )
    points, median = drawn["SIM-005 points"], drawn["SIM-005 median"]
    assert abs(np.median(points.y - np.interp(points.x, median.x, median.y))) < 0.05
    assert (drawn["population 1σ"].low < drawn["population 1σ"].high).all()
    colour = layers(colour_curves(example_fit, [SN], ("ps1::g", "ps1::r")))[f"{SN} median"].y
    expected = np.median(magnitudes("ps1::g") - magnitudes("ps1::r"), axis=0)
    np.testing.assert_allclose(colour[plateau], expected[plateau], atol=0.05)
