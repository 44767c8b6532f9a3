"""Supernovae in blocks, with the moves that update them under a given prior and what tunes those moves."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from snplateau.data.lightcurves import LightCurves
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler import supernova_schedule
from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, TRIAL
from snplateau.model.piecewise.sampler.kernels.exchange_moves import carry_to_trial, fill_uniform, log_prior
from snplateau.model.piecewise.sampler.kernels.holds import hold_every_brightness
from snplateau.model.piecewise.sampler.kernels.likelihood import evaluate
from snplateau.model.piecewise.sampler.kernels.population_moves import CENTRED, PARTLY_CENTRED
from snplateau.model.piecewise.sampler.kernels.supernova_moves import update_supernovae
from snplateau.model.piecewise.sampler.layout import Tables
from snplateau.model.piecewise.sampler.packing import pack
from snplateau.model.sampling.run import State
from snplateau.model.sampling.simd.lanes import WIDTH, aligned

HISTORY_LENGTH = 64
"""How many past states the differential-evolution moves choose from."""

ANNEALING = 0.4
"""The share of a warm-up in which the likelihood is brought in."""


def inverse_temperature(progress: float) -> float:
    """The power on the likelihood, this far through a warm-up: simulated annealing, from 10⁻³ to 1."""
    still_to_go = max(1 - progress / ANNEALING, 0)
    # The log of the power approaches 0 ever more slowly, since the curves take shape near the end.
    return float(1e-3 ** (still_to_go**1.5))


def adaptation(progress: float) -> float:
    """The rate at which step sizes adapt, this far through a warm-up."""
    if progress >= 1:
        return 0.0
    through_second_half = max(2 * progress - 1, 0)
    return 0.3 * 0.05**through_second_half  # Steady at first, then falling twentyfold.


class SupernovaStates:
    """The state of some SNe in one chain.

    ``members`` (block, lane) names each lane's SN, and ``seeds`` has a stream a block and one spare.

    All randomness comes from those streams, so the arrays of `state` are the whole state.
    """

    def __init__(
        self,
        curves: LightCurves,
        model: PiecewiseModel,
        members: np.ndarray,
        seeds: Sequence[np.random.SeedSequence],
    ) -> None:
        self.members = members
        self.s = s = pack(curves, model, members)
        s.rng[:] = [seed.generate_state(4 * WIDTH).reshape(4, WIDTH) for seed in seeds]
        self.schedule = supernova_schedule.schedule(s.family)
        self.moves = supernova_schedule.compile_moves(self.schedule, s.family, len(members), HISTORY_LENGTH)
        self.curvature = aligned(s.effect.shape[:-1])
        self.precision = aligned(s.effect.shape[:-1])
        # One local variance in sixty is tiny enough to spoil an adapted carry of a horseshoe.
        self.carry = CENTRED if Family.HORSESHOE in s.family else PARTLY_CENTRED
        self.kind = s.sn_facts[:, blocks.DURING_SEASON].astype(int)

    def state(self) -> State:
        """The arrays that change, not copies."""
        changing = ["sn_facts", "effect", "location", "scale", "fraction", "epochs", "rng"]
        changing += ["loglik", "early_loglik"]
        learned = {"curvature": self.curvature, "precision": self.precision, "history": self.moves.history}
        moves = {"step": self.moves.step, "accepted": self.moves.accepted}
        return {name: getattr(self.s, name) for name in changing} | learned | moves

    def set_prior(self, side: int | slice, tables: Tables, which: np.ndarray | None = None) -> None:
        """``which`` (block, lane) picks each lane's prior along the first axis of ``tables``."""
        index = (self.kind,) if which is None else (which, self.kind)
        self.s.location[side] = tables.location[index].transpose(0, 2, 3, 1)
        self.s.scale[side] = tables.scale[index].transpose(0, 2, 3, 1)
        self.s.fraction[side] = tables.fraction[index[:-1]]

    def uniform(self, *shape: int) -> np.ndarray:
        """Random numbers over (block, *shape, lane)."""
        numbers = np.empty((len(self.members), int(np.prod(shape)), WIDTH), np.float32)
        fill_uniform(self.s.rng, numbers)
        return numbers.reshape(len(numbers), *shape, WIDTH)

    def disperse(self) -> None:
        """Start each lane, and its history, anywhere in the core of its prior."""
        s = self.s
        scale = s.scale[CURRENT] * (s.family != 0)[..., None]
        self.moves.history[:] = scale[:, None] * special.ndtri(self.uniform(HISTORY_LENGTH, *s.family.shape))
        s.effect[:] = scale * special.ndtri(self.uniform(*s.family.shape))
        evaluate(s, CURRENT)

    def step(self, age: int, rate: float, n_sweeps: int = 1, part: int = 0, n_parts: int = 1) -> None:
        """Sweep one of ``n_parts`` shares of the blocks. Different shares can run at once."""
        n = len(self.members)
        update_supernovae(
            self.s, self.moves, n * part // n_parts, n * (part + 1) // n_parts, age, n_sweeps, rate
        )

    def remember(self, place: int) -> None:
        """Put the present state in the history. An effect that the data pin down keeps its location."""
        effect, location, scale = (array[CURRENT] for array in (self.s.effect, self.s.location, self.s.scale))
        firmness = self.precision[0] * np.maximum(scale**2, effect**2)
        self.moves.history[:, place % HISTORY_LENGTH] = effect + location * firmness / (1 + firmness)

    def measure(self, weight: float, *, holding: bool = False) -> None:
        """Blend the curvature along each effect into `precision`: plain, or ``holding`` the brightness."""
        for rows in (slice(-1), slice(-1, None)):
            for column in np.flatnonzero(self.s.family[rows][0]).tolist():
                if column in blocks.SHAPING or not holding:
                    known = self.curvature[int(holding), :, rows, column]
                    seen = np.nan_to_num(self._curvature(rows, column, holding))
                    known += weight * (np.clip(seen, -1e10, 1e10) - known)
        self.precision[:] = np.maximum(self.curvature, 0)

    def _curvature(self, rows: slice, column: int, holding: bool) -> np.ndarray:
        """The curvature of −ln(likelihood), and of −ln(prior) of the effects on Mp that a hold moves."""
        s, of_sn = self.s, bool(rows.start)
        current, trial = s.effect
        reach = np.clip(0.3 * s.scale[CURRENT][:, rows, column], 0.02, 0.3)
        variance = np.maximum(s.scale[CURRENT][:, :, blocks.MP] ** 2, current[:, :, blocks.MP] ** 2)
        bend = np.zeros(variance.shape)
        for sign in (1, -1):
            trial[:, rows, column] += sign * reach
            if holding:
                hold_every_brightness(s, bool(of_sn and s.family[-1, blocks.MP]))
                bend += (trial[:, :, blocks.MP] - current[:, :, blocks.MP]) ** 2 / (2 * variance)
            evaluate(s, TRIAL)
            bend[:, :-1] += (s.loglik[CURRENT] - s.loglik[TRIAL]) * s.sn_facts[
                :, None, blocks.INVERSE_TEMPERATURE
            ]
            trial[:] = current
        return (bend.sum(axis=1, keepdims=True) if of_sn else bend[:, :-1]) / reach**2

    def propose_prior(self, tables: Tables, which: np.ndarray | None = None) -> np.ndarray:
        """Carry each lane to another prior on the trial side, and give its log acceptance ratio."""
        s, log_ratio = self.s, np.empty(self.members.shape, np.float32)
        self.set_prior(TRIAL, tables, which)
        carry_to_trial(s, self.carry, self.precision[0], log_ratio)
        evaluate(s, TRIAL)
        return (
            log_ratio
            + (s.loglik[TRIAL] - s.loglik[CURRENT]).sum(axis=1) * s.sn_facts[:, blocks.INVERSE_TEMPERATURE]
        )

    def settle(self, accepted: np.ndarray | None = None) -> None:
        """End a proposal: keep the trial side in these lanes, and the current one in the others."""
        s = self.s
        for array in (s.effect, s.location, s.scale, s.fraction):
            if accepted is not None:
                np.copyto(
                    array[CURRENT],
                    array[TRIAL],
                    where=accepted[:, None, None] if array.ndim > 3 else accepted,
                )
            array[TRIAL] = array[CURRENT]
        evaluate(s, CURRENT)

    def log_density(self) -> np.ndarray:
        """The log density of each lane given the population, up to a constant."""
        density = np.empty(self.members.shape, np.float32)
        log_prior(self.s, density)
        return density + self.s.loglik[CURRENT].sum(axis=1, dtype=float)
