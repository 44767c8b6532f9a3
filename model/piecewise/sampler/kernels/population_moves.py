"""Metropolis updates of the population's parameters, which carry the effects along.

When a location or a scale changes, an effect that the data pin down should keep its curve in place
(a centred update), and one that they leave free should follow the prior (a non-centred one). Each effect is
moved as it would be if its likelihood were normal, with the precision measured in warm-up. The map is
linear and the move back inverts it, so any precision leaves the posterior unchanged. This is partial
non-centring (Papaspiliopoulos, Roberts & Sköld 2007).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, TRIAL, Blocks
from snplateau.model.piecewise.sampler.kernels.distributions import (
    FIXED,
    LOG_HALF_CAUCHY,
    draw_local_variance,
    log_density_ratio,
    stride,
)
from snplateau.model.piecewise.sampler.kernels.holds import hold_brightness
from snplateau.model.piecewise.sampler.kernels.likelihood import reaches_early_points
from snplateau.model.piecewise.sampler.kernels.supernova_moves import (
    TARGET_ACCEPTANCE,
    effect_change,
    likelihood_change,
    settle,
    settle_likelihood,
)
from snplateau.model.sampling.simd.compiling import entry, inlined, kernel
from snplateau.model.sampling.simd.functions import log
from snplateau.model.sampling.simd.lanes import Lanes, first, load, splat, sqrt, store, total, where
from snplateau.model.sampling.simd.random import uniform

PARTLY_CENTRED, CENTRED, NON_CENTRED = range(3)
"""How a move carries the effects: by their precision, not at all, or fully."""

HYPER = np.dtype([("centre", "f8"), ("width", "f8"), ("positive", "?"), ("cauchy", "?")], align=True)
SLOT = np.dtype(
    [
        ("row", "i8"),
        ("column", "i8"),
        ("during_season", "i8"),  # −1 for all SNe.
        ("base", "f8"),
        ("width", "f8"),
        (
            "terms",
            "i8",
            (2, 3),
        ),  # Positions in `PopulationTables.value`, padded with its last two entries: 0 and 1.
        ("gains", "i8", (2,)),
        ("spread", "i8"),
    ],
    align=True,
)
"""An `Effect` in one row of the table."""

MOVE = np.dtype(
    [
        ("carry", "i8"),
        ("period", "i8"),
        ("first_entry", "i8"),
        ("end_entry", "i8"),
        ("first_slot", "i8"),
        ("end_slot", "i8"),
        ("first_band", "i8"),
        ("end_band", "i8"),
        ("moves_t0", "?"),
        ("moves_noise", "?"),
        ("holds_brightness", "?"),
        ("through_sn", "?"),
    ],
    align=True,
)
ENTRY = np.dtype([("hyper", "i8"), ("weight", "f8"), ("holds_slot", "i8")])
"""A parameter that a move changes by weight × step (in the log if positive), or so that the location of a
slot changes by that much."""


class PopulationTables(NamedTuple):
    """The population's parameters, their moves, and what warm-up has learned for them."""

    value: np.ndarray  # (side, parameter + 2)
    hypers: np.ndarray  # HYPER
    slots: np.ndarray  # SLOT
    fraction: int  # The position of the fractional scatter.
    table: np.ndarray  # MOVE
    entries: np.ndarray  # ENTRY
    touched: np.ndarray  # The slots that each move changes.
    step: np.ndarray  # (move,)
    accepted: np.ndarray  # (move,)
    precision: np.ndarray  # (holding the brightness, block, row, column, lane): of each effect's likelihood


