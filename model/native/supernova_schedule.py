"""Which moves a sweep makes on each supernova. They follow from the levels that the prior has."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from snplateau.model.native.kernels import blocks as at
from snplateau.model.native.kernels.blocks import COLUMNS, LATE, NOISE, RISE
from snplateau.model.native.kernels.lanes import aligned
from snplateau.model.native.kernels.supernova_moves import DIFFERENCE, ENTRY, JUMP, MOVE, REDRAW, WALK, Moves

_SHAPE = (*RISE, at.BETA2, *LATE)

Weights = dict[tuple[int, int], float]


@dataclass(frozen=True)
class Move:
    """A proposal on the effects in ``weights``, keyed by (row, column).

    It keeps in place the end dates of the phases in ``dates``, and the brightness where the data are.
    The phases in ``by_longest``, which start with the first, keep only their last date.
    A move that is ``unseen`` changes no curve, and so needs no likelihood. ``period`` is in sweeps.
    """

    name: str
    kind: int
    weights: Weights
    dates: tuple[int, ...] = ()
    brightness: bool = False
    unseen: bool = False
    period: int = 1
    by_longest: tuple[int, ...] = ()


def schedule(family: np.ndarray) -> list[Move]:
    """The moves of one sweep, for effects of these families (row, column)."""
    moves = [move for band in range(len(family) - 1) for move in _curve_moves(family, band)]
    return [move for move in (*moves, *_sn_moves(family)) if move.weights]


def _on(family: np.ndarray, rows: range, *columns: int) -> Weights:
    return {(row, column): 1.0 for row in rows for column in columns if family[row, column]}


def _against(up: Weights, down: Weights) -> Weights:
    return up | dict.fromkeys(down, -1.0)


def _curve_moves(family: np.ndarray, band: int) -> Iterator[Move]:
    def on(*columns: int) -> Weights:
        return _on(family, range(band, band + 1), *columns)

    own_end = (at.T2,) if family[band, at.T2] else ()
    yield Move("curve: Mp", WALK, on(at.MP))
    for column in NOISE:
        yield Move(f"curve: {COLUMNS[column]}", WALK, on(column), period=4)
    for column in _SHAPE:
        dates, period = own_end if column < at.T2 else (), 2 if column in LATE else 1
        yield Move(f"curve: {COLUMNS[column]}", WALK, on(column), dates, True, period=period)
    yield Move("curve: difference", DIFFERENCE, on(*_SHAPE, at.MP), period=2)
    yield Move("curve: redraw the rise", REDRAW, on(*RISE), own_end, True)
    if own_end:
        yield Move("curve: t1, holding the peak", WALK, on(at.T1), (at.TP,), True)
        yield Move("curve: difference in the rise", DIFFERENCE, on(*RISE), own_end, True)
        yield Move("curve: jump in the rise", JUMP, on(*RISE), own_end, True, period=2)
        yield Move("curve: trade plateau for fall", WALK, on(at.T2), dates=(at.TD,), period=2)
        fall = _against(on(at.TD), on(at.BETA_DN))
        yield Move("curve: trade the fall's length for its rate", WALK, fall, period=2)
        yield Move("curve: redraw the late phases", REDRAW, on(*LATE), brightness=True, period=2)
        yield Move("curve: jump", JUMP, on(*_SHAPE, at.MP), period=4)


def _sn_moves(family: np.ndarray) -> Iterator[Move]:
    sn = len(family) - 1
    bands, everywhere = range(sn), range(sn + 1)

    def on(*columns: int) -> Weights:
        return _on(family, range(sn, sn + 1), *columns)

    yield Move("t0", WALK, on(at.DELAY), brightness=True, period=2)
    yield Move("t0, holding the plateau's end", WALK, on(at.DELAY), (at.T2,), True, period=2)
    if on(at.T2):
        yield Move("t0, holding the peak", WALK, on(at.DELAY), (at.TP, at.T2), True, period=2)
    else:
        for name, phases in (("rise", (at.T1, at.TP)), ("plateau", (at.T1, at.TP, at.T2))):
            name = f"t0, stretching the longest phase up to the end of the {name}"
            yield Move(name, WALK, on(at.DELAY), brightness=True, period=2, by_longest=phases)
    yield Move("t0: redraw", REDRAW, on(at.DELAY), (at.T2,), True, period=2)
    yield Move("SN: redraw the early rise", REDRAW, on(at.T1, at.ALPHA), period=2)
    for column in (at.TP, at.BETA1, at.BETA2, *LATE, at.MP):
        yield Move(f"SN: {COLUMNS[column]}", WALK, on(column), brightness=column != at.MP)
        if on(column) and family[0, column]:
            against = _against(on(column), _on(family, bands, column))
            yield Move(f"SN against its curves: {COLUMNS[column]}", WALK, against, unseen=True)
    yield Move(
        "SN: trade the rise's length for its rate", WALK, _against(on(at.TP), on(at.BETA1)), brightness=True
    )
    yield Move("SN: trade the fall's length for its rate", WALK, _against(on(at.TD), on(at.BETA_DN)))
    yield Move("SN: trade plateau for fall", WALK, on(at.T2), dates=(at.TD,))
    yield Move("SN: redraw the late phases", REDRAW, on(*LATE), brightness=True)
    yield Move("SN: difference in the late phases", DIFFERENCE, on(*LATE), brightness=True)
    yield Move("SN: jump in the late phases", JUMP, on(*LATE), period=2)
    if on(*LATE):
        yield Move("SN: difference after the peak", DIFFERENCE, _on(family, everywhere, at.BETA2, *LATE))
    rise = _on(family, everywhere, at.T1, at.TP, at.BETA1, at.MP, at.DELAY)
    yield Move("SN: difference in the rise", DIFFERENCE, rise, period=2)
    everything = _on(family, everywhere, *_SHAPE, at.MP, at.DELAY)
    yield Move("SN: difference", DIFFERENCE, everything, period=2 if on(at.T2) else 8)


def compile_moves(moves: list[Move], family: np.ndarray, n_blocks: int, n_states: int) -> Moves:
    """The kernel's tables, with room for a history of ``n_states``."""
    sn = len(family) - 1
    table, entries = np.zeros(len(moves), MOVE), list[tuple[int, int, float]]()
    for record, move in zip(table, moves, strict=True):
        rows = {row for row, _ in move.weights}
        bands = range(sn) if sn in rows else range(min(rows), max(rows) + 1)
        through_sn = sn in rows and bool(family[sn, at.MP])
        held = _on(family, bands, at.MP) if move.brightness else {}
        held |= {(sn, at.MP): 0.0} if through_sn and move.brightness else {}
        for column in move.dates:
            held |= _on(family, bands, column) | _on(family, range(sn, sn + (sn in rows)), column)
        weights = dict.fromkeys(held | _on(family, bands, *move.by_longest), 0.0) | move.weights
        record["kind"], record["moves_t0"] = move.kind, (sn, at.DELAY) in weights
        record["period"], record["holds_by_longest"] = move.period, len(move.by_longest)
        record["moves_noise"] = any(column in NOISE for _, column in weights)
        record["first_entry"], record["end_entry"] = len(entries), len(entries) + len(weights)
        record["first_band"], record["end_band"] = (0, 0) if move.unseen else (bands.start, bands.stop)
        record["holds_date"][list(move.dates)] = True
        record["holds_brightness"], record["through_sn"] = move.brightness, through_sn
        entries += [(row, column, weight) for (row, column), weight in weights.items()]
    step = aligned((n_blocks, len(moves)))
    step[:] = 0.3
    history = aligned((n_blocks, n_states, *family.shape))
    return Moves(table, np.array(entries, ENTRY), step, aligned((n_blocks, len(moves))), history)
