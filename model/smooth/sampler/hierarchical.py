"""Several chains of the smooth model in step, from their start until they converge.

What happens when depends on the draws alone, never on the clock, so a seed gives the same fit on a busy
machine.
"""

import copy
import json
import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.results.diagnostics import judge
from snplateau.model.results.mixing import diagnose, rhat_and_ess
from snplateau.model.sampling import cluster
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth import readout
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState, named, prior_centre
from snplateau.model.smooth.sampler import tuning
from snplateau.model.smooth.sampler.chain import MOVES, Draw, Proposals, SmoothChain
from snplateau.model.smooth.sampler.kernels.structures import Gaussians
from snplateau.model.smooth.sampler.noncentring import NonCentring
from snplateau.model.smooth.sampler.packing import random_stream
from snplateau.model.smooth.sampler.record import Record
from snplateau.model.smooth.sampler.supernova import Packed

WARMUP = {"quick": (60, 160), "standard": (60, 200, 440)}
"""The ages at which the proposals are fitted anew. The last ends the warm-up."""
FIRST_CHECK = {"quick": 500, "standard": 800}
LONE_CHAIN, MOST_SWEEPS = 8000, 400_000
"""Without R-hat there is nothing to wait for, so one chain makes a fixed number of sweeps."""
GROWTH = 1.25
"""Each check comes after this many times the sweeps of the last."""
REFIT_GROWTH = 2.4
"""The same for refits of the proposals, which so grow rare, as adaptive MCMC needs (Chimisov et al. 2018)."""


