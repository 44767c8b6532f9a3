"""Telling a limit from a detection when a magnitude has no error and no flag.

A magnitude with no error and no flag is not a limit, and is dropped unless `--mag-error` is given, if the
table flags its other limits, if it is brighter than its stated depth, or if it follows the detections:

- Between two, each within 60 days: not over 1 mag brighter than both.
- Up to 30 days after one: within 0.5 mag of it.
- Up to 10 days before one: within 0.3 mag of it.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

NEAR_DAYS = 60.0
"""A detection further away than this says nothing of how bright the SN was."""
_STEPS, _DATES, _MAGNITUDES = 100, 2**24, 2**12
"""Dates and magnitudes are compared in hundredths, of which each has fewer than these."""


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
    dated = np.isfinite(epochs.mjd)
    known, unknown = np.flatnonzero(detected & dated), np.flatnonzero(asked & dated)
    result = np.zeros(len(magnitude), bool)
    if not len(known) or not len(unknown):
        return result
    dated_magnitudes = _in_steps(epochs.mjd[known])
    dated_magnitudes += np.rint(magnitude[known] * _STEPS).astype(np.int64)
    neighbours = partial(_neighbours, epochs.mjd, magnitude, known, dated_magnitudes)
    curve = epochs.sn.astype(np.int64) * (epochs.band.max() + 1) + epochs.band
    (since, earlier), (until, later) = neighbours(curve, unknown)
    follows = np.maximum(earlier, later) > -1.0
    follows |= (since <= 30) & (np.abs(earlier) <= 0.5)
    follows |= (until <= 10) & (np.abs(later) <= 0.3)
    result[unknown] = follows
    if len(alone := unknown[np.isnan(since) & np.isnan(until)]):
        (_, earlier), (_, later) = neighbours(epochs.sn, alone)
        result[alone] = (np.maximum(earlier, later) > -2.0) & (np.minimum(earlier, later) < 2.0)
    return result


def _in_steps(mjd: np.ndarray) -> np.ndarray:
    """Dates as integers, with room below them for a magnitude."""
    steps = (mjd * _STEPS).astype(np.int64)
    steps *= _MAGNITUDES
    return steps


def _neighbours(
    mjd: np.ndarray,
    magnitude: np.ndarray,
    known: np.ndarray,
    dated_magnitudes: np.ndarray,
    group: np.ndarray,
    unknown: np.ndarray,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For the detection before each unknown row in its group, and then for the one after: how many days away
    it is, and how much fainter the row is. Both are NaN if there is none within `NEAR_DAYS`.
    """

    # Group, date and magnitude go in one integer, which sorts ten times faster than three columns.
    detections = np.multiply(group[known], _DATES * _MAGNITUDES, dtype=np.int64)
    detections += dated_magnitudes
    detections.sort()
    keys = np.multiply(group[unknown], _DATES * _MAGNITUDES, dtype=np.int64) + _in_steps(mjd[unknown])
    order, position = np.argsort(keys), np.empty(len(keys), int)
    for side, last_of_date in ((-1, _MAGNITUDES), (0, 0)):
        position[order] = np.searchsorted(detections, keys[order] + last_of_date) + side
        rest, brightness = np.divmod(detections[np.clip(position, 0, len(detections) - 1)], _MAGNITUDES)
        owner, date = np.divmod(rest, _DATES)
        days = np.abs(mjd[unknown] - date / _STEPS)
        near = (
            (position >= 0) & (position < len(detections)) & (owner == group[unknown]) & (days <= NEAR_DAYS)
        )
        yield np.where(near, days, np.nan), np.where(near, magnitude[unknown] - brightness / _STEPS, np.nan)
