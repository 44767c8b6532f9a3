"""The box for a name, in a browser, with a loopback server in place of the brokers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import replay
from playwright.sync_api import expect

from snplateau.model import load_fit

NAME = "ZTF20aaaaaaa"
DAYS = np.arange(-20, 130, 3.0)
FLUX = np.interp(DAYS, [0, 8, 100, 115, 200], [0, 200, 150, 20, 10]) + np.random.default_rng(0).normal(
    0, 4, len(DAYS)
)


@pytest.fixture(scope="module")
def brokers():
    with replay.Brokers() as server:
        points = pd.DataFrame({"band": "ztfr", "mjd": 59000.211 + DAYS, "flux": FLUX, "fluxerr": 4})
        server.alerce = {name: replay.as_alerce(points, name) for name in (NAME, "ZTF20bbbbbbb")}
        server.register("SN 2020abc", NAME, 0.03, "SN IIP")
        yield server


@pytest.fixture(scope="module")
def prelude(brokers):
    return (
        "import os, sys; os.environ['no_proxy'] = '127.0.0.1'; "
        f"sys.path.append({str(Path(replay.__file__).parent)!r})\n"
        f"import replay; replay.stand_in({brokers.address!r})"
    )


@pytest.fixture(scope="module")
def address(serving, prelude, saved):
    with serving("--save-to", saved, prelude=prelude) as url:
        yield url


def test_a_new_fit_by_name(address, visit, brokers, saved):
    brokers.requests.clear()
    tab = visit(f"{address}?view=fit&source=name&names={NAME}&fetch-names=1&model=individual&effort=quick")
    tab.choose("names", "<b>M31</b>")
    assert not brokers.requests
    tab.press("Fetch")
    expect(tab.card("read")).to_contain_text("'<b>M31</b>' is not a ZTF, Rubin or IAU name", timeout=60_000)
    tab.choose("names", "SN 2020abc, SN2020zzz").press("Fetch")
    expect(tab.card("read")).to_contain_text("1 SN, 50 points in ztfr", timeout=60_000)
    assert "Could not fetch SN2020zzz" in tab.text("read")
    tab.press("Start the fit")
    tab.page.wait_for_url("**/?fit=SN2020abc-individual&*view=curves*", timeout=300_000)
    fit = load_fit(saved / "SN2020abc-individual.nc")
    assert fit["observed_data"]["flux_ujy"].values == pytest.approx(FLUX)
    assert fit["constant_data"]["redshift"].item() == 0.03


def test_a_forecast_by_name_asks_for_a_redshift_that_its_population_cannot_fit(address, visit):
    tab = visit(f"{address}?view=forecast&population=ps1").press("A name")
    tab.page.get_by_label("Names").fill("ZTF20bbbbbbb")
    tab.page.get_by_label("Names").press("Enter", delay=100)  # As long as a finger holds it.
    expect(tab.card("answer")).to_contain_text("Type in the redshift", timeout=120_000)
    tab.choose("read_redshift", "0.03")
    tab.page.locator('[data-stale="false"]').wait_for(timeout=300_000)
    assert "ZTF20bbbbbbb" in tab.text("curves")
    tab.choose("names", "2020abc").press("Fetch")
    expect(tab.card("curves")).to_contain_text("SN2020abc", timeout=60_000)
    expect(tab.page.get_by_label("Redshift")).to_have_value("")


def test_a_visitor_who_may_not_fit_has_no_box(serving, prelude, visit):
    with serving("--read-only", prelude=prelude) as url:
        for query in ("view=fit&source=name", "view=forecast&from=name"):
            tab = visit(f"{url}?{query}")
            expect(tab.page.get_by_text("is read-only").first).to_be_visible()
            assert tab.page.locator(".control-names").count() == 0
            tab.page.close()
