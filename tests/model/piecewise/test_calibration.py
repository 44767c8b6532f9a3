"""The short form of benchmarks/sampler/calibration.py, and recovery of a simulated population."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.sampler.chain import PiecewiseChain, Stage

CALIBRATION = Path(__file__).parents[3] / "benchmarks" / "sampler" / "calibration.py"


def test_ranks_of_true_values_are_uniform():
    script = runpy.run_path(CALIBRATION)
    design = script["small_design"](2)
    table = pd.DataFrame([script["ranks"](design, "coupled", trial, spacing=25) for trial in range(25)])
    assert script["p_values"](table).min() > 1e-4
    shares = np.bincount(table.to_numpy().ravel() // 4) / table.size
    np.testing.assert_allclose(shares, 0.2, atol=0.06)
    assert stats.chisquare(np.bincount(table["plateau"] // 10)).pvalue > 1e-3


@pytest.mark.parametrize("trial", [0, 6])
def test_a_rate_that_the_data_leave_free_wanders_among_standard_candles(trial):
    """These two surveys are too faint to show a tail, and the paper's prior gives their SNe nearly one Mp."""
    script = runpy.run_path(CALIBRATION)
    design = script["small_design"]()
    model = get_model("paper", design.constant["wavelength"].values)
    chain = PiecewiseChain(
        script["drawn"](design, model, np.random.default_rng(trial))[0], model, (0,), Stage(0, 2000)
    )
    draws = np.array([draw["value"] for draw in chain.advance(5000, 100)[20:]])
    assert draws[:, chain.layout.positions["beta_dC_hP"]].std() > 0.3


def test_a_simulated_surveys_true_values_lie_in_their_intervals(small_fit):
    posterior, truth = small_fit["posterior"].to_dataset(), small_fit["constant_data"]
    inside = []
    for name in ("plateau", "Mp", "beta2", "tp", "t0"):
        low, high = posterior[name].quantile([0.05, 0.95], ["chain", "draw"])
        inside.append(float(((low < truth[f"true_{name}"]) & (truth[f"true_{name}"] < high)).mean()))
    assert np.mean(inside) > 0.7
