"""Parallel tempering for the supernovae whose chains seldom change mode.

Each has a replica on every rung, under a prior that stays frozen. Replicas that shared the chain's current
population would bias it, since their normalising constants depend on it. The coldest rung, which has the
whole likelihood, trades states with the chain, and both are carried to the other's prior on the way.
"""

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.native.kernels import blocks as at
from snplateau.model.native.kernels.blocks import CURRENT, TRIAL
from snplateau.model.native.kernels.exchange_moves import swap_rungs
from snplateau.model.native.kernels.lanes import WIDTH
from snplateau.model.native.layout import Tables
from snplateau.model.native.states import State, Walkers
from snplateau.model.priors.effects import EffectsPrior

N_RUNGS = 8
PER_BLOCK = WIDTH // N_RUNGS
SWAP_TARGET = 0.3
WIDEST_GAP = 1.0
"""Between neighbouring rungs, in the log of the likelihood's power."""


class Ladder:
    """Replicas of the SNe at positions ``hard``, whose own lanes are in ``chain``."""

    def __init__(
        self,
        curves: LightCurves,
        prior: EffectsPrior,
        chain: Walkers,
        hard: np.ndarray,
        seed: np.random.SeedSequence,
    ) -> None:
        self.chain = chain
        places = np.flatnonzero(np.isin(chain.members, hard))  # In order of size, like the chain's.
        self.own = np.divmod(places, WIDTH)
        self.coldest = np.divmod(N_RUNGS * np.arange(len(places)), WIDTH)
        self.source = np.repeat(np.pad(places, (0, -len(places) % PER_BLOCK), "edge"), N_RUNGS).reshape(
            -1, WIDTH
        )
        self.walkers = Walkers(
            curves, prior, chain.members.flat[self.source], seed.spawn(len(self.source) + 1)
        )
        self.gaps = np.full(self.source.shape, 0.45)
        self.chances = np.zeros(self.source.shape)
        self.traded = np.zeros(len(places))

    def state(self) -> State:
        return self.walkers.state() | {"gaps": self.gaps, "chances": self.chances, "traded": self.traded}

    def start(self, frozen: Tables) -> None:
        """Every rung begins afresh, so that a chain stuck in a poor mode does not take its ladder with it."""
        self.freeze(frozen)
        self.walkers.disperse()

    def freeze(self, frozen: Tables) -> None:
        """Take this prior, and the chain's precision: a trade undoes itself only if the two sides agree."""
        self.walkers.precision[0] = self._copied(self.chain.precision[0])
        self.walkers.set_prior(slice(None), frozen)
        self.walkers.settle()

    def _copied(self, array: np.ndarray) -> np.ndarray:
        block, lane = np.divmod(self.source, WIDTH)
        return np.moveaxis(array[block, ..., lane], 1, -1)

    def swap(self, parity: int) -> None:
        swap_rungs(self.walkers.s, N_RUNGS, parity, self.chances)

    def space(self, n_offers: int, rate: float) -> None:
        """Move the rungs towards equal chances of a swap, given this many offers to each pair."""
        self.gaps[:] = np.minimum(
            self.gaps * np.exp(rate * (self.chances / n_offers - SWAP_TARGET)), WIDEST_GAP
        )
        self.chances[:] = 0

    def set_heat(self, most: float) -> None:
        """Give each rung its power on the likelihood, but no more than ``most``."""
        gaps = self.gaps.reshape(-1, N_RUNGS)
        self.walkers.s.sn_facts[:, at.HEAT] = np.minimum(np.exp(gaps - gaps.cumsum(axis=1)), most).reshape(
            -1, WIDTH
        )

    def trade(self, current: Tables, frozen: Tables) -> None:
        """Offer each SN's coldest replica to the chain, whose population is ``current``."""
        chain, rungs = self.chain, self.walkers
        log_ratio = chain.propose_prior(frozen)[self.own] + rungs.propose_prior(current)[self.coldest]
        taken = np.log(rungs.uniform()[self.coldest]) < log_ratio
        own, coldest = ((block[taken], ..., lane[taken]) for block, lane in (self.own, self.coldest))
        chain.s.effect[CURRENT][own] = rungs.s.effect[TRIAL][coldest]
        rungs.s.effect[CURRENT][coldest] = chain.s.effect[TRIAL][own]
        chain.settle()
        rungs.settle()
        self.traded += taken

    def hand_over(self, current: Tables) -> None:
        """Give the chain each SN's coldest replica. No test is made, so this belongs in a warm-up."""
        chain, rungs = self.chain, self.walkers
        rungs.propose_prior(current)
        own, coldest = ((block, ..., lane) for block, lane in (self.own, self.coldest))
        chain.s.effect[CURRENT][own] = rungs.s.effect[TRIAL][coldest]
        chain.settle()
        rungs.settle()
