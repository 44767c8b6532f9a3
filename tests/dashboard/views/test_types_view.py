"""The Types view, in a browser."""

from playwright.sync_api import expect


def test_a_cell_of_the_matrix_opens_its_supernovae(serving, visit, mixture_path):
    with serving(mixture_path) as url:
        tab = visit(f"{url}?view=types&sn=T008")
        expect(tab.card("table")).to_contain_text("The types of 12 objects", timeout=120_000)
        expect(tab.card("chances")).to_contain_text("The type of T008", timeout=120_000)
        tab.settle().page.mouse.click(*tab.point_at("matrix", 0.5, -0.5))
        expect(tab.card("table")).to_contain_text("3 of 12: given as Ia, and likeliest Ia", timeout=60_000)
        expect(tab.card("chances")).to_contain_text("The type of T000", timeout=60_000)
        expect(tab.step().card("curves")).to_contain_text("T003 under", timeout=60_000)
        assert (tab.query["sn"], tab.query["cell"]) == ("T003", "Ia:Ia")
        assert "T008" in tab.go("curves").text("curves")
