from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.model import forecast, simulate


@pytest.fixture(scope="module")
def watched():
    """A supernova that was watched from its explosion to well past its plateau."""
    survey = simulate(40, seed=5, population="ps1")
    truth = survey.truth.sel(band="ps1::r")
    table = survey.photometry.assign(day=lambda t: t["mjd"] - truth["t0"].sel(sn=t["sn"].to_numpy()).values)
    table = table[table["day"].between(-20, 160)]
    signal = (table["flux_ujy"] / table["flux_err_ujy"]).groupby(table["sn"], observed=True).median()
    days = table.groupby("sn", observed=True)["day"].agg(["min", "max"])
    whole = (days["min"] < 0) & (days["max"] > truth["plateau"].to_series() * 1.2 + 15)
    name = signal[whole].idxmax()
    return survey.select(sn=name), float(truth["t0"].sel(sn=name))


@pytest.fixture(scope="module")
def early(watched):
    survey, t0 = watched
    return forecast(survey, until=t0 + 30, effort="quick", population="ps1")


def test_a_forecast_sharpens_once_the_plateau_has_ended(watched, early):
    late = forecast(watched[0], effort="quick", population="ps1")
    widths = [np.ptp(f.plateau_end.sel(band="ps1::r", quantile=[0.05, 0.95]).values) for f in (early, late)]
    assert widths[1] < widths[0] / 2
    assert early.points["hidden"].any() and not late.points["hidden"].any()


def test_hidden_data_play_no_part(watched, early):
    survey, _ = watched
    table = survey.photometry
    changed = table.assign(
        flux_ujy=table["flux_ujy"].where(table["mjd"] <= early.until, 2 * table["flux_ujy"])
    )
    other = forecast(replace(survey, photometry=changed), until=early.until, effort="quick", population="ps1")
    xr.testing.assert_equal(other.plateau_end, early.plateau_end)


def test_magnitudes_are_the_fluxes_brightest_first(early):
    mjd = early.until + np.array([1.0, 10.0])
    flux, magnitude = (f(mjd).sel(band="ps1::r") for f in (early.flux, early.magnitude))
    np.testing.assert_allclose(magnitude.sel(quantile=0.16), 23.9 - 2.5 * np.log10(flux.sel(quantile=0.84)))
    assert (flux.diff("quantile") > 0).all()


def test_a_forecast_needs_one_detected_supernova(watched, small_survey):
    with pytest.raises(SnplateauError, match="first detected on MJD"):
        forecast(watched[0], until=watched[1] - 10, population="ps1")
    with pytest.raises(SnplateauError, match="these data have 8 SNe"):
        forecast(small_survey, population="ps1")
