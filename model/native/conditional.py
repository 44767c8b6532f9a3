"""New supernovae under the draws of a stored population.

Each SN has a block to itself, with a walker in every lane. A walker also moves between the population's
draws, so the population's uncertainty is carried. Each chain is a group of walkers, one after another;
they pool their histories, and share nothing with another group. `standard` runs two such crowds, each in a
thread, and a chain has a group from both.
"""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.engine import Draws, Settings
from snplateau.model.native.kernels import blocks as at
from snplateau.model.native.kernels.blocks import CURRENT
from snplateau.model.native.kernels.lanes import WIDTH
from snplateau.model.native.layout import Layout, Tables
from snplateau.model.native.readout import curve_parameters
from snplateau.model.native.states import ANNEALING, N_STATES, Walkers, adaptation, heat
from snplateau.model.priors.effects import EffectsPrior
from snplateau.model.results.diagnostics import diagnose, worst_rhat


class _Plan(NamedTuple):
    """In rounds, each of some sweeps and one offer of another population draw. A kept round gives a draw."""

    tuning_sweeps: int
    n_crowds: int
    tries_again: bool


_PLANS = {"quick": _Plan(6, 1, False), "standard": _Plan(10, 2, True)}
N_TUNING, N_KEPT, SWEEPS = 64, 32, 8

ENOUGH_ESS, MOST_RHAT = 300, 1.04
SECOND_TRY = 12_000
"""An SN that misses those is sampled again, with this ÷ (its points + 60) sweeps a round: 0.35 s in all."""


def sample_under(
    curves: LightCurves, prior: EffectsPrior, population: xr.Dataset, settings: Settings
) -> Draws:
    """An SN's draws depend on the seed, its name and its data, and not on the other SNe."""
    if settings.chains > WIDTH:
        raise SnplateauError(f"A fit under a population takes at most {WIDTH} chains.")
    plan, layout = _PLANS[settings.effort], Layout(prior)
    shape = (population.sizes["chain"], population.sizes["draw"])
    value = layout.vectors(population.transpose("chain", "draw", ...), shape).reshape(np.prod(shape), -1)
    names, tables = curves.constant["sn"].values, layout.tables(value)
    members = np.repeat(np.arange(len(names)), WIDTH).reshape(-1, WIDTH)
    crowds = [
        _Crowd(Walkers(curves, prior, members, _seeds(names, settings.seed, i)), tables, settings.chains)
        for i in range(plan.n_crowds)
    ]
    with ThreadPoolExecutor(len(crowds)) as pool:

        def sample(sweeps: np.ndarray) -> list[np.ndarray]:
            parts = pool.map(lambda crowd: crowd.sample(sweeps), crowds)
            return [np.concatenate(part, axis=1) for part in zip(*parts, strict=True)]

        list(pool.map(lambda crowd: crowd.warm_up(plan), crowds))
        draws = sample(np.full(len(names), SWEEPS))
        if plan.tries_again and (again := _unmixed(curve_parameters(curves, prior, draws[0]))).any():
            n_points = np.ptp(crowds[0].walkers.s.start[:, 0], axis=1)
            sweeps = np.maximum(SECOND_TRY // (n_points + 60), 2 * SWEEPS)
            for first, second in zip(draws, sample(sweeps // 2 * 2 * again), strict=True):
                first[:, :, again] = second[:, :, again]
    located, lp, which = draws
    dims = ("chain", "draw", "sn")
    stats = xr.Dataset({"lp": (dims, lp), "population_draw": (dims, which.astype(np.int32))})
    return Draws({"posterior": curve_parameters(curves, prior, located), "sample_stats": stats})


def _seeds(names: np.ndarray, seed: int, crowd: int) -> list[np.random.SeedSequence]:
    """A stream for each SN, and the spare one."""
    digests = (hashlib.sha256(str(name).encode()).digest() for name in (*names, ""))
    return [np.random.SeedSequence([seed, *digest, crowd]) for digest in digests]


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

    def __init__(self, walkers: Walkers, tables: Tables, n_chains: int) -> None:
        self.walkers, self.tables, self.n_chains, self.group = walkers, tables, n_chains, WIDTH // n_chains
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

    def sample(self, sweeps: np.ndarray) -> list[np.ndarray]:
        """Effects plus their locations, log densities and population draws, over (chain, draw, sn, ...)."""
        walkers, rounds = self.walkers, []
        for _ in range(N_KEPT):
            for block in np.flatnonzero(sweeps).tolist():
                walkers.step(0, 0.0, int(sweeps[block]), block, len(sweeps))
            self.switch()
            located = walkers.s.effect[CURRENT] + walkers.s.location[CURRENT]
            rounds.append((located, walkers.log_density(), self.which))
        return [_as_chains(np.array(column), self.n_chains) for column in zip(*rounds, strict=True)]
