"""The spectrum: bands are its integrals, it is the same at every redshift, and it ends where it says."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sncosmo
from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard.plots.curves import light_curves
from snplateau.data import SnplateauError, Survey, read_survey
from snplateau.data.physics.bands import Band, get_band
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.data.physics.passbands import built_in_passband
from snplateau.model import (
    bolometric,
    curve_draws,
    fit,
    load_fit,
    predict,
    save_fit,
    sn_table,
    to_sncosmo,
    verdict,
)
from snplateau.model.curves.observation import Rows
from snplateau.model.io.populations import load_population
from snplateau.model.results import bolometry
from snplateau.model.results.contents import model_of
from snplateau.model.results.spectra import SupernovaSpectra
from snplateau.model.smooth.synthetic import Instrument

T0, DAYS = 60000.0, np.arange(3.0, 200, 5)
WIDE = ("uvot::uvw2", "uvot::uvw1", "lsstu", "lsstg", "lsstr", "lssti", "lsstz", "2massj", "2massks")
RUBIN = tuple(f"lsst{letter}" for letter in "grizy")


def through(band, wave, ujy):
    """The AB flux of spectra over (..., wavelength)."""
    weights = np.interp(wave, *band.curve, 0, 0) * np.gradient(np.log(wave))
    return ujy @ weights / weights.sum()


def observed(spectra, bands, redshift, name="SN", **facts):
    """From µJy at 10 pc, as a function of the rest-frame day and Å."""
    wave, rng, rows = np.geomspace(1200, 27000, 3000), np.random.default_rng(0), []
    ujy = spectra(DAYS, wave) * (1 + redshift) * 10 ** (-0.4 * distance_modulus(redshift))
    for band in bands:
        flux = through(band, wave * (1 + redshift), ujy)
        error = np.hypot(0.02 * flux, 0.002 * flux.max())
        columns = {
            "mjd": T0 + DAYS * (1 + redshift),
            "flux_ujy": rng.normal(flux, error),
            "flux_err_ujy": error,
        }
        rows.append(pd.DataFrame({"sn": name, "band": band.name, **columns}))
    facts = {
        "redshift": redshift,
        "mwebv": 0.0,
        "explosion_after": T0 - 1,
        "explosion_before": T0 + 1,
    } | facts
    objects = pd.DataFrame(facts, pd.Index([name], name="sn"))
    return Survey(pd.concat(rows, ignore_index=True), objects, bands={band.name: band for band in bands})


def new_sn(days, wave):
    source = to_sncosmo("snii", seed=2)
    inside = np.clip(wave, source.minwave(), source.maxwave())
    return source.flux(days, inside) * inside**2 / 2.99792458e18 * 1e29


def seen_in(names, redshift, **facts):
    return observed(new_sn, [get_band(name) for name in names], redshift, **facts)


@pytest.fixture(scope="module")
def wide():
    return fit(seen_in(WIDE, 0.02, mwebv=0.08), effort="quick")


def medians(result, **columns):
    return predict(result, pd.DataFrame({"sn": "SN", **columns}))["q50"].to_numpy()


def test_every_band_is_fitted_and_followed(wide):
    assert list(wide["constant_data"]["band"].values) == list(WIDE) and "unfitted_data" not in wide.children
    assert wide["estimates"]["misfit"].item() < 0.08


@pytest.mark.parametrize("band", [*WIDE, "uvot::uvm2", "ztfr", "2massh"])
def test_a_bands_flux_is_the_integral_of_the_spectrum(wide, band):
    wave = np.geomspace(*np.clip(get_band(band).curve[0][[0, -1]], 1735, 24400), 400)
    days = (8, 30) if band.startswith("uvot") else (8, 30, 70, 150)
    source = sncosmo.Model(to_sncosmo(wide, "SN"), [sncosmo.F99Dust()], ["mw"], ["obs"])
    source.set(**to_sncosmo(wide, "SN").meta, mwebv=0.08)
    passband = sncosmo.Bandpass(*get_band(band).curve, trim_level=1e-5)
    for day in days:
        if band in WIDE:  # Without the background that `predict` adds.
            direct = 10 ** (-0.4 * (curve_draws(wide, band=band, mjd=T0 + day).median().item() - 23.9))
        else:
            direct = medians(wide, band=[band], mjd=T0 + day)[0]
        assert source.bandflux(passband, T0 + day, 23.9, "ab") == pytest.approx(
            direct, rel=0.01 if band in WIDE[2:] else 0.025
        )
        if band in WIDE[2:]:
            draws = SupernovaSpectra(wide, "SN").fluxes(np.array([T0 + day]), wave.tolist())
            assert np.median(through(get_band(band), wave, draws)) == pytest.approx(direct, rel=0.01)


@pytest.mark.parametrize(
    ("name", "redshift"), [("lsstg", 0.02), ("lsstr", 0.25), ("lssti", 0.3), ("2massj", 0.01)]
)
def test_the_samplers_bands_are_close_to_the_full_integral_before_any_mangling(name, redshift):
    population, passband, days = (
        load_population("snii"),
        built_in_passband(name),
        np.array([15.0, 30, 50, 70]),
    )
    model = replace(population.model, wavelengths=(passband.wavelength,), instrument=Instrument((passband,)))
    sne = model.draw_sne(population.draws.isel(draw=range(40)), np.ones(1, bool), np.random.default_rng(0))
    places = {"t0": 0.0, "distmod": 30.0, "redshift": redshift, "host_ebv": 0.05}
    draws = {name: x.values for name, x in sne.items()} | {
        name: np.full((40, 1), x) for name, x in places.items()
    }
    draws |= {"Yb": 0 * draws["Yb"], "m_plateau": model.through(passband, draws)["m_plateau"]}  # No offset.
    facts = {"redshift": [redshift], "distmod": [30.0], "phase": [0, 1], "kcorrection": np.zeros((1, 1, 2))}
    curves = model.observe(draws, Rows(facts, np.array([0]), np.array([0]), days * (1 + redshift)))
    spectra = model.spectra(draws, {}, (), np.tile(days, (40, 1))) * 10 ** (-0.02 * model.spectral.extinction)
    integrals = (1 + redshift) * through(get_band(name), model.spectral.grid * (1 + redshift), spectra)
    assert np.median(np.abs(2.5 * np.log10(curves / integrals))) < 0.015


def test_the_red_leak_takes_over(wide):
    late, wave = T0 + 80, np.geomspace(1740, 3000, 100)
    in_band = medians(wide, band=["uvot::uvw2"], mjd=late)[0]
    assert in_band > 2 * through(get_band("uvot::uvw2"), wave, medians(wide, wavelength=wave, mjd=late))


def test_one_spectrum_gives_the_same_supernova_at_every_redshift(shared):
    table = pd.read_csv(shared / "data/model_sed/dessart2013_m15mlt3.csv.gz")
    table = np.log(table.pivot(index="phase", columns="wavelength", values="flux").clip(lower=1e-40))

    def dessart(days, wave):
        by_day = np.exp([np.interp(days, table.index, table[column]) for column in table]).T
        return (
            np.array([np.interp(wave, table.columns, row) for row in by_day]) * wave**2 / 2.99792458e18 * 1e33
        )

    def fitted(redshift):
        survey = observed(dessart, [get_band(name) for name in RUBIN], redshift, host_ebv=0.0)
        rows = survey.photometry
        return fit(replace(survey, photometry=rows[rows["mjd"] > T0 + 11 * (1 + redshift)]))

    fits = [fitted(redshift) for redshift in (0.03, 0.3, 0.5)]
    found = pd.concat([sn_table(each, "lsstr") for each in fits])
    ranges = {name: np.ptp(found[name]) for name in ("t_pt", "m50", "s2")}
    assert ranges["t_pt"] < 2 and ranges["m50"] < 0.1 and ranges["s2"] < 0.2
    assert np.ptp(np.log10(found["ni_mass"])) < 0.1
    truth = pd.read_csv(shared / "data/model_sed/dessart2013_m15mlt3_lbol.csv").to_numpy().T
    curve = bolometric(fits[0]).query("15 <= phase <= 195")
    assert np.abs(curve["log_l"] - np.interp(curve["phase"], *truth)).quantile(0.9) < 0.05
    by_decay = np.interp(185, *truth) - np.log10(1.43e43) + 185 / 111.3 / np.log(10)
    assert np.log10(found["ni_mass_bol"].iloc[0]) == pytest.approx(by_decay, abs=0.1)


def test_a_real_supernova_keeps_every_band(shared):
    survey = read_survey(shared / "data/uv_nir").select(sn="SN2012aw")
    result = fit(survey)
    assert verdict(result).converged and list(result["posterior"]["band"].values) == list(survey.bands)
    assert 120 < sn_table(result)["t_pt"].item() < 145 and result["estimates"]["misfit"].item() < 0.12
    assert bolometric(result).set_index("phase")["observed_share"][30] > 0.6


def test_outside_its_range_in_the_rest_frame_it_refuses(wide):
    far = fit(seen_in(("uvot::uvw2", *RUBIN), 0.4), effort="quick")
    assert "uvot::uvw2" not in far["constant_data"]["band"].values
    assert "outside the model's 1,700 to 24,000 Å in the rest frame: uvot::uvw2" in far.attrs["notes"]
    assert medians(wide, wavelength=[2000.0], mjd=T0 + 5) > 0
    for asked in ({"wavelength": [2000.0]}, {"band": ["uvot::uvw2"]}, {"wavelength": [4e4]}):
        with pytest.raises(SnplateauError, match="in the rest frame, outside the model's 1,700 to 24,000 Å"):
            medians(far, **asked, mjd=T0 + 5)
    with pytest.raises(SnplateauError, match="must rise, and lie within"):
        bolometric(wide, wavelengths=(1000, 9000))


def test_a_band_that_only_the_nearer_supernova_can_use_has_no_curve_for_the_other():
    near, far = (
        seen_in(("uvot::uvw2", *RUBIN[:3]), z, name=name) for name, z in (("near", 0.02), ("far", 0.4))
    )
    rows, objects = (pd.concat([getattr(x, part) for x in (near, far)]) for part in ("photometry", "objects"))
    both = fit(Survey(rows.reset_index(drop=True), objects), effort="quick")
    ultraviolet = curve_draws(both, band="uvot::uvw2", phase=10)
    assert ultraviolet.sel(sn="near").notnull().all() and ultraviolet.sel(sn="far").isnull().all()
    assert set(both["unfitted_data"]["sn_name"].values) == {"far"}
    assert "uvw2" in light_curves(both, "near").title and "uvw2" not in light_curves(both, "far").title
    with pytest.raises(SnplateauError, match="outside the model's"):
        light_curves(both, "far", "uvot::uvw2")


def test_a_model_with_no_spectrum_sets_the_other_bands_aside_and_says_what_it_lacks(wide):
    optical = fit(wide, population="snii@1", effort="quick")
    assert list(optical["constant_data"]["band"].values) == list(RUBIN[:4])
    assert optical["unfitted_data"].sizes["point"] == 5 * len(DAYS)
    assert np.isnan(sn_table(optical)["ni_mass_bol"].item())
    for ask in (bolometric, lambda x: to_sncosmo(x, "SN"), lambda x: medians(x, wavelength=[5e3], mjd=T0)):
        with pytest.raises(SnplateauError, match="has no spectrum"):
            ask(optical)


def test_a_users_own_filter_is_followed_and_stored(tmp_path):
    wave = np.linspace(6400.0, 6800, 41)
    narrow = Band("halpha", lambda: (wave, np.interp(wave, [6400, 6480, 6720, 6800], [0, 1, 1, 0.0])))
    survey = observed(new_sn, [get_band("lsstg"), narrow, get_band("lssti")], 0.005)
    fit(survey, effort="quick", output=tmp_path / "own.nc")
    again = load_fit(tmp_path / "own.nc")
    assert model_of(again).passbands[1].half_power == pytest.approx((6440, 6760), abs=40)
    assert again["estimates"]["misfit"].item() < 0.06


def test_without_k_corrections_the_light_is_taken_as_it_comes():
    survey = seen_in(RUBIN, 0.3)
    own, plain = (
        sn_table(fit(survey, effort="quick", kcorrect=x), "lsstg")["m50"].item() for x in (True, False)
    )
    assert plain > own + 0.5


def test_the_luminosity_is_the_spectrums_integral_and_says_how_much_was_seen(wide):
    whole, part = (bolometric(wide, wavelengths=x).set_index("phase") for x in (None, (4000, 9000)))
    wave = np.geomspace(4000, 9000, 500)
    few = wide.isel(draw=slice(None, None, 16))  # Each takes its own sample of many draws, and all of these.
    flux = to_sncosmo(few, "SN", absolute=True).flux(50.0, wave)
    assert bolometric(few, wavelengths=(4000, 9000)).set_index("phase")["log_l"][50] == pytest.approx(
        np.log10(4 * np.pi * 3.0857e19**2 * np.trapezoid(flux, wave)), abs=0.005
    )
    assert (part["log_l"] < whole["log_l"]).all() and (whole["log_l_lo"] <= whole["log_l"]).all()
    assert part["observed_share"][50] > 0.9 > whole["observed_share"][50] > 0.5
    red = bolometric(fit(seen_in(RUBIN[1:3], 0.02), effort="quick")).set_index("phase")
    assert red["observed_share"][5] < 0.2 < red["observed_share"][50] < 0.5
    assert (red["log_l_hi"] - red["log_l_lo"])[5] > (whole["log_l_hi"] - whole["log_l_lo"])[5]


@given(st.floats(3000, 30000), st.floats(1e14, 3e15))
def test_a_blackbody_is_found_again(temperature, radius):
    grid = load_population("snii").model.spectral.grid
    frequency = 2.99792458e18 / grid
    planck = (
        2 * 6.62607e-27 * frequency**3 / 2.99792458e10**2 / np.expm1(4.799243e-11 * frequency / temperature)
    )
    light = 4 * np.pi**2 * radius**2 * planck / bolometry.ERG_PER_HZ
    found = bolometry._blackbodies(light[None], tuple(grid), (1700.0, 24000.0))
    assert np.ravel(found) == pytest.approx([temperature, radius], rel=0.01)


def test_the_commands_print_them(wide, run, tmp_path):
    save_fit(wide, path := tmp_path / "wide.nc")
    table = pd.read_csv(io.StringIO(run("bolometric", path, "--range", 3000, 9000).stdout))
    measured = [f"{name}{end}" for name in ("log_l", "temperature", "radius") for end in ("", "_lo", "_hi")]
    assert list(table) == ["sn", "mjd", "phase", *measured, "observed_share"]
    assert table["log_l"].tolist() == pytest.approx(
        bolometric(wide, wavelengths=(3000, 9000))["log_l"], abs=1e-3
    )
    (tmp_path / "at.csv").write_text("sn,band,wavelength,mjd\nSN,f129,,60050\nSN,,12900,60050\nSN,r,,60050\n")
    printed = pd.read_csv(io.StringIO(run("predict", path, "--at", tmp_path / "at.csv").stdout))
    assert printed["band"].fillna("").tolist() == ["f129", "", "lsstr"]
    assert printed["q50"][0] == pytest.approx(printed["q50"][1], rel=0.05)
    (tmp_path / "at.csv").write_text("sn,wavelength,mjd\nSN,1.29,60050\n")
    assert "outside the model's" in run("predict", path, "--at", tmp_path / "at.csv").stderr


def test_new_supernovae_differ_and_are_as_bright_as_real_ones():
    band = sncosmo.Bandpass(*get_band("lsstr").curve)
    magnitudes = [to_sncosmo("snii", seed=seed).bandmag(band, "ab", 50.0) for seed in (0, 0, 1, 2, 3)]
    assert magnitudes[0] == magnitudes[1] and len(set(magnitudes)) == 4
    assert -18 < np.median(magnitudes) < -15.5
