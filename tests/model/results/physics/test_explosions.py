"""Nickel, luminosity and energy, against curves that were made from known explosions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.model import example_path, fit, load_fit, simulate, sn_table, summarise
from snplateau.model.curves.sightline import SIGHTLINE, for_model
from snplateau.model.io.populations import load_population
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.results.estimates import quantity_draws
from snplateau.model.results.physics import nickel, plateau
from snplateau.model.results.physics.explosions import Explosions
from snplateau.model.results.physics.sightline_errors import magnitude_offsets
from snplateau.model.results.physics_summary import host_dust
from snplateau.model.smooth.curve import SmoothCurve
from snplateau.model.smooth.noise import WiggleNoise

COBALT = 0.975  # mag per 100 d


def explosions(bands=("sdssr",), days=(150, 200, 250), redshift=0.0, wiggle=0.0, **changes):
    """One SN, whose tail is at −14 mag on day 100 unless something is changed."""
    p = {parameter.name: parameter.typical for parameter in SmoothCurve.parameters}
    p |= {"m_plateau": -16.0, "s2": 0.0, "t_pt": 100.0, "drop": 2.0, "s3": COBALT} | changes
    p = {name: np.broadcast_to(value, (1, 501, 1, len(bands))).astype(float) for name, value in p.items()}
    p |= {"t0": np.full((1, 501, 1, 1), 58000.0), "wiggles": np.zeros((1, 501, 1, len(WiggleNoise().labels)))}
    p["wiggles"][..., 0] = wiggle
    rows = pd.MultiIndex.from_product([range(len(bands)), days], names=["band_index", "mjd"]).to_frame(False)
    rows = rows.assign(mjd=58000 + rows["mjd"] * (1 + redshift), sn_index=0, detected=True)
    wavelengths = [get_band(band).wavelength for band in bands]
    constant = xr.Dataset({"redshift": ("sn", [redshift]), "wavelength": ("band", wavelengths)})
    bare = load_population("snii@1").model.in_bands(
        wavelengths
    )  # It has no spectrum to add wiggles of its own.
    return Explosions(bare, p, LightCurves(xr.Dataset(rows), constant))


def log_nickel(**options):
    return np.median(explosions(**options).log_nickel)


def test_a_cobalt_tail_gives_the_papers_mass_whenever_it_was_seen():
    expected = -0.4 * (-14 + 11.89) + 0.39 - 3.076
    for options in ({}, {"days": (120, 125)}, {"days": (290, 310), "redshift": 0.2}, {"days": (20, 50)}):
        assert log_nickel(**options) == approx(expected, abs=0.003), options


def test_vega_bands_agree_with_their_ab_neighbours():
    masses = [log_nickel(bands=[band]) for band in ("sdssr", "bessellr", "atlaso", "ps1::i", "besselli")]
    assert np.ptp(masses) < 0.06
    assert log_nickel(bands=["bessellv"]) - masses[0] == approx(0.4 * (11.89 - 11.15 + 0.02), abs=0.002)


@pytest.mark.parametrize("escape", [200.0, 300.0, 450.0])
def test_leaking_gamma_rays_are_put_back(escape):
    days = np.array([160.0, 220.0])
    lost = -2.5 * np.log10(0.03 + 0.97 * (1 - np.exp(-((escape / days) ** 2))))
    extra = (lost[1] - lost[0]) / 60
    leaking = log_nickel(days=days, s3=COBALT + 100 * extra, drop=2 + lost[0] - 60 * extra)
    assert leaking == approx(log_nickel(days=days), abs=0.004)


def test_the_wiggles_count_where_the_tail_was_seen():
    shape = (90**2 - 300**2) / (90**2 + 300**2)
    moved = log_nickel(days=(299, 301), wiggle=0.1) - log_nickel(days=(299, 301))
    assert moved == approx(0.1 * shape / np.log(10), abs=0.012)


def test_only_points_after_the_fall_and_in_served_bands_are_the_tail():
    assert explosions(bands=["sdssg", "sdssr"], days=(50, 96, 105, 120, 300, 330)).tail_points == [2]
    assert explosions(days=(50, 90, 96), t_pt=40.0).tail_points == [1]
    assert explosions(bands=["sdssg", "sdssz"]).log_nickel is None


def test_more_bands_shrink_the_corrections_error_but_not_to_nothing():
    assert explosions().log_nickel.std() == approx(0.4 * np.hypot(0.16, 0.04), rel=0.01)
    five = explosions(bands=["bessellv", "sdssr", "bessellr", "sdssi", "besselli"]).log_nickel.std()
    assert 0.4 * 0.1 * nickel.BAND_CORRELATION**0.5 < five < explosions(bands=["sdssi"]).log_nickel.std()


def test_the_luminosity_follows_lymans_colour_relation():
    found = explosions(bands=["sdssg", "sdssr"], m_plateau=np.array([-16.0, -16.7]), bend=0.0)
    bolometric = -16 + 0.053 - 0.089 * 0.7 - 0.736 * 0.7**2
    assert np.median(found.log_l50) == approx(np.log10(3.828e33) - 0.4 * (bolometric - 4.74), abs=0.002)
    assert explosions(bands=["atlasc", "atlaso"]).energy_and_mass(500) == (None, None)


@given(st.floats(0.2, 3), st.floats(5, 25), st.floats(300, 1200), st.floats(0.03, 0.2))
def test_the_family_inverts_goldbergs_relations(energy, mass, radius, ni):
    e, m, r = np.log10([energy, mass / 10, radius / 500])
    seen = 42.16 - 0.4 * m + 0.74 * e + 0.76 * r, 2.184 + 0.134 * np.log10(ni) + 0.411 * m - 0.282 * e
    assert plateau.energy_and_mass(*seen, np.log10(ni), radius) == approx((energy, mass))
    at_500 = plateau.energy_and_mass(*seen, np.log10(ni), 500)
    assert np.multiply(at_500, plateau.scaled_to(radius, 500)) == approx([energy, mass])


def test_an_older_file_gets_nickel_and_says_whose_it_is(example_fit):
    table = sn_table(example_fit)
    unseen = table["tail_points"] < 2
    assert 0 < unseen.sum() < len(table) and (table["ni_mass_lo"] < table["ni_mass"]).all()
    assert (table["physics_note"].str.contains("nickel mass is the population's") == unseen).all()
    assert table["physics_note"].str.contains("Host dust is left in").all()
    found = summarise(example_fit)
    assert found["population"]["ni_mass"]["centre"]["median"] == approx(table["ni_mass"].median(), rel=0.5)
    assert found["physics"]["nickel_m50"]["slope"]["median"] == approx(-0.4, abs=0.1)
    assert found["selection"] is None and found["population_by_volume"] is None


def test_a_band_with_no_correction_gives_a_blank_and_its_reason():
    survey = simulate(1, seed=1, population="ps1")
    survey = replace(survey, photometry=survey.photometry[survey.photometry["band"] == "ps1::g"])
    found = summarise(fit(survey, population="ps1", effort="quick"))
    (row,) = found["sne"]
    assert row["ni_mass"] is None and row["energy_r500"] is None and "ni_mass" not in found["population"]
    assert "not in ps1::g" in row["physics_note"] and "needs the colour" in row["physics_note"]


def test_given_dust_and_the_distances_error_reach_the_nickel_mass():
    example = load_fit(example_path("smooth"))
    curves = light_curves(example).take([sn_table(example)["tail_points"].argmax()])
    t0 = curves.constant["true_t0"].item()

    def log_mass(**facts):
        # With a free date, the population would give a brighter SN a shorter plateau and a later explosion.
        facts |= {"explosion_after": t0 - 0.5, "explosion_before": t0 + 0.5}
        given = replace(curves, constant=curves.constant.assign({n: ("sn", [x]) for n, x in facts.items()}))
        row = sn_table(fit(given, population="snii")).iloc[0]
        assert row["tail_points"] >= 2
        return np.log10(row["ni_mass"]), np.log10(row["ni_mass_hi"] / row["ni_mass_lo"]) / 2

    (plain, error), (dusty, _) = log_mass(host_ebv=0.0), log_mass(host_ebv=0.2)
    assert dusty - plain == approx(0.4 * 0.2 * 2.5, abs=0.06)
    assert log_mass(host_ebv=0.0, distmod_err=0.4)[1] > np.hypot(error, 0.4 * 0.4) * 0.8


@pytest.fixture(scope="module")
def one_sn(example_fit):
    """An SN of the paper's curve with a tail, at an exact distance, to which facts can be added."""
    curves = light_curves(example_fit).take([sn_table(example_fit)["tail_points"].argmax()])

    def having(**facts):
        facts = {name: ("sn", [value]) for name, value in ({"distmod_err": 0.0} | facts).items()}
        return replace(curves, constant=curves.constant.assign(facts))

    return having


