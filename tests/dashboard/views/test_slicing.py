"""Brushes on the joint posterior and on the sample."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from snplateau.dashboard.plots.regions import read_region
from snplateau.model import sn_table
from snplateau.model.results.prediction import luminosity_draws


def drag(tab, card, start, end):
    tab.point_at(card, *start)
    tab.page.mouse.down()
    tab.point_at(card, *end)
    tab.page.mouse.up()
    return tab.settle()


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
    with tab.page.expect_download() as download:
        tab.press("Save the chosen draws")
    saved = pd.read_csv(download.value.path())
    assert 100 * len(saved) / inside.size == pytest.approx(share, abs=0.06)
    np.testing.assert_allclose(saved["tp"], draws["tp"].values[saved["chain"], saved["draw"]], rtol=1e-6)
    assert "100.0% of the posterior" in tab.press("Clear the slice").page.evaluate(titles)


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
