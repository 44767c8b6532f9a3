"""Metropolis updates of each supernova's effects, given the population."""

from typing import Any, NamedTuple

import numpy as np

from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, TRIAL, Blocks
from snplateau.model.piecewise.sampler.kernels.distributions import draw, log_density_ratio, stride
from snplateau.model.piecewise.sampler.kernels.holds import hold_brightness, hold_by_longest, hold_date, nudge
from snplateau.model.piecewise.sampler.kernels.likelihood import (
    log_likelihood,
    reaches_early_points,
    set_epochs,
)
from snplateau.model.sampling.simd.compiling import entry, inlined
from snplateau.model.sampling.simd.functions import clip, exp, log
from snplateau.model.sampling.simd.lanes import Lanes, first, load, splat, store, where
from snplateau.model.sampling.simd.random import uniform

RANDOM_WALK, DE_STEP, DE_JUMP, REDRAW = range(4)
"""How a move proposes.

RANDOM_WALK
    a symmetric step along a fixed direction
DE_STEP, DE_JUMP
    differential evolution from past states (ter Braak & Vrugt 2008): a multiple of the difference between two
    states of the SN's history, which is symmetric because the pair is as likely in either order; a DE_JUMP
    takes the whole difference, and so crosses between modes
REDRAW
    an independence proposal from the prior, which then cancels from the acceptance ratio
"""

MOVE = np.dtype(
    [
        ("kind", "i8"),
        ("period", "i8"),  # The move is made in one sweep of this many, a power of two.
        ("first_entry", "i8"),
        ("end_entry", "i8"),
        ("first_band", "i8"),  # The bands whose likelihood changes.
        ("end_band", "i8"),
        ("moves_t0", "?"),
        ("moves_noise", "?"),
        ("holds_date", "i8", (blocks.TD + 1,)),
        ("holds_by_longest", "i8"),  # Of this many phases.
        ("holds_brightness", "?"),
        ("through_sn", "?"),
    ],
    align=True,
)
ENTRY = np.dtype([("row", "i8"), ("column", "i8"), ("weight", "f8")])
"""An effect that a move changes. With weight 0 only a hold changes it."""

TARGET_ACCEPTANCE = 0.35


class Moves(NamedTuple):
    """The moves of one sweep, and what warm-up has learned for them."""

    table: np.ndarray  # MOVE
    entries: np.ndarray  # ENTRY
    step: np.ndarray  # (block, move, lane)
    accepted: np.ndarray  # (block, move, lane)
    history: np.ndarray  # (block, state, row, column, lane)


