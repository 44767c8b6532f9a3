"""Observing seasons, and the date from which an SN's explosion is counted back."""

import numpy as np

DETECTION_SIGMA = 3.0
SEASON_GAP = 50.0
CLUSTER_WINDOW = 60.0
DURING_SEASON_WINDOW = 20.0


def reference_date(mjd: np.ndarray, snr: np.ndarray) -> float:
    """The first detection in the densest cluster of detections; NaN if there is none."""
    strong = snr >= (5.0 if (snr >= 5.0).sum() >= 3 else DETECTION_SIGMA)
    if not strong.any():
        return np.nan
    order = np.argsort(mjd[strong])
    dates, weights = mjd[strong][order], np.log(snr[strong][order])
    total = np.concatenate([[0.0], np.cumsum(weights)])
    densest = np.argmax(total[np.searchsorted(dates, dates + CLUSTER_WINDOW)] - total[:-1])
    starts = np.flatnonzero(np.diff(dates[: densest + 1], prepend=-np.inf) > 20)
    return float(dates[starts[-1]])


def during_season(mjd: np.ndarray, reference: float) -> bool:
    """Whether the SN was observed in the 20 days before the night of its reference date."""
    return bool(((mjd >= reference - DURING_SEASON_WINDOW) & (mjd < reference - 0.5)).any())


def near_seasons(mjd: np.ndarray, reference: float) -> np.ndarray:
    """Which of one band's sorted dates lie in the SN's season or in the one on either side."""
    season = np.concatenate([[0], np.cumsum(np.diff(mjd) > SEASON_GAP)])
    return np.abs(season - season[np.argmin(np.abs(mjd - reference))]) <= 1
