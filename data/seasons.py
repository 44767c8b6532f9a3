"""Observing seasons, and the date from which an SN's explosion is counted back.

Each function takes the points of one SN, and dates are in observed days.

- The reference date is the first detection in the densest cluster of detections. The explosion is that date
  minus a fitted delay. An SN exploded *during a season* if it was observed in the 20 days before; the delay's
  prior depends on which.
- A gap over 50 days in a band separates seasons. The SN's season and one on either side are kept.

A survey of detections alone counts an SN as found during a season only if it brightens by a fifth in its
first 20 days. It keeps the 200 days from the reference date. The detections of the next 200 count too if,
taken together, they fade by at least 0.5 mag in 100 days, half the rate of ⁵⁶Co. Those that stay level are
the upper tail of the noise, or residues of the subtraction. After day 400 a tail is no longer the straight
line that the curves draw.
"""

from typing import NamedTuple

import numpy as np

DETECTION_SIGMA = 3.0
SECURE_SIGMA, LEAST_SECURE = 5.0, 3
SEASON_GAP = 50.0
CLUSTER_WINDOW = 60.0
DURING_SEASON_WINDOW = 20.0
EVENT_LENGTH = 200.0
"""Long enough for the plateau, the fall from it and the start of the tail."""
TAIL_END = 400.0
"""After about this long, dust, echoes and interaction bend a tail from the line that both curves draw."""
LEAST_FADING, FADING_SPAN = 0.5, 60.0
"""A tail fades by at least so many mag per 100 days, half of cobalt-56's rate, as seen over so many days."""
FIRST_SEEN, SIGHTING_DAYS = "first_seen_mjd", 30.0
"""The fact that dates a detection which is not fitted, if that is within so many days before the first that
is. An earlier one may be of the progenitor or the host."""
_NIGHTS_WORTH = np.array([0.0, 3.0, 8.0, 8.9, 9.5])
"""What one to five nights of detections count for, in the natural log of the flux."""


class Points(NamedTuple):
    """One SN's measurements in every band, by date. A limit has flux 0."""

    mjd: np.ndarray
    flux: np.ndarray
    error: np.ndarray
    band: np.ndarray

    @property
    def detections_only(self) -> bool:
        """Whether the survey seems to have kept nothing of the nights when it saw nothing."""
        return bool((self.flux > self.error).all())

    @property
    def secure(self) -> bool:
        """Whether enough points stand too high to be noise."""
        return bool((self.flux / self.error >= SECURE_SIGMA).sum() >= LEAST_SECURE)


def detected(flux: np.ndarray, error: np.ndarray) -> np.ndarray:
    """A limit has flux 0, so it is never a detection."""
    return flux >= DETECTION_SIGMA * error


def earliest_sighting(mjd: np.ndarray, first_fitted: float) -> float:
    """`FIRST_SEEN` for detections on these dates, or NaN."""
    near = mjd[(mjd < first_fitted) & (mjd > first_fitted - SIGHTING_DAYS)]
    return float(near.min()) if len(near) else np.nan


def reference_date(points: Points) -> float:
    """The first detection in the densest cluster of detections; NaN if there is none."""
    snr = points.flux / points.error
    secure = np.flatnonzero(snr >= (SECURE_SIGMA if points.secure else DETECTION_SIGMA))
    if not len(secure):
        return np.nan
    middle = secure[_middle_of_cluster(points.mjd[secure], points.flux[secure])]
    support = _support(Points(*(column[: middle + 1] for column in points)), points.detections_only)
    return float(points.mjd[middle - np.argmax(np.cumsum(support[::-1]))])


