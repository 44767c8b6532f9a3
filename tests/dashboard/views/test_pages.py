"""Every view of a fit in Chromium: the plotted numbers, the URL, exports and awkward fits."""

import io
import re
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.library import Library
from snplateau.dashboard.page import Page
from snplateau.dashboard.plots.parameters import describe
from snplateau.dashboard.views import VIEWS, curves
from snplateau.model import save_fit
from snplateau.model.results.prediction import luminosity_draws

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def url(serving, tmp_path_factory, example_fit, awkward_fit, lonely_fit, nuts_fit):
    folder = tmp_path_factory.mktemp("fits")
    for name, fit in {
        "awkward": awkward_fit,
        "lonely": lonely_fit,
        "nuts": nuts_fit,
        "sim": example_fit,
    }.items():
        save_fit(fit, folder / f"{name}.nc")
    (folder / "damaged.nc").write_bytes((folder / "sim.nc").read_bytes()[:50_000])
    with serving(folder) as address:
        yield address


def draws_of(fit, name, sn, band, group="posterior"):
    return fit[group][name].sel(sn=sn, band=band).values


def test_curves_follow_the_supernova_and_band(url, visit, example_fit):
    tab = visit(f"{url}?fit=sim&sn=SIM-002&band=ps1::g")

    def check(sn, band):
        assert tab.query == {"fit": "sim", "sn": sn, "band": band, "view": "curves"}
        for role in ("individual", "hierarchical"):
            drawn = tab.drawn("curves", f"{role} {band} median")
            expected = luminosity_draws(
                example_fit, sn, band, drawn["xs"][0], individual=role == "individual", max_draws=300
            )
            np.testing.assert_allclose(drawn["ys"][0], expected.median("sample"), atol=1e-5)
        alone = Estimate(
            *np.percentile(draws_of(example_fit, "plateau", sn, band, "posterior_individual"), [16, 50, 84])
        )
        assert f"lasts {alone} d fitted alone" in tab.text("curves")
        assert f"Parameters of {sn} in {band[-1]}" in tab.text("parameters")

    check("SIM-002", "ps1::g")
    tab.choose("sn", "m-017").press("z")
    check("SIM-017", "ps1::z")
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft", "b"):
        tab.page.keyboard.press(key)
    tab.settle()
    check("SIM-019", "ps1::y")
    assert tab.page.get_by_text("Simulated", exact=True).is_visible()

    median = tab.drawn("curves", "hierarchical ps1::y median")["ys"][0]
    exported = pd.read_csv(io.BytesIO(tab.download("curves", "csv")))
    np.testing.assert_allclose(
        exported.query("layer == 'hierarchical ps1::y median'")["y"], median, rtol=1e-6
    )
    assert tab.download("curves", "pdf").startswith(b"%PDF")
    assert b"68\\% intervals (simulated" in tab.download("parameters", "tex")

    tab.press("All bands")
    assert set(tab.drawn("curves", "ps1::g detections")["frame"]) == {0, 1}
    tab.unfold().press("Overlaid")
    assert set(tab.drawn("curves", "hierarchical ps1::i median")["frame"]) == {2}


def test_a_copied_url_restores_everything_and_browsers_are_independent(url, visit):
    first = visit(f"{url}?fit=sim&sn=SIM-010", color_scheme="dark")
    first.press("i").press("Absolute").unfold().press("Phase").press("Overlaid").choose("compare", "nuts")
    second = visit(first.page.url)
    assert second.query == first.query and second.query["theme"] == "dark"
    before = first.drawn("curves", "compared ps1::i median")
    assert before["ys"].min() < -14 and before["xs"].max() < 500
    np.testing.assert_array_equal(second.drawn("curves", "compared ps1::i median")["ys"], before["ys"])

    second.step().press("Population")
    assert second.drawn("distribution", "compared mean")["ys"].max() > 0
    first.press("Light theme")
    assert (first.query["sn"], second.query["sn"]) == ("SIM-010", "SIM-011")
    after = first.drawn("curves", "compared ps1::i median")
    np.testing.assert_array_equal(after["ys"], before["ys"])
    assert after["colour"] != before["colour"]
    assert first.page.locator("h2").first.evaluate("h2 => getComputedStyle(h2).color") == "rgb(27, 36, 48)"

    second.page.go_back()
    second.page.get_by_text("SIM-011 in i", exact=False).first.wait_for()
    assert second.settle().query["scale"] == "absolute"


