"""New supernovae under the draws of a stored population.

Each SN has a block to itself, with a walker in every lane. A walker also moves between the population's
draws, so the population's uncertainty is carried. Each chain is a group of walkers, one after another;
they pool their histories, and share nothing with another group.
"""

import hashlib
from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.diagnostics import diagnose, worst_rhat
from snplateau.model.engine import Draws, Settings
from snplateau.model.native.kernels import blocks as at
from snplateau.model.native.kernels.blocks import CURRENT
from snplateau.model.native.kernels.lanes import WIDTH
from snplateau.model.native.layout import Layout, Tables
from snplateau.model.native.readout import curve_parameters
from snplateau.model.native.walkers import ANNEALING, N_STATES, Walkers, adaptation, heat
from snplateau.model.priors.description import Prior


class _Plan(NamedTuple):
    """In rounds, each of some sweeps and one offer of another population draw. A kept round gives a draw."""

    tuning_sweeps: int
    n_kept: int
    tries_again: bool


_PLANS = {"quick": _Plan(6, 32, False), "standard": _Plan(10, 64, True)}
N_TUNING, SWEEPS = 64, 8

ENOUGH_ESS, MOST_RHAT = 300, 1.04
SECOND_TRY = 9_000
"""An SN that misses those is sampled again, with this ÷ (its points + 60) sweeps a round: 0.5 s in all."""


def sample_under(curves: LightCurves, prior: Prior, population: xr.Dataset, settings: Settings) -> Draws:
    """An SN's draws depend on the seed, its name and its data, and not on the other SNe."""
    if settings.chains > WIDTH:
        raise SnplateauError(f"A fit under a population takes at most {WIDTH} chains.")
    plan, layout = _PLANS[settings.effort], Layout(prior)
    shape = (population.sizes["chain"], population.sizes["draw"])
    value = layout.vectors(population.transpose("chain", "draw", ...), shape).reshape(np.prod(shape), -1)
    names = curves.constant["sn"].values
    seeds = [
        np.random.SeedSequence([settings.seed, *hashlib.sha256(str(n).encode()).digest()])
        for n in (*names, "")
    ]
    members = np.repeat(np.arange(len(names)), WIDTH).reshape(-1, WIDTH)
    crowd = _Crowd(Walkers(curves, prior, members, seeds), layout.tables(value), WIDTH // settings.chains)
    crowd.warm_up(plan)
    draws = crowd.sample(plan.n_kept, np.full(len(names), SWEEPS), settings.chains)
    if plan.tries_again and (again := _unmixed(curve_parameters(curves, prior, draws[0]))).any():
        sweeps = np.maximum(SECOND_TRY // (np.ptp(crowd.walkers.s.start[:, 0], axis=1) + 60), 2 * SWEEPS)
        longer = crowd.sample(plan.n_kept, sweeps // 2 * 2 * again, settings.chains)
        for first, second in zip(draws, longer, strict=True):
            first[:, :, again] = second[:, :, again]
    located, lp, which = draws
    dims = ("chain", "draw", "sn")
    stats = xr.Dataset({"lp": (dims, lp), "population_draw": (dims, which.astype(np.int32))})
    return Draws({"posterior": curve_parameters(curves, prior, located), "sample_stats": stats})


def _unmixed(posterior: xr.Dataset) -> np.ndarray:
    """Which SNe have too high an R-hat, or too low an ESS for their plateau or explosion date."""
    ess = diagnose(posterior[["plateau", "t0"]]).sel(statistic="ess_bulk")
    least = np.minimum(ess["plateau"].min("band").values, ess["t0"].values)
    return (least < ENOUGH_ESS) | (worst_rhat(diagnose(posterior, ess=False)).values > MOST_RHAT)


def _as_chains(draws: np.ndarray, n_chains: int) -> np.ndarray:
    """From (round, sn, ..., lane) to (chain, draw, sn, ...)."""
    by_lane = np.moveaxis(draws, -1, 0)[: WIDTH // n_chains * n_chains]
    return by_lane.reshape(n_chains, -1, *by_lane.shape[2:])


class _Crowd:
    """Walkers, each under the population draw that ``which`` (block, lane) names."""

    def __init__(self, walkers: Walkers, tables: Tables, group: int) -> None:
        self.walkers, self.tables, self.group = walkers, tables, group
        self.which = self._any_draw()
        walkers.set_prior(slice(None), tables, self.which)
        walkers.disperse()

    def _any_draw(self) -> np.ndarray:
        return (self.walkers.uniform().astype(float) * len(self.tables.fraction)).astype(int)

    def switch(self) -> None:
        offered = self._any_draw()
        accepted = self.walkers.propose_prior(self.tables, offered) > np.log(self.walkers.uniform())
        self.walkers.settle(accepted)
        self.which = np.where(accepted, offered, self.which)

    def warm_up(self, plan: _Plan) -> None:
        walkers, n_measured = self.walkers, 0
        for turn in range(N_TUNING):
            progress = turn / N_TUNING
            walkers.s.sn_facts[:, at.HEAT] = heat(progress)
            walkers.step(0, adaptation(progress), plan.tuning_sweeps)
            if progress > ANNEALING:
                if turn % 10 == 0:
                    n_measured += 1
                    walkers.measure(1 / n_measured)
                self.switch()
            self._remember(turn)

    def _remember(self, turn: int) -> None:
        """Each lane's history gets the state of every walker of its group."""
        history, lanes = self.walkers.moves.history, np.arange(WIDTH)
        n_mates = min(self.group, 4)
        self.walkers.remember(turn * n_mates)
        for mate in range(1, n_mates):
            mates = np.minimum(lanes - lanes % self.group + (lanes + mate) % self.group, WIDTH - 1)
            history[:, (turn * n_mates + mate) % N_STATES] = history[:, turn * n_mates % N_STATES][..., mates]

    def sample(self, n_rounds: int, sweeps: np.ndarray, n_chains: int) -> list[np.ndarray]:
        """Effects plus their locations, log densities and population draws, over (chain, draw, sn, ...)."""
        walkers, rounds = self.walkers, []
        for _ in range(n_rounds):
            for block in np.flatnonzero(sweeps).tolist():
                walkers.step(0, 0.0, int(sweeps[block]), block, len(sweeps))
            self.switch()
            located = walkers.s.effect[CURRENT] + walkers.s.location[CURRENT]
            rounds.append((located, walkers.log_density(), self.which))
        return [_as_chains(np.array(column), n_chains) for column in zip(*rounds, strict=True)]
