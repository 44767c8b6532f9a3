"""One point a night from a survey that takes several short exposures."""

import numpy as np
import pandas as pd

STACKED_BANDS = ("atlasc", "atlaso")
NIGHT_GAP = 0.25
"""In days. ATLAS observes from three continents, so no hour of the day divides its nights."""
CLIP_SIGMA = 3.0

Columns = dict[str, np.ndarray]


def stack_nights(rows: Columns, wanted: np.ndarray) -> tuple[Columns, int, int]:
    """Replace the ``wanted`` rows, sorted by SN, band and date, by their weighted mean in each night.

    Also gives the number of nights, and of exposures rejected as outliers.
    """
    at = np.flatnonzero(wanted)
    sn, band, mjd, flux, error = (
        rows[name][at] for name in ("sn_index", "band_index", "mjd", "flux_ujy", "flux_err_ujy")
    )
    starts = np.r_[True, (np.diff(sn) != 0) | (np.diff(band) != 0) | (np.diff(mjd) > NIGHT_GAP)]
    # Exposures from one site after another can follow on for longer than a night.
    half_days = (mjd - mjd[starts][np.cumsum(starts) - 1]) // 0.5
    starts[1:] |= np.diff(half_days) != 0
    night = np.cumsum(starts) - 1
    kept = ~outliers(night, flux, error)
    weight = kept / error**2
    total = np.bincount(night, weight)
    mean = np.bincount(night, weight * flux) / total
    chi2 = np.bincount(night, weight * (flux - mean[night]) ** 2) / np.maximum(
        np.bincount(night, kept) - 1, 1
    )
    stacked = {name: column.copy() for name, column in rows.items()}
    first = at[starts]
    stacked["mjd"][first] = np.bincount(night, weight * mjd) / total
    stacked["flux_ujy"][first] = mean
    stacked["flux_err_ujy"][first] = np.sqrt(np.maximum(chi2, 1) / total)
    keep = ~wanted
    keep[first] = True
    return {name: column[keep] for name, column in stacked.items()}, len(first), int((~kept).sum())


def outliers(night: np.ndarray, flux: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Exposures far from their night's median, by their own error and by the night's scatter.

    Half of a night lies within its median deviation, so no night loses all, and a pair loses neither.
    """

    def median(values: np.ndarray) -> np.ndarray:
        return pd.Series(values).groupby(night).transform("median").to_numpy()

    deviation = np.abs(flux - median(flux))
    return deviation > CLIP_SIGMA * np.maximum(error, 1.4826 * median(deviation))
