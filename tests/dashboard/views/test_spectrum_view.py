"""The Spectrum page, in a browser."""

from playwright.sync_api import expect

from snplateau.model import example_path


def test_the_spectrum_follows_the_phase_and_the_supernova_and_a_fit_without_one_says_so(serving, visit):
    with serving(example_path()) as url:
        tab = visit(f"{url}?view=spectrum&sn=SIM-002&phase=20")
        expect(tab.card("spectrum")).to_contain_text("SIM-002 on day 20", timeout=120_000)
        expect(tab.card("bolometric")).to_contain_text("Nickel, from this luminosity")
        expect(tab.step().card("spectrum")).to_contain_text("SIM-003 on day 20", timeout=60_000)
        expect(tab.card("bolometric")).to_contain_text("The luminosity of SIM-003", timeout=60_000)
        tab.page.set_viewport_size({"width": 390, "height": 800})
        tab.page.reload()
        expect(tab.card("spectrum")).to_contain_text("SIM-003 on day 20", timeout=120_000)
        assert all(
            350 < (box := x.bounding_box())["x"] + box["width"] <= 390
            for x in tab.page.locator(".card:visible").all()
        )
        tab.page.goto("about:blank")
    with serving(example_path("coupled")) as url:
        expect(visit(f"{url}?view=spectrum").page.get_by_text("has no spectrum")).to_be_visible(
            timeout=120_000
        )
