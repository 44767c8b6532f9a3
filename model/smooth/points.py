"""The photometry as the likelihood sees it: one point a night, and fewer far from the event."""

import numpy as np
import pandas as pd

from snplateau.data.lightcurves import LightCurves
from snplateau.data.stacking import outliers
from snplateau.model.curves.nights import nights
from snplateau.model.curves.noise import likelihood_points


def merged_points(curves: LightCurves) -> pd.DataFrame:
    """Columns sn, band, mjd, value, error and is_limit, sorted as the curves are. Limits are never merged.

    A merged point is the weighted mean of its exposures, less outliers. Its error grows if they disagree.
    Exposures of one night share their sky and their misfit, so they are not independent evidence.
    """
    rows = curves.observed.variables
    sn, band, mjd, limit = (rows[name].values for name in ("sn_index", "band_index", "mjd", "is_limit"))
    value, error = likelihood_points(curves)
    group = nights(curves)
    starts = np.diff(group, prepend=-1) > 0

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
