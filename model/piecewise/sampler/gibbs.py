"""A run of Metropolis within Gibbs, which warms up again with tempering where the chains stay apart."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler import readout
from snplateau.model.piecewise.sampler.chain import LADDER_EVERY, PiecewiseChain, Stage
from snplateau.model.piecewise.sampler.ladder import N_RUNGS
from snplateau.model.piecewise.sampler.plan import APART_RHAT, hard_sne, make_plan, shortfall
from snplateau.model.results.diagnostics import judge
from snplateau.model.sampling import cluster
from snplateau.model.sampling.record import Draw, Record
from snplateau.model.sampling.run import Run, State, joined, part
from snplateau.model.sampling.settings import Settings

WARMUP_EVERY = 8
MOST_OF_A_STAGE, MOST_OF_PAST_STAGES = 250, 1000
"""Draws kept as warm-up when a new warm-up begins."""


class GibbsRun(Run):
    facts = ("stage", "next_check", "expected", "total", "n_pilots", "finished")

    def __init__(self, curves: LightCurves, model: PiecewiseModel, settings: Settings) -> None:
        self.plan = plan = make_plan(model, settings.effort, curves.constant.sizes["sn"], settings.chains)
        super().__init__(
            curves, model, settings, Record(plan.n_draws, ["value"], WARMUP_EVERY), plan.first_check
        )
        self.stage, self.n_pilots = Stage(0, plan.tuning), 0
        seeds = [(settings.seed, i) for i in range(settings.chains)]
        # Not in the main thread, where a Ctrl-C is lost if it lands in one of the compiler's callbacks.
        with ThreadPoolExecutor(1) as pool:
            self.chains = list(pool.map(lambda seed: PiecewiseChain(curves, model, seed, self.stage), seeds))
        self.layout = self.chains[0].layout

    @property
    def sweeps(self) -> int:
        return self.chains[0].age - self.stage.tuning

    def legs(self, n: int, every: int, waiting: Callable[[], None]) -> list[list[Draw]]:
        if self.settings.client is None:
            threads = min(max(cluster.threads() // len(self.chains), 1), len(self.chains[0].sne.members))
            return self.side_by_side(
                PiecewiseChain.advance, [(c, n, every, threads) for c in self.chains], waiting
            )
        tasks = [(self.curves, self.model, c.seed, self.stage, c.state(), n, every) for c in self.chains]
        results = self.side_by_side(_advance_elsewhere, tasks, waiting)
        for chain, (state, _) in zip(self.chains, results, strict=True):
            chain.restore(state)
        return [draws for _, draws in results]

    def judge(self) -> None:
        """At a check: finish, warm up again (with the hard SNe tempered), or set the next check."""
        plan, sweeps = self.plan, self.sweeps
        if sweeps >= plan.most:
            self.finished = True
            return
        diagnostics = self.diagnostics()
        found = judge(diagnostics, self.model)
        if found.converged:
            self.finished = True
            return
        if sweeps == plan.first_check and self.stage.number < plan.restarts:
            hard = hard_sne((), diagnostics, plan.search) if plan.search else ()
            if (found.population_rhat or 0) > APART_RHAT or (hard and self.stage.number == 0):
                self._begin(Stage(self.stage.number + 1, plan.tuning * (LADDER_EVERY if hard else 1), hard))
                self.expected = 6 * plan.first_check
                return
        self.check_later(shortfall(diagnostics, self.model), plan.most)
        pilots = plan.pilots[: self.n_pilots + 1]
        if pilots and sweeps >= pilots[-1].sweeps:
            hard = hard_sne(self.stage.hard, diagnostics, pilots[-1])
            self.n_pilots += 1
            if hard != self.stage.hard:
                self._begin(Stage(self.n_pilots, plan.tuning, hard))
                self.next_check, self.expected = plan.first_check, 4 * plan.first_check

    def _begin(self, stage: Stage) -> None:
        self.stage = stage
        self.record.end_stage(MOST_OF_A_STAGE, MOST_OF_PAST_STAGES)
        for chain in self.chains:
            chain.begin(stage)

    def activity(self) -> str:
        if not self.model.hypers or self.sweeps >= 0 or not self.stage.number:
            return super().activity()
        if hard := self.stage.hard:
            return f"Warming up again, with {len(hard)} hard SNe tempered"
        return "Warming up again, as the chains are apart"

    def supernovae(self) -> xr.Dataset:
        value, effect = self.record.draws("value"), self.record.draws("effect")
        draws = readout.supernovae(self.curves, self.layout, value, effect, self.settings.seed)
        return draws.assign_coords({dim: self.curves.constant[dim].values for dim in ("sn", "band")})

    def population(self, draws: Mapping[str, np.ndarray]) -> xr.Dataset:
        return self.layout.named(draws["value"]).assign_coords(band=self.curves.constant["band"].values)

    def groups(self) -> dict[str, xr.Dataset]:
        """For the fit file. An SN's effort is the number of replicas that a sweep updates."""
        rates = [chain.acceptance() for chain in self.chains]
        effort = np.ones((len(self.chains), self.curves.constant.sizes["sn"]))
        if self.chains[0].ladder:
            effort[:, list(self.stage.hard)] += N_RUNGS / LADDER_EVERY
        acceptance = (("chain", "move"), [list(rate.values()) for rate in rates])
        sampler = xr.Dataset(
            {"acceptance": acceptance, "effort": (("chain", "sn"), effort)}, {"move": list(rates[0])}
        )
        return super().groups() | {"sampler": sampler}

    def own_state(self) -> dict[str, np.ndarray]:
        return joined(**{str(i): chain.state() for i, chain in enumerate(self.chains)})

    def restore(self, state: State) -> None:
        super().restore(_with_one_record(state, len(self.chains)) if "0.kept.age" in state else state)

    def restore_own(self, state: State) -> None:
        number, tuning, hard = self.stage
        self._begin(Stage(number, tuning, tuple(hard)))
        for i, chain in enumerate(self.chains):
            chain.restore(part(state, str(i)))


def _with_one_record(state: State, n_chains: int) -> State:
    """A checkpoint of version 0.1.0, in which each chain had a record of its own."""
    names = {"lp": "kept.lp", "value": "kept.value", "effect": "kept.effect"}
    names |= {"warmup_lp": "warmup.lp", "warmup_value": "warmup.value"}
    record = {new: np.stack([state[f"{i}.{old}"] for i in range(n_chains)], 1) for new, old in names.items()}
    return {**state, **joined(record=record | {"ages": state["0.kept.age"]})}


def _advance_elsewhere(
    curves: LightCurves,
    model: PiecewiseModel,
    seed: tuple[int, ...],
    stage: Stage,
    state: State,
    n: int,
    every: int,
) -> tuple[State, list[Draw]]:
    chain = PiecewiseChain(curves, model, seed, stage)
    chain.restore(state)
    draws = chain.advance(n, every)
    return chain.state(), draws