def test_population_traces_and_joint_follow_the_selection(url, visit, example_fit):
    tab = visit(f"{url}?fit=sim&view=population&parameter=Mp")
    for sn, band in (("SIM-004", "ps1::g"), ("SIM-009", "ps1::z")):
        tab.go("pooling").choose("sn", sn).press(band[-1])
        medians = example_fit["posterior"]["Mp"].sel(band=band).median(["chain", "draw"])
        np.testing.assert_allclose(tab.drawn("shrinkage", "hierarchical")["x"], medians, rtol=1e-5)
        assert tab.drawn("shrinkage", "selected")["xs"][0] == pytest.approx(float(medians.sel(sn=sn)))
        bars = tab.go("population").drawn("distribution", "hierarchical")
        np.testing.assert_array_equal(
            bars["y_high"], np.histogram(medians, [*bars["x_low"], bars["x_high"][-1]])[0]
        )
    tab.choose("parameter", "plateau").choose("plateau_above", "70").choose("percent", "5")
    assert "P(at least 5% of SNe outlast 70 d) = over 99%" in tab.text("exceedance")

    tab.press("Traces").choose("parameter", "beta2")
    for sn, band in (("SIM-001", "ps1::i"), ("SIM-020", "ps1::r")):
        tab.choose("sn", sn).press(band[-1])
        np.testing.assert_array_equal(
            tab.drawn("trace", "chain 3")["ys"][0], draws_of(example_fit, "beta2", sn, band)[2]
        )
    tab.choose("parameter", "plateau_top")
    np.testing.assert_array_equal(
        tab.drawn("trace", "chain 1")["ys"][0], example_fit["posterior"]["plateau_top"][0]
    )
    accepted = 100 * example_fit["sampler"]["acceptance"].mean("chain")
    np.testing.assert_allclose(tab.go("sampler").drawn("moves", "acceptance")["x"], accepted, rtol=1e-6)

    tab.press("Joint").choose("x", "Mp").press("Individual")
    for sn, band in (("SIM-005", "ps1::g"), ("SIM-006", "ps1::y")):
        bars = tab.choose("sn", sn).press(band[-1]).drawn("joint", "x marginal")
        draws = draws_of(example_fit, "Mp", sn, band, "posterior_individual").astype(float)
        np.testing.assert_array_equal(
            bars["y_high"], np.histogram(draws, [*bars["x_low"], bars["x_high"][-1]])[0]
        )
        assert f"Corner plot of {sn} in {band[-1]}" in tab.text("corner")
    tab.press("The paper's top and band levels")
    assert tab.text("joint").startswith("tp band against plateau top")


def test_the_sample_selects_and_the_model_slides(url, visit, example_fit):
    tab = visit(f"{url}?fit=sim&view=sample")
    unusual = example_fit["estimates"]["p_typical"].to_series().sort_values(kind="stable").index
    tab.press("Unusual (p)").click('[data-card="table"] tbody tr')
    assert tab.query["sn"] == unusual[0]
    assert tab.drawn("gallery", "names")["text"].tolist() == list(unusual[:12])
    tab.page.mouse.click(*tab.point_at("gallery", 1.5, -0.5))
    tab.page.wait_for_url(f"**sn={unusual[5]}*")
    assert tab.settle().click('.links-page :text-is("›")').drawn("gallery", "names")["text"].tolist() == list(
        unusual[12:]
    )
    assert tab.choose("search", "007").text("table").startswith("1 of 20 supernovae")
    assert "No supernova matches" in tab.choose("search", "Ia").text("gallery")
    points = tab.unfold("Scatter plot").choose("x", "redshift").drawn("scatter", "ordinary")
    np.testing.assert_array_equal(points["x"], example_fit["constant_data"]["redshift"].sel(sn=points["tip"]))

    tab.go("model").choose("t2", "120").choose("Mp", "2.5")
    curve = tab.drawn("schematic", "curve")
    assert curve["ys"].max() == pytest.approx(2.55) and "tp + t₂ = 135 d" in tab.text("schematic")
    assert "horseshoe" in tab.choose("prior", "paper").drawn("hierarchy", "laws")["text"]
    assert "Compares chains" in tab.go("glossary").text("terms")


