"""Which moves a sweep makes on the population. They follow from the model's description."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations, product

import numpy as np

from snplateau.model.piecewise.sampler.kernels.blocks import BETA2, DELAY, LATE, NOISE, RISE, SHAPING
from snplateau.model.piecewise.sampler.kernels.population_moves import (
    CENTRED,
    ENTRY,
    MOVE,
    NON_CENTRED,
    PARTLY_CENTRED,
    PopulationTables,
)
from snplateau.model.piecewise.sampler.layout import PopulationLayout


@dataclass(frozen=True)
class PopulationMove:
    """A step on the parameters in ``weights``; each one in ``solved`` then restores a slot's location.

    For a parameter in both, the step is on that location.

    A move that is ``prior_only`` changes no curve, and so needs no likelihood. ``period`` is in sweeps.
    """

    name: str
    carry: int
    weights: dict[int, float]
    solved: dict[int, int] = field(default_factory=dict)
    prior_only: bool = False
    period: int = 4


def schedule(layout: PopulationLayout) -> list[PopulationMove]:
    """The moves of one sweep."""
    moves = []
    factors = {name for e in layout.model.effects for term in e.terms if len(term) > 1 for name in term}
    for i, name in enumerate(layout.names):
        slots = layout.slots_using(i)
        period = _period(layout, slots)
        if name in factors:  # Other moves serve it better.
            period = 16
        elif len(set(layout.slots["row"][slots].tolist())) > 1:  # It costs a pass over every band.
            period = max(period, 2)
        moves.append(PopulationMove(f"population: {name}", PARTLY_CENTRED, {i: 1.0}, period=period))
        if slots and not any(layout.is_fixed[slot] for slot in slots):
            moves.append(
                PopulationMove(f"population: {name}, centred", CENTRED, {i: 1.0}, prior_only=True, period=2)
            )
    for more in (_ridges_between_levels, _ridges_within_a_location, _ridges_of_length_and_rate, _shifts):
        moves += more(layout)
    return moves


def _period(layout: PopulationLayout, slots: list[int]) -> int:
    """Sparse curves say least about their rise, so its parameters are the slowest, and get most moves."""
    columns = set(layout.slots["column"][slots].tolist())
    return 1 if columns & set(RISE) else 2 if columns & {BETA2, *LATE} else 4


def _shifts(layout: PopulationLayout) -> Iterator[PopulationMove]:
    """Where a band's location holds a product, shift it evenly by solving for that band's scale."""
    for hyper in layout.model.hypers:
        if (
            hyper.by_band
            and hyper.positive
            and any(hyper.name in t for e in layout.model.effects for t in e.terms)
        ):
            for i in layout.positions[hyper.name]:
                (slot,) = layout.slots_using(i)
                name, period = f"population: the location, by {hyper.name}", _period(layout, [slot])
                yield PopulationMove(name, PARTLY_CENTRED, {i: 1.0}, {i: slot}, period=period)
                yield PopulationMove(
                    f"{name}, centred", CENTRED, {i: 1.0}, {i: slot}, prior_only=True, period=period
                )


def _ridges_between_levels(layout: PopulationLayout) -> Iterator[PopulationMove]:
    """The data fix only the sum of a top level and a band effect, or the product of two gains."""
    effects = layout.model.effects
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
        yield PopulationMove(f"population: {top} against {band}", NON_CENTRED, weights, prior_only=True)


def _ridges_of_length_and_rate(layout: PopulationLayout) -> Iterator[PopulationMove]:
    """The data fix how far a curve rises or falls better than how quickly."""
    centres: dict[tuple[str, str], str] = {
        (e.parameter, e.level): e.terms[0][0] for e in layout.model.effects if e.terms
    }
    for level, pair in product(("sn", "curve"), (("tp", "beta1"), ("td", "beta_dN"))):
        length, rate = (centres.get((parameter, level)) for parameter in pair)
        if length and rate:
            for i, j in zip(layout.positions[length], layout.positions[rate], strict=True):
                yield PopulationMove(
                    f"population: {length} against {rate}", NON_CENTRED, {i: 1.0, j: -1.0}, period=2
                )


def _ridges_within_a_location(layout: PopulationLayout) -> Iterator[PopulationMove]:
    """Where several parameters make up each band's location, step one and solve for a per-band one."""
    by_band = {hyper.name for hyper in layout.model.hypers if hyper.by_band}
    for effect in layout.model.effects:
        for moved, slack in permutations([name for term in effect.terms for name in term], 2):
            for i in layout.positions[moved] if slack in by_band else ():
                slots = layout.slots_using(i)
                solved = {layout.positions[slack][layout.slots["row"][slot]]: slot for slot in slots}
                name = f"population: {moved} against {slack}"
                if moved == effect.spread:
                    yield PopulationMove(
                        name, PARTLY_CENTRED, {i: 1.0}, solved, period=4 * _period(layout, slots)
                    )
                    yield PopulationMove(
                        f"{name}, centred", CENTRED, {i: 1.0}, solved, prior_only=True, period=2
                    )
                else:
                    yield PopulationMove(name, NON_CENTRED, {i: 1.0}, solved, prior_only=True)


def compile_moves(
    moves: list[PopulationMove], layout: PopulationLayout, precision: np.ndarray
) -> PopulationTables:
    """The kernel's tables. They share ``precision`` with its owner."""
    n_bands = layout.model.n_bands
    table, entries, touched = [], list[tuple[int, float, int]](), list[int]()
    for move in moves:
        changed = [(i, move.weights.get(i, 0.0), move.solved.get(i, -1)) for i in move.weights | move.solved]
        slots = layout.slots_using(*move.weights, *move.solved)
        rows = layout.slots["row"][slots]
        bands = (rows.min(), rows.max() + 1) if slots and n_bands not in rows else (0, n_bands)
        columns = set() if move.prior_only else set(layout.slots["column"][slots].tolist())
        brightness = bool(columns) and columns <= set(SHAPING)
        spans = (len(entries), len(entries) + len(changed), len(touched), len(touched) + len(slots))
        through_sn = (
            any((e.parameter, e.level) == ("Mp", "sn") for e in layout.model.effects) and n_bands in rows
        )
        flags = (DELAY in columns, bool(columns & set(NOISE)), brightness, through_sn)
        table.append((move.carry, move.period, *spans, *((0, 0) if move.prior_only else bands), *flags))
        entries += changed
        touched += slots
    value = np.zeros((2, layout.one + 1))
    value[:, layout.one] = 1
    return PopulationTables(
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
    )
