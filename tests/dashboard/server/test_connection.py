"""A link that stalls, drops its bytes or closes, between a reviewer and the server."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from snplateau.data.review import read_marks


@pytest.fixture
def reviewer(url, link, visit, saved, fit_file):
    """A tab on SIM-001 through the link, and a function that gives the marks on the disk."""
    shutil.copy(fit_file, saved / "linked.nc")
    tab = visit(f"{link.url}?fit=linked&sn=SIM-001&view=curves&scale=apparent&token={url.token}")
    yield tab, lambda: {sn: said[:2] for sn, said in read_marks(saved / "linked.review.csv").items()}
    tab.page.goto("about:blank")
    tab.faults[:] = [
        fault for fault in tab.faults if not re.search("WebSocket|net::ERR|not connected", fault)
    ]
    for file in saved.glob("linked.*"):
        file.unlink()


def test_on_a_stalled_link_a_mark_goes_to_the_supernova_on_the_screen(reviewer, link):
    tab, marks = reviewer
    for later in ("SIM-003", "SIM-005"):
        link.flowing.clear()
        for key in "jj":
            tab.page.keyboard.press(key)
        tab.page.locator('[data-mark="bad"]').click()
        tab.page.get_by_label("Note").fill("typed blind")
        expect(tab.page.locator(".page[data-lost]")).to_be_visible()
        assert tab.marked().inner_text() == "–"
        link.flowing.set()
        expect(tab.card("curves")).to_contain_text(later)
        expect(tab.settle().page.locator(".page[data-lost]")).to_have_count(0)
        assert tab.marked().inner_text() == "–" and not tab.page.get_by_label("Note").input_value()
    assert marks() == dict.fromkeys(["SIM-001", "SIM-003"], ("bad", "typed blind"))


def test_a_link_that_drops_its_bytes_or_closes_mends_itself_and_saves_the_marks_made_meanwhile(
    reviewer, link
):
    tab, marks = reviewer
    for fail in (link.drop, link.cut):
        before = tab.query
        fail()
        link.flowing.clear()
        tab.page.locator('[data-mark="doubtful"]').click()
        expect(tab.page.locator(".page[data-lost]")).to_be_visible()
        assert tab.marked().inner_text() == "–"
        link.flowing.set()
        expect(tab.marked()).to_have_text("Doubtful")
        assert tab.settle().query == before
        tab.keys("j")
    assert marks() == dict.fromkeys(["SIM-001", "SIM-002"], ("doubtful", ""))
