"""Tonight's list and a simulated survey, in a browser."""

from playwright.sync_api import expect

from snplateau.model import fit, simulate


def test_the_list_follows_an_update_and_opens_its_supernovae(serving, visit, tmp_path):
    survey, path = simulate(4, seed=4), tmp_path / "watched.nc"
    fit(survey.select(exclude="SIM-004"), effort="quick", update=True, output=path).close()
    with serving(path) as url:
        tab = visit(url)
        tab.page.locator(".header").get_by_text("Forecast", exact=True).click()
        expect(tab.card("list")).to_contain_text("SIM-003", timeout=120_000)
        expect(tab.card("list")).not_to_contain_text("SIM-004")
        fit(survey, update=True, output=path).close()
        expect(tab.card("list")).to_contain_text("SIM-004", timeout=120_000)
        assert b"sn,phase,t0,mid_fall," in tab.download("list", "csv")

        expect(tab.open(f"{url}?view=tonight&as_of=soon").page.get_by_text("is not a date")).to_be_visible()
        tab.open(f"{url}?view=tonight&as_of=55690").press("Make the list")
        expect(tab.card("list")).to_contain_text("MJD 55690.0", timeout=120_000)
        first = tab.card("list").locator("tbody tr").first
        name = first.locator("td, th").first.inner_text()
        first.click()
        assert (tab.settle().query["sn"], tab.query.get("view", "curves")) == (name, "curves")
        assert tab.go("recovery").drawn("recovery", "found")["y_high"].sum() == 4
