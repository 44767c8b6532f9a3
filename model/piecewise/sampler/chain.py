"""One Markov chain: its start, its warm-ups and its sweeps."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler import population_schedule
from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT
from snplateau.model.piecewise.sampler.kernels.population_moves import update_population
from snplateau.model.piecewise.sampler.ladder import Ladder
from snplateau.model.piecewise.sampler.layout import PopulationLayout, Tables
from snplateau.model.piecewise.sampler.packing import group_by_size, lanes_of
from snplateau.model.piecewise.sampler.states import (
    ANNEALING,
    HISTORY_LENGTH,
    SupernovaStates,
    adaptation,
    inverse_temperature,
)
from snplateau.model.sampling.record import Draw
from snplateau.model.sampling.run import State, joined

POPULATION_FIXED = 0.25
"""The share of the first warm-up for which the population stays at its start."""

NORMAL_TAILS, HALF_NORMAL_HYPERS = 0.5, 0.75
"""The shares of it for which horseshoes are normal, and tamed hyperpriors half-normal."""

HAND_OVER = 0.75
"""The share of a warm-up after which a model with horseshoes stops tempering.

A horseshoe is so peaked that few exchanges with a ladder are accepted. There a ladder only finds each hard
SN's main mode, hands its untempered replica to the chain, and ends. It takes no state from the chain, since a
stuck one that fits well can hold the untempered rung for 10⁴ sweeps."""

LADDER_EVERY, EXCHANGE_EVERY, SPACE_EVERY = 2, 8, 40
"""The sweeps between two updates of a ladder, two exchanges with it, and two tunings of its temperatures."""

N_MEASUREMENTS = 25
"""How often in a warm-up the likelihood's curvature is measured."""


class Stage(NamedTuple):
    """A warm-up of ``tuning`` sweeps and all that follow it. The SNe at positions ``hard`` are tempered."""

    number: int
    tuning: int
    hard: tuple[int, ...] = ()


