"""Errors that are far too small, as the nights without the SN's light show."""

import numpy as np
import pandas as pd

from snplateau.data.stacking import Columns

LEAST_FACTOR = 2.5
"""A fit's own error factor copes with less than this."""
LEAST_SIGMA = 4.0
_MEDIAN_DEVIATE, _ERROR_OF_MEDIAN = 0.6745, 1.17  # of a normal's absolute value; the second in ln, times √n


def understated_by(rows: Columns) -> np.ndarray:
    """For each row, how many times its light curve's quiet points scatter more than their errors, or 1.

    Quiet points are neighbours whose sum is negative, which no SN's light is. Their difference is independent
    of that sum and of any baseline. The rows are in order of SN, band and date.
    """
    measured = np.flatnonzero(~rows["is_limit"])
    flux, error = rows["flux_ujy"][measured], rows["flux_err_ujy"][measured]
    curve = _curves(rows)
    own = curve[measured]
    quiet = (own[1:] == own[:-1]) & (flux[1:] + flux[:-1] < 0)
    pulls = pd.Series(np.abs(np.diff(flux) / np.hypot(error[1:], error[:-1]))[quiet]).groupby(own[1:][quiet])
    factor = pulls.median() / _MEDIAN_DEVIATE
    by_chance = np.exp(LEAST_SIGMA * _ERROR_OF_MEDIAN / np.sqrt(pulls.size()))
    return factor[factor > np.maximum(by_chance, LEAST_FACTOR)].reindex(curve, fill_value=1.0).to_numpy()


def with_honest_errors(rows: Columns, factor: np.ndarray) -> Columns:
    """The missing noise is the background's, so it is the same for bright points as for faint ones."""
    error, grows = rows["flux_err_ujy"], (factor > 1) & ~rows["is_limit"]
    usual = (
        pd.Series(np.where(rows["flux_ujy"] < 0, error, np.nan)).groupby(_curves(rows)).transform("median")
    )
    return rows | {"flux_err_ujy": np.where(grows, np.hypot(error, np.sqrt(factor**2 - 1) * usual), error)}


def _curves(rows: Columns) -> np.ndarray:
    return rows["sn_index"].astype(int) * (rows["band_index"].max(initial=0) + 1) + rows["band_index"]
