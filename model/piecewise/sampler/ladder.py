"""Parallel tempering (replica exchange) for the supernovae whose chains seldom change mode.

Each has a replica on every rung, under a prior that stays frozen. Replicas that shared the chain's current
population would bias it, since their normalising constants depend on it. The untempered rung, which has
the whole likelihood, exchanges states with the chain, and both are carried to the other's prior on the way.
"""

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, TRIAL
from snplateau.model.piecewise.sampler.kernels.exchange_moves import swap_rungs
from snplateau.model.piecewise.sampler.layout import Tables
from snplateau.model.piecewise.sampler.states import SupernovaStates
from snplateau.model.sampling.run import State
from snplateau.model.sampling.simd.lanes import WIDTH

N_RUNGS = 8
PER_BLOCK = WIDTH // N_RUNGS
SWAP_TARGET = 0.3
WIDEST_GAP = 1.0
"""The largest step between neighbouring rungs, in the log of the inverse temperature."""


class Ladder:
    """Replicas of the SNe at positions ``hard``, whose own lanes are in ``chain``."""

    def __init__(
        self,
        curves: LightCurves,
        model: PiecewiseModel,
        chain: SupernovaStates,
        hard: np.ndarray,
        seed: np.random.SeedSequence,
    ) -> None:
        self.chain = chain
        places = np.flatnonzero(np.isin(chain.members, hard))  # In order of size, like the chain's.
        self.own = np.divmod(places, WIDTH)
        self.untempered = np.divmod(N_RUNGS * np.arange(len(places)), WIDTH)
        self.source = np.repeat(np.pad(places, (0, -len(places) % PER_BLOCK), "edge"), N_RUNGS).reshape(
            -1, WIDTH
        )
        self.sne = SupernovaStates(
            curves, model, chain.members.flat[self.source], seed.spawn(len(self.source) + 1)
        )
        self.gaps = np.full(self.source.shape, 0.45)
        self.chances = np.zeros(self.source.shape)
        self.exchanged = np.zeros(len(places))

    def state(self) -> State:
        return {**self.sne.state(), "gaps": self.gaps, "chances": self.chances, "traded": self.exchanged}

    def start(self, frozen: Tables) -> None:
        """Every rung begins afresh, so that a chain stuck in a poor mode does not take its ladder with it."""
        self.freeze(frozen)
        self.sne.disperse()

    def freeze(self, frozen: Tables) -> None:
        """Take this prior, and the chain's precision: an exchange is reversible only if both agree."""
        self.sne.precision[0] = self._copied(self.chain.precision[0])
        self.sne.set_prior(slice(None), frozen)
        self.sne.settle()

    def _copied(self, array: np.ndarray) -> np.ndarray:
        block, lane = np.divmod(self.source, WIDTH)
        return np.moveaxis(array[block, ..., lane], 1, -1)

    def swap(self, parity: int) -> None:
        swap_rungs(self.sne.s, N_RUNGS, parity, self.chances)

    def space(self, n_offers: int, rate: float) -> None:
        """Move the rungs towards equal chances of a swap, given this many offers to each pair."""
        self.gaps[:] = np.minimum(
            self.gaps * np.exp(rate * (self.chances / n_offers - SWAP_TARGET)), WIDEST_GAP
        )
        self.chances[:] = 0

    def set_temperatures(self, most: float) -> None:
        """Give each rung its power on the likelihood, but no more than ``most``."""
        gaps = self.gaps.reshape(-1, N_RUNGS)
        self.sne.s.sn_facts[:, blocks.INVERSE_TEMPERATURE] = np.minimum(
            np.exp(gaps - gaps.cumsum(axis=1)), most
        ).reshape(-1, WIDTH)

    def exchange(self, current: Tables, frozen: Tables) -> None:
        """Offer each SN's untempered replica to the chain, whose population is ``current``."""
        chain, rungs = self.chain, self.sne
        log_ratio = chain.propose_prior(frozen)[self.own] + rungs.propose_prior(current)[self.untempered]
        taken = np.log(rungs.uniform()[self.untempered]) < log_ratio
        own, untempered = ((block[taken], ..., lane[taken]) for block, lane in (self.own, self.untempered))
        chain.s.effect[CURRENT][own] = rungs.s.effect[TRIAL][untempered]
        rungs.s.effect[CURRENT][untempered] = chain.s.effect[TRIAL][own]
        chain.settle()
        rungs.settle()
        self.exchanged += taken

    def hand_over(self, current: Tables) -> None:
        """Give the chain each SN's untempered replica. No test is made, so this belongs in a warm-up."""
        chain, rungs = self.chain, self.sne
        rungs.propose_prior(current)
        own, untempered = ((block, ..., lane) for block, lane in (self.own, self.untempered))
        chain.s.effect[CURRENT][own] = rungs.s.effect[TRIAL][untempered]
        chain.settle()
        rungs.settle()
