import numpy as np
import pytest
from playwright.sync_api import expect

from snplateau.dashboard.plots.facts import calendar_date
from snplateau.data import read_survey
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
    tab.page.get_by_label("Drop one supernova").set_input_files(file)
    expect(tab.page.get_by_role("alert")).to_contain_text("redshift", timeout=60_000)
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

    tab.page.get_by_label("Drop one supernova").set_input_files(file)
    expect(tab.page.get_by_label("Redshift")).to_have_value("", timeout=60_000)

    assert "read_redshift" in tab.settle().choose("read_redshift", str(redshift)).query
    tab.page.reload()
    assert "read_redshift" not in tab.settle().query
    tab.page.get_by_label("Drop one supernova").set_input_files(file)
    expect(tab.page.get_by_role("alert")).to_contain_text("redshift", timeout=60_000)


def test_a_supernova_of_the_chosen_fit_is_forecast_from_a_link(url, visit):
    tab = visit(f"{url}?fit=example&sn=SIM-003&view=forecast&from=fit&day=30&population=fit")
    answered(tab)
    assert "SIM-003 (simulated)" in tab.text("curves")
    assert tab.page.get_by_text("was learned from simulated data").is_visible()
    assert tab.page.get_by_text("has already seen its hidden data").is_visible()