class Run:
    """It follows `sampling.loop.Resumable`."""

    def __init__(self, curves: LightCurves, model: SmoothModel, settings: Settings) -> None:
        self.curves, self.model, self.settings = curves, model, settings
        self.packed, self.stages = Packed.of(curves, model), WARMUP[settings.effort]
        self.record = Record(model.n_draws, self.stages[-1])
        lone = settings.chains == 1 and settings.effort == "standard"
        self.next_check = self.expected = LONE_CHAIN if lone else FIRST_CHECK[settings.effort]
        self.next_refit, self.total, self.finished = self.next_check, 0, False
        self.chains: list[SmoothChain] = []
        self.explored: list[np.ndarray] = []
        self.proposals: Proposals

    @property
    def sweeps(self) -> int:
        return self.total - self.stages[-1]

    def activity(self) -> str:
        if not self.chains:
            return "Searching for each supernova's modes"
        return "Warming up" if self.sweeps < 0 else "Sampling"

    def advance(self, most: int, waiting: Callable[[], None]) -> int:
        if not self.chains:
            # Not in the main thread, where a Ctrl-C is lost if it lands in one of the compiler's callbacks.
            with ThreadPoolExecutor(1) as pool:
                pool.submit(self._start).result()
        stop = min([*(age for age in self.stages if age > self.total), self.stages[-1] + self.next_check])
        n = min(most, stop - self.total)
        task = (self.packed, self.proposals, n, self.record.spacing(self.total + n))
        if self.settings.client is None:
            with ThreadPoolExecutor(min(len(self.chains), cluster.threads())) as pool:
                legs = list(pool.map(lambda chain: chain.advance(*task), self.chains))
        else:
            tasks = ((i, (chain.state(), *task)) for i, chain in enumerate(self.chains))
            results = dict(cluster.as_finished(_advance_elsewhere, tasks, self.settings.client, waiting))
            self.chains = [SmoothChain.restored(results[i][0]) for i in range(len(results))]
            legs = [results[i][1] for i in range(len(results))]
        self.total += n
        self.record.add(legs, self.total)
        if self.total in self.stages:
            self._end_stage()
        return n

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
            means = centre.means + 0.3 * model.layout.width * rng.standard_normal(len(centre.means))
            own = population._replace(means=means)
            self.chains.append(SmoothChain(own, effects, rng, random_stream(rng), np.zeros((len(MOVES), 2))))

    def _end_stage(self) -> None:
        """After the first stage the population has roughly settled, so the modes are sought again."""
        population, draws, rounds = self._mean_population(), self.record.effects(), self.proposals.rounds
        if self.total == self.stages[0]:
            self.explored = tuning.search(self.packed, population, (self.settings.seed, self.total, 0))
        elif self.settings.effort == "standard":
            rounds = tuning.rounds_wanted(
                draws, self.record.spacing(self.total), self.proposals, self.model.layout.n_leading
            )
        self._fit_proposals(population, draws[:, draws.shape[1] // 4 :], rounds)
        self.record.end_stage()
        for chain in self.chains:
            chain.counts[:] = 0

    def _mean_population(self) -> PopulationState:
        draws = self.record.population()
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
            self.finished = judge(self._diagnostics(), self.model).converged
        if self.finished:
            return
        self.next_check = min(math.ceil(sweeps * GROWTH), MOST_SWEEPS)
        self.expected = int(np.clip(sweeps * min(shortfall, 30), self.next_check, MOST_SWEEPS))
        if sweeps >= self.next_refit:
            draws, self.next_refit = self.record.effects(), math.ceil(sweeps * REFIT_GROWTH)
            rounds = tuning.rounds_wanted(
                draws, sweeps // draws.shape[1], self.proposals, self.model.layout.n_leading
            )
            self._fit_proposals(self._mean_population(), draws, rounds)

    def _shortfall(self) -> float:
        """Roughly how many times as long the run must be for the population, which converges last."""
        hypers = named(self.model, self.record.population(), ("chain", "draw")).values()
        columns = np.concatenate([x.values.reshape(*x.shape[:2], -1) for x in hypers], axis=2).transpose(
            2, 0, 1
        )
        rhat, ess, _ = rhat_and_ess(columns[np.ptp(columns, axis=(1, 2)) > 0])
        return float(
            max((rhat.max() - 1) / (self.model.standard.rhat - 1), self.model.standard.ess / ess.min())
        )

    def _diagnostics(self) -> xr.Dataset:
        """As the fit file's, but without the SNe's ESS, which no standard needs."""
        population = diagnose(named(self.model, self.record.population(), ("chain", "draw")))
        of_sne = diagnose(self._supernovae(), ess=False)
        return population.assign(of_sne.reindex(statistic=population["statistic"]).data_vars)

    def _supernovae(self) -> xr.Dataset:
        layout, rng = self.model.layout, np.random.default_rng(self.settings.seed)
        mean = self.packed.design.mean(self.record.population().means)
        effects = self.packed.effects(self.record.effects(), mean, layout.spread, rng)
        return readout.supernovae(self.curves, self.model, effects)

    def traces(self) -> xr.Dataset | None:
        if not (history := self.record.history()):
            return None
        lp, population = history
        traces = named(self.model, population, ("chain", "draw")).assign(lp=(("chain", "draw"), lp))
        return traces.assign_attrs(warmup=self.record.n_warmup if self.sweeps > 0 else lp.shape[1])

    def groups(self) -> dict[str, xr.Dataset]:
        """``lp`` is the log density of the SNe given the population. An SN's effort is its rounds a sweep."""
        dims, record = ("chain", "draw"), self.record
        posterior = self._supernovae()
        statistics = {
            "lp": (dims, record.field("lp")),
            "p_plateau": ((*dims, "sn"), record.field("p_plateau")),
        }
        counts = np.array([chain.counts for chain in self.chains])
        sampler = {
            "acceptance": (("chain", "move"), counts[..., 0] / np.maximum(counts[..., 1], 1)),
            "effort": (("chain", "sn"), np.tile(self.proposals.rounds.astype(float), (len(counts), 1))),
        }
        traces = self.traces()
        assert traces is not None
        warmup = traces.isel(draw=slice(record.n_warmup)).drop_attrs()
        return {
            "posterior": posterior.merge(named(self.model, record.population(), dims)),
            "sample_stats": xr.Dataset(statistics),
            "warmup_posterior": warmup.drop_vars("lp"),
            "warmup_sample_stats": warmup[["lp"]],
            "sampler": xr.Dataset(sampler, {"move": list(MOVES)}),
        }

    def state(self) -> dict[str, np.ndarray]:
        facts = [self.next_check, self.expected, self.next_refit, self.total, self.finished]
        parts = {f"chain{i}": chain.state() for i, chain in enumerate(self.chains)} | {
            "record": self.record.state(),
            "mixture": self.proposals.gaussians._asdict(),
            "following": self.proposals.noncentring._asdict(),
            "explored": {str(i): paths for i, paths in enumerate(self.explored)},
        }
        arrays = {f"{part}.{name}": array for part, own in parts.items() for name, array in own.items()}
        return arrays | {"rounds": self.proposals.rounds, "facts": np.array(json.dumps(facts))}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        def part(name: str) -> dict[str, np.ndarray]:
            return {
                key.partition(".")[2]: array for key, array in state.items() if key.startswith(f"{name}.")
            }

        self.next_check, self.expected, self.next_refit, self.total, self.finished = json.loads(
            str(state["facts"])
        )
        self.chains = [SmoothChain.restored(part(f"chain{i}")) for i in range(self.settings.chains)]
        self.record.restore(part("record"))
        self.proposals = Proposals(
            Gaussians(**part("mixture")), state["rounds"], NonCentring(**part("following"))
        )
        self.explored = [state[f"explored.{i}"] for i in range(len(self.packed.reference))]


def _advance_elsewhere(
    state: Mapping[str, np.ndarray], *task: Any
) -> tuple[dict[str, np.ndarray], list[Draw]]:
    chain = SmoothChain.restored(state)
    # Arrays arrive read-only, for which the kernels would be compiled again.
    draws = chain.advance(*copy.deepcopy(task))
    return chain.state(), draws
