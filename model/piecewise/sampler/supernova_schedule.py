"""Which moves a sweep makes on each supernova. They follow from the levels that the prior has."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from snplateau.model.piecewise.sampler.kernels import blocks
from snplateau.model.piecewise.sampler.kernels.blocks import COLUMNS, LATE, NOISE, RISE
from snplateau.model.piecewise.sampler.kernels.supernova_moves import (
    DE_JUMP,
    DE_STEP,
    ENTRY,
    MOVE,
    RANDOM_WALK,
    REDRAW,
    Moves,
)
from snplateau.model.sampling.simd.lanes import aligned

_SHAPE = (*RISE, blocks.BETA2, *LATE)

Weights = dict[tuple[int, int], float]


@dataclass(frozen=True)
class SupernovaMove:
    """A proposal on the effects in ``weights``, keyed by (row, column).

    It keeps in place the end dates of the phases in ``dates``, and the brightness where the data are.
    The phases in ``by_longest``, which start with the first, keep only their last date.
    A move that is ``prior_only`` changes no curve, and so needs no likelihood. ``period`` is in sweeps.
    """

    name: str
    kind: int
    weights: Weights
    dates: tuple[int, ...] = ()
    brightness: bool = False
    prior_only: bool = False
    period: int = 1
    by_longest: tuple[int, ...] = ()


def schedule(family: np.ndarray) -> list[SupernovaMove]:
    """The moves of one sweep, for effects of these families (row, column)."""
    moves = [move for band in range(len(family) - 1) for move in _curve_moves(family, band)]
    return [move for move in (*moves, *_sn_moves(family)) if move.weights]


def _on(family: np.ndarray, rows: range, *columns: int) -> Weights:
    return {(row, column): 1.0 for row in rows for column in columns if family[row, column]}


def _against(up: Weights, down: Weights) -> Weights:
    return up | dict.fromkeys(down, -1.0)


def _curve_moves(family: np.ndarray, band: int) -> Iterator[SupernovaMove]:
    def on(*columns: int) -> Weights:
        return _on(family, range(band, band + 1), *columns)

    own_end = (blocks.T2,) if family[band, blocks.T2] else ()
    yield SupernovaMove("curve: Mp", RANDOM_WALK, on(blocks.MP))
    for column in NOISE:
        yield SupernovaMove(f"curve: {COLUMNS[column]}", RANDOM_WALK, on(column), period=4)
    for column in _SHAPE:
        dates, period = own_end if column < blocks.T2 else (), 2 if column in LATE else 1
        yield SupernovaMove(f"curve: {COLUMNS[column]}", RANDOM_WALK, on(column), dates, True, period=period)
    yield SupernovaMove("curve: difference", DE_STEP, on(*_SHAPE, blocks.MP), period=2)
    yield SupernovaMove("curve: redraw the rise", REDRAW, on(*RISE), own_end, True)
    if own_end:
        yield SupernovaMove("curve: t1, holding the peak", RANDOM_WALK, on(blocks.T1), (blocks.TP,), True)
        yield SupernovaMove("curve: difference in the rise", DE_STEP, on(*RISE), own_end, True)
        yield SupernovaMove("curve: jump in the rise", DE_JUMP, on(*RISE), own_end, True, period=2)
        yield SupernovaMove(
            "curve: trade plateau for fall", RANDOM_WALK, on(blocks.T2), dates=(blocks.TD,), period=2
        )
        fall = _against(on(blocks.TD), on(blocks.BETA_DN))
        yield SupernovaMove("curve: trade the fall's length for its rate", RANDOM_WALK, fall, period=2)
        yield SupernovaMove("curve: redraw the late phases", REDRAW, on(*LATE), brightness=True, period=2)
        yield SupernovaMove("curve: jump", DE_JUMP, on(*_SHAPE, blocks.MP), period=4)


def _sn_moves(family: np.ndarray) -> Iterator[SupernovaMove]:
    sn = len(family) - 1
    bands, everywhere = range(sn), range(sn + 1)

    def on(*columns: int) -> Weights:
        return _on(family, range(sn, sn + 1), *columns)

    yield SupernovaMove("t0", RANDOM_WALK, on(blocks.DELAY), brightness=True, period=2)
    yield SupernovaMove(
        "t0, holding the plateau's end", RANDOM_WALK, on(blocks.DELAY), (blocks.T2,), True, period=2
    )
    if on(blocks.T2):
        yield SupernovaMove(
            "t0, holding the peak", RANDOM_WALK, on(blocks.DELAY), (blocks.TP, blocks.T2), True, period=2
        )
    else:
        for name, phases in (
            ("rise", (blocks.T1, blocks.TP)),
            ("plateau", (blocks.T1, blocks.TP, blocks.T2)),
        ):
            name = f"t0, stretching the longest phase up to the end of the {name}"
            yield SupernovaMove(
                name, RANDOM_WALK, on(blocks.DELAY), brightness=True, period=2, by_longest=phases
            )
    yield SupernovaMove("t0: redraw", REDRAW, on(blocks.DELAY), (blocks.T2,), True, period=2)
    yield SupernovaMove("SN: redraw the early rise", REDRAW, on(blocks.T1, blocks.ALPHA), period=2)
    for column in (blocks.TP, blocks.BETA1, blocks.BETA2, *LATE, blocks.MP):
        yield SupernovaMove(f"SN: {COLUMNS[column]}", RANDOM_WALK, on(column), brightness=column != blocks.MP)
        if on(column) and family[0, column]:
            against = _against(on(column), _on(family, bands, column))
            yield SupernovaMove(
                f"SN against its curves: {COLUMNS[column]}", RANDOM_WALK, against, prior_only=True
            )
    yield SupernovaMove(
        "SN: trade the rise's length for its rate",
        RANDOM_WALK,
        _against(on(blocks.TP), on(blocks.BETA1)),
        brightness=True,
    )
    yield SupernovaMove(
        "SN: trade the fall's length for its rate", RANDOM_WALK, _against(on(blocks.TD), on(blocks.BETA_DN))
    )
    yield SupernovaMove("SN: trade plateau for fall", RANDOM_WALK, on(blocks.T2), dates=(blocks.TD,))
    yield SupernovaMove("SN: redraw the late phases", REDRAW, on(*LATE), brightness=True)
    yield SupernovaMove("SN: difference in the late phases", DE_STEP, on(*LATE), brightness=True)
    yield SupernovaMove("SN: jump in the late phases", DE_JUMP, on(*LATE), period=2)
    if on(*LATE):
        yield SupernovaMove(
            "SN: difference after the peak", DE_STEP, _on(family, everywhere, blocks.BETA2, *LATE)
        )
    rise = _on(family, everywhere, blocks.T1, blocks.TP, blocks.BETA1, blocks.MP, blocks.DELAY)
    yield SupernovaMove("SN: difference in the rise", DE_STEP, rise, period=2)
    everything = _on(family, everywhere, *_SHAPE, blocks.MP, blocks.DELAY)
    yield SupernovaMove("SN: difference", DE_STEP, everything, period=2 if on(blocks.T2) else 8)


def compile_moves(moves: list[SupernovaMove], family: np.ndarray, n_blocks: int, n_states: int) -> Moves:
    """The kernel's tables, with room for a history of ``n_states``."""
    sn = len(family) - 1
    table, entries = np.zeros(len(moves), MOVE), list[tuple[int, int, float]]()
    for record, move in zip(table, moves, strict=True):
        rows = {row for row, _ in move.weights}
        bands = range(sn) if sn in rows else range(min(rows), max(rows) + 1)
        through_sn = sn in rows and bool(family[sn, blocks.MP])
        held = _on(family, bands, blocks.MP) if move.brightness else {}
        held |= {(sn, blocks.MP): 0.0} if through_sn and move.brightness else {}
        for column in move.dates:
            held |= _on(family, bands, column) | _on(family, range(sn, sn + (sn in rows)), column)
        weights = dict.fromkeys(held | _on(family, bands, *move.by_longest), 0.0) | move.weights
        record["kind"], record["moves_t0"] = move.kind, (sn, blocks.DELAY) in weights
        record["period"], record["holds_by_longest"] = move.period, len(move.by_longest)
        record["moves_noise"] = any(column in NOISE for _, column in weights)
        record["first_entry"], record["end_entry"] = len(entries), len(entries) + len(weights)
        record["first_band"], record["end_band"] = (0, 0) if move.prior_only else (bands.start, bands.stop)
        record["holds_date"][list(move.dates)] = True
        record["holds_brightness"], record["through_sn"] = move.brightness, through_sn
        entries += [(row, column, weight) for (row, column), weight in weights.items()]
    step = aligned((n_blocks, len(moves)))
    step[:] = 0.3
    history = aligned((n_blocks, n_states, *family.shape))
    return Moves(table, np.array(entries, ENTRY), step, aligned((n_blocks, len(moves))), history)
