"""Reviewing a fit: marks, the order of the arrows, fitting again, and brushes."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from snplateau.dashboard.library import Library
from snplateau.dashboard.plots.regions import read_region
from snplateau.dashboard.selection import Selection
from snplateau.data import read_survey
from snplateau.data.review import read_marks
from snplateau.model import example_path, fit, load_fit, sn_table
from snplateau.model.results.prediction import luminosity_draws


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(example_path("coupled"), tmp_path / "sim.nc"))


@pytest.fixture(scope="module")
def url(serving):
    with serving() as address:
        yield address


def selection_of(library, **query):
    selection = Selection(library, ["curves", "sample"])
    selection.ask(**query)
    return selection


def drag(tab, card, start, end):
    tab.point_at(card, *start)
    tab.page.mouse.down()
    tab.point_at(card, *end)
    tab.page.mouse.up()
    return tab.settle()


def test_a_real_fit_is_reviewed_by_keyboard_fitted_again_and_published(shared, serving, visit, tmp_path):
    survey = read_survey(shared / "data/ps1", types=["IIP"])
    brightest = survey.photometry.groupby("sn")["flux_ujy"].quantile(0.9).nlargest(7).index
    path, saved = tmp_path / "real.nc", tmp_path / "saved"
    result = fit(survey.select(sn=brightest), population="ps1", effort="quick", output=path)
    worst, before = list(sn_table(result)["misfit"].nlargest(4).index), path.read_bytes()
    with serving(path) as address:
        tab = visit(f"{address}?view=sample").press("Worst fitted").press("Light curves")
        for key in ("3", "ArrowRight", "2", "ArrowRight", "3"):
            tab.page.keyboard.press(key)
        tab.settle().choose("note", "=a flare, or an AGN")
        assert tab.query["sn"] == worst[2] and tab.query["sort"] == "-misfit"
        tab.page.goto("about:blank")
    assert path.read_bytes() == before

    with serving(path, "--save-to", saved) as address:
        tab = visit(f"{address}?view=sample&sort=-misfit")
        table = tab.card("table")
        assert table.locator("td.mark").all_inner_texts()[:4] == ["bad", "doubtful", "bad", ""]
        assert table.locator("td.note").all_inner_texts()[2] == "=a flare, or an AGN"
        tab.press("Fit again without the bad ones")
        tab.page.wait_for_url("**fit=real-reviewed*view=curves*", timeout=300_000)
        tab.settle().press("Sample")
        with tab.page.expect_download() as download:
            tab.press("CSV")
        exported = pd.read_csv(download.value.path())
        with tab.page.expect_download() as download:
            tab.press("Report")
        assert f'id="sn-{worst[1]}"' in download.value.path().read_text("utf-8")
        tab.page.goto("about:blank")
    expected = sn_table(load_fit(saved / "real-reviewed.nc"), "all").reset_index()
    assert set(exported["sn"]) == set(brightest) - {worst[0], worst[2]} and list(exported) == list(expected)
    np.testing.assert_allclose(exported["t_pt"], expected["t_pt"])


def test_a_brush_on_a_joint_plot_selects_the_draws_that_numpy_does(url, visit, example_fit):
    sn, band = "SIM-005", "ps1::r"
    tab = visit(f"{url}?fit=example&view=joint&sn={sn}&band={band}&x=plateau&y=tp")
    draws = example_fit["posterior"].to_dataset().sel(sn=sn, band=band).stack(sample=("chain", "draw"))
    x, y = draws["plateau"].values.astype(float), draws["tp"].values.astype(float)
    corners = np.transpose([np.quantile(x, [0.5, 0.9]), np.quantile(y, [0.2, 0.6])])
    bounds = read_region(drag(tab, "joint", *corners).query["slice"])
    np.testing.assert_allclose(np.transpose([bounds["x"], bounds["y"]]), corners, atol=0.15)
    inside = (bounds["x"][0] <= x) & (x <= bounds["x"][1]) & (bounds["y"][0] <= y) & (y <= bounds["y"][1])
    assert 0.05 < inside.mean() < 0.4
    assert f"{inside.mean():.1%} of the posterior ({inside.sum():,} of {inside.size:,} draws)" in tab.text(
        "slice"
    )
    exported = pd.read_csv(io.BytesIO(tab.download("slice", "csv")))
    np.testing.assert_array_equal(exported[["chain", "draw"]], draws["sample"].values[inside].tolist())
    bars = tab.drawn("joint", "x slice")
    np.testing.assert_array_equal(
        bars["y_high"], np.histogram(x[inside], [*bars["x_low"], bars["x_high"][-1]])[0]
    )
    median = tab.drawn("slice", "slice median")
    curves = luminosity_draws(example_fit, sn, band, median["xs"][0], max_draws=None).values[inside]
    expected = np.median(-17.5 - 2.5 * np.log10(np.maximum(curves, 1e-8)), axis=0)
    np.testing.assert_allclose(median["ys"][0][expected < -17], expected[expected < -17], atol=1e-3)
    assert tab.drawn("corner", "slice marginals")["xs"].size

    # The corner plot's cell of t0 and the plateau is the second from the top, in the first column.
    bounds = read_region(drag(tab, "corner", (0.5, 3.05), (0.9, 3.8)).query["slice"])
    inside = np.all(
        [(low <= draws[n].values) & (draws[n].values <= high) for n, (low, high) in bounds.items()], axis=0
    )
    assert list(bounds) == ["t0", "plateau"] and f"({inside.sum():,} of" in tab.text("slice")
    assert "slice" not in tab.step().query


def test_holoviews_links_a_selection_to_the_light_curves(url, visit, example_fit):
    tab = visit(f"{url}?fit=example&view=joint&sn=SIM-005&band=ps1::r&linked=1")
    titles = (
        "() => [...Bokeh.index.all_views()].filter((v) => v.model.type == 'Title').map((v) => v.model.text)"
    )
    assert "100.0% of the posterior" in tab.page.evaluate(titles)
    frame = tab.page.evaluate("""() => {
      const view = [...Bokeh.index.all_views()].find((v) => v.model.left?.[0]?.axis_label == "tp (d)")
      const {left, top} = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame
      return [[84, 7], [89, 4]].map(([x, y]) => [left + x_scale.compute(x), top + y_scale.compute(y)])
    }""")
    tab.page.mouse.move(*frame[0])
    tab.page.mouse.down()
    tab.page.mouse.move(*frame[1], steps=4)
    tab.page.mouse.up()
    tab.page.wait_for_function(f"!({titles})().includes('100.0% of the posterior')")
    share = float(re.search(r"([\d.]+)% of the posterior", " ".join(tab.page.evaluate(titles)))[1])
    draws = example_fit["posterior"].to_dataset().sel(sn="SIM-005", band="ps1::r")
    inside = (abs(draws["plateau"] - 86.5) <= 2.5) & (abs(draws["tp"] - 5.5) <= 1.5)
    assert share == pytest.approx(100 * float(inside.mean()), abs=4)


def test_a_brush_on_the_sample_filters_the_table_the_gallery_and_the_arrows(url, visit, example_fit):
    tab, rows = visit(f"{url}?fit=example&view=sample"), sn_table(example_fit)
    corners = np.transpose([rows["plateau"].quantile([0.2, 0.8]), rows["peak_mag"].quantile([0.1, 0.7])])
    bounds = read_region(drag(tab, "scatter", *corners).query["region"])
    inside = list(rows.index[np.all([rows[key].between(*ends) for key, ends in bounds.items()], axis=0)])
    assert 3 < len(inside) <= 12 and tab.text("table").startswith(f"{len(inside)} of 20 supernovae")
    assert tab.drawn("gallery", "names")["text"].tolist() == inside
    assert tab.choose("sn", inside[0]).step().query["sn"] == inside[1]
    tab.page.mouse.dblclick(*tab.point_at("scatter", corners[0][0] - 1, corners[0][1]))
    assert "region" not in tab.settle().query


def test_on_a_phone_no_card_runs_off_the_screen_or_over_the_controls(url, visit):
    tab = visit(f"{url}?fit=example", size=(390, 800), is_mobile=True)
    for view in ("Light curves", "Sample"):
        boxes = [card.bounding_box() for card in tab.press(view).page.locator(".canvas:visible").all()]
        assert boxes and all(0 <= box["x"] < 20 and 350 < box["x"] + box["width"] <= 390 for box in boxes)
        options = tab.page.locator(".options").bounding_box()
        assert options["y"] >= max(box["y"] + box["height"] for box in boxes), "the controls lie under a card"


def test_the_arrows_follow_the_sort_and_go_on_from_an_sn_that_a_mark_took_off_the_list(copy, example_fit):
    order = list(sn_table(example_fit)["chi2"].sort_values(ascending=False).index)
    selection = selection_of(Library([copy], copy.parent), sort="-chi2", marked="none", first="1")
    visited = []
    for _ in range(3):
        visited.append(selection.sn)
        selection.mark("vera", mark="good")
        selection.ask(step="1")
    assert visited == order[:3] and len(selection.listed()) == 17
    selection.ask(step="-1")
    assert selection.sn == order[-1]


def test_two_reviewers_keep_each_others_work_and_a_reader_or_a_link_marks_nothing(copy):
    vera, fritz = (selection_of(Library([copy], copy.parent), sn="SIM-003") for _ in range(2))
    vera.mark("vera", mark="bad")
    fritz.mark("fritz", note="a flare")
    assert vera.marks()["SIM-003"][:3] == ("bad", "a flare", "fritz")
    reader = selection_of(vera.library.for_reading(), sn="SIM-003")
    reader.mark("", mark="good")
    assert "read-only" in reader.notices[0] and reader.marks()["SIM-003"].mark == "bad"
    vera.ask(sn="SIM-004", mark="bad", note="by a link")
    assert list(read_marks(copy.with_name("sim.review.csv"))) == ["SIM-003"]


def test_the_examples_marks_are_kept_with_the_saved_fits(tmp_path):
    selection_of(Library(folder=tmp_path / "fits", example=True)).mark("", mark="good")
    assert [file.parent.name for file in tmp_path.rglob("*.review.csv")] == ["reviews"]
