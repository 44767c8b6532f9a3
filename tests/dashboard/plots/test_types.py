"""The plots of types, and what the rest of the dashboard makes of a mixture and of a fitted redshift."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import classes_reference
import numpy as np
import pytest

from snplateau.dashboard import plot, save_plot, write_report
from snplateau.dashboard.charts.html import table_html
from snplateau.dashboard.jobs.forecasts import read_one, summarise_forecast
from snplateau.dashboard.jobs.previews import intake_of, preview
from snplateau.dashboard.jobs.sources import EarlierFit, Given
from snplateau.dashboard.library import Library
from snplateau.dashboard.page import Page
from snplateau.dashboard.plots import sample_types, types
from snplateau.dashboard.plots.classified import classified
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.fits import own_posterior
from snplateau.dashboard.plots.overlay import overlay
from snplateau.dashboard.plots.sample import sample_table
from snplateau.dashboard.plots.scene import Scene
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views import TAB_OF, VIEWS
from snplateau.dashboard.views.base import CardsView
from snplateau.data.errors import SnplateauError
from snplateau.model import classify, fit, load_fit, sn_table


@pytest.fixture(scope="module")
def mixture(mixture_path):
    return load_fit(mixture_path)


@pytest.fixture(scope="module")
def pair():
    """An SN Ia and an SN II."""
    return classes_reference.survey(["Ia", "II"], seed=2)


def layer(chart, name, frame=0):
    return next(each for each in chart.frames[frame].layers if each.name == name)


def test_an_object_outside_the_posterior_has_its_stored_probabilities(mixture):
    chart = types.probabilities(mixture, "T000")
    stored = [float(mixture["types"][f"p_{name}"].sel(sn="T000")) for name in chart.numbers()["class"]]
    assert list(chart.numbers()["probability"]) == stored and stored[0] > 0.8
    assert "no other view" in chart.note and "no other view" not in types.probabilities(mixture, "T008").note
    with pytest.raises(SnplateauError, match="no supernova 'T999'"):
        types.probabilities(mixture, "T999")


@pytest.mark.parametrize(("sn", "own", "other"), [("T000", "Ia", "II"), ("T006", "II", "Ia")])
def test_the_likeliest_class_passes_through_the_points(mixture, sn, own, other):
    chart = types.class_curves(mixture, sn)
    points = layer(chart, "detections")
    errors, curve = np.hypot(np.ptp(layer(chart, "errors").y, axis=1) / 2, 0.03), layer(chart, own)
    assert np.mean(((np.interp(points.x, curve.x, curve.y) - points.y) / errors) ** 2) < 2
    assert np.abs(curve.y - layer(chart, other).y).max() > 0.3
    assert layer(chart, "68%").colour == layer(chart, own).colour


def test_a_given_redshift_is_hidden_as_classify_hides_it(pair):
    fitted = fit(pair.select(sn="T001"), population="snii", effort="quick")
    chart = types.redshift_posterior(fitted, "T001")
    blind = classify(pair, use_redshifts=False).loc["T001"]
    assert float(chart.facts["Light curve alone"].split()[0]) == pytest.approx(blind["redshift"], rel=0.05)
    assert chart.facts["Given"] == f"{pair.objects['redshift']['T001']:.4f}"
    boxes = chart.numbers().dropna(subset="x_low")
    mass = (np.log(boxes["x_high"] / boxes["x_low"]) * (boxes["y_high"] - boxes["y_low"])).sum()
    assert mass == pytest.approx(1, abs=0.01)
    assert plot(fitted, "types")["p_II"][0] == pytest.approx(classify(pair)["p_II"]["T001"], abs=0.01)


def test_a_nominal_redshift_is_never_shown_as_given(mixture):
    assert list(types.redshift_posterior(mixture, "T006").facts) == ["Light curve alone"]
    chart, row = light_curves(mixture, "T006", scale="absolute"), sn_table(mixture).loc["T006"]
    assert chart.facts["z"].endswith("fitted") and "nominal" in chart.frames[0].y.label
    assert float(chart.facts["z"].split()[0]) == pytest.approx(row["redshift"], abs=6e-4)
    assert "nominal" not in light_curves(mixture, "T006", scale="apparent").frames[0].y.label
    exact = light_curves(mixture, "T008", scale="absolute")
    assert "nominal" not in exact.frames[0].y.label + exact.note
    assert f"<td>{exact.facts['z']}</td>" in table_html(sample_table(mixture))


def test_an_overlays_points_lie_on_its_curves_whatever_the_dust_and_distance(mixture):
    for sn in ("T006", "T008"):
        chart = overlay(mixture, [sn])
        points, curve = layer(chart, f"{sn} points"), layer(chart, f"{sn} median")
        scene = Scene(mixture, sn, ["ztfr"], [own_posterior(mixture)], "apparent", "mjd")
        seen = scene.points["ztfr"]
        as_observed = 2.5 * np.log10((seen.lum / scene.curves[scene.own, "ztfr"].at_points)[seen.detected])
        miss = np.interp(points.x, curve.x, curve.y) - points.y
        assert np.median(miss) == pytest.approx(np.median(as_observed), abs=0.03)


def test_the_history_ends_at_the_probabilities(mixture):
    history = types.history(mixture, "T008").numbers().set_index("mjd")
    assert len(history) > 5 and np.allclose(history.sum(axis=1), 1)
    np.testing.assert_allclose(history.iloc[-1], classified(mixture, "T008").chances, atol=0.03)


def test_the_matrix_counts_typed_objects_and_a_cell_lists_them(mixture):
    chart = sample_types.confusion(mixture)
    counts = chart.numbers().set_index("given")
    assert counts.sum(axis=1).to_dict() == {"Ia": 3, "II": 6, "Ibc": 0, "IIn": 0, "SLSN": 0, "other": 1}
    assert "flatters" in chart.warning
    assert f"{counts.loc['Ia', 'Ia'] + counts.loc['II', 'II']} of 9 agree" in chart.note
    assert list(plot(mixture, "types", cell="II:Ia")["sn"]) == ["T001"]
    assert plot(mixture, "types", order="-p_II")["p_II"].is_monotonic_decreasing
    with pytest.raises(SnplateauError, match="no cell"):
        plot(mixture, "types", cell="II")


def test_a_fit_of_the_first_release_is_classified():
    old = load_fit(Path(__file__).parents[2] / "released" / "coupled.nc")
    rows = plot(old, "types")
    assert list(rows["sn"]) == list(old["constant_data"]["sn"].values) and rows["p_II"].notna().all()
    assert "Given" in types.redshift_posterior(old, rows["sn"][0]).facts


def test_the_shares_reach_the_summary_the_report_and_a_file(mixture, mixture_path, run, tmp_path):
    shares = json.loads(run("summary", mixture_path, "--json").stdout)["class_shares"]
    assert shares["II"]["median"] == np.median(mixture["types"]["share"].sel({"class": "II"}))
    assert f"II {100 * shares['II']['median']:.1f} +" in run("summary", mixture_path).stdout
    assert sample_types.class_shares(mixture).numbers()["share"][1] == shares["II"]["median"]
    save_plot(mixture, "shares", tmp_path / "shares.svg")
    write_report(mixture, tmp_path / "report.html", sne=["T006"])
    assert all(text in (tmp_path / "report.html").read_text("utf-8") for text in ("T000", "Confusion matrix"))


def test_only_the_types_view_reaches_an_outsider_and_it_takes_no_mark(mixture_path, tmp_path):
    selection = Selection(Library([mixture_path], tmp_path), TAB_OF)
    selection.ask(view="types", sn="T008")
    selection.ask(sn="T003")
    selection.ask(step="1")
    assert "sn=T004" in selection.location.query() and not selection.notices
    selection.mark("mixture", "T004", "", mark="bad")
    assert not selection.marks() and "takes no mark" in selection.unsaved["T004"]
    selection.ask(view="curves")
    assert selection.shown == "T008"
    selection.ask(sn="T003")
    assert "no supernova 'T003'" in selection.notices[0]


def test_every_view_draws_a_mixture_and_an_sn_with_no_redshift(mixture_path, tmp_path):
    page = Page(Library([mixture_path], tmp_path), {"sn": "T006"})
    later_or_empty = ("compare", "type", "types", "forecast", "runs", "refit", "paper")
    later_or_empty += ("covariates", "distances", "tonight", "recovery")
    for name, view in VIEWS.items():
        if issubclass(view, CardsView) and name not in later_or_empty:
            page.selection.ask(view=name)
            page.views[name].show()  # The page would hide an error behind its apology.
            assert any(card.item is not None for card in page.views[name].cards.values()), name


def test_a_preview_takes_what_its_model_will(mixture_path):
    survey = classes_reference.survey(["Ia", "II", "II"], seed=2)
    survey.objects.loc["T002", "redshift"] = np.nan
    source = Given(replace(survey, chosen=False))
    sne = {
        name: preview(source, intake_of(name)).sne for name in ("coupled", "ps1", "smooth", "snii", "mixture")
    }
    assert [len(each) for each in sne.values()] == [1, 1, 2, 2, 3]
    assert sne["smooth"]["redshift"].iloc[-1] == "to be fitted"
    assert EarlierFit(mixture_path, ("T008",)).read().curves(whole=True).constant.sizes["sn"] == 11


def test_a_forecast_needs_no_redshift_and_says_whether_it_is_a_ii(pair):
    source = Given(replace(pair, objects=pair.objects.assign(redshift=np.nan)))
    ia, ii = (read_one(source, sn)[1] for sn in ("T000", "T001"))
    doubted, sure = (summarise_forecast(each, float(each.observed["mjd"].max()), "snii") for each in (ia, ii))
    assert doubted.warning.startswith("It may not be an SN II") and "(Ia: " in doubted.warning
    assert "SN II" not in sure.warning and sure.numbers["redshift"].width > 0
    with pytest.raises(SnplateauError, match="Type in the redshift of T001"):
        summarise_forecast(ii, float(ii.observed["mjd"].max()), "ps1")


def test_the_commands_say_whether_one_sn_is_a_ii(pair, run, tmp_path):
    pair.select(sn="T000").write(tmp_path / "one")
    made = run("fit", tmp_path / "one", "--type", "Ia", "--population", "snii", "-o", tmp_path / "one.nc")
    assert all(
        "It may not be an SN II" in each.stdout for each in (made, run("summary", tmp_path / "one.nc"))
    )


def test_the_dashboard_starts_without_numba():
    code = "import sys, snplateau.dashboard.page, snplateau.dashboard.notebook; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