class PiecewiseChain:
    """Its draws depend on ``seed`` and the stages, not on how sweeps are split into calls or threads."""

    def __init__(
        self, curves: LightCurves, model: PiecewiseModel, seed: tuple[int, ...], stage: Stage
    ) -> None:
        self.curves, self.model, self.seed = curves, model, seed
        self.layout = layout = PopulationLayout(model)
        members = group_by_size(curves)
        self.lanes = lanes_of(members)
        start, *streams = np.random.SeedSequence(seed).spawn(len(members) + 2)
        self.sne = SupernovaStates(curves, model, members, streams)
        self.horseshoes = self.sne.s.family == Family.HORSESHOE
        self.tamed = [i for hyper in model.hypers if hyper.tamed for i in layout.positions[hyper.name]]
        self.schedule = population_schedule.schedule(layout)
        self.population = population_schedule.compile_moves(self.schedule, layout, self.sne.precision)
        self.population.value[:] = layout.dispersed(np.random.default_rng(start))
        self.frozen = Tables(*map(np.array, layout.tables(self.population.value[CURRENT])))
        self.sne.set_prior(slice(None), self.frozen)
        self.sne.disperse()
        self.begin(stage)

    def begin(self, stage: Stage) -> None:
        """Start a warm-up. The first anneals the chain, and a later one its new ladder."""
        self.stage, self.age, self.ladder = stage, 0, None
        if stage.hard:
            seed = np.random.SeedSequence((*self.seed, stage.number))
            self.ladder = Ladder(self.curves, self.model, self.sne, np.array(stage.hard), seed)
            self.ladder.start(self.frozen)

    def state(self) -> State:
        """With the constructor's arguments, all that `restore` needs. Most entries are not copies."""
        pop = self.population
        own = {"value": pop.value, "step": pop.step, "accepted": pop.accepted}
        parts = {
            "population": own,
            "frozen": self.frozen._asdict(),
            "sne": self.sne.state(),
            "ladder": self.ladder.state() if self.ladder else {},
        }
        return joined(**parts) | {"age": np.array(self.age)}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.age = int(state["age"])
        if self._ladder_has_ended():
            self.ladder = None
        for name, array in self.state().items():
            array[...] = state[name]

    def _ladder_has_ended(self) -> bool:
        return self.age >= HAND_OVER * self.stage.tuning and bool(self.horseshoes.any())

    def advance(self, n_sweeps: int, every: int, threads: int = 1) -> list[Draw]:
        """Sweep, and give a draw at each age that is a multiple of ``every``."""
        draws = []
        with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
            for _ in range(n_sweeps):
                self._sweep(pool, threads)
                if self.age % every == 0:
                    draws.append(self._draw())
        return draws

    def _sweep(self, pool: ThreadPoolExecutor, threads: int) -> None:
        progress = self.age / self.stage.tuning
        rate = adaptation(progress)
        if progress < 1 and self.stage.number == 0:
            self._anneal(progress)
        if progress <= 1 and self.ladder:
            self.ladder.set_temperatures(inverse_temperature(progress))
        others = [pool.submit(self._step, rate, part, threads) for part in range(1, threads)]
        self._step(rate, 0, threads)
        for other in others:
            other.result()
        if self.model.hypers and (progress >= POPULATION_FIXED or self.stage.number):
            update_population(self.sne.s, self.population, self.age, rate)
        self.age += 1
        if self.ladder and progress > ANNEALING and self.age % LADDER_EVERY == 0:
            self.ladder.swap(self.age // LADDER_EVERY % 2)
            if self.age % EXCHANGE_EVERY == 0 and not self.horseshoes.any():
                self.ladder.exchange(self.layout.tables(self.population.value[CURRENT]), self.frozen)
        if progress < 1:
            self._tune(progress, rate)
        if self.ladder and self._ladder_has_ended():
            self.ladder.hand_over(self.layout.tables(self.population.value[CURRENT]))
            self.ladder = None

    def _anneal(self, progress: float) -> None:
        """The population and the horseshoes' tails wait until the curves have taken shape.

        Set free too early, the whole population can settle with its plateau labelled as the fall.
        """
        self.sne.s.sn_facts[:, blocks.INVERSE_TEMPERATURE] = inverse_temperature(progress)
        self.sne.s.family[self.horseshoes] = Family.NORMAL if progress < NORMAL_TAILS else Family.HORSESHOE
        self.population.hypers["cauchy"][self.tamed] = progress >= HALF_NORMAL_HYPERS

    def _step(self, rate: float, part: int, n_parts: int) -> None:
        self.sne.step(self.age, rate, 1, part, n_parts)
        if self.ladder and self.age % LADDER_EVERY == 0:
            self.ladder.sne.step(self.age // LADDER_EVERY, rate, 1, part, n_parts)

    def _tune(self, progress: float, rate: float) -> None:
        age, tuning = self.age, self.stage.tuning
        settling = progress > ANNEALING
        every = max(tuning // N_MEASUREMENTS, 1)
        if self.model.hypers and (age == 1 or age % every == 0):
            weight = 1 / (1 + (age - ANNEALING * tuning) // every) if settling else 1.0
            if settling or self.stage.number == 0:
                self.sne.measure(weight)
                self.sne.measure(weight, holding=True)
                self._approach_centre(weight)
        if age % (every := max(tuning // (2 * HISTORY_LENGTH), 1)) == 0:
            for sne in (self.sne, self.ladder.sne) if self.ladder else (self.sne,):
                sne.remember(age // every)
        if self.ladder and age % SPACE_EVERY == 0 and age - SPACE_EVERY >= ANNEALING * tuning:
            self.ladder.space(SPACE_EVERY // (2 * LADDER_EVERY), max(2 * rate, 0.3))
        if age == tuning:
            self.sne.moves.accepted[:] = self.population.accepted[:] = 0
            if self.ladder:
                self.ladder.exchanged[:] = 0

    def _approach_centre(self, weight: float) -> None:
        """Keep a running mean of the effects' locations and scales, for the ladder's frozen prior."""
        for mean, now in zip(self.frozen, self.layout.tables(self.population.value[CURRENT]), strict=True):
            mean += weight * (now - mean)
        if self.ladder:
            self.ladder.freeze(self.frozen)

    def _draw(self) -> Draw:
        """``value`` is the population's vector. ``effect`` is (sn, row, column), and empty in a warm-up."""
        value, (block, lane) = self.population.value[CURRENT].copy(), self.lanes
        lp = self.sne.log_density()[self.lanes].sum() + self.layout.log_density(value)
        effect = self.sne.s.effect[CURRENT][block, ..., lane] if self.age > self.stage.tuning else np.empty(0)
        return {"age": self.age, "lp": lp, "value": value, "effect": effect}

    def acceptance(self) -> dict[str, float]:
        """The acceptance rate of each kind of move, since the warm-up."""
        n, (block, lane) = max(self.age - self.stage.tuning, 1), self.lanes
        counts = [*self.sne.moves.accepted[block, :, lane].mean(axis=0), *self.population.accepted]
        by_name: dict[str, list[float]] = {}
        moves: list[Any] = [*self.sne.schedule, *self.schedule]
        for move, count in zip(moves, counts, strict=True):
            by_name.setdefault(move.name, []).append(min(count * move.period / n, 1.0))
        if self.ladder:
            by_name["trade with the tempered replicas"] = list(self.ladder.exchanged * EXCHANGE_EVERY / n)
        return {name: float(np.mean(rates)) for name, rates in by_name.items()}
