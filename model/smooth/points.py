"""The photometry as the likelihood sees it: one point a night, and fewer far from the event."""

import numpy as np
import pandas as pd

from snplateau.data.lightcurves import LightCurves
from snplateau.data.stacking import NIGHT_GAP, outliers
from snplateau.model.observation.noise import likelihood_points

EARLY, LATE = -20.0, 220.0
"""Days from the reference date.

Outside them the light changes slowly, if there is any, and nights are merged.
"""
LATE_BIN = 15.0
EARLY_BINS_PER_EFOLD = 4


def merged_points(curves: LightCurves) -> pd.DataFrame:
    """Columns sn, band, mjd, value, error and is_limit, sorted as the curves are. Limits are never merged.

    A merged point is the weighted mean of its exposures, less outliers. Its error grows if they disagree.
    Exposures of one night share their sky and their misfit, so they are not independent evidence.
    """
    rows = curves.observed.variables
    sn, band, mjd, limit = (rows[name].values for name in ("sn_index", "band_index", "mjd", "is_limit"))
    value, error = likelihood_points(curves)
    days = mjd - curves.constant["reference_mjd"].values[sn]
    early_bin = -1 - np.floor(EARLY_BINS_PER_EFOLD * np.log(np.minimum(days, EARLY) / EARLY))
    bins = np.select([days < EARLY, days > LATE], [early_bin, days // LATE_BIN], 0)

    def changes(column: np.ndarray) -> np.ndarray:
        return np.diff(column, prepend=np.nan) != 0

    starts = changes(sn) | changes(band) | changes(bins) | limit | np.roll(limit, 1)
    starts |= (bins == 0) & (np.diff(mjd, prepend=-np.inf) > NIGHT_GAP)
    # Exposures from one site after another can follow on for longer than a night.
    starts |= (bins == 0) & changes((mjd - mjd[starts][np.cumsum(starts) - 1]) // 0.5)
    group = np.cumsum(starts) - 1

    weight = ~outliers(group, value, error) / error**2
    total = np.bincount(group, weight)
    mean = np.bincount(group, weight * value) / total
    chi2 = np.bincount(group, weight * (value - mean[group]) ** 2)
    reduced = chi2 / np.maximum(np.bincount(group, weight > 0) - 1, 1)
    return pd.DataFrame(
        {
            "sn": sn[starts].astype(int),
            "band": band[starts].astype(int),
            "mjd": np.bincount(group, weight * mjd) / total,
            "value": mean,
            "error": np.sqrt(np.maximum(reduced, 1) / total),
            "is_limit": limit[starts],
        }
    )
