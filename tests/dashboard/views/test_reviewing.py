"""Reviewing a fit: whose a mark is, which SN it is on, and where it goes."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from snplateau.dashboard import write_report
from snplateau.dashboard.library import Library
from snplateau.dashboard.page import Page
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views import TAB_OF
from snplateau.data import read_survey
from snplateau.data.review import add_mark, names_to_exclude, read_marks
from snplateau.model import example_path, fit, load_fit, save_fit, sn_table
from snplateau.model.fitting.refitting import curves_of

VERA, FRITZ = ("vera", "a long phrase"), ("fritz", "another one")
RELEASED = Path(__file__).parents[2] / "released/ad563c1"


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(example_path("coupled"), tmp_path / "sim.nc"))


def selection_of(library, **query):
    selection = Selection(library, TAB_OF)
    selection.ask(**query)
    return selection


def test_a_group_reviews_a_real_fit_fits_it_again_and_finds_it_all_after_a_restart(
    shared, serving, visit, tmp_path
):
    survey = read_survey(shared / "data/ps1", types=["IIP"])
    brightest = survey.photometry.groupby("sn")["flux_ujy"].quantile(0.9).nlargest(7).index
    path, users = tmp_path / "real.nc", tmp_path / "users.json"
    users.write_text(json.dumps(dict([VERA, FRITZ])))
    result = fit(survey.select(sn=brightest), population="ps1", effort="quick", output=path)
    worst, before = list(sn_table(result)["misfit"].nlargest(4).index), path.read_bytes()
    with serving(path, "--login", users, save_to=False) as address:
        vera = visit(f"{address}?view=sample", login=VERA).press("Worst fitted").go("curves")
        fritz = visit(vera.page.url, login=FRITZ)
        vera.keys("3", "ArrowRight", "2", "ArrowRight", "3").note("=a flare, or an AGN")
        assert vera.query["sn"] == worst[2] and vera.query["sort"] == "-misfit"
        expect(fritz.page.locator(".others")).to_contain_text("vera: bad")  # He has pressed nothing.
        for _ in range(2):
            assert fritz.mark("good").note("fine").marked().inner_text() == "Good"
            expect(fritz.page.locator(".others")).to_contain_text("The reviewers disagree.")
            fritz.keys("j")
        fritz.page.goto("about:blank")
        vera.go("sample").choose("marked", "bad").go("refit")
        expect(vera.page.get_by_text(f"The reviewers disagree on {worst[0]}.")).to_be_visible()
        vera.press("Fit again without the bad ones")
        vera.page.wait_for_url("**fit=real-reviewed*view=curves*", timeout=300_000)
        assert "marked" not in vera.query
        vera.page.goto("about:blank")
    assert path.read_bytes() == before

    with serving(path, "--login", users, save_to=False) as address:
        tab = visit(f"{address}?fit=real-reviewed&view=sample&marked=disputed", login=FRITZ)
        assert tab.card("table").locator("td.mark").all_inner_texts() == ["doubtful (disputed)"]
        assert tab.card("table").locator("td.note").inner_text() == "vera: doubtful; fritz: good, fine"
        with tab.go("refit").page.expect_download() as download:
            tab.press("CSV")
        exported = pd.read_csv(download.value.path())
        with tab.page.expect_download() as download:
            tab.press("Report")
        report = download.value.path().read_text("utf-8")
        assert re.findall('id="sn-(.*?)"', report) == [worst[1]] and "Only the 1 chosen of 5" in report
        assert report.count("vera: doubtful; fritz: good, fine") == 2
        tab.choose("fit", "real").go("sample").choose("sn", worst[2])
        assert "=a flare, or an AGN" in tab.card("table").locator("td.note").all_inner_texts()
        tab.page.goto("about:blank")
    expected = sn_table(load_fit(tmp_path / "real-reviewed.nc"), "all").reset_index()
    assert set(exported["sn"]) == set(brightest) - {worst[0], worst[2]}
    assert list(exported) == [*expected, "mark", "note"]
    np.testing.assert_allclose(exported["t_pt"], expected["t_pt"])


def test_a_review_by_keyboard_alone_and_typing_outside_the_box_marks_nothing(url, visit, saved):
    tab = visit(f"{url}?fit=example-smooth&sn=SIM-001&view=curves")
    keyboard = tab.page.keyboard
    for sn in ("SIM-001", "SIM-002"):
        tab.keys("1", "n")
        keyboard.type("seen 3 times")
        tab.keys("Enter")
        expect(tab.page.get_by_label("Note")).not_to_be_focused()
        tab.keys("n")
        keyboard.type(" and never mind")
        tab.keys("Escape")
        expect(tab.page.get_by_label("Note")).not_to_be_focused()
        # All in one task of the browser, so that a busy machine cannot part the keys.
        tab.page.evaluate("""() => [..."3 points in 2012"].forEach((key) =>
            document.body.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true})))""")
        assert tab.reload().query["sn"] == sn and tab.marked().inner_text() == "Good"
        assert tab.page.get_by_label("Note").input_value() == "seen 3 times"
        tab.keys("j")
    assert len(next(saved.glob("reviews/*smooth*")).read_text().splitlines()) == 1 + 2 * 2

    tab.page.get_by_label("Supernova", exact=True).focus()
    keyboard.type("SIM-009")
    assert tab.keys("Escape").query["sn"] == "SIM-003"
    tab.page.get_by_role("button", name="Sample", exact=True).focus()
    assert tab.keys("Enter").query["view"] == "sample"
    assert tab.keys("Tab", "Enter").query["view"] == "tonight", "the keyboard lost its place"
    tab.go("sample").page.get_by_label("Marked").focus()
    assert tab.keys("ArrowRight").query["sn"] == "SIM-004" and "marked" not in tab.query
    tab.card("table").get_by_role("button", name="SIM-007").focus()
    assert tab.keys("Enter", "Tab", "Enter").query["sn"] == "SIM-008"
    tab.unfold("Scatter plot").page.get_by_text("Error bars").click()
    tab.page.wait_for_url("**errors=0*")


def test_a_review_file_that_cannot_be_read_takes_no_mark_and_stops_a_refit(url, visit, saved, copy):
    shutil.copy(copy, saved / "typo.nc")
    (review := saved / "typo.review.csv").write_text("sn,mark\nSIM-001,bad\nSIM-002,baad\n")
    tab = visit(f"{url}?fit=typo&sn=SIM-003&view=curves")
    for sn in ("SIM-003", "SIM-004"):
        assert tab.mark("bad").marked().inner_text() == "–"
        assert f"Your review of {sn} was not saved" in tab.keys("j").notices()
    expect(tab.go("refit").page.get_by_text("marks SIM-002 'baad'").first).to_be_visible()
    assert not tab.page.get_by_role("button", name="Fit again").count()
    review.write_text("sn,mark\nSIM-001,bad\n")
    expect(tab.page.get_by_text("Marked bad: SIM-001.")).to_be_visible()
    tab.page.goto("about:blank")
    (saved / "typo.nc").unlink()


def test_the_arrows_follow_the_sort_and_go_on_from_an_sn_that_a_mark_took_off_the_list(copy, example_fit):
    order = list(sn_table(example_fit)["chi2"].sort_values(ascending=False).index)
    selection = selection_of(Library([copy], copy.parent), sort="-chi2", marked="none", first="1")
    visited = []
    for _ in range(3):
        visited.append(selection.sn)
        selection.mark("sim", selection.sn, "vera", mark="good")
        selection.ask(step="1")
    assert visited == order[:3] and len(selection.listed()) == 17
    selection.ask(step="-1")
    assert selection.sn == order[-1]


def test_two_reviewers_keep_each_others_work_and_a_reader_or_a_link_marks_nothing(copy):
    vera, fritz = (selection_of(Library([copy], copy.parent), sn="SIM-003") for _ in range(2))
    vera.mark("sim", "SIM-003", "vera", mark="bad")
    fritz.mark("sim", "SIM-003", "fritz", mark="good")
    for selection, note in ((vera, "a flare"), (fritz, "an AGN")):  # Neither gave a name, or saw the other's.
        selection.mark("sim", "SIM-003", "", note=note, was="")
    said = {who: each[:2] for who, each in vera.marks()["SIM-003"].items()}
    assert said == {"vera": ("bad", ""), "fritz": ("good", ""), "": ("", "a flare / an AGN")}
    reader = selection_of(vera.library.for_reading(), sn="SIM-003")
    reader.mark("sim", "SIM-003", "vera", mark="good")
    assert "read-only" in reader.unsaved["SIM-003"]
    vera.ask(sn="SIM-004", mark="bad", note="by a link")
    review = copy.with_name("sim.review.csv")
    assert list(read_marks(review)) == names_to_exclude(review) == ["SIM-003"]


def test_marks_follow_a_refit_but_not_to_another_survey_of_the_same_name(copy, example_fit, tmp_path):
    refit = example_fit.copy()
    refit.attrs = refit.attrs | {"notes": json.dumps(list(curves_of(copy).notes))}
    save_fit(refit, tmp_path / "clean.nc")
    add_mark(tmp_path / "sim.review.csv", "SIM-002", "doubtful", "no tail", "vera")
    alone = Library([tmp_path / "clean.nc"], tmp_path / "elsewhere")
    assert (
        alone.review("clean").marks()["SIM-002"]["vera"].note == "no tail" and alone.parent("clean") == "sim"
    )
    alone.review("clean").change("SIM-004", "fritz", mark="bad")
    assert [names_to_exclude(tmp_path / f"{name}.review.csv") for name in ("sim", "clean")] == [
        ["SIM-004"]
    ] * 2
    write_report(tmp_path / "clean.nc", tmp_path / "clean.html", sne=["SIM-002"])
    assert "no tail" in (tmp_path / "clean.html").read_text("utf-8")

    with (library := Library([copy], tmp_path / "elsewhere")).scratch_folder() as scratch:
        library.add(Path(shutil.copy(tmp_path / "clean.nc", scratch)), "moved")
    assert "SIM-002" in Library([], tmp_path / "elsewhere").review("moved").marks()

    shutil.copy(example_path("smooth"), copy)
    assert list(Library([tmp_path], tmp_path).review("clean").marks()) == ["SIM-004"]


def test_the_last_releases_review_file_opens_whole():
    page = Page(Library([RELEASED / "smooth.nc"]), {"view": "sample"})
    rows = page.views["sample"].cards["table"].item.numbers().set_index("sn")
    assert rows["mark"][:3].tolist() == ["good", "bad", "doubtful"]
    assert rows["note"][:3].tolist() == ["", '=g is 0.3 mag off, "maybe" ± host', "no tail"]


def test_the_examples_marks_are_kept_with_the_saved_fits(tmp_path):
    selection_of(Library(folder=tmp_path / "fits", example=True)).mark("example", "SIM-001", "", mark="good")
    assert [file.parent.name for file in tmp_path.rglob("*.review.csv")] == ["reviews"]