@entry
def update_population(s: Blocks, pop: PopulationTables, age: int, adaptation: float) -> None:
    """Make the moves that are due at this age. Step sizes adapt at the given rate."""
    n_blocks, stream = len(s.start), len(s.rng) - 1
    for m in range(len(pop.table)):
        move = pop.table[m]
        if (age + m) & (move.period - 1):
            continue
        log_ratio = _propose(pop, move, pop.step[m] * first(stride(s.rng, stream)))
        hit = False
        if math.isfinite(log_ratio):
            for i in range(move.first_slot, move.end_slot):
                log_ratio += _carry(s, pop, pop.slots[pop.touched[i]], move)
            for k in range(n_blocks):
                store(s.fraction, (TRIAL, k), splat(pop.value[TRIAL, pop.fraction]))
                change = _hold(s, move, k) if move.holds_brightness else splat(0.0)
                reaches_early = reaches_early_points(s, k)
                change += likelihood_change(s, move, k, reaches_early) * load(
                    s.sn_facts, (k, blocks.INVERSE_TEMPERATURE)
                )
                log_ratio += total(where(load(s.sn_facts, (k, blocks.REAL)) > 0.0, change, 0.0))
            hit = math.log(first(uniform(s.rng, stream))) < log_ratio
            _settle_blocks(s, pop, move, splat(hit) > 0.5)
        for e in range(move.first_entry, move.end_entry):
            i = pop.entries[e].hyper
            pop.value[CURRENT, i] = pop.value[TRIAL, i] = pop.value[TRIAL if hit else CURRENT, i]
        pop.accepted[m] += hit
        pop.step[m] = min(pop.step[m] * math.exp(adaptation * (hit - TARGET_ACCEPTANCE)), 10.0)


@kernel
def _propose(pop: PopulationTables, move: Any, step: float) -> float:
    """Set the trial parameters. Returns the log of their prior ratio times the Jacobian."""
    current, trial = pop.value[CURRENT], pop.value[TRIAL]
    log_ratio = 0.0
    for e in range(move.first_entry, move.end_entry):
        entry = pop.entries[e]
        i, hyper = entry.hyper, pop.hypers[entry.hyper]
        if entry.holds_slot >= 0:
            slot = pop.slots[entry.holds_slot]
            slope, trial_slope = _slope(slot, current, i), _slope(slot, trial, i)
            wanted = _location(slot, current) + entry.weight * step
            trial[i] += (wanted - _location(slot, trial)) / trial_slope
            log_ratio += math.log(abs(slope / trial_slope))
        elif hyper.positive:
            trial[i] *= math.exp(entry.weight * step)
            log_ratio += entry.weight * step
        else:
            trial[i] += entry.weight * step
        if hyper.positive and not 1e-12 < trial[i] < 1e6:  # Beyond these, single precision cannot follow.
            return -math.inf
        log_ratio += _log_hyperprior(hyper, trial[i]) - _log_hyperprior(hyper, current[i])
    return log_ratio


@inlined
def _log_hyperprior(hyper: Any, value: float) -> float:
    squared = ((value - hyper.centre) / hyper.width) ** 2
    return -math.log1p(squared) if hyper.cauchy else -squared / 2


@kernel
def _location(slot: Any, value: np.ndarray) -> float:
    result = slot.base + math.log(value[slot.gains[0]] * value[slot.gains[1]])
    for t in range(2):
        result += value[slot.terms[t, 0]] * value[slot.terms[t, 1]] * value[slot.terms[t, 2]]
    return result


@kernel
def _slope(slot: Any, value: np.ndarray, i: int) -> float:
    """The derivative of a location with respect to a factor of one of its terms."""
    for t in range(2):
        for j in range(3):
            if slot.terms[t, j] == i:
                return value[slot.terms[t, j - 1]] * value[slot.terms[t, j - 2]]
    return 0.0