def _middle_of_cluster(mjd: np.ndarray, flux: np.ndarray) -> int:
    """A detection inside the event.

    Up to five nights in a window count for much, so that a stray cannot win by being bright. Past that only
    brightness counts, so that a well-watched tail or a subtraction residue cannot win by being long.
    """
    first = np.flatnonzero(np.diff(mjd, prepend=-np.inf) > 0.5)
    start, stop = np.arange(len(first)), np.searchsorted(mjd[first], mjd[first] + CLUSTER_WINDOW)
    total = np.concatenate([[0.0], np.cumsum(np.log(np.maximum.reduceat(flux, first)))])
    nights = stop - start
    best = np.argmax((total[stop] - total[start]) / nights + _NIGHTS_WORTH[np.minimum(nights, 5) - 1])
    return int(first[(best + stop[best]) // 2])


def _support(points: Points, detections_only: bool) -> np.ndarray:
    """Each point's vote that the SN had begun by then. The last point is inside the event.

    A detection votes for, and a non-detection far below the detection before it votes against.
    """
    snr = points.flux / points.error
    found = np.flatnonzero((snr >= DETECTION_SIGMA) | detections_only)
    gap = np.diff(points.mjd[found], append=points.mjd[-1])
    votes = np.minimum(snr[found] / SECURE_SIGMA, 2.0)
    if not detections_only:
        votes[(snr[found] < SECURE_SIGMA) & (gap > 10)] = 0.0
    # An event spans a gap between seasons only if it fades across it, and has two secure points before it.
    fades = np.diff(points.flux[found], append=0.0) < 0
    votes -= np.where(gap <= SEASON_GAP, 0.0, np.where(fades & (gap < EVENT_LENGTH), 2.5, np.inf))
    level = np.concatenate([[-np.inf], points.flux[found]])[np.searchsorted(found, np.arange(len(snr)))]
    support = -1.0 * ((snr < 2) & (points.flux + points.error < 0.6 * level))
    support[found] = votes
    return support


def during_season(points: Points, reference: float) -> bool:
    """Whether the SN was observed in the 20 days before the night of its reference date.

    Detections alone cannot show that. There, an SN that brightens by a fifth in its first 20 days is young.
    """
    days = points.mjd - reference
    if not points.detections_only:
        return bool(((days >= -DURING_SEASON_WINDOW) & (days < -0.5)).any())
    early = (days >= 0) & (days <= DURING_SEASON_WINDOW)
    for band in np.unique(points.band[early & (days < 5)]):
        flux, error = (column[early & (points.band == band)] for column in (points.flux, points.error))
        if ((flux > 1.2 * flux[0]) & (flux - flux[0] > DETECTION_SIGMA * np.hypot(error, error[0]))).any():
            return True
    return False


def near_event(points: Points, reference: float) -> np.ndarray:
    """Which points lie in the SN's season or in the one on either side, band by band.

    Detections alone say nothing of the background: away from the event they are the upper tail of the noise,
    or residues of an SN in the reference image. There, only the event is kept, and its tail if that fades.
    """
    days = points.mjd - reference
    keep = (days >= -0.5) & (days <= EVENT_LENGTH)
    if points.detections_only:
        late = (days > EVENT_LENGTH) & (days <= TAIL_END)
        return keep | late if _fades(points, late) else keep
    for band in np.unique(points.band):
        own = points.band == band
        season = np.concatenate([[0], np.cumsum(np.diff(days[own]) > SEASON_GAP)])
        keep[own] |= np.abs(season - season[np.argmin(np.abs(days[own]))]) <= 1
    return keep


def _fades(points: Points, late: np.ndarray) -> bool:
    """Whether the late detections fade as a tail does. Noise and residues stay at one level.

    The bands share one least-squares slope. Each reaches back to earlier points until it spans `FADING_SPAN`.
    All of the late points stay or go together, since to choose among them by brightness would bias the tail.
    """
    covariance = variance = 0.0
    for band in np.unique(points.band[late]):
        own = points.band == band
        mjd, (first, last) = points.mjd[own], points.mjd[own & late][[0, -1]]
        start = mjd[mjd <= min(first, last - FADING_SPAN)].max(initial=mjd[0])
        used = (mjd >= start) & (mjd <= last)
        days = mjd[used] - mjd[used].mean()
        covariance += days @ (-2.5 * np.log10(points.flux[own][used]))
        variance += days @ days
    return bool(variance > 0 and 100 * covariance >= LEAST_FADING * variance)
