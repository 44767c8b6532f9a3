"""Telling a limit from a detection when a magnitude has no error and no flag."""

from typing import NamedTuple

import numpy as np
import pandas as pd

NEAR_DAYS = 60.0
"""A detection further away than this says nothing of how bright the SN was."""


class Epochs(NamedTuple):
    """Each row's SN and band, as positions, and its date."""

    sn: np.ndarray
    band: np.ndarray
    mjd: np.ndarray


def follows_detections(
    epochs: Epochs, magnitude: np.ndarray, detected: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    """Which of the ``asked`` rows lie on the light curve that the detections trace, and so are no limits.

    Between detections that is all but the rows over 1 mag brighter than both, which are shallow limits. Past
    the last it is those within 0.5 mag and 30 days of it. Before the first it is those within 0.3 mag and
    10 days of it, since a limit is likeliest there. Other bands serve, with 1 mag of slack for the colour,
    only where the row's own has no detection nearby.
    """
    rows = pd.DataFrame({"sn": epochs.sn, "band": epochs.band, "mjd": epochs.mjd, "mag": magnitude})
    dated = np.isfinite(epochs.mjd)
    known, unknown = (rows[mask & dated].sort_values("mjd") for mask in (detected, asked))
    result = np.zeros(len(rows), bool)
    if known.empty or unknown.empty:
        return result

    def neighbour(by: list[str], direction: str) -> tuple[np.ndarray, np.ndarray]:
        """How many days away the nearest detection is, and how much fainter the row is than that."""
        others = known.assign(date=known["mjd"], detection=known["mag"])[[*by, "mjd", "date", "detection"]]
        near = pd.merge_asof(unknown, others, on="mjd", by=by, direction=direction, tolerance=NEAR_DAYS)
        return (near["mjd"] - near["date"]).abs().to_numpy(), (near["mag"] - near["detection"]).to_numpy()

    def between(earlier: np.ndarray, later: np.ndarray, slack: float) -> np.ndarray:
        return np.maximum(earlier, later) > -1.0 - slack

    (since, earlier), (until, later) = (neighbour(["sn", "band"], way) for way in ("backward", "forward"))
    follows = between(earlier, later, slack=0.0)
    follows |= (since <= 30) & (np.abs(earlier) <= 0.5)
    follows |= (until <= 10) & (np.abs(later) <= 0.3)
    any_earlier, any_later = (neighbour(["sn"], way)[1] for way in ("backward", "forward"))
    alone = np.isnan(since) & np.isnan(until)
    follows |= alone & between(any_earlier, any_later, slack=1.0) & (np.minimum(any_earlier, any_later) < 2)
    result[unknown.index[follows]] = True
    return result
