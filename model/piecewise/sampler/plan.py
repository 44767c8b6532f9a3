"""How long a run warms up, when it checks its draws, and which supernovae it tempers."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler.ladder import PER_BLOCK
from snplateau.model.results.diagnostics import judge, worst_rhat
from snplateau.model.sampling.run import MOST_SWEEPS
from snplateau.model.sampling.settings import LARGE_SURVEY


class Pilot(NamedTuple):
    """After so many sweeps, SNe with an R-hat above ``rhat`` are tempered too, up to a share of all."""

    sweeps: int
    rhat: float
    share: float


PILOTS = (Pilot(3000, 1.03, 0.11), Pilot(9000, 1.1, 0.24))
"""The last one repeats at every check, since a chain may find a rare mode late."""

LARGE_PILOTS = (PILOTS[0]._replace(sweeps=5500), *PILOTS[1:])
"""A large survey waits longer to choose, since each further warm-up costs it minutes."""

SEARCH = Pilot(12_000, 1.3, 0.24)
"""The pilot of a model that tempers during a warm-up only."""

APART_RHAT = 1.3
"""A population R-hat above this at a stage's first check means that a chain has yet to find the others."""

NEGLIGIBLE_SHARE = 0.01
"""So small a share of the SNe is not worth a new warm-up. In a large survey there is always one more."""

LEAST_HARD = 8
"""A small survey may have this many tempered, whatever their share."""


class GibbsPlan(NamedTuple):
    """The lengths of a run's parts, in sweeps.

    A pilot that finds hard SNe ends its stage, whose draws then count as warm-up. So does a first check with
    an R-hat above `APART_RHAT`, at most ``restarts`` times. The SNe that ``search`` picks there are tempered
    in the new warm-up, and at the very first check they are reason enough for one.
    """

    tuning: int
    first_check: int
    most: int
    pilots: tuple[Pilot, ...]
    n_draws: int
    restarts: int = 0
    search: Pilot | None = None


def make_plan(model: PiecewiseModel, effort: str, n_sn: int, n_chains: int) -> GibbsPlan:
    n_draws = model.n_draws // (2 if n_sn > LARGE_SURVEY else 1)
    if effort == "quick":
        return GibbsPlan(tuning=800, first_check=1500, most=1500, pilots=(), n_draws=min(n_draws, 250))
    if n_chains == 1:  # Without R-hat there is nothing to wait for.
        return GibbsPlan(tuning=3000, first_check=8000, most=8000, pilots=(), n_draws=n_draws)
    if model.tempering == "warmup":
        return GibbsPlan(
            tuning=3000,
            first_check=SEARCH.sweeps,
            most=MOST_SWEEPS,
            pilots=(),
            n_draws=n_draws,
            restarts=6,
            search=SEARCH,
        )
    pilots = LARGE_PILOTS if n_sn > LARGE_SURVEY else PILOTS
    return GibbsPlan(
        tuning=1000, first_check=PILOTS[0].sweeps, most=MOST_SWEEPS, pilots=pilots, n_draws=n_draws
    )


def shortfall(diagnostics: xr.Dataset, model: PiecewiseModel) -> float:
    """Roughly how many times as long the run must be. R-hat's excess and 1 / ESS both fall as 1 / length."""
    standard, found = model.standard, judge(diagnostics, model)
    ratios = [(1 - found.sn_share) / (1 - standard.sn_share)]
    if found.population_rhat is not None and found.population_ess is not None:
        ratios += [(found.population_rhat - 1) / (standard.rhat - 1), standard.ess / found.population_ess]
    return float(np.clip(np.nan_to_num(max(ratios), nan=1.0), 1.0, 100.0))


def hard_sne(known: tuple[int, ...], diagnostics: xr.Dataset, pilot: Pilot) -> tuple[int, ...]:
    """The positions of the SNe to temper from now on. This list is all that the chains ever share."""
    rhat = np.nan_to_num(worst_rhat(diagnostics).values, nan=np.inf)
    rhat[list(known)] = np.inf
    if np.sum(rhat > pilot.rhat) - len(known) <= NEGLIGIBLE_SHARE * len(rhat):
        return known
    n = min(int(np.sum(rhat > pilot.rhat)), max(int(pilot.share * len(rhat)), LEAST_HARD, len(known)))
    n = math.ceil(n / PER_BLOCK) * PER_BLOCK  # A block of replicas costs the same full or not.
    return tuple(sorted(map(int, np.argsort(-rhat, kind="stable")[:n])))