def test_a_zoom_and_a_view_are_as_they_were_left_until_the_selection_changes(url, visit):
    tab = visit(f"{url}?fit=sim&sn=SIM-002&band=ps1::r")
    mouse, whole = tab.page.mouse, tab.x_range("curves")
    left, right = np.interp([0.3, 0.6], [0, 1], whole)
    top = tab.drawn("curves", "individual ps1::r median")["ys"].max()
    tab.point_at("curves", left, 0.8 * top)
    mouse.down()
    inside = tab.point_at("curves", right, 0.2 * top)
    mouse.up()
    assert tab.x_range("curves") == pytest.approx([left, right], abs=2)

    tab.go("model")
    assert not tab.card("curves").count()
    assert tab.go("curves").x_range("curves") == pytest.approx([left, right], abs=2)
    mouse.dblclick(*inside)
    assert tab.settle().x_range("curves") == whole

    tab.press("Traces").choose("sn", "SIM-007").page.set_viewport_size({"width": 1600, "height": 900})
    assert tab.go("curves").text("curves").startswith("SIM-007 in r")
    assert tab.x_range("curves") != whole
    assert tab.point_at("curves", tab.x_range("curves")[1], 0)[0] > 1600 / 2


def test_a_browser_that_stalls_between_two_paintings_goes_on_drawing(url, visit):
    tab = visit(f"{url}?fit=sim&sn=SIM-002&band=ps1::r")
    tab.page.evaluate("""async () => {
      const plots = [...Bokeh.index.all_views()].filter((view) => view.model.type == "Plot")
      for (const plot of [...plots, ...plots]) {
        plot.request_repaint()
        await new Promise(requestAnimationFrame)
        plot.request_repaint()
        for (const end = performance.now() + 40; performance.now() < end; );
        plot.request_repaint()
        await new Promise((resolve) => setTimeout(resolve, 40))
      }
    }""")
    for sn in ("SIM-003", "SIM-004"):
        before = tab.drawn("curves", "hierarchical ps1::r median")["ys"].max()
        assert tab.step().query["sn"] == sn
        assert tab.drawn("curves", "hierarchical ps1::r median")["ys"].max() != before


def test_bokeh_still_needs_the_workaround_for_its_throttle(url, visit):
    """Once this fails, Bokeh has mended its throttle: delete `keepPainting` in wire.js, and this test."""
    settled = visit(f"{url}?fit=sim&view=model").page.evaluate("""async () => {
      const paint = Bokeh.require("core/util/throttle").throttle(() => {}, 200)
      await paint()
      const late = paint().then(() => true)
      for (const end = performance.now() + 300; performance.now() < end; );
      await paint()
      return Promise.race([late, new Promise((resolve) => setTimeout(resolve, 500, false))])
    }""")
    assert not settled


def test_a_finger_selects_at_its_first_tap(url, visit):
    tab = visit(f"{url}?fit=sim&view=sample", has_touch=True)
    tab.page.touchscreen.tap(*tab.on_screen("gallery", 2.5, 0.5))
    tab.page.wait_for_url("**sn=SIM-003*")


def test_names_stay_what_they_are(url, visit):
    tab = visit(f"{url}?fit=awkward&sn=000123&band=ps1::g")
    assert tab.text("curves").startswith("000123 in g") and tab.query["sn"] == "000123"
    assert "what the population predicts" in tab.text("curves")
    assert tab.step().text("curves").startswith("123 in g")
    assert tab.step().text("curves").startswith(f"{MARKUP} in g")
    tab.choose("sn", "0123")
    assert "The fit has no supernova '0123'" in tab.page.get_by_role("alert").inner_text()

    assert MARKUP in tab.press("Sample").text("table")
    tab.point_at("gallery", 2.5, 0.5)
    tab.page.locator(".bk-Tooltip").get_by_text(MARKUP).wait_for()
    assert not tab.page.locator("img").count()
    tab.page.get_by_role("cell", name="a&b=c").click()
    assert tab.settle().query["sn"] == "a&b=c $$x$$ é"


