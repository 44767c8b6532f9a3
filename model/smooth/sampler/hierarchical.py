"""A run that learns the population of the smooth model, and fits its proposals anew as it goes."""

import copy
import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.results.diagnostics import judge
from snplateau.model.results.mixing import diagnose, rhat_and_ess
from snplateau.model.sampling.record import Draw, Record
from snplateau.model.sampling.run import MOST_SWEEPS, Run, State, joined, part
from snplateau.model.sampling.settings import Settings
from snplateau.model.sampling.shrinking import n_draws_for
from snplateau.model.smooth import readout
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState, named, prior_centre
from snplateau.model.smooth.sampler import tuning
from snplateau.model.smooth.sampler.chain import MOVES, Proposals, SmoothChain
from snplateau.model.smooth.sampler.kernels.structures import Gaussians
from snplateau.model.smooth.sampler.noncentring import NonCentring
from snplateau.model.smooth.sampler.packing import random_stream
from snplateau.model.smooth.sampler.supernova import Packed

WARMUP = {"quick": (60, 160), "standard": (60, 200, 440)}
"""The ages at which the proposals are fitted anew. The last ends the warm-up."""
FIRST_CHECK = {"quick": 500, "standard": 800}
WARMUP_EVERY = 2
LONE_CHAIN = 8000
"""Without R-hat there is nothing to wait for, so one chain makes a fixed number of sweeps."""
REFIT_GROWTH = 2.4
"""Refits of the proposals grow rarer by this factor, as adaptive MCMC needs (Chimisov et al. 2018)."""


