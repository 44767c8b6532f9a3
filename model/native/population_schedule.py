"""Which moves a sweep makes on the population. They follow from the prior's description."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from snplateau.model.native.blocks import COLUMNS, DELAY, column_of
from snplateau.model.native.lanes import aligned
from snplateau.model.native.population_moves import (
    ADAPTED,
    CENTRED,
    ENTRY,
    FOLLOWING,
    HYPER,
    MOVE,
    SLOT,
    Population,
)
from snplateau.model.priors.description import Prior
from snplateau.model.priors.families import Family


@dataclass(frozen=True)
class Move:
    """A step on the parameters in ``weights``; each one in ``solved`` then restores a slot's location.

    A move that is ``unseen`` changes no curve, and so needs no likelihood.
    """

    name: str
    carry: int
    weights: dict[int, float]
    solved: dict[int, int] = field(default_factory=dict)
    unseen: bool = False


class Layout:
    """A prior's population parameters as one vector, which ends in a 0 and a 1, and its effects as slots."""

    def __init__(self, prior: Prior) -> None:
        self.prior = prior
        self.positions: dict[str, list[int]] = {}
        records: list[tuple[float, float, bool, bool]] = []
        for hyper in prior.hypers:
            self.positions[hyper.name] = list(range(len(records), len(records) + np.size(hyper.centre)))
            records += [(c, hyper.width, hyper.positive, hyper.family == "half_cauchy") for c in np.ravel(hyper.centre)]
        self.hypers = np.array(records, HYPER)
        self.zero, self.one = len(records), len(records) + 1
        self.names = [name for name, places in self.positions.items() for _ in places]
        self.fraction = self.positions[prior.noise.fraction][0] if prior.noise.fraction else self.zero
        self.slots, self.is_fixed = self._slots()

    def _slots(self) -> tuple[np.ndarray, list[bool]]:
        slots, is_fixed = [], []
        for effect in self.prior.effects:
            for row in range(self.prior.n_bands) if effect.level == "curve" else [self.prior.n_bands]:
                terms = [self._factors(term, row, 3) for term in effect.terms]
                terms += [[self.zero] * 3] * (2 - len(terms))
                base, width = (x[row] if isinstance(x, np.ndarray) else x for x in (effect.base, effect.width))
                kind = -1 if effect.during_season is None else int(effect.during_season)
                gains = self._factors(effect.gains, row, 2)
                (spread,) = self._factors((effect.spread,) if effect.spread else (), row, 1)
                slots.append((row, column_of(effect.parameter), kind, base, width, terms, gains, spread))
                is_fixed.append(effect.family == Family.FIXED)
        return np.array(slots, SLOT), is_fixed

    def _factors(self, names: tuple[str, ...], row: int, length: int) -> list[int]:
        places = [self.positions[name] for name in names]
        return [p[row] if len(p) > 1 else p[0] for p in places] + [self.one] * (length - len(names))

    def slots_using(self, *positions: int) -> list[int]:
        used = np.column_stack([self.slots["terms"].reshape(-1, 6), self.slots["gains"], self.slots["spread"]])
        return np.flatnonzero(np.isin(used, positions).any(axis=1)).tolist()

    def tables(self, value: np.ndarray, during_season: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Location and scale (block, row, column, lane) and the fractional scatter (block, lane).

        ``value`` is the vector of each lane, (block, lane, parameter), and ``during_season`` (block, lane).
        """
        slots = self.slots
        locations = slots["base"] + value[..., slots["terms"]].prod(axis=-1).sum(axis=-1)
        locations += np.log(value[..., slots["gains"]]).sum(axis=-1)
        scales = slots["width"] * value[..., slots["spread"]]
        shape = (*during_season.shape, self.prior.n_bands + 1, len(COLUMNS))
        location, scale = np.zeros(shape), np.ones(shape)
        for kind in (-1, 0, 1):
            own = slots["during_season"] == kind
            place = (..., slots["row"][own], slots["column"][own])
            member = ((during_season == kind) | (kind < 0))[..., None]
            location[place] = np.where(member, locations[..., own], location[place])
            scale[place] = np.where(member, scales[..., own], scale[place])
        return np.moveaxis(location, 1, -1), np.moveaxis(scale, 1, -1), value[..., self.fraction]


def schedule(layout: Layout) -> list[Move]:
    """The moves of one sweep."""
    moves = []
    for i, name in enumerate(layout.names):
        moves.append(Move(f"population: {name}", ADAPTED, {i: 1.0}))
        slots = layout.slots_using(i)
        if slots and not any(layout.is_fixed[slot] for slot in slots):
            moves.append(Move(f"population: {name}, centred", CENTRED, {i: 1.0}, unseen=True))
    return [*moves, *_trades_between_levels(layout), *_trades_within_a_location(layout)]


def _trades_between_levels(layout: Layout) -> Iterator[Move]:
    """The data fix only the sum of a top level and a band effect, or the product of two gains."""
    effects = layout.prior.effects
    pairs = [effect.gains for effect in effects if len(effect.gains) == 2]
    for sn, curve in permutations(effects, 2):
        if (sn.level, curve.level) == ("sn", "curve") and sn.parameter == curve.parameter and sn.terms and curve.terms:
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


def compile_moves(moves: list[Move], layout: Layout, n_blocks: int) -> Population:
    """The kernel's tables, for the first ``n_blocks`` blocks."""
    n_bands = layout.prior.n_bands
    table, entries, touched = [], [], []
    for move in moves:
        changed = [(i, w, -1) for i, w in move.weights.items()] + [(i, 0.0, slot) for i, slot in move.solved.items()]
        slots = layout.slots_using(*move.weights, *move.solved)
        rows = layout.slots["row"][slots]
        bands = (rows.min(), rows.max() + 1) if slots and n_bands not in rows else (0, n_bands)
        moves_t0 = DELAY in layout.slots["column"][slots] and not move.unseen
        spans = (len(entries), len(entries) + len(changed), len(touched), len(touched) + len(slots))
        table.append((move.carry, *spans, *((0, 0) if move.unseen else bands), moves_t0))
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
        precision=aligned((n_blocks, n_bands + 1, len(COLUMNS))),
        local_variance=aligned((n_blocks, n_bands + 1, len(COLUMNS))),
    )