def test_a_bad_rhat_leads_to_its_supernova(url, visit):
    tab = visit(f"{url}?fit=awkward&sn=nobody&view=curves")
    assert "The fit has no supernova 'nobody'" in tab.page.get_by_role("alert").inner_text()
    assert tab.page.locator(".verdict").inner_text().startswith("Not converged")
    tab.click(".verdict")
    assert "above 1.05 in 11 of 20 SNe: SIM-008" in tab.page.locator("#grounds").inner_text()
    tab.press("See the worst parameters").click('[data-card="worst"] tbody tr')
    assert tab.text("trace").startswith("Plateau decline rate β₂ of SIM-008 in i")

    tab.choose("fit", "nuts")
    assert tab.drawn("trace", "divergences")["x"].tolist() == [0, 1, 2]
    assert "3 divergences" in tab.go("sampler").text("moves") and "E-BFMI" in tab.text("effort")
    assert set(tab.drawn("moves", "depth 10")["y"]) == {1023}


def test_a_lone_supernova_and_a_damaged_file_look_deliberate(url, visit):
    tab = visit(f"{url}?fit=lonely")
    assert set(tab.drawn("curves", "individual ps1::g median")["frame"]) == {0}
    assert tab.press("Population").card("table").count() and not tab.card("exceedance").count()
    assert "R̂ = " in tab.press("Traces").text("trace")
    assert not tab.page.get_by_role("button", name="Sampler").count()
    assert tab.press("Joint").drawn("corner", "individual 68%")["xs"].size
    assert tab.press("Sample").text("table").startswith("1 supernova in g")
    tab.choose("fit", "damaged")
    assert tab.page.get_by_role("alert").inner_text() == "damaged.nc is damaged, or is not a fit file."
    assert "A smooth rise" in tab.go("model").text("schematic")
    assert tab.choose("fit", "sim").go("curves").text("curves").startswith("SIM-001 in g")


def test_an_empty_library_offers_a_fit(serving, visit, tmp_path):
    with serving(tmp_path) as address:
        tab = visit(f"{address}?view=curves")
        assert tab.page.get_by_role("alert").inner_text() == "There is no fit on this server yet."
        assert tab.press("Fit a survey").query == {"view": "fit"}


def test_every_page_is_within_two_clicks_and_fits_a_phone(url, visit):
    tab = visit(f"{url}?fit=sim", size=(390, 800), is_mobile=True)
    assert tab.page.locator("nav.tabs button").count() <= 7
    of_smooth = {"correlations", "dust", "spectrum", "covariates", "distances"}
    for name in VIEWS.keys() - {"runs", "type", "types", "compare", *of_smooth}:
        assert tab.go(name).query["view"] == name and not tab.notices()
        boxes = [card.bounding_box() for card in tab.page.locator(".card:visible").all()]
        assert boxes and all(0 <= box["x"] < 20 and 350 < box["x"] + box["width"] <= 390 for box in boxes), (
            name
        )
        for options in tab.page.locator(".controls:not(.chooser):visible").all():
            assert options.bounding_box()["y"] >= max(box["y"] + box["height"] for box in boxes), name
        for table in tab.card("parameters").locator(".tables").all() if name == "curves" else ():
            assert table.evaluate("el => el.scrollWidth <= el.clientWidth"), "a number is cut"


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("view=traces&parameter=wiggles", "cannot show parameter=wiggles: choose from plateau"),
        ("view=population&plateau_above=long", "cannot show plateau_above=long: it must be a number"),
        ("view=curves&colour=red", "does not use colour=red"),
        ("view=sample&sort=-height&marked=ugly", "no such column"),
        ("view=joint&slice=nothing:1:2", "cannot show slice=nothing:1:2"),
        ("view=overlay&sne=SIM-001,nobody", "no supernova nobody"),
        ("view=correlations", "learns no correlations"),
        ("view=forecast&upload=0123", "no longer has the photometry"),
        ("view=runs&run=0123", "knows of no such run"),
    ],
)
def test_a_link_that_cannot_be_honoured_says_so(example_fit, tmp_path, query, words):
    page = Page(Library(folder=tmp_path, example=True), {"fit": "example"})
    for _ in range(2):
        page.selection.restore(dict(parse_qsl(query)))
        assert words in " ".join(page.selection.notices)