class HierarchicalRun(Run):
    """Where few draws are kept, the population is judged by a ``fuller`` record of its own."""

    facts = ("next_check", "expected", "next_refit", "total", "finished")

    def __init__(self, curves: LightCurves, model: SmoothModel, settings: Settings) -> None:
        lone = settings.chains == 1 and settings.effort == "standard"
        self.next_refit = LONE_CHAIN if lone else FIRST_CHECK[settings.effort]
        n_draws = n_draws_for(curves.constant.sizes["sn"], model, settings.chains)
        record = Record(n_draws, PopulationState._fields, WARMUP_EVERY)
        self.fuller = (
            Record(model.n_draws, record.traced[1:], WARMUP_EVERY) if n_draws < model.n_draws else None
        )
        super().__init__(curves, model, settings, record, first_check=self.next_refit)
        self.packed, self.stages = Packed.of(curves, model), WARMUP[settings.effort]
        self.chains: list[SmoothChain] = []
        self.explored: list[np.ndarray] = []
        self.proposals: Proposals

    @property
    def sweeps(self) -> int:
        return self.total - self.stages[-1]

    @property
    def stage_ends(self) -> tuple[int, ...]:
        return tuple(age - self.stages[-1] for age in self.stages)

    def activity(self) -> str:
        return super().activity() if self.chains else "Searching for each supernova's modes"

    def legs(self, n: int, every: int, waiting: Callable[[], None]) -> list[list[Draw]]:
        if not self.chains:
            # Not in the main thread, where a Ctrl-C is lost if it lands in one of the compiler's callbacks.
            with ThreadPoolExecutor(1) as pool:
                pool.submit(self._start).result()
        if self.fuller is None or self.sweeps < 0:
            return self._advance_chains(n, every, waiting)
        legs = self._advance_chains(n, self.fuller.spacing(self.sweeps + n), waiting)
        names = ("age", *self.fuller.traced)
        self.fuller.add([[{x: draw[x] for x in names} for draw in leg] for leg in legs], self.sweeps + n)
        return legs

    def _advance_chains(self, n: int, every: int, waiting: Callable[[], None]) -> list[list[Draw]]:
        task = (self.packed, self.proposals, n, every)
        if self.settings.client is None:
            return self.side_by_side(SmoothChain.advance, [(chain, *task) for chain in self.chains], waiting)
        results = self.side_by_side(_advance_elsewhere, [(c.state(), *task) for c in self.chains], waiting)
        self.chains = [SmoothChain.restored(state) for state, _ in results]
        return [draws for _, draws in results]

    def _start(self) -> None:
        model, settings, n_sn = self.model, self.settings, len(self.packed.reference)
        centre = prior_centre(model)
        population = centre._replace(covariance=2 * centre.covariance)
        self.explored = tuning.search(self.packed, population, (settings.seed, 0, 0))
        no_draws = np.empty((0, 0, *self.packed.data.position.shape), np.float32)
        self._fit_proposals(population, no_draws, np.ones(n_sn, int))
        for i in range(settings.chains):
            rng = np.random.default_rng([settings.seed, i])
            effects = tuning.starts(self.packed, self.explored, i)
            width = model.layout.width / np.hypot(1, model.layout.width * model.layout.sharpness)
            means = centre.means + 0.3 * width * rng.standard_normal(len(centre.means))
            own = population._replace(means=means)
            self.chains.append(SmoothChain(own, effects, rng, random_stream(rng), np.zeros((len(MOVES), 2))))

    def end_stage(self) -> None:
        """After the first stage the population has roughly settled, so the modes are sought again."""
        population, draws, rounds = (
            self._mean_population(),
            self.record.draws("effects"),
            self.proposals.rounds,
        )
        if self.total == self.stages[0]:
            self.explored = tuning.search(self.packed, population, (self.settings.seed, self.total, 0))
        elif self.settings.effort == "standard":
            rounds = tuning.rounds_wanted(draws, WARMUP_EVERY, self.proposals, self.model.layout.n_leading)
        self._fit_proposals(population, draws[:, draws.shape[1] // 4 :], rounds)
        self.record.end_stage()
        for chain in self.chains:
            chain.counts[:] = 0

    def _mean_population(self) -> PopulationState:
        draws = map(self.record.draws, PopulationState._fields)
        later = (x[:, x.shape[1] // 2 :].mean(axis=(0, 1)) for x in draws)
        return PopulationState(*later)

    def _fit_proposals(self, population: PopulationState, draws: np.ndarray, rounds: np.ndarray) -> None:
        seed = (self.settings.seed, self.total, 1)
        self.proposals = tuning.fit_proposals(
            self.packed, population, seed, draws=draws, explored=self.explored, rounds=rounds
        )

    def judge(self) -> None:
        settings, sweeps = self.settings, self.sweeps
        if settings.effort == "quick" or settings.chains == 1 or sweeps >= MOST_SWEEPS:
            self.finished = True
            return
        if (shortfall := self._shortfall()) <= 1:
            self.finished = judge(self.diagnostics(), self.model).converged
        if self.finished:
            return
        self.check_later(min(shortfall, 30))
        if sweeps >= self.next_refit:
            draws, self.next_refit = self.record.draws("effects"), math.ceil(sweeps * REFIT_GROWTH)
            rounds = tuning.rounds_wanted(
                draws, sweeps // draws.shape[1], self.proposals, self.model.layout.n_leading
            )
            self._fit_proposals(self._mean_population(), draws, rounds)

    def _shortfall(self) -> float:
        """Roughly how many times as long the run must be for the population, which converges last."""
        hypers = self.population_draws().values()
        columns = np.concatenate([x.values.reshape(*x.shape[:2], -1) for x in hypers], axis=2).transpose(
            2, 0, 1
        )
        rhat, ess, _ = rhat_and_ess(columns[np.ptp(columns, axis=(1, 2)) > 0])
        return float(
            max((rhat.max() - 1) / (self.model.standard.rhat - 1), self.model.standard.ess / ess.min())
        )

    def supernovae(self) -> xr.Dataset:
        layout, rng = self.model.layout, np.random.default_rng(self.settings.seed)
        mean = self.packed.design.mean(self.record.draws("means"))
        effects = self.packed.effects(self.record.draws("effects"), mean, layout.spread, rng)
        return readout.supernovae(self.curves, self.model, effects)

    def population(self, draws: Mapping[str, np.ndarray]) -> xr.Dataset:
        return named(
            self.model, PopulationState(*map(draws.__getitem__, PopulationState._fields)), ("chain", "draw")
        )

    def population_draws(self) -> xr.Dataset:
        return self.population_in(self.fuller or self.record)

    def fuller_diagnostics(self, posterior: xr.Dataset) -> xr.Dataset | None:
        return diagnose(posterior).assign(diagnose(self.population_draws())) if self.fuller else None

    def groups(self) -> dict[str, xr.Dataset]:
        """``lp`` is the log density of the SNe given the population. An SN's effort is its rounds a sweep."""
        groups = super().groups()
        for name in ("p_plateau", "diverging", "sn_diverging"):
            draws = self.record.draws(name)
            groups["sample_stats"][name] = ("chain", "draw", "sn")[: draws.ndim], draws
        counts = np.array([chain.counts for chain in self.chains])
        sampler = {
            "acceptance": (("chain", "move"), counts[..., 0] / np.maximum(counts[..., 1], 1)),
            "effort": (("chain", "sn"), np.tile(self.proposals.rounds.astype(float), (len(counts), 1))),
        }
        return groups | {"sampler": xr.Dataset(sampler, {"move": list(MOVES)})}

    def own_state(self) -> dict[str, np.ndarray]:
        return {"rounds": self.proposals.rounds} | joined(
            **{f"chain{i}": chain.state() for i, chain in enumerate(self.chains)},
            mixture=self.proposals.gaussians._asdict(),
            following=self.proposals.noncentring._asdict(),
            fuller=self.fuller.state() if self.fuller else {},
            explored={str(i): paths for i, paths in enumerate(self.explored)},
        )

    def restore(self, state: State) -> None:
        """A checkpoint may be older than the record of divergences."""
        like = {"record.diverging": "record.lp", "record.sn_diverging": "record.p_plateau"}
        blank = {name: np.zeros_like(state[other], bool) for name, other in like.items() if other in state}
        super().restore(blank | dict(state))

    def restore_own(self, state: State) -> None:
        self.chains = [SmoothChain.restored(part(state, f"chain{i}")) for i in range(self.settings.chains)]
        gaussians, noncentring = Gaussians(**part(state, "mixture")), NonCentring(**part(state, "following"))
        self.proposals = Proposals(gaussians, state["rounds"], noncentring)
        if self.fuller and self.sweeps > 0:  # A checkpoint without one has all its draws in the record.
            kept = part(state, "fuller") or part(state, "record")
            self.fuller.restore({x: kept[x] for x in ("ages", *self.fuller.traced) if x in kept})
        self.explored = [state[f"explored.{i}"] for i in range(len(self.packed.reference))]


def _advance_elsewhere(
    state: Mapping[str, np.ndarray], *task: Any
) -> tuple[dict[str, np.ndarray], list[Draw]]:
    chain = SmoothChain.restored(state)
    # Arrays arrive read-only, for which the kernels would be compiled again.
    draws = chain.advance(*copy.deepcopy(task))
    return chain.state(), draws
