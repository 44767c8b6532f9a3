"""One check of a resumed run of `coupled`, for both of Stan's backends."""

import numpy as np
import pytest
import reference

from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.stan.program import stan_data
from snplateau.model.piecewise.stan.starts import starting_values
from snplateau.model.stan.nuts import Problem, StanRun
from snplateau.model.stan.options import Nuts

BANDS = (4900.0, 6241.0)


def check_resuming(program, backend, folder):
    """Of three chains, one was finished, one had 10 of its 30 draws, and one was still warming up."""
    curves = reference.toy_curves(2, BANDS, cadence=20)
    problem = Problem(stan_data(curves), starting_values(curves, get_model("coupled", BANDS), 3, 0))

    def sampled(name, state):
        (folder / name).mkdir()
        run = StanRun([problem], Nuts(40, 30, 3), 5, folder / name)
        run.restore(state)
        run.sample(program, backend, lambda: None)
        return run

    whole = sampled("whole", {})
    state = {key: array for key, array in whole.state().items() if not key.startswith("chain-0-2")}
    state["chain-0-1.table"] = state["chain-0-1.table"][:50]
    state["chain-0-1.last_row"] = state["chain-0-1.table"][-1].astype(float)
    resumed = sampled("resumed", state)

    assert [(chain.n_warmup, chain.n_draws, chain.damaged) for chain in resumed.chains()] == [
        (40, 30, False)
    ] * 3
    assert not list((folder / "resumed/chain-0-0").glob("*.csv"))
    before, after = ([chain.values("Mp", 0, 70) for chain in run.chains()] for run in (whole, resumed))
    assert np.array_equal(before[0], after[0]) and np.array_equal(before[2], after[2])
    assert np.array_equal(before[1][:50], after[1][:50])
    assert len(np.unique(after[1][50:, 0, 0])) > 5
    # Trees this short move the chain little, so a fresh start or an untuned metric would show as a leap.
    steps = np.abs(np.diff(np.log(after[1][40:]), axis=0)).max(axis=(1, 2))
    assert steps[9] < 3 * np.delete(steps, 9).max()
    assert resumed.chains()[1].values("stepsize__", 40, 70) == pytest.approx(
        whole.chains()[1].values("stepsize__", 40, 70), rel=1e-4
    )
