"""Moves that take a supernova from one prior, or one temperature, to another."""

import math

import numpy as np

from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, TRIAL, Blocks
from snplateau.model.piecewise.sampler.kernels.distributions import (
    FIXED,
    draw_local_variance,
    log_density_ratio,
)
from snplateau.model.piecewise.sampler.kernels.population_moves import carried
from snplateau.model.sampling.simd.compiling import entry, inlined
from snplateau.model.sampling.simd.functions import log
from snplateau.model.sampling.simd.lanes import WIDTH, Lanes, first, load, splat, store
from snplateau.model.sampling.simd.random import uniform


@entry
def carry_to_trial(s: Blocks, carry: int, precision: np.ndarray, log_ratio: np.ndarray) -> None:
    """Carry every effect to the trial side's locations and scales, as a population move would.

    ``log_ratio`` (block, lane) gets the prior ratio times the Jacobian.
    """
    sn = s.family.shape[0] - 1
    for k in range(len(precision)):
        change = splat(0.0)
        for column in range(s.family.shape[1]):
            common = splat(0.0)  # What all bands' locations do alike is the SN's effect's to make up for.
            for row in range(sn if s.family[sn, column] != FIXED else 0):
                common += _shift(s, k, row, column) * (1 / sn)
            for row in range(sn + 1):
                family, here = s.family[row, column], (k, row, column)
                if family == FIXED:
                    continue
                current, trial = (CURRENT, k, row, column), (TRIAL, k, row, column)
                old, old_scale, scale = load(s.effect, current), load(s.scale, current), load(s.scale, trial)
                local = draw_local_variance(family, old / old_scale, s.rng, k)
                shift = _shift(s, k, row, column) + common * (1.0 if row == sn else -1.0)
                new, own = carried(carry, family, old, local, load(precision, here), shift, old_scale, scale)
                store(s.effect, trial, new)
                change += own
        store(log_ratio, (k,), change)


@inlined
def _shift(s: Blocks, k: int, row: int, column: int) -> Lanes:
    return load(s.location, (TRIAL, k, row, column)) - load(s.location, (CURRENT, k, row, column))


@entry
def swap_rungs(s: Blocks, n_rungs: int, parity: int, chances: np.ndarray) -> None:
    """Offer every other pair of neighbouring lanes, one SN at two temperatures, to swap states.

    Each pair's chance is added to ``chances`` (block, lane), at the colder lane.
    """
    for k in range(len(chances)):
        for cold in range(parity, WIDTH - 1, 2):
            if (cold + 1) % n_rungs == 0:
                continue
            gain = 0.0
            for band in range(s.loglik.shape[2]):
                gain += s.loglik[CURRENT, k, band, cold + 1] - s.loglik[CURRENT, k, band, cold]
            chance = math.exp(
                min(
                    gain
                    * (
                        s.sn_facts[k, blocks.INVERSE_TEMPERATURE, cold]
                        - s.sn_facts[k, blocks.INVERSE_TEMPERATURE, cold + 1]
                    ),
                    0.0,
                )
            )
            chances[k, cold] += chance
            if first(uniform(s.rng, k)) < chance:
                for side in (CURRENT, TRIAL):
                    for row in range(s.family.shape[0]):
                        _swap(s.effect[side, k, row], cold)
                _swap(s.loglik[CURRENT, k], cold)
                _swap(s.early_loglik[CURRENT, k], cold)
                for i in range(s.start[k, 0, 0], s.start[k, -1, -1]):
                    _swap(s.epochs[CURRENT, i], cold)


@inlined
def _swap(vectors: np.ndarray, lane: int) -> None:
    for i in range(len(vectors)):
        vectors[i, lane], vectors[i, lane + 1] = vectors[i, lane + 1], vectors[i, lane]


@entry
def fill_uniform(rng: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` (block, n, lane) from each block's stream."""
    for k in range(out.shape[0]):
        for i in range(out.shape[1]):
            store(out, (k, i), uniform(rng, k))


@entry
def log_prior(s: Blocks, out: np.ndarray) -> None:
    """The log prior of each lane's effects, up to a constant, into ``out`` (block, lane)."""
    for k in range(len(out)):
        density = splat(0.0)
        for row in range(s.family.shape[0]):
            for column in range(s.family.shape[1]):
                if s.family[row, column] != FIXED:
                    here = (CURRENT, k, row, column)
                    scale = load(s.scale, here)
                    z = load(s.effect, here) / scale
                    density += log_density_ratio(s.family[row, column], z, splat(1.0)) - log(scale)
        store(out, (k,), density)
