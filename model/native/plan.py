"""How long a run warms up, when it looks at its draws, and which supernovae it tempers.

These depend on the draws alone, never on the clock, so a seed gives the same fit on a busy machine.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.model.diagnostics import SN_RHAT, STANDARDS, judge, worst_rhat
from snplateau.model.native.chain import Stage
from snplateau.model.native.ladder import PER_BLOCK

GROWTH = 1.25
"""Each look comes after this many times the sweeps of the last."""

HARD_SHARE, LEAST_HARD = 0.2, 8
"""At most this share of the SNe are tempered, or this many."""


class Plan(NamedTuple):
    """In sweeps. ``pilots`` gives the length of each stage that a later one replaces if it has not converged."""

    tuning: int
    first_look: int
    most: int
    pilots: tuple[int, ...]
    n_draws: int


def make_plan(model: str, effort: str, n_sn: int, n_chains: int) -> Plan:
    n_draws = {"coupled": 500, "paper": 300, "individual": 250}[model] // (2 if n_sn > 200 else 1)
    if effort == "quick":
        return Plan(800, 1500, 1500, (), min(n_draws, 250))
    if n_chains == 1:  # Without R-hat there is nothing to wait for.
        return Plan(1000, 8000, 8000, (), n_draws)
    return Plan(1000, 2000, 200_000, (2000,), n_draws)


def shortfall(diagnostics: xr.Dataset, model: str) -> float:
    """Roughly how many times as long the run must be. R-hat's excess and 1 / ESS both fall as 1 / length."""
    standard, found = STANDARDS[model], judge(diagnostics, model)
    ratios = [(1 - found.sn_share) / (1 - standard.sn_share)]
    if found.population_rhat is not None and found.population_ess is not None:
        ratios += [(found.population_rhat - 1) / (standard.rhat - 1), standard.ess / found.population_ess]
    return float(np.clip(np.nan_to_num(max(ratios), nan=1.0), 1.0, 100.0))


def next_look(sweeps: int, plan: Plan) -> int:
    return min(math.ceil(sweeps * GROWTH), plan.most)


def next_stage(stage: Stage, diagnostics: xr.Dataset, plan: Plan) -> Stage:
    """Temper the SNe with the worst R-hat too. Their list is all that the chains ever share."""
    rhat = np.nan_to_num(worst_rhat(diagnostics).values, nan=np.inf)
    rhat[list(stage.hard)] = np.inf
    most = max(int(HARD_SHARE * len(rhat)), LEAST_HARD)
    n = min(int(np.sum(rhat > SN_RHAT)), most)
    hard = np.argsort(-rhat, kind="stable")[: n + -n % PER_BLOCK]
    return Stage(stage.number + 1, plan.tuning, tuple(sorted(map(int, hard))))