def test_the_manuals_links_open_without_a_notice(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/dashboard.md").read_text("utf-8")
    manual = manual.replace("ps1::i", "ps1::g")  # The small fit has no i.
    paper = Path(__file__).parents[2] / "released/paper.nc"
    page = Page(Library([paper], tmp_path), {})
    links = [dict(parse_qsl(link)) for link in re.findall(r"`(view=\w[^`]*)`", manual) if "PS1" not in link]
    assert len(links) > 8
    for query in links:
        page.selection.restore(query)
        assert not page.selection.notices and page.selection.location.view == query["view"], query


def test_back_and_a_reload_keep_a_slice_a_trace_and_a_typed_threshold(url, visit):
    tab = visit(f"{url}?fit=sim&view=population&plateau_above=200")
    assert "outlast 200 d" in tab.text("exceedance") and not tab.notices()
    assert "cannot show percent=0" in tab.choose("percent", "0").notices()
    tab.open(f"{url}?fit=sim&view=joint&sn=SIM-005&slice=x:80:90")
    for _ in range(2):
        sliced = tab.text("slice")
        assert "slice" not in tab.step().query
        tab.page.go_back()
        expect(tab.card("slice")).to_have_text(sliced, use_inner_text=True)
        assert tab.reload().text("slice") == sliced and tab.query["slice"] == "x:80:90"
    tab.go("traces").choose("parameter", "beta2").choose("parameter", "Mp").page.go_back()
    expect(tab.card("trace")).to_contain_text("Plateau decline rate")


def test_another_supernova_of_the_same_name_is_not_compared(tmp_path):
    query = {"fit": "example", "sn": "SIM-003", "compare": "example-smooth"}
    page = Page(Library(folder=tmp_path, example=True), query)
    assert "SIM-003 has other photometry in example-smooth" in page.selection.notices[0]
    layers = [layer for frame in page.views["curves"].cards["curves"].item.frames for layer in frame.layers]
    assert not [layer for layer in layers if layer.colour == "compared"]


def test_the_next_sn_is_computed_ahead_and_used_only_if_nothing_else_changed(monkeypatch):
    computed, plot = [], curves.light_curves
    monkeypatch.setattr(curves, "light_curves", lambda *a, **k: computed.append(a[1]) or plot(*a, **k))
    page = Page(Library(example=True), {"fit": "example", "sn": "SIM-009"})
    view = page.views["curves"]

    def step(**query):
        page.selection.ask(step="-1", **query)
        view.prepare(page.selection.likely_next())
        return view.cards["curves"].item

    assert [step().title for _ in range(2)] == ["SIM-008 in r", "SIM-007 in r"]
    assert computed == ["SIM-009", "SIM-008", "SIM-007", "SIM-006"] and not page.selection.likely_next()
    assert step(scale="apparent").frames[0].y.label.startswith("Apparent")


def test_a_printed_page_keeps_its_cards_whole_and_apart(url, visit):
    tab = visit(f"{url}?fit=sim&view=sample")
    boxes = "(all) => all.map((el) => [el.offsetLeft, el.offsetTop, el.offsetWidth, el.offsetHeight])"
    on_screen = tab.page.locator(".canvas:visible").evaluate_all(boxes)
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.page.emulate_media(media="print")
    tab.page.set_viewport_size({"width": 690, "height": 500})
    np.testing.assert_allclose(tab.page.locator(".canvas:visible").evaluate_all(boxes), on_screen, atol=12)
    assert tab.page.locator(".page").bounding_box()["width"] == pytest.approx(980, abs=1)
    assert tab.page.locator(".cards:visible").evaluate("(all) => all.scrollHeight <= all.clientHeight + 12")


def test_each_of_the_worst_parameters_opens_its_own_trace(tmp_path):
    page = Page(Library(folder=tmp_path, example=True), {"fit": "example-smooth", "view": "traces"})
    cards, fit = page.views["traces"].cards, page.selection.fit
    for query in map(dict, map(parse_qsl, cards["worst"].item.links)):
        page.selection.ask(**query)
        assert not page.selection.notices
        assert cards["trace"].item.title.startswith(describe(fit, query["parameter"]).name)
