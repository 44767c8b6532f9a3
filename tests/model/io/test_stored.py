import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.model import example_path, save_fit, verdict
from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import SHIPPED_POPULATIONS, load_population

pytestmark = pytest.mark.fast


@pytest.fixture(scope="module")
def ps1():
    return load_population("ps1")


def bands(**wavelengths):
    return xr.DataArray(list(wavelengths.values()), {"band": list(wavelengths)})


def test_the_shipped_population_is_small_credited_and_of_todays_prior(ps1):
    path = SHIPPED_POPULATIONS["ps1"]
    assert path.stat().st_size < 500_000
    hypers = get_model("coupled", ps1.wavelength.values).hypers
    with xr.open_datatree(path) as file:
        assert set(file["posterior"].data_vars) == {hyper.name for hyper in hypers}, "Run `make shipped`."
        assert "Sanders et al. 2015" in file.attrs["credit"] and file.attrs["verdict"].startswith("Converged")
        assert not any("sn" in node.dims or "obs" in node.dims for node in file.subtree)


def test_the_example_is_small_simulated_and_converged(example_fit):
    assert example_path("coupled").stat().st_size <= 5e6
    assert example_fit.attrs["simulated"] and verdict(example_fit).converged
    assert "posterior_individual" in example_fit.children


def test_its_own_bands_are_taken_as_they_are(ps1):
    moved = ps1.in_bands(ps1.wavelength.isel(band=[1, 3]))
    xr.testing.assert_equal(moved.draws, ps1.draws.isel(band=[1, 3]))
    assert not moved.notes


def test_a_band_between_two_is_interpolated_and_said_to_be(ps1):
    moved = ps1.in_bands(bands(new=float(ps1.wavelength[0] * 0.75 + ps1.wavelength[1] * 0.25)))
    effect = ps1.draws["beta2_band"].values
    np.testing.assert_allclose(moved.draws["beta2_band"][:, 0], 0.75 * effect[:, 0] + 0.25 * effect[:, 1])
    assert [note.split()[0] for note in moved.notes] == ["Interpolated"]


def test_a_band_outside_is_extrapolated_and_said_to_be(ps1):
    moved = ps1.in_bands(bands(blue=4300.0))
    np.testing.assert_array_equal(moved.draws["beta2_band"][:, 0], ps1.draws["beta2_band"][:, 0])
    assert moved.notes[0].startswith("Extrapolated") and "ps1::g" in moved.notes[0]


def test_a_fit_serves_as_a_population_and_brings_its_caveats(small_fit, small_fit_path):
    from_file, from_memory = load_population(small_fit_path), load_population(small_fit)
    assert from_file.digest() == from_memory.digest()
    assert np.isin(from_file.draws["plateau_top"], small_fit["posterior"]["plateau_top"]).all()
    notes = " ".join(from_file.notes)
    assert "simulated" in notes and ("not converged" in notes) is not verdict(small_fit).converged


def test_individual_fits_have_no_population(small_fit, tmp_path):
    alone = small_fit.copy()
    alone.attrs = alone.attrs | {"model": "individual", "model_spec": alone.attrs["model_spec_individual"]}
    save_fit(alone, tmp_path / "alone.nc")
    with pytest.raises(SnplateauError, match="no population"):
        load_population(tmp_path / "alone.nc")