@entry
def update_supernovae(
    s: Blocks, moves: Moves, first_block: int, end_block: int, age: int, n_sweeps: int, adaptation: float
) -> None:
    """Make ``n_sweeps`` sweeps of these blocks, the first at this age. Step sizes adapt at the given rate."""
    for k in range(first_block, end_block):
        for turn in range(n_sweeps * len(moves.table)):
            m = turn % len(moves.table)
            move = moves.table[m]
            # The period is a power of two, so this is a remainder. Adding m staggers the moves.
            if (age + turn // len(moves.table) + m) & (move.period - 1):
                continue
            step = load(moves.step, (k, m))
            _propose(s, moves, move, k, step)
            log_ratio = _hold(s, move, k) + _prior_change(s, moves.entries, move, k)
            reaches_early = reaches_early_points(s, k)
            log_ratio += likelihood_change(s, move, k, reaches_early) * load(
                s.sn_facts, (k, blocks.INVERSE_TEMPERATURE)
            )
            accept = log(uniform(s.rng, k)) < log_ratio
            for e in range(move.first_entry, move.end_entry):
                settle(s.effect, (k, moves.entries[e].row, moves.entries[e].column), accept)
            settle_likelihood(s, move, k, accept, reaches_early)
            hit = where(accept, 1.0, 0.0)
            store(moves.accepted, (k, m), load(moves.accepted, (k, m)) + hit)
            if adaptation:
                store(
                    moves.step, (k, m), clip(step * exp(adaptation * (hit - TARGET_ACCEPTANCE)), 1e-5, 10.0)
                )


@inlined
def _propose(s: Blocks, moves: Moves, move: Any, k: int, step: Lanes) -> None:
    size = splat(1.0) if move.kind == DE_JUMP else step * stride(s.rng, k)
    one = other = 0
    if move.kind == DE_STEP or move.kind == DE_JUMP:
        one = int(first(uniform(s.rng, k)) * moves.history.shape[1])
        other = int(first(uniform(s.rng, k)) * moves.history.shape[1])
    for e in range(move.first_entry, move.end_entry):
        row, column, weight = moves.entries[e].row, moves.entries[e].column, moves.entries[e].weight
        if weight == 0:
            continue
        if move.kind == RANDOM_WALK:
            nudge(s, k, row, column, size * weight)
        elif move.kind == REDRAW:
            fresh = draw(s.family[row, column], s.rng, k) * load(s.scale, (CURRENT, k, row, column))
            store(s.effect, (TRIAL, k, row, column), fresh)
        else:
            apart = load(moves.history, (k, one, row, column)) - load(moves.history, (k, other, row, column))
            nudge(s, k, row, column, size * apart)


@inlined
def _hold(s: Blocks, move: Any, k: int) -> Lanes:
    log_jacobian = hold_by_longest(s, k, move.holds_by_longest) if move.holds_by_longest else splat(0.0)
    for column in range(blocks.TP, blocks.TD + 1):
        if move.holds_date[column]:
            log_jacobian += hold_date(s, k, move.first_band, move.end_band, column, move.through_sn)
    if move.holds_brightness:
        hold_brightness(s, k, move.first_band, move.end_band, move.through_sn)
    return log_jacobian


@inlined
def _prior_change(s: Blocks, entries: np.ndarray, move: Any, k: int) -> Lanes:
    change = splat(0.0)
    for e in range(move.first_entry, move.end_entry):
        if move.kind != REDRAW or entries[e].weight == 0:
            change += effect_change(s, k, entries[e].row, entries[e].column)
    return change


@inlined
def effect_change(s: Blocks, k: int, row: int, column: int) -> Lanes:
    """The log prior ratio of an effect's two sides."""
    current, trial = (CURRENT, k, row, column), (TRIAL, k, row, column)
    inverse = 1.0 / load(s.scale, current)
    z, old_z = load(s.effect, trial) * inverse, load(s.effect, current) * inverse
    return log_density_ratio(s.family[row, column], z, old_z)


@inlined
def likelihood_change(s: Blocks, move: Any, k: int, reaches_early: bool) -> Lanes:
    """Evaluate the trial likelihood of the move's bands. ``reaches_early`` is from `reaches_early_points`."""
    side, epochs_side = np.int64(TRIAL), np.int64(TRIAL if move.moves_t0 else CURRENT)
    for early in range(1 + reaches_early if move.moves_t0 else 0):
        set_epochs(s, side, k, early)
    change = splat(0.0)
    for band in range(move.first_band, move.end_band):
        trial = load(s.early_loglik, (CURRENT, k, band))
        if reaches_early or move.moves_noise:
            trial = log_likelihood(
                s, side, np.int64(epochs_side if reaches_early else CURRENT), k, band, np.int64(1)
            )
        store(s.early_loglik, (TRIAL, k, band), trial)
        trial += log_likelihood(s, side, epochs_side, k, band, np.int64(0))
        store(s.loglik, (TRIAL, k, band), trial)
        change += trial - load(s.loglik, (CURRENT, k, band))
    return change


@inlined
def settle(array: np.ndarray, index: tuple[int, ...], accept: Lanes) -> None:
    """Give both sides the trial value where it is accepted, and the current one elsewhere."""
    current, trial = (CURRENT,) + index, (TRIAL,) + index  # noqa: RUF005  numba cannot unpack here
    kept = where(accept, load(array, trial), load(array, current))
    store(array, current, kept)
    store(array, trial, kept)


@inlined
def settle_likelihood(s: Blocks, move: Any, k: int, accept: Lanes, reaches_early: bool) -> None:
    for band in range(move.first_band, move.end_band):
        settle(s.loglik, (k, band), accept)
        settle(s.early_loglik, (k, band), accept)
    if move.moves_t0:
        for i in range(s.start[k, 0, 0], s.start[k, np.int64(reaches_early), -1]):
            settle(s.epochs, (i, blocks.LOG_PHASE), accept)
            settle(s.epochs, (i, blocks.K_FACTOR), accept)