def half_width(row, name):
    low, high = row[[f"{name}_lo", f"{name}_hi"]].astype(float)
    return 1.25 * np.log10(high / low) if name == "ni_mass" else (high - low) / 2


@pytest.mark.parametrize("choice", [{"population": "ps1"}, {"model": "individual"}], ids=str)
def test_under_the_papers_curve_given_dust_is_removed_and_errors_are_carried(one_sn, choice):
    def row(**facts):
        result = fit(one_sn(**facts), effort="quick", chains=2, **choice)
        assert "makes no use" not in result.attrs["notes"]
        return sn_table(result, "ps1::r").iloc[0]

    plain, dusty = row(), row(host_ebv=0.2, host_ebv_err=0.1, distmod_err=0.4)
    # In r, A is about 2.7 E(B−V) at this redshift.
    for name in ("peak_mag", "m50"):
        assert plain[name] - dusty[name] == approx(0.2 * 2.7, abs=0.08)
        assert half_width(dusty, name) == approx(np.hypot(0.4, 0.27), abs=0.05)
    assert 2.5 * np.log10(dusty["ni_mass"] / plain["ni_mass"]) == approx(0.2 * 2.4, abs=0.15)
    assert half_width(dusty, "ni_mass") == approx(np.hypot(half_width(plain, "ni_mass"), 0.47), abs=0.08)
    assert "dust is left in" in plain["physics_note"] and "dust" not in dusty["physics_note"]