@inlined
def _carry(s: Blocks, pop: PopulationTables, slot: Any, move: Any) -> float:
    """Give a slot its trial location, scale and effects. Returns ln(prior ratio × Jacobian)."""
    location, scale = _location(slot, pop.value[TRIAL]), slot.width * pop.value[TRIAL, slot.spread]
    shift = location - _location(slot, pop.value[CURRENT])
    old_scale = slot.width * pop.value[CURRENT, slot.spread]
    family = s.family[slot.row, slot.column]
    change = splat(0.0)
    for k in range(len(s.start)):
        current, trial = (CURRENT, k, slot.row, slot.column), (TRIAL, k, slot.row, slot.column)
        # Which lanes have this effect, without a branch: the sum is ±1 for the slot's kind of SN, else 0.
        member = load(s.sn_facts, (k, blocks.DURING_SEASON)) + slot.during_season - 1.0
        member = member * member > (0.5 if slot.during_season >= 0 else -1.0)
        store(s.location, trial, where(member, location, load(s.location, current)))
        if family == FIXED:
            continue
        old, local = load(s.effect, current), splat(1.0)
        if move.carry == PARTLY_CENTRED:  # Given its local variance, a heavy-tailed effect is normal.
            local = draw_local_variance(family, old / old_scale, s.rng, k)
        precision = load(pop.precision, (np.int64(move.holds_brightness), k, slot.row, slot.column))
        new, log_ratio = carried(
            move.carry, family, old, local, precision, splat(shift), splat(old_scale), splat(scale)
        )
        counted = where(load(s.sn_facts, (k, blocks.REAL)) > 0.0, log_ratio, 0.0)
        change += where(member, counted, 0.0)
        store(s.effect, trial, where(member, new, old))
        store(s.scale, trial, where(member, scale, load(s.scale, current)))
    return total(change)


@inlined
def carried(
    carry: int,
    family: int,
    old: Lanes,
    local: Lanes,
    precision: Lanes,
    shift: Lanes,
    old_scale: Lanes,
    scale: Lanes,
) -> tuple[Lanes, Lanes]:
    """An effect after its location has shifted and its scale changed, and ln(prior ratio × Jacobian).

    ``stretch`` is the ratio of the conditional posterior's widths, and ``kept`` the share of the shift that
    the curve resists.
    """
    old_inverse, inverse = 1.0 / old_scale, 1.0 / scale
    if carry == CENTRED:
        stretch, kept = splat(1.0), splat(1.0)
    elif carry == NON_CENTRED:
        stretch, kept = scale * old_inverse, splat(0.0)
    else:
        firmness = precision * local
        stretch = sqrt((firmness + old_inverse * old_inverse) / (firmness + inverse * inverse))
        kept = firmness / (firmness + old_inverse * inverse)
    new = stretch * old - sqrt(stretch) * kept * shift
    z, old_z = new * inverse, old * old_inverse
    if family == LOG_HALF_CAUCHY or carry != PARTLY_CENTRED:
        density = log_density_ratio(family, z, old_z)
    else:
        density = 0.5 * (old_z - z) * (old_z + z) / local
    return new, density + log(stretch * old_scale * inverse)


@inlined
def _hold(s: Blocks, move: Any, k: int) -> Lanes:
    """Keep the curves' brightness. Returns the log prior ratio of the effects on Mp."""
    hold_brightness(s, k, move.first_band, move.end_band, move.through_sn)
    change = splat(0.0)
    for row in range(move.first_band, move.end_band + move.through_sn):
        change += effect_change(s, k, row, blocks.MP)
    return change


@inlined
def _settle_blocks(s: Blocks, pop: PopulationTables, move: Any, accept: Lanes) -> None:
    for k in range(len(s.start)):
        reaches_early = reaches_early_points(s, k)
        for i in range(move.first_slot, move.end_slot):
            slot = pop.slots[pop.touched[i]]
            settle(s.effect, (k, slot.row, slot.column), accept)
            settle(s.location, (k, slot.row, slot.column), accept)
            settle(s.scale, (k, slot.row, slot.column), accept)
        for row in range(s.family.shape[0] if move.holds_brightness else 0):
            settle(s.effect, (k, row, blocks.MP), accept)
        settle(s.fraction, (k,), accept)
        settle_likelihood(s, move, k, accept, reaches_early)
