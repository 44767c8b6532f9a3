"""Distances, dust, filters and K-corrections against other people's code and data."""

import astropy.units as u
import numpy as np
import pytest
import sncosmo
import speclite.filters
from astropy.cosmology import FlatLambdaCDM
from pytest import approx

from snplateau.data import SnplateauError
from snplateau.data.formats.labels import read_filter
from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.kcorrection import kcorrection_table
from snplateau.data.physics.luminosity import distance_modulus, dust_coefficient, ujy_per_lum
from snplateau.data.physics.sed import WAVELENGTHS, Sed, builtin_sed, load_sed
from snplateau.model.results.physics import nickel, plateau

pytestmark = pytest.mark.fast

GRIZY = [f"ps1::{letter}" for letter in "grizy"]
TEAM_CURVES = {"ztfg": "P48_g.dat", "ztfr": "P48_R.dat", "ztfi": "P48_I.dat", "atlasc": "Atlas.Cyan"}
TEAM_CURVES |= {"atlaso": "Atlas.Orange", "ps1::g": "ps1_g.dat", "ps1::y": "ps1_y.dat"}


@pytest.fixture(scope="module")
def nugent(shared):
    return shared / "data/kcorrection/sn2p_flux.v1.2.dat"


def test_distances_equal_astropys():
    redshifts = np.geomspace(1e-4, 2, 20)
    assert distance_modulus(redshifts) == approx(FlatLambdaCDM(70, 0.27).distmod(redshifts).value, abs=1e-7)


def test_a_luminosity_of_one_is_absolute_magnitude_minus_17_5():
    assert ujy_per_lum([35.0], [0.0], [get_band("ztfg")])[0, 0] == approx((17.5 * u.ABmag).to_value(u.uJy))


@pytest.mark.parametrize("name", [*GRIZY, "ztfg", "atlaso"])
def test_dust_is_within_3_percent_of_sncosmos_through_the_whole_filter(name):
    band = get_band(name)
    source = sncosmo.TimeSeriesSource(np.arange(4.0), WAVELENGTHS, builtin_sed().flux[4:8])
    dusty = sncosmo.Model(source, [sncosmo.F99Dust(3.1)], ["mw"], ["obs"])
    dusty.set(mwebv=0.1)
    passband = sncosmo.Bandpass(*band.curve)
    dimming = dusty.bandmag(passband, "ab", 1.0) - source.bandmag(passband, "ab", 1.0)
    assert 0.1 * dust_coefficient(band) == approx(dimming, rel=0.03)


def test_bessells_curves_count_photons_and_keep_their_bolometric_corrections():
    """The means are those of the energy responses, ∫ λ R dλ / ∫ R dλ."""
    wavelengths = [get_band(f"bessell{letter}").wavelength for letter in "bvri"]
    assert wavelengths == approx([4413, 5512, 6586, 8060], abs=1)
    assert nickel.corrections_for(wavelengths) == {i: nickel.CORRECTIONS[b] for i, b in enumerate("VRI", 1)}
    assert plateau.colours_among(wavelengths)[0] == (plateau.CORRECTIONS["B − I"], 0, 3)


def test_a_source_flat_in_frequency_looks_brighter_by_one_plus_z():
    flat = Sed("flat", np.tile(WAVELENGTHS**-2.0, (len(KCORRECTION_PHASES), 1)))
    assert kcorrection_table(GRIZY, [0.3], flat) == approx(-2.5 * np.log10(1.3), abs=1e-3)


@pytest.mark.parametrize("redshift", [0.02, 0.13, 0.4])
def test_kcorrections_equal_speclites(redshift):
    filters = speclite.filters.load_filters(*(f"panstarrs-{letter}" for letter in "grizy"))

    def magnitudes(z):
        table = filters.get_ab_magnitudes(builtin_sed().flux / (1 + z), WAVELENGTHS * (1 + z))
        return np.array([table[name] for name in table.colnames])

    assert kcorrection_table(GRIZY, [redshift])[0] == approx(magnitudes(redshift) - magnitudes(0), abs=0.003)