def test_dust_that_was_removed_for_one_model_is_put_back_for_another(one_sn):
    curves = one_sn(host_ebv=0.2)
    removed = for_model(curves, ())
    xr.testing.assert_allclose(for_model(removed, ()).observed, removed.observed)
    restored = for_model(removed, SIGHTLINE)
    xr.testing.assert_allclose(restored.observed, curves.observed)
    xr.testing.assert_allclose(restored.constant, curves.constant)
    ujy = removed.constant["ujy_per_lum"].values[0, removed.observed["band_index"]] * removed.observed["lum"]
    assert ujy.values == approx(curves.observed["flux_ujy"].values)


@pytest.mark.parametrize(
    "redshift, facts, error",
    [
        (0.005, {}, 5 / np.log(10) * 0.001 / 0.005),
        (0.02, {"redshift_err": 0.002}, 5 / np.log(10) * np.hypot(0.001, 0.002) / 0.02),
        (0.005, {"distmod": 30.0}, 0.0),
        (0.005, {"distmod_err": 0.1}, 0.1),
    ],
)
def test_the_error_of_a_distance_is_that_given_or_that_of_its_redshift(one_sn, redshift, facts, error):
    facts = {
        "redshift": redshift,
        "distmod": float(distance_modulus(redshift)),
        "distmod_err": np.nan,
    } | facts
    offsets = magnitude_offsets(for_model(one_sn(**facts), ()).constant, 2, 500)
    assert offsets.std(axis=(0, 1)) == approx(error, rel=0.03)


def test_the_error_of_the_milky_ways_dust_reaches_the_smooth_curves_results():
    example = load_fit(example_path("smooth"))
    unsure = example.copy()
    unsure["constant_data"]["mwebv_err"] = xr.full_like(example["constant_data"]["mwebv"], 0.1)
    for name, to_mag in (("m50", lambda x: x), ("log_l50", lambda x: 2.5 * x)):
        added = to_mag(quantity_draws(unsure, name, 0) - quantity_draws(example, name, 0))
        added = added.sel(band="ps1::r") if "band" in added.dims else added
        assert float(added.std()) == approx(0.26, rel=0.25) and float(added.mean()) == approx(0, abs=0.02)


def test_the_summary_says_how_much_the_colours_taught_of_the_dust():
    example = load_fit(example_path("smooth"))
    found, draws = host_dust(example), example["posterior"]["host_ebv_mean"].values
    assert found["width_ratio"] == approx(np.log(draws).std() / model_of(example).layout.sightline.dust_width)
    assert f"{np.median(draws):.3f}" in found["sentence"] and "colours taught" in found["sentence"]
    example["constant_data"]["host_ebv"].values[:] = 0.1
    assert host_dust(example)["mean"] is None and "colours" not in host_dust(example)["sentence"]
