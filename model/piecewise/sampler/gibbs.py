"""Several chains in step, from their start until they converge."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler import readout
from snplateau.model.piecewise.sampler.chain import LADDER_EVERY, Chain, Draw, Stage
from snplateau.model.piecewise.sampler.ladder import N_RUNGS
from snplateau.model.piecewise.sampler.plan import APART_RHAT, hard_sne, make_plan, next_check, shortfall
from snplateau.model.piecewise.sampler.record import WARMUP_EVERY, Record, stacked
from snplateau.model.piecewise.sampler.states import State
from snplateau.model.results.diagnostics import judge
from snplateau.model.results.mixing import diagnose
from snplateau.model.sampling import cluster
from snplateau.model.sampling.settings import Settings


class Run:
    """``next_check`` is the number of sweeps after the warm-up at which the draws are next judged."""

    def __init__(self, curves: LightCurves, model: PiecewiseModel, settings: Settings) -> None:
        self.curves, self.model, self.settings = curves, model, settings
        self.plan = plan = make_plan(model, settings.effort, curves.constant.sizes["sn"], settings.chains)
        self.stage = Stage(0, plan.tuning)
        seeds = [(settings.seed, i) for i in range(settings.chains)]
        # Not in the main thread, where a Ctrl-C is lost if it lands in one of the compiler's callbacks.
        with ThreadPoolExecutor(1) as pool:
            self.chains = list(pool.map(lambda seed: Chain(curves, model, seed, self.stage), seeds))
        self.records = [Record(plan.n_draws) for _ in self.chains]
        self.layout = self.chains[0].layout
        self.next_check, self.expected = plan.first_check, plan.first_check
        self.total, self.n_pilots, self.finished = 0, 0, False

    @property
    def sweeps(self) -> int:
        """Since the warm-up, and negative during it."""
        return self.chains[0].age - self.stage.tuning

    def advance(self, most: int, waiting: Callable[[], None]) -> int:
        """Up to ``most`` sweeps of every chain, stopping at the end of the warm-up or at the next check."""
        warming = self.sweeps < 0
        n = min(most, (0 if warming else self.next_check) - self.sweeps)
        every = WARMUP_EVERY if warming else self.records[0].spacing(self.sweeps + n)
        legs = self._here(n, every) if self.settings.client is None else self._on_cluster(n, every, waiting)
        for record, draws in zip(self.records, legs, strict=True):
            record.add(draws, max(self.sweeps, 0))
        self.total += n
        return n

    def _here(self, n: int, every: int) -> list[list[Draw]]:
        threads = min(max(cluster.threads() // len(self.chains), 1), len(self.chains[0].sne.members))
        with ThreadPoolExecutor(len(self.chains)) as pool:
            return list(pool.map(lambda chain: chain.advance(n, every, threads), self.chains))

    def _on_cluster(self, n: int, every: int, waiting: Callable[[], None]) -> list[list[Draw]]:
        tasks = (
            (i, (self.curves, self.model, chain.seed, self.stage, chain.state(), n, every))
            for i, chain in enumerate(self.chains)
        )
        results = dict(cluster.as_finished(_advance_elsewhere, tasks, self.settings.client, waiting))
        for i, chain in enumerate(self.chains):
            chain.restore(results[i][0])
        return [results[i][1] for i in range(len(self.chains))]

    def judge(self) -> None:
        """At a check: finish, warm up again (with the hard SNe tempered), or set the next check."""
        plan, sweeps = self.plan, self.sweeps
        if sweeps >= plan.most:
            self.finished = True
            return
        diagnostics = self._diagnostics()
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
        self.next_check = next_check(sweeps, plan)
        self.expected = int(np.clip(sweeps * shortfall(diagnostics, self.model), self.next_check, plan.most))
        pilots = plan.pilots[: self.n_pilots + 1]
        if pilots and sweeps >= pilots[-1].sweeps:
            hard = hard_sne(self.stage.hard, diagnostics, pilots[-1])
            self.n_pilots += 1
            if hard != self.stage.hard:
                self._begin(Stage(self.n_pilots, plan.tuning, hard))
                self.next_check, self.expected = plan.first_check, 4 * plan.first_check

    def _diagnostics(self) -> xr.Dataset:
        """As the fit file's, but without the SNe's ESS, which no standard needs."""
        posterior = self.posterior()
        population = posterior.drop_dims("sn")
        by_sn = diagnose(posterior.drop_vars(population.data_vars), ess=False)
        if not self.model.hypers:
            return by_sn
        whole = diagnose(population)
        return whole.assign(by_sn.reindex(statistic=whole["statistic"]).data_vars)

    def _begin(self, stage: Stage) -> None:
        self.stage = stage
        for chain, record in zip(self.chains, self.records, strict=True):
            chain.begin(stage)
            record.discard()

    def posterior(self) -> xr.Dataset:
        chosen = [record.chosen() for record in self.records]
        value, effect = stacked(chosen, "value"), stacked(chosen, "effect")
        draws = readout.posterior(self.curves, self.layout, value, effect, self.settings.seed)
        return draws.assign_coords({dim: self.curves.constant[dim].values for dim in ("sn", "band")})

    def activity(self) -> str:
        if not self.model.hypers:
            return "Fitting each supernova alone"
        if self.sweeps >= 0:
            return "Sampling"
        if hard := self.stage.hard:
            return f"Warming up again, with {len(hard)} hard SNe tempered"
        return "Warming up again, as the chains are apart" if self.stage.number else "Warming up"

    def traces(self) -> xr.Dataset | None:
        """``lp`` and the population's parameters so far."""
        if not self.model.hypers or not self.records[0].warmup:
            return None
        draws = [record.warmup + record.chosen() for record in self.records]
        traces = self._population(draws).assign(_lp(draws))
        return traces.assign_coords(band=self.curves.constant["band"].values).assign_attrs(
            warmup=len(self.records[0].warmup)
        )

    def _population(self, draws: list[list[Draw]]) -> xr.Dataset:
        return self.layout.named(stacked(draws, "value").reshape(len(draws), -1, self.layout.one + 1))

    def groups(self) -> dict[str, xr.Dataset]:
        """For the fit file. An SN's effort is the number of replicas that a sweep updates."""
        warmup = [record.warmup for record in self.records]
        rates = [chain.acceptance() for chain in self.chains]
        effort = np.ones((len(self.chains), self.curves.constant.sizes["sn"]))
        if self.chains[0].ladder:
            effort[:, list(self.stage.hard)] += N_RUNGS / LADDER_EVERY
        acceptance = (("chain", "move"), [list(rate.values()) for rate in rates])
        sampler = xr.Dataset(
            {"acceptance": acceptance, "effort": (("chain", "sn"), effort)}, {"move": list(rates[0])}
        )
        groups = {"posterior": self.posterior(), "sample_stats": _lp([r.chosen() for r in self.records])}
        groups |= {"warmup_posterior": self._population(warmup)} if self.model.hypers else {}
        return groups | {"warmup_sample_stats": _lp(warmup), "sampler": sampler}

    def state(self) -> State:
        facts = [self.stage, self.next_check, self.expected, self.total, self.n_pilots, self.finished]
        state = {"facts": np.array(json.dumps(facts))}
        for i, (chain, record) in enumerate(zip(self.chains, self.records, strict=True)):
            state |= {f"{i}.{name}": array for name, array in (chain.state() | record.state()).items()}
        return state

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        (number, tuning, hard), *facts = json.loads(str(state["facts"]))
        self.next_check, self.expected, self.total, self.n_pilots, self.finished = facts
        self._begin(Stage(number, tuning, tuple(hard)))
        for i, (chain, record) in enumerate(zip(self.chains, self.records, strict=True)):
            own = {
                name.removeprefix(f"{i}."): array for name, array in state.items() if name.startswith(f"{i}.")
            }
            chain.restore(own)
            record.restore(own)


def _lp(draws: list[list[Draw]]) -> xr.Dataset:
    return xr.Dataset({"lp": (("chain", "draw"), stacked(draws, "lp"))})


def _advance_elsewhere(
    curves: LightCurves,
    model: PiecewiseModel,
    seed: tuple[int, ...],
    stage: Stage,
    state: State,
    n: int,
    every: int,
) -> tuple[State, list[Draw]]:
    chain = Chain(curves, model, seed, stage)
    chain.restore(state)
    draws = chain.advance(n, every)
    return chain.state(), draws