@pytest.mark.parametrize("redshift", [0.03, 0.1, 0.26])
def test_kcorrections_of_a_template_equal_sncosmos(nugent, redshift):
    source = sncosmo.TimeSeriesSource(*sncosmo.read_griddata_ascii(str(nugent)), time_spline_degree=1)
    model, days = sncosmo.Model(source), np.array(KCORRECTION_PHASES[2:], float)
    model.set(z=redshift)
    for name, ours in zip(GRIZY, kcorrection_table(GRIZY, [redshift], nugent)[0], strict=True):
        band = sncosmo.Bandpass(*get_band(name).curve)
        theirs = model.bandmag(band, "ab", days * (1 + redshift)) - source.bandmag(band, "ab", days)
        assert ours[2:] == approx(theirs, abs=0.01)


@pytest.mark.parametrize("bands", [GRIZY, ["ztfg", "ztfr", "ztfi"], ["atlasc", "atlaso"]])
def test_the_built_in_spectrum_is_within_0_06_mag_rms_of_nugents(nugent, bands):
    redshifts = np.linspace(0.02, 0.26, 13)
    difference = kcorrection_table(bands, redshifts) - kcorrection_table(bands, redshifts, nugent)
    assert np.sqrt(np.mean(difference**2)) < 0.06


@pytest.mark.parametrize(("name", "file"), TEAM_CURVES.items())
def test_built_in_filters_act_as_the_survey_teams_curves(shared, nugent, name, file):
    theirs, ours = read_filter("theirs", shared / "data/kcorrection/filters" / file), get_band(name)
    assert ours.wavelength == approx(theirs.wavelength, rel=0.01)
    both = kcorrection_table([ours, theirs], [0.02, 0.05, 0.1], nugent)
    assert np.sqrt(np.mean((both[:, 0] - both[:, 1]) ** 2)) < 0.03


@pytest.mark.parametrize(
    "text", ["5000 0\n5500 1\n6000 0\n", "nm,T\n600,0\n550,80\n500,0\n", "# µm\n0,5;0\n0,55;0,8\n0,6;0\n"]
)
def test_a_filter_may_be_in_angstroms_nanometres_or_microns(write, text):
    assert read_filter("mine", write(text)).wavelength == approx(5500)


@pytest.mark.parametrize(
    "rows",
    [
        '"5,000.0",0\n"5,500.0",1\n"6,000.0",0',
        "5 000,0;0\n5 500,0;1\n6 000,0;0",
        "５０００．０,0\n5500,1\n6000,0",
        "5000,0 0\n5500,0 0,9\n6000,0 0",
        "5000, 0, a\n5500, 1, b\n6000, 0, c",
    ],
)
def test_a_filters_numbers_may_be_a_spreadsheets(write, rows):
    assert read_filter("mine", write(f"Filter 2\n{rows}\n")).wavelength == approx(5500)


def test_a_users_filter_serves_its_label_or_replaces_a_built_in_one(read, write):
    curve = write("5000 0\n5500 1\n6000 0\n", "curve.dat")
    text = "mjd,band,mag,magerr\n59000,w,18,0.1\n59000,ZTF_g,18,0.1\n"
    bands = read(text, filters={"w": curve, "ztfg": curve}).bands
    assert {name: band.wavelength for name, band in bands.items()} == approx({"w": 5500, "ztfg": 5500})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5000 0\n6000 0\n", "must pass light"),
        ("2000 0\n2100 1\n2200 0\n", "in Å or in nm"),
        ("5000 0\n5500 x\n", "line 2"),
        ("wave,T\nn/a,0\n5500,1\n6000,0\n", "line 2"),
    ],
)
def test_a_bad_filter_is_refused(write, text, cause):
    with pytest.raises(SnplateauError, match=cause):
        read_filter("mine", write(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 300 1\n0 900 1\n", "must cover"),
        ("-10 3000 1\n-10 9000 1\n", "from the explosion"),
        ("0 3000 0\n0 9000 0\n", "no flux"),
        ("3000 1\n9000 1\n", "line 1"),
        ("a template", "not a spectral template"),
    ],
)
def test_a_bad_template_is_refused(write, text, cause):
    with pytest.raises(SnplateauError, match=cause):
        load_sed(write(text))
