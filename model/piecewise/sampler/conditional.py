"""New supernovae under the draws of a stored population.

Each SN has a block to itself, with a replica of it in every lane. A replica also makes Metropolis moves
between the population's draws, so the population's uncertainty is carried. Each chain is a group of replicas,
one after another; they pool their histories, and share nothing with another group. `standard` runs two such
sets of replicas, each in a thread, and a chain has a group from both.
"""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.io.fitfile import Draws
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT
from snplateau.model.piecewise.sampler.layout import PopulationLayout, Tables
from snplateau.model.piecewise.sampler.readout import curve_parameters
from snplateau.model.piecewise.sampler.states import (
    ANNEALING,
    HISTORY_LENGTH,
    SupernovaStates,
    adaptation,
    inverse_temperature,
)
from snplateau.model.results.diagnostics import worst_rhat
from snplateau.model.results.mixing import diagnose
from snplateau.model.sampling.settings import Settings
from snplateau.model.sampling.simd.lanes import WIDTH


class _Plan(NamedTuple):
    """A run goes in rounds: some sweeps, then one offer of another population draw. A round gives a draw."""

    tuning_sweeps: int
    n_sets: int
    tries_again: bool


_PLANS = {"quick": _Plan(6, 1, False), "standard": _Plan(10, 2, True)}
N_TUNING, N_KEPT, SWEEPS = 64, 32, 8

ENOUGH_ESS, MOST_RHAT = 300, 1.04
SECOND_TRY = 12_000
"""An SN that misses those is sampled again, with this ÷ (its points + 60) sweeps a round: 0.35 s in all."""


def sample_under(
    curves: LightCurves, model: PiecewiseModel, population: xr.Dataset, settings: Settings
) -> Draws:
    """An SN's draws depend on the seed, its name and its data, and not on the other SNe."""
    if settings.chains > WIDTH:
        raise SnplateauError(f"A fit under a population takes at most {WIDTH} chains.")
    plan, layout = _PLANS[settings.effort], PopulationLayout(model)
    shape = (population.sizes["chain"], population.sizes["draw"])
    value = layout.vectors(population.transpose("chain", "draw", ...), shape).reshape(np.prod(shape), -1)
    names, tables = curves.constant["sn"].values, layout.tables(value)
    members = np.repeat(np.arange(len(names)), WIDTH).reshape(-1, WIDTH)
    sets = [
        _Replicas(
            SupernovaStates(curves, model, members, _seeds(names, settings.seed, i)), tables, settings.chains
        )
        for i in range(plan.n_sets)
    ]
    with ThreadPoolExecutor(len(sets)) as pool:

        def sample(sweeps: np.ndarray) -> list[np.ndarray]:
            parts = pool.map(lambda replicas: replicas.sample(sweeps), sets)
            return [np.concatenate(part, axis=1) for part in zip(*parts, strict=True)]

        list(pool.map(lambda replicas: replicas.warm_up(plan), sets))
        draws = sample(np.full(len(names), SWEEPS))
        if plan.tries_again and (again := _unmixed(curve_parameters(curves, model, draws[0]))).any():
            n_points = np.ptp(sets[0].sne.s.start[:, 0], axis=1)
            sweeps = np.maximum(SECOND_TRY // (n_points + 60), 2 * SWEEPS)
            # Some moves are made every second sweep, so the count is even. An SN that mixed gets none.
            sweeps = np.where(again, sweeps - sweeps % 2, 0)
            for first, second in zip(draws, sample(sweeps), strict=True):
                first[:, :, again] = second[:, :, again]
    located, lp, which = draws
    dims = ("chain", "draw", "sn")
    stats = xr.Dataset({"lp": (dims, lp), "population_draw": (dims, which.astype(np.int32))})
    return Draws({"posterior": curve_parameters(curves, model, located), "sample_stats": stats})


def _seeds(names: np.ndarray, seed: int, which_set: int) -> list[np.random.SeedSequence]:
    """A stream for each SN, and the spare one."""
    digests = (hashlib.sha256(str(name).encode()).digest() for name in (*names, ""))
    return [np.random.SeedSequence([seed, *digest, which_set]) for digest in digests]


def _unmixed(posterior: xr.Dataset) -> np.ndarray:
    """Which SNe have too high an R-hat, or too low an ESS for their plateau or explosion date."""
    ess = diagnose(posterior[["plateau", "t0"]]).sel(statistic="ess_bulk")
    least = np.minimum(ess["plateau"].min("band").values, ess["t0"].values)
    return (least < ENOUGH_ESS) | (worst_rhat(diagnose(posterior, ess=False)).values > MOST_RHAT)


def _as_chains(draws: np.ndarray, n_chains: int) -> np.ndarray:
    """From (round, sn, ..., lane) to (chain, draw, sn, ...)."""
    by_lane = np.moveaxis(draws, -1, 0)[: WIDTH // n_chains * n_chains]
    return by_lane.reshape(n_chains, -1, *by_lane.shape[2:])


class _Replicas:
    """Replicas of each SN, each under the population draw that ``which`` (block, lane) names."""

    def __init__(self, sne: SupernovaStates, tables: Tables, n_chains: int) -> None:
        self.sne, self.tables, self.n_chains, self.group = sne, tables, n_chains, WIDTH // n_chains
        self.which = self._any_draw()
        sne.set_prior(slice(None), tables, self.which)
        sne.disperse()

    def _any_draw(self) -> np.ndarray:
        return (self.sne.uniform().astype(float) * len(self.tables.fraction)).astype(int)

    def switch(self) -> None:
        offered = self._any_draw()
        accepted = self.sne.propose_prior(self.tables, offered) > np.log(self.sne.uniform())
        self.sne.settle(accepted)
        self.which = np.where(accepted, offered, self.which)

    def warm_up(self, plan: _Plan) -> None:
        sne, n_measured = self.sne, 0
        for turn in range(N_TUNING):
            progress = turn / N_TUNING
            sne.s.sn_facts[:, blocks.INVERSE_TEMPERATURE] = inverse_temperature(progress)
            sne.step(0, adaptation(progress), plan.tuning_sweeps)
            if progress > ANNEALING:
                if turn % 10 == 0:
                    n_measured += 1
                    sne.measure(1 / n_measured)
                self.switch()
            self._remember(turn)

    def _remember(self, turn: int) -> None:
        """Each lane's history gets the state of every replica of its group."""
        history, lanes = self.sne.moves.history, np.arange(WIDTH)
        n_mates = min(self.group, 4)
        self.sne.remember(turn * n_mates)
        for mate in range(1, n_mates):
            mates = np.minimum(lanes - lanes % self.group + (lanes + mate) % self.group, WIDTH - 1)
            history[:, (turn * n_mates + mate) % HISTORY_LENGTH] = history[
                :, turn * n_mates % HISTORY_LENGTH
            ][..., mates]

    def sample(self, sweeps: np.ndarray) -> list[np.ndarray]:
        """Effects plus their locations, log densities and population draws, over (chain, draw, sn, ...)."""
        sne, rounds = self.sne, []
        for _ in range(N_KEPT):
            for block in np.flatnonzero(sweeps).tolist():
                sne.step(0, 0.0, int(sweeps[block]), block, len(sweeps))
            self.switch()
            located = sne.s.effect[CURRENT] + sne.s.location[CURRENT]
            rounds.append((located, sne.log_density(), self.which))
        return [_as_chains(np.array(column), self.n_chains) for column in zip(*rounds, strict=True)]
