"""Plots and views as parts of the user's own figures and apps."""

import subprocess
import sys

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.models import Plot

from snplateau.dashboard import plot, view
from snplateau.data.errors import SnplateauError
from snplateau.model import curve_draws, sn_table

SN, BAND = "SIM-006", "ps1::r"
OWN = hv.Curve([(0.0, -16.0), (2.0, -18.0)])


def figures(item):
    """As Panel draws them, which is how a notebook does, from the top left."""

    def walk(model):
        if isinstance(model, Plot):
            yield model
        for child in getattr(model, "children", ()):
            yield from walk(child[0] if isinstance(child, tuple) else child)

    return list(walk(pn.panel(item).get_root()))


def looks(figure):
    ends = [(axis.start, axis.end) for axis in (figure.x_range, figure.y_range)]
    return ends, [axis.axis_label for axis in figure.axis], figure.title.text


def legend(figure):
    return [item.label.value for each in figure.legend for item in each.items]


@pytest.fixture(scope="module")
def scatter(awkward_fit):
    return plot(awkward_fit, "scatter", x="s2", y="m50")


@pytest.fixture(scope="module")
def curves(awkward_fit):
    return plot(awkward_fit, "curves", sn=SN, band=BAND, scale="absolute", residuals=False, draws=0)


def test_dimensions_have_the_names_of_the_tables(scatter, curves, awkward_fit):
    points = scatter.Points.Ordinary
    assert [each.name for each in points.kdims] == ["s2", "m50"]
    assert set(points["m50"]) <= set(sn_table(awkward_fit)["m50"])
    assert {tuple(d.name for d in each.dimensions()[:2]) for each in curves.traverse(specs=[hv.Curve])} == {
        ("mjd", "magnitude")
    }


def test_an_element_of_ones_own_changes_no_axis_title_or_legend(scatter, curves):
    for ours in (scatter, curves):
        before = figures(ours)
        assert before[0].y_range.start > before[0].y_range.end
        assert "(not converged)" in " ".join(before[0].title.text.split())
        for composed in (ours * OWN, OWN * ours):
            after = figures(composed)
            assert [(looks(f), legend(f)) for f in after] == [(looks(f), legend(f)) for f in before]
            assert len(after[0].renderers) == len(before[0].renderers) + 1
    assert "68% interval" in legend(figures(scatter)[0]) and "median" in legend(figures(curves)[-1])


@pytest.mark.parametrize("join", [lambda a, b, c: a + b + c, pn.Column], ids=["+", "Column"])
def test_plots_side_by_side_keep_their_own_axes(scatter, curves, awkward_fit, join):
    other = plot(awkward_fit, "curves", sn="SIM-007", band=BAND, scale="absolute", residuals=False, draws=0)
    together = figures(join(curves, scatter, other))
    assert [looks(f) for f in together] == [
        looks(f) for each in (curves, scatter, other) for f in figures(each)
    ]
    assert together[0].x_range is together[1].x_range, "the panels of one plot still zoom together"
    assert together[0].x_range is not together[3].x_range


def drawn_points(overlay):
    return pd.concat([each.data for each in overlay.traverse(specs=[hv.Points])]).set_index("tip")


def test_scatter_takes_ones_own_variable(example_fit):
    day_50 = curve_draws(example_fit, band=["ps1::g", BAND], phase=50, scale="absolute")
    colour = (day_50.sel(band="ps1::g") - day_50.sel(band=BAND)).rename("colour")
    drawn = plot(example_fit, "scatter", x=colour.isel(sn=slice(None, None, -1)), y="m50")
    medians = colour.median(["chain", "draw", "phase"]).to_series()
    assert drawn_points(drawn)["colour"][medians.index].tolist() == pytest.approx(medians.tolist(), abs=0.01)
    assert "colour 68%" in [each.label for each in drawn]

    masses = pd.Series({"SIM-004": 10.5, "SIM-002": 9.0, "elsewhere": 8.0}, name="host_mass")
    drawn = plot(example_fit, "scatter", x=masses, y="m50", sn="SIM-004")
    assert drawn_points(drawn)["host_mass"].dropna().to_dict() == {"SIM-002": 9.0, "SIM-004": 10.5}

    added = example_fit.copy()
    added["posterior"]["ratio"] = added["posterior"]["tp"] / added["posterior"]["t2"]
    expected = added["posterior"]["ratio"].sel(band="ps1::i", sn=SN).median().item()
    found = drawn_points(plot(added, "scatter", x="ratio", y="Mp", band="ps1::i"))["ratio"][SN]
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ("nothing", "no property 'nothing'"),
        (np.arange(20), "by supernova's name"),
        (pd.Series([1.0, 2.0]), "names none of the fit's"),
        (pd.Series([1.0, 2.0], [SN, SN]), "twice"),
        (pd.Series(["a"], [SN]), "numbers"),
        ("kcorrection", "several values along phase"),
    ],
)
def test_a_variable_that_cannot_be_matched_is_refused(example_fit, x, words):
    with pytest.raises(SnplateauError, match=words):
        plot(example_fit, "scatter", x=x)


def test_a_views_selection_can_be_set_and_read(example_fit):
    page, heard = view(example_fit, "sample", tabs=False, sn=SN), []
    page.param.watch(lambda event: heard.append(event.new), "sn")
    assert (page.sn, page.band, len(page.listed)) == (SN, BAND, 20)
    table = sn_table(example_fit)
    page.choices = page.choices | {"region": "plateau:0:90"}
    assert page.listed == table.index[table["plateau"] <= 90].tolist() != table.index.tolist()
    page.param.update(sn="SIM-002", choices={})
    assert heard == ["SIM-002"] and len(page.listed) == 20 and page.choices == {"view": "sample"}
    with pytest.raises(SnplateauError, match="no supernova 'nobody'"):
        page.sn = "nobody"
    assert page.sn == "SIM-002"


APP = """
import panel as pn
from panel.io.server import get_server
from snplateau.dashboard import view
from snplateau.model import example_path

def app():
    page = view(example_path("coupled"), "curves", tabs=False, sn="SIM-006")
    menu = pn.widgets.Select(options=["ps1::r", "ps1::z"], css_classes=["own"])
    menu.link(page, value="band")
    return pn.Column(pn.pane.Str(page.param.sn.rx() + " is chosen"), menu, page, sizing_mode="stretch_width")

server = get_server(app, address="127.0.0.1", websocket_origin="*", verbose=False)
server.start()
print(f"http://127.0.0.1:{server.port}/", flush=True)
server.io_loop.start()
"""


def test_one_view_in_ones_own_app(visit):
    with subprocess.Popen([sys.executable, "-c", APP], stdout=subprocess.PIPE, text=True) as server:
        try:
            tab = visit(server.stdout.readline().strip())
            assert not tab.page.locator("nav.tabs, nav.pages").count()
            assert tab.page.locator(".verdict").inner_text().endswith("Converged")
            tab.page.locator(".control-next button").click()
            tab.page.get_by_text("SIM-007 is chosen").wait_for()
            tab.page.locator(".own select").select_option("ps1::z")
            tab.card("curves").get_by_text("SIM-007 in z").wait_for()
            tab.page.close()
        finally:
            server.terminate()
