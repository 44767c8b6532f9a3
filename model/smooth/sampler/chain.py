"""One chain of the hierarchical fit. A sweep moves every SN, and then the population."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from snplateau.model.sampling.record import Draw
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler import population_moves
from snplateau.model.smooth.sampler.kernels import moves
from snplateau.model.smooth.sampler.kernels.structures import Data, Density, Gaussians
from snplateau.model.smooth.sampler.noncentring import NonCentring, Path
from snplateau.model.smooth.sampler.packing import make_scratch, pack_density, replace_population
from snplateau.model.smooth.sampler.supernova import Packed

MOVES = (*moves.MOVES, "population")
POPULATION_EVERY = 4
"""Sweeps between the moves of `smooth.noncentring`, each of which costs more than moving every SN."""
TARGET_ACCEPTANCE, SHORTEST_STEP = 0.8, 0.15
"""With longer steps, a chain sticks where a spread is much wider than usual."""
ADAPTATION, ADAPTATION_AGE = 0.2, 300
"""The gain by which that move's step is tuned. Past this age it dies away, as adaptive MCMC needs."""


class Proposals(NamedTuple):
    """All that the chains share. It decides how fast they mix, and not what they converge to."""

    gaussians: Gaussians
    rounds: np.ndarray  # (sn,): of moves, in each sweep
    noncentring: NonCentring


@dataclass
class SmoothChain:
    """``age`` counts sweeps, and ``step`` is the population's. ``counts`` is over (`MOVES`, 2).

    ``scores`` are the true ones of the covariates, if any are in doubt.
    """

    population: PopulationState
    effects: np.ndarray
    rng: np.random.Generator
    stream: np.ndarray
    counts: np.ndarray
    step: float = 0.3
    age: int = 0
    scores: np.ndarray | None = None

    def advance(self, packed: Packed, proposals: Proposals, n: int, every: int) -> list[Draw]:
        """Makes ``n`` sweeps, and gives the draws of those whose age is a multiple of ``every``."""
        draws: list[Draw] = []
        data, windows, rng = packed.data, packed.windows, self.rng
        design, layout, noncentring = packed.design, packed.design.layout, proposals.noncentring
        if design.doubts.any():
            self.scores, design = design.scores if self.scores is None else self.scores, design.copy()
            design.use_scores(self.scores)
        density, core = pack_density(design, self.population), slice(layout.n_correlated)
        # So that a leg's first sweep rounds as the rest do.
        replace_population(density, layout, self.population)
        scratch, densities = make_scratch(data, density), np.zeros((1, len(self.effects)))
        for _ in range(n):
            self.age += 1
            diverged = np.zeros(len(self.effects), bool)
            moves.update_supernovae(
                data,
                density,
                proposals.gaussians,
                proposals.rounds,
                self.effects[None],
                densities,
                self.counts,
                diverged,
                self.stream,
                scratch,
            )
            draw: dict[str, Any] = {"diverging": False}
            if self.age % every == 0:
                draws.append(draw)
                kinds = population_moves.weigh_kinds(density, data.kind_odds, self.effects[:, core])
                p_plateau = kinds.chance[0].astype(np.float32)
                of_sne = {"effects": self.effects.copy(), "p_plateau": p_plateau, "sn_diverging": diverged}
                draw |= {"age": self.age, "lp": densities.sum(), **self.population._asdict(), **of_sne}
            if self.age % POPULATION_EVERY == 0:
                if self.scores is not None:
                    self.scores = self._draw_scores(self.scores, design, data, density)
                    noncentring = noncentring.with_scores(layout, self.scores)
                path = Path(design, data, density, self.population, self.effects, noncentring, scratch)
                proposal = path.propose(self.step * 0.3 ** (rng.random() ** 3), rng)
                self.counts[MOVES.index("population")] += proposal.chance, 1
                draw["diverging"] = proposal.diverged  # It set out from this draw.
                change = (
                    ADAPTATION * min(ADAPTATION_AGE / self.age, 1) * (proposal.chance - TARGET_ACCEPTANCE)
                )
                self.step = min(max(self.step * math.exp(change), SHORTEST_STEP), 1.0)
                if rng.random() < proposal.chance:
                    self.population, self.effects = proposal.population, proposal.effects
                    density.mean[:, : layout.size] = design.mean(self.population.means)
                replace_population(density, layout, self.population)
            kinds = population_moves.weigh_kinds(density, data.kind_odds, self.effects[:, core])
            shares, covariance = population_moves.draw_shares_and_covariance(
                layout.correlated, kinds, self.population.covariance, rng
            )
            waits = windows.days_before_latest(self.effects[:, layout.delay])[windows.waits]
            discovery = population_moves.draw_discovery(
                layout.explosion, self.population.discovery, waits, rng
            )
            self.population = self.population._replace(
                covariance=covariance, shares=shares, discovery=discovery
            )
            replace_population(density, layout, self.population)
        return draws

    def _draw_scores(self, scores: np.ndarray, design: Design, data: Data, density: Density) -> np.ndarray:
        """The design and the density are given them too."""
        layout, means = design.layout, self.population.means
        kinds = population_moves.weigh_kinds(density, data.kind_odds, self.effects[:, : layout.n_correlated])
        scores = population_moves.draw_scores(design, density, kinds, means[layout.slopes], scores, self.rng)
        design.use_scores(scores)
        density.mean[:, : layout.size] = design.mean(means)
        return scores

    def state(self) -> dict[str, np.ndarray]:
        facts = json.dumps([self.rng.bit_generator.state, self.step, self.age])
        arrays = {
            "effects": self.effects,
            "stream": self.stream,
            "counts": self.counts,
            "facts": np.array(facts),
        }
        return arrays | self.population._asdict() | ({} if self.scores is None else {"scores": self.scores})

    @classmethod
    def restored(cls, state: Mapping[str, np.ndarray]) -> "SmoothChain":
        rng = np.random.default_rng()
        rng.bit_generator.state, step, age = json.loads(str(state["facts"]))
        effects, stream, counts = (np.array(state[name]) for name in ("effects", "stream", "counts"))
        population = PopulationState(*(state[name] for name in PopulationState._fields))
        return cls(population, effects, rng, stream, counts, step, age, state.get("scores"))
