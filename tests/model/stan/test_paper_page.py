"""The script that writes docs/paper.md."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError, read_survey
from snplateau.model import fit

FOLDER = Path(__file__).parents[3] / "benchmarks/paper"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return runpy.run_path(str(FOLDER / "__main__.py"))


def test_the_monte_carlo_error_is_that_of_the_draws_and_sees_chains_that_disagree(script):
    def error(offsets):
        draws = np.random.default_rng(0).normal(size=(16, 100, 1)) + offsets
        groups = {"posterior": xr.Dataset({"plateau": (("chain", "draw", "sn"), draws)})}
        tree = xr.DataTree.from_dict(groups | {"constant_data": xr.Dataset()})
        mean = script["figures"].with_errors(lambda f: {"mean": float(f["posterior/plateau"].mean())}, tree)
        return mean.at["mean", "error"]

    assert error(0) == pytest.approx(1 / 40, rel=0.3)
    assert error(np.arange(16)[:, None, None] % 2) > 3 / 40


def test_the_page_is_filled_in_and_says_when_a_check_fails(script, shared, monkeypatch, tmp_path):
    monkeypatch.setattr(script["figures"], "NEW_SNE", {"max_draws": 20, "n_sn": 50})
    survey = read_survey(shared / "data/ps1", sn=["PS1-12bku", "PS1-11apd"])
    paper = fit(survey, model="paper", effort="quick", chains=2, individual=False)
    coupled = fit(survey, effort="quick", chains=2, output=tmp_path / "ps1_coupled.nc", model="coupled")
    fits = dict.fromkeys(script["FITS"], coupled) | {"ps1_paper": paper}
    page = script["page"](fits, shared / "data")
    assert "$" not in page
    assert "those 2 SNe. It does for 2: the check **fails**" in page
    with pytest.raises(SnplateauError, match="not a coupled fit of these data"):
        script["stored_or_made"]("ps1_coupled", tmp_path, shared / "data", None)
