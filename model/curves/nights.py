"""Which exposures belong together: those of one night, and of longer spells far from the event."""

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.data.stacking import NIGHT_GAP

EARLY, LATE = -20.0, 220.0
"""Days from the reference date.

Outside them the light changes slowly, if there is any, and nights are merged.
"""
LATE_BIN = 15.0
EARLY_BINS_PER_EFOLD = 4


def days_from_reference(curves: LightCurves) -> np.ndarray:
    """Of each row, in the observer's frame."""
    rows = curves.observed.variables
    return rows["mjd"].values - curves.constant["reference_mjd"].values[rows["sn_index"].values]


def nights(curves: LightCurves) -> np.ndarray:
    """Each row's night, counted from 0. A night is of one SN in one band, and a limit is one by itself."""
    rows = curves.observed.variables
    sn, band, mjd, limit = (rows[name].values for name in ("sn_index", "band_index", "mjd", "is_limit"))
    days = days_from_reference(curves)
    early_bin = -1 - np.floor(EARLY_BINS_PER_EFOLD * np.log(np.minimum(days, EARLY) / EARLY))
    bins = np.select([days < EARLY, days > LATE], [early_bin, days // LATE_BIN], 0)

    def changes(column: np.ndarray) -> np.ndarray:
        return np.diff(column, prepend=np.nan) != 0

    starts = changes(sn) | changes(band) | changes(bins) | limit | np.roll(limit, 1)
    starts |= (bins == 0) & (np.diff(mjd, prepend=-np.inf) > NIGHT_GAP)
    # Exposures from one site after another can follow on for longer than a night.
    starts |= (bins == 0) & changes((mjd - mjd[starts][np.cumsum(starts) - 1]) // 0.5)
    return np.cumsum(starts) - 1
