import numpy as np
import pytest
import xarray as xr

from snplateau.model.curves.model import get_model
from snplateau.model.results.diagnostics import judge
from snplateau.model.results.mixing import diagnose

pytestmark = pytest.mark.fast

COUPLED, PAPER = (get_model(name, [6241.0]) for name in ("coupled", "paper"))


@pytest.fixture
def posterior():
    rng = np.random.default_rng(0)
    return xr.Dataset(
        {
            "centre": (("chain", "draw"), rng.normal(size=(4, 500))),
            "plateau": (("chain", "draw", "sn", "band"), rng.normal(size=(4, 500, 10, 2))),
        },
        coords={"sn": list("abcdefghij"), "band": ["g", "r"]},
    )


def test_independent_draws_have_converged(posterior):
    verdict = judge(diagnose(posterior), COUPLED)
    assert verdict.converged and verdict.sentence.startswith("Converged") and not verdict.unconverged_sne
    assert verdict.population_ess == pytest.approx(2000, rel=0.2)


def test_a_stray_chain_in_the_population_fails(posterior):
    posterior["centre"][0] += 1
    verdict = judge(diagnose(posterior), PAPER)
    assert not verdict.converged and verdict.sentence.startswith("Not converged")
    assert verdict.population_rhat > 1.05 and not verdict.unconverged_sne


def test_a_failed_verdict_says_which_results_stand(posterior):
    posterior["rise"] = posterior["centre"] + (posterior["chain"] == 0)
    assert judge(diagnose(posterior.drop_vars("rise")), PAPER).standing == ""
    failing, standing = judge(diagnose(posterior), PAPER).standing.split(". ")
    assert failing.startswith("Do not quote") and failing.endswith(": the population's rise")
    assert standing.endswith(": the population's centre; the SNe's plateau.")
    posterior["plateau"][0] += 1
    assert "rise; the SNe's plateau. " in judge(diagnose(posterior), PAPER).standing
    assert judge(diagnose(posterior.drop_vars("centre")), PAPER).standing.startswith("No result stands")


def test_unconverged_supernovae_are_named_worst_first(posterior):
    posterior["plateau"][0, :, 2, 1] += 1
    posterior["plateau"][1, :, 7, 0] += 5
    verdict = judge(diagnose(posterior), COUPLED)
    assert (verdict.converged, verdict.unconverged_sne, verdict.sn_share) == (False, ("h", "c"), 0.9)


def test_auxiliary_variables_cannot_hide_a_failure(posterior):
    easy = {f"z{i}": posterior["plateau"].copy() for i in range(10)}
    posterior["plateau"][0, :, 2, 1] += 5
    assert not judge(diagnose(posterior.assign(easy)), COUPLED).converged


def test_one_chain_cannot_be_judged(posterior):
    verdict = judge(diagnose(posterior.isel(chain=[0])), COUPLED)
    assert not verdict.converged and "cannot be judged" in verdict.sentence


@pytest.mark.parametrize(
    ("statistic", "value", "printed"),
    [("rhat", 1.0101, "R-hat is 1.011"), ("ess_bulk", 399.9, "ESS is 399 ")],
)
def test_a_near_miss_is_not_printed_as_a_pass(posterior, statistic, value, printed):
    diagnostics = diagnose(posterior)
    diagnostics["centre"].loc[statistic] = value
    verdict = judge(diagnostics, COUPLED)
    assert not verdict.converged and printed in verdict.sentence
