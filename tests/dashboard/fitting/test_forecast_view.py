import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from snplateau.data import read_survey
from snplateau.data.dates import calendar_date
from snplateau.model.forecasting import forecast

BAND = "ps1::r"


def answered(tab):
    tab.page.locator('[data-stale="false"]').wait_for(timeout=300_000)
    return tab.text("answer")


@pytest.mark.parametrize(("mjd", "date"), [(51544.5, "1 Jan 2000"), (60000.99, "25 Feb 2023")])
def test_calendar_dates(mjd, date):
    assert calendar_date(mjd) == date


def test_a_dropped_file_gives_the_models_forecast_and_the_slider_hides_data(
    url, visit, small_survey, tmp_path
):
    rows = small_survey.photometry.query("sn == 'SIM-001'").assign(sn="<i>new</i>")
    rows.iloc[:, :5].to_csv(file := tmp_path / "tonight.csv", index=False)
    redshift = round(float(small_survey.objects.loc["SIM-001", "redshift"]), 4)
    tab = visit(f"{url}?view=forecast&population=ps1")
    tab.drop(file)
    expect(tab.card("answer")).to_contain_text("redshift", timeout=60_000)
    tab.choose("read_redshift", str(redshift))
    whole = answered(tab)
    assert "<i>new</i>" in tab.text("curves")

    tab.choose("day", "20")
    early = answered(tab)
    survey = read_survey(file, redshift=redshift)
    seen, hidden = (tab.drawn("curves", f"{BAND} {kind}")["x"] for kind in ("seen", "hidden"))
    until = tab.drawn("curves", "future")["x_low"][0]
    assert seen.max() <= until < hidden.min()

    expected = forecast(survey, until=until, population="ps1")
    end = expected.plateau_end.sel(band=BAND, quantile=[0.05, 0.5, 0.95]).values
    assert f"MJD {end[1]:.0f}" in early != whole
    np.testing.assert_allclose(tab.drawn("curves", "plateau end 90%")["xs"][0], end[[0, 2]])
    nights = np.genfromtxt(tab.download("nights", "csv").splitlines()[1:], delimiter=",")
    np.testing.assert_allclose(nights[:, 2], until + nights[:, 0])
    magnitudes = expected.magnitude(nights[:, 2]).sel(band="ps1::g", quantile=0.5).values
    np.testing.assert_allclose(nights[:4, 3], magnitudes[:4], atol=1e-4)
    assert {20} < set(tab.drawn("sharpening", "median")["xs"][0].round())

    saved = pd.read_csv(io.BytesIO(tab.download("summary", "csv"))).set_index("quantity")["value"]
    assert float(saved[f"Plateau's end in {BAND} (MJD)"]) == pytest.approx(end[1], abs=0.01)
    assert (saved["Population"], float(saved["Redshift"])) == ("ps1", redshift) and "Explosion (MJD)" in saved
    assert answered(tab.reload()) == early


def test_a_zero_point_and_a_redshift_belong_to_their_file(url, visit, small_survey, tmp_path):
    tab = visit(f"{url}?view=forecast&population=ps1")
    for sn, zero_point in (("SIM-001", 25.0), ("SIM-002", 28.6)):
        rows = small_survey.photometry.query("sn == @sn")
        scale, redshift = 10 ** (0.4 * (zero_point - 23.9)), f"{small_survey.objects.loc[sn, 'redshift']:.4f}"
        table = rows[["sn", "mjd", "band"]].assign(
            flux=scale * rows["flux_ujy"], fluxerr=scale * rows["flux_err_ujy"]
        )
        table.to_csv(tmp_path / f"{sn}.csv", index=False)
        tab.drop(tmp_path / f"{sn}.csv")
        expect(tab.card("answer")).to_contain_text(re.compile(f"{sn}.*Zero point"))
        if sn == "SIM-001":
            tab.unfold("How to read them")
        tab.choose("read_zp", str(zero_point))
        expect(tab.card("answer")).to_contain_text("Type in the redshift")
        (tmp_path / "objects.csv").write_text(f"sn,redshift\n{sn},{redshift}\n")
        answered(tab.drop(tmp_path / "objects.csv"))
        assert redshift in tab.text("curves")
        peak = 23.9 - 2.5 * np.log10(rows.query("band == @BAND")["flux_ujy"].max())
        assert tab.drawn("curves", f"{BAND} seen")["y"].min() == pytest.approx(peak, abs=0.01)

    rows.iloc[:, :5].to_csv(tmp_path / "next.csv", index=False)
    answered(tab.press("Start over").choose("read_redshift", "0.0777").drop(tmp_path / "next.csv"))
    assert "0.0777" in tab.text("curves")


def test_a_supernova_of_the_chosen_fit_is_forecast_from_a_link(url, visit):
    tab = visit(f"{url}?fit=example&sn=SIM-003&view=forecast&from=fit&day=30&population=fit")
    answered(tab)
    assert "SIM-003 (simulated)" in tab.text("curves")
    assert tab.page.get_by_text("was learned from simulated data").is_visible()
    assert tab.page.get_by_text("has already seen its hidden data").is_visible()
