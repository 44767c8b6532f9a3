import pytest
from astropy.cosmology import Planck18
from pytest import approx

from snplateau.data import SnplateauError
from snplateau.data.prepare import prepare
from snplateau.model import fit, simulate, summarise


def test_a_cosmology_sets_the_distances_that_are_not_given():
    survey = simulate(3, seed=1, population="ps1")
    survey.objects.loc["SIM-002", "distmod"] = 37.0
    default, planck = prepare(survey), prepare(survey, cosmology="planck18")
    expected = Planck18.distmod(survey.objects["redshift"].to_numpy()).value
    assert planck.constant["distmod"].values == approx([expected[0], 37.0, expected[2]])
    farther = (planck.constant["distmod"] - default.constant["distmod"]).values[default.observed["sn_index"]]
    assert planck.observed["lum"].values == approx(default.observed["lum"].values * 10 ** (0.4 * farther))
    assert planck.constant.attrs["cosmology"] == "Planck18"
    assert "cosmology" not in default.constant.attrs


def test_a_fit_keeps_its_cosmology_and_cannot_change_it():
    first = fit(simulate(1, seed=1, population="ps1"), population="ps1", effort="quick", cosmology="WMAP9")
    assert summarise(fit(first, population="ps1", effort="quick"))["fit"]["cosmology"] == "WMAP9"
    with pytest.raises(SnplateauError, match="another cosmology needs the original files"):
        fit(first, cosmology="Planck18")


def test_a_wrong_name_lists_the_choices():
    with pytest.raises(SnplateauError, match=r"no cosmology called 'Plank': choose from .*Planck18.*WMAP9"):
        fit("no such folder", cosmology="Plank", model="coupled")
