"""The pages on covariates and distances, in a browser."""

import pytest
from playwright.sync_api import expect

from snplateau.model import fit, simulate


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("few") / "few.nc"
    fit(simulate(6, seed=4), effort="quick", output=path).close()
    return path


def test_a_table_is_joined_and_its_column_fitted(serving, visit, path, tmp_path):
    rows = [f"SIM-00{i},{'<b>arm</b>' if i % 2 else 'disc'},7" for i in range(1, 7)]
    (table := tmp_path / "places.csv").write_text("\n".join(["sn,place,flat", *rows]))
    (strangers := tmp_path / "strangers.csv").write_text("sn,place\nSN1987A,disc\n")
    with serving(path) as url:
        tab = visit(f"{url}?view=covariates").drop(strangers)
        expect(tab.page.get_by_text("strangers.csv has a row for none of these SNe")).to_be_visible()
        expect(tab.drop(table).page.get_by_text("Joined the columns of places.csv to 6 of 6")).to_be_visible()
        expect(tab.reload().page.get_by_text("Joined the columns of places.csv")).to_be_visible()
        expect(tab.choose("column", "flat").page.get_by_text("so it can explain nothing")).to_be_visible()
        tab.choose("column", "place").choose("effort", "quick").click(".control-fit-covariate button")
        expect(tab.page.locator("option", has_text="few-place").first).to_be_attached(timeout=240_000)
        tab.open(f"{url}?fit=few-place&view=covariates")
        expect(tab.card("effects")).to_contain_text("disc less <b>arm</b>")
        assert len(tab.drawn("relation", "spread")["x_low"]) == 2
        assert tab.download("relation", "pdf").startswith(b"%PDF") and b"tabular" in tab.download(
            "effects", "tex"
        )


def test_the_hubble_diagram_is_fitted_once_and_outlasts_a_reload(serving, visit, path):
    with serving(path) as url:
        tab = visit(f"{url}?view=distances").press("Fit the distances").reload()
        expect(tab.card("hubble")).to_contain_text("its own distance left out", timeout=240_000)
        assert tab.download("hubble", "csv").decode().count("SIM-") == 6
