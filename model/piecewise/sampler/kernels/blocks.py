"""The arrays that the kernels work on. A block is sixteen supernovae, one in each lane."""

from typing import NamedTuple

import numpy as np

from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.model.piecewise.curve import PARAMETERS

COLUMNS = (*PARAMETERS, "delay")
T1, TP, T2, TD, ALPHA, BETA1, BETA2, BETA_DN, BETA_DC, MP, YB, V, DELAY = range(len(COLUMNS))

SHAPING = (T1, TP, T2, TD, BETA1, BETA2, BETA_DN, BETA_DC, DELAY)
"""The columns that change a curve's brightness relative to its peak, after the early rise."""

RISE, LATE, NOISE = (T1, TP, ALPHA, BETA1), (T2, TD, BETA_DN, BETA_DC), (YB, V)

CURRENT, TRIAL = 0, 1
"""The first axis of whatever a move changes. Between moves the two sides of `Blocks.effect` are equal."""

TIME, VALUE, VARIANCE, MEASURED = range(4)
"""A point's facts: rest-frame days from the reference date, luminosity, error², and 0 for a limit or
padding."""

LOG_PHASE, K_FACTOR = range(2)
"""What is worked out for each point whenever the explosion date changes."""

TO_REST_FRAME, INVERSE_TEMPERATURE, DURING_SEASON, REAL, LOG_DELAY_TO_EARLY = range(5)
"""An SN's facts: 1 / (1 + z), the power on its likelihood, its kind, 0 unless the population counts it, and
the log of the least delay at which its light reaches one of its early points."""

YB_UNIT, V_UNIT, HOLD_WEIGHT, PIVOT = range(4)
N_PIVOTS = 3
"""A curve's facts: the units of Yb and V, how firmly the data fix its brightness (0 to 1), and when."""

HOLD_SPREAD = 0.15
"""`HOLD_WEIGHT` weighs the data against a prior of this width on ln Mp."""

KNOTS = tuple(float(phase) for phase in KCORRECTION_PHASES)


class Blocks(NamedTuple):
    """Photometry and state. Shapes leave out the last axis, the lanes.

    The effects of a block form a table with a row for each band, a last row for the SN, and `COLUMNS`.
    A curve's parameter is the sum, over its own row and the SN's, of location + effect.

    A curve's early points, from well before the event, lie apart from its others. Most moves cannot change
    their likelihood, and skip them.
    """

    points: np.ndarray  # (point, 4)
    start: np.ndarray  # (block, early, band + 1), no lanes: where each curve's points begin
    ramps: np.ndarray  # (block, band, knot): log2 of the K factor at phase 0, then its changes of slope
    sn_facts: np.ndarray  # (block, 5)
    curve_facts: np.ndarray  # (block, band, PIVOT + N_PIVOTS)
    family: np.ndarray  # (row, column), no lanes
    effect: np.ndarray  # (side, block, row, column)
    location: np.ndarray  # (side, block, row, column)
    scale: np.ndarray  # (side, block, row, column)
    fraction: np.ndarray  # (side, block): the fractional scatter
    epochs: np.ndarray  # (side, point, 2)
    light: np.ndarray  # (point,): room to work in
    loglik: np.ndarray  # (side, block, band)
    early_loglik: np.ndarray  # (side, block, band): the early points' part of it
    rng: np.ndarray  # (block + 1, 4): a stream for each block, so that threads change no draw
    floor: float  # Under the fractional scatter.
    dof: float  # 0 for normal noise
    corrects_background: bool
    shares_plateau: bool


def column_of(parameter: str) -> int:
    """A shared plateau takes the column of t2."""
    return T2 if parameter == "plateau" else COLUMNS.index(parameter)
