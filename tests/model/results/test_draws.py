"""The draws that a notebook asks for agree with the tables, the predictions and the plots."""

import numpy as np
import pytest
from pytest import approx

from snplateau.data import SnplateauError
from snplateau.model import curve_draws, derived_draws, example_path, load_fit, sn_table
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.prediction import luminosity_draws

SN, BAND, SAMPLES = "SIM-002", "ps1::r", ["chain", "draw"]


@pytest.fixture(scope="module")
def smooth_fit():
    return load_fit(example_path())


@pytest.fixture(params=["smooth_fit", "example_fit"])
def fit(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("individual", [False, True])
def test_an_apparent_curve_is_the_fitted_one_less_its_background(fit, individual):
    draws = fit["posterior" + "_individual" * individual].sel(sn=SN, band=BAND)
    mjd = float(draws["t0"].max()) + np.array([5.0, 30, 60])
    found = curve_draws(fit, SN, BAND, mjd=mjd, individual=individual)
    assert found.dims == ("chain", "draw", "sn", "band", "mjd") and found.attrs["caveat"].startswith(
        "simulated"
    )
    light = luminosity_draws(fit, SN, BAND, mjd, individual=individual, max_draws=None).values
    scale = fit["constant_data"]["ujy_per_lum"].sel(sn=SN, band=BAND).item()
    flux = (light - draws["Yb"].values.reshape(-1, 1)) * scale
    assert 10 ** (0.4 * (23.9 - found.values.reshape(-1, 3))) == approx(flux, rel=1e-3, abs=1e-6 * scale)


@pytest.mark.parametrize("scale", ["apparent", "absolute"])
def test_a_phase_counts_from_each_draws_own_explosion(fit, scale):
    one = fit["posterior"].sel(sn=SN).isel(chain=1, draw=7)
    redshift = (one if "redshift" in one else fit["constant_data"].sel(sn=SN))["redshift"].item()
    phase = np.array([-2.0, 3, 50, 120])
    by_phase, by_date = (
        curve_draws(fit, SN, scale=scale, **times).values[1, 7]
        for times in ({"phase": phase}, {"mjd": one["t0"].item() + phase * (1 + redshift)})
    )
    assert by_phase == approx(by_date, abs=1e-3)
    assert np.isposinf(by_phase[..., 0]).all() and np.isfinite(by_phase[..., 1:]).all()


def test_the_absolute_curve_on_day_50_is_m50(fit):
    plain = fit.copy()
    plain["constant_data"]["mwebv_err"] = 0.05 + 0 * fit["constant_data"]["mwebv"]
    found = curve_draws(plain, SN, phase=50, scale="absolute").squeeze("phase")
    m50 = derived_draws(plain, SN)["m50"]
    np.testing.assert_allclose(found, m50, atol=1e-3)


def test_vega_magnitudes_differ_by_the_bands_offset(example_fit):
    ab, vega = (curve_draws(example_fit, SN, "ps1::i", phase=40, magsys=name) for name in ("ab", "vega"))
    assert (ab - vega).values == approx(0.37, abs=0.02) and "Vega" in vega.attrs["long_name"]


def test_the_derived_draws_have_the_tables_quantiles_and_units(fit):
    names = ["SIM-005", SN]
    draws, table = derived_draws(fit, names), sn_table(fit, BAND).loc[names]
    assert list(draws["sn"].values) == names and list(draws["physics_note"]) == list(table["physics_note"])
    assert draws["rhat"].values == approx(table["rhat"].to_numpy())
    tabulated = [
        n for n in ("t0", "plateau", *QUANTITIES) if f"{n}_hi" in table and table[f"{n}_hi"].notna().all()
    ]
    assert {"m50", "peak_mag", "ni_mass"} <= set(tabulated)
    for name in tabulated:
        found = draws.sel(band=BAND)[name].quantile(0.84, SAMPLES).values
        np.testing.assert_allclose(found, table[f"{name}_hi"], rtol=1e-5, atol=1e-4, err_msg=name)
    assert [draws[name].attrs["units"] for name in ("t0", "t_pt", "s2")] == ["MJD", "d", "mag per 100 d"]


def test_a_new_fits_variables_have_their_units(small_fit_path):
    posterior = load_fit(small_fit_path)["posterior"]
    assert posterior["plateau"].attrs["units"] == "d" and posterior["plateau_top"].attrs["long_name"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"phase": 1, "mjd": 2}, "not both"),
        ({"phase": [1, np.nan]}, "finite number"),
        ({"mjd": "2020-01-01"}, "finite number"),
        ({"scale": "flux"}, "no scale"),
        ({"magsys": "st"}, "no magnitude system"),
        ({"band": "r"}, "its bands are"),
        ({"sn": []}, "empty list"),
    ],
)
def test_a_mistake_is_one_sentence(example_fit, options, words):
    with pytest.raises(SnplateauError, match=words):
        curve_draws(example_fit, **options)
