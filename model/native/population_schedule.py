"""Which moves a sweep makes on the population. They follow from the prior's description."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from snplateau.model.native.kernels.blocks import DELAY, SHAPING
from snplateau.model.native.kernels.lanes import aligned
from snplateau.model.native.kernels.population_moves import (
    ADAPTED,
    CENTRED,
    ENTRY,
    FOLLOWING,
    MOVE,
    Population,
)
from snplateau.model.native.layout import Layout


@dataclass(frozen=True)
class Move:
    """A step on the parameters in ``weights``; each one in ``solved`` then restores a slot's location.

    A move that is ``unseen`` changes no curve, and so needs no likelihood. ``period`` is in sweeps.
    """

    name: str
    carry: int
    weights: dict[int, float]
    solved: dict[int, int] = field(default_factory=dict)
    unseen: bool = False
    period: int = 4
    brightness: bool = False


def schedule(layout: Layout) -> list[Move]:
    """The moves of one sweep."""
    moves = []
    for i, name in enumerate(layout.names):
        slots = layout.slots_using(i)
        shaping = bool(slots) and bool(np.isin(layout.slots["column"][slots], SHAPING).all())
        period = 2 if i in layout.slots["spread"] else 4
        moves.append(Move(f"population: {name}", ADAPTED, {i: 1.0}, period=period, brightness=shaping))
        if slots and not any(layout.is_fixed[slot] for slot in slots):
            moves.append(Move(f"population: {name}, centred", CENTRED, {i: 1.0}, unseen=True, period=2))
    moves += [*_trades_between_levels(layout), *_trades_within_a_location(layout)]
    return sorted(moves, key=lambda move: move.carry == CENTRED)


def _trades_between_levels(layout: Layout) -> Iterator[Move]:
    """The data fix only the sum of a top level and a band effect, or the product of two gains."""
    effects = layout.prior.effects
    pairs = [effect.gains for effect in effects if len(effect.gains) == 2]
    for sn, curve in permutations(effects, 2):
        if (
            (sn.level, curve.level) == ("sn", "curve")
            and sn.parameter == curve.parameter
            and sn.terms
            and curve.terms
        ):
            pairs.append((sn.terms[0][0], curve.terms[0][0]))
    for top, band in pairs:
        weights = dict.fromkeys(layout.positions[top], 1.0) | dict.fromkeys(layout.positions[band], -1.0)
        yield Move(f"population: {top} against {band}", FOLLOWING, weights, unseen=True)


def _trades_within_a_location(layout: Layout) -> Iterator[Move]:
    """Where several parameters make up each band's location, step one and solve for a per-band one."""
    by_band = {hyper.name for hyper in layout.prior.hypers if hyper.by_band}
    for effect in layout.prior.effects:
        for moved, slack in permutations([name for term in effect.terms for name in term], 2):
            for i in layout.positions[moved] if slack in by_band else ():
                slots = layout.slots_using(i)
                solved = {layout.positions[slack][layout.slots["row"][slot]]: slot for slot in slots}
                name = f"population: {moved} against {slack}"
                if moved == effect.spread:
                    yield Move(name, ADAPTED, {i: 1.0}, solved)
                else:
                    yield Move(name, FOLLOWING, {i: 1.0}, solved, unseen=True)


def compile_moves(moves: list[Move], layout: Layout, precision: np.ndarray) -> Population:
    """The kernel's tables. They share ``precision`` with its owner."""
    n_bands = layout.prior.n_bands
    table, entries, touched = [], list[tuple[int, float, int]](), list[int]()
    for move in moves:
        changed = [(i, w, -1) for i, w in move.weights.items()] + [
            (i, 0.0, slot) for i, slot in move.solved.items()
        ]
        slots = layout.slots_using(*move.weights, *move.solved)
        rows = layout.slots["row"][slots]
        bands = (rows.min(), rows.max() + 1) if slots and n_bands not in rows else (0, n_bands)
        moves_t0 = DELAY in layout.slots["column"][slots] and not move.unseen
        spans = (len(entries), len(entries) + len(changed), len(touched), len(touched) + len(slots))
        through_sn = (
            any((e.parameter, e.level) == ("Mp", "sn") for e in layout.prior.effects) and n_bands in rows
        )
        flags = (moves_t0, move.brightness, through_sn)
        table.append((move.carry, move.period, *spans, *((0, 0) if move.unseen else bands), *flags))
        entries += changed
        touched += slots
    value = np.zeros((2, layout.one + 1))
    value[:, layout.one] = 1
    return Population(
        value=value,
        hypers=layout.hypers,
        slots=layout.slots,
        fraction=layout.fraction,
        table=np.array(table, MOVE),
        entries=np.array(entries, ENTRY),
        touched=np.array(touched, np.int64),
        step=np.full(len(moves), 0.1),
        accepted=np.zeros(len(moves)),
        precision=precision,
        local_variance=aligned(precision.shape[1:-1]),
    )
