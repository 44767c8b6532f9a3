"""The light before an SN's main rise: the faint foot of that rise, or a precursor.

Single points are no guide, since noise fakes them and the likelihood forgives them. These rules look at
whole nights, in all bands together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.data.seasons import DETECTION_SIGMA, SECURE_SIGMA

RISEN = 0.25
"""The main rise is under way at this share of the peak."""
FOOT_DAYS = 15.0
"""Light so many observed days before that may be the explosion's own."""
PRECURSOR_HEIGHT, PRECURSOR_NIGHTS = 0.1, 3
"""A precursor stays below this share of the peak, and is sure on so many nights before the foot."""
_SEARCHED_DAYS, _BASELINE_POINTS = 150.0, 8


class Nights(NamedTuple):
    """Weighted means over all bands, and the date of each night's last exposure."""

    mjd: np.ndarray
    lum: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, mjd: np.ndarray, lum: np.ndarray, error: np.ndarray) -> "Nights":
        """For rows in order of date."""
        gap = np.diff(mjd, prepend=-np.inf) > 0.25
        first = gap | (np.diff((mjd - mjd[gap][np.cumsum(gap) - 1]) // 0.5, prepend=0) != 0)
        night, weight = np.cumsum(first) - 1, error**-2.0
        total = np.bincount(night, weight)
        return cls(mjd[np.roll(first, -1)], np.bincount(night, weight * lum) / total, total**-0.5)

    @property
    def sure(self) -> np.ndarray:
        return self.lum >= SECURE_SIGMA * self.error


class _Start(NamedTuple):
    """One SN's measured ``rows`` by date, their ``nights``, its ``peak``, and when it had risen."""

    sn: int
    rows: np.ndarray
    nights: Nights
    peak: float
    risen: float


def _starts(curves: LightCurves) -> Iterator[_Start]:
    columns, reference = curves.observed.variables, curves.constant["reference_mjd"].values
    sn, mjd, lum, error = (columns[name].values for name in ("sn_index", "mjd", "lum", "lum_err"))
    near = np.flatnonzero(~columns["is_limit"].values & (np.abs(mjd - reference[sn]) < _SEARCHED_DAYS))
    near = near[np.lexsort((mjd[near], sn[near]))]
    positions, starts = np.unique(sn[near], return_index=True)
    for position, rows in zip(positions, np.split(near, starts[1:]), strict=False):
        nights = Nights.of(mjd[rows], lum[rows], error[rows])
        if (event := nights.sure & (nights.mjd >= reference[position])).sum() >= 3:
            peak = np.sort(nights.lum[event])[-3]
            yield _Start(position, rows, nights, peak, nights.mjd[event & (nights.lum > RISEN * peak)][0])


def first_sure_light(curves: LightCurves) -> np.ndarray:
    """For each SN, the first detection of the first sure night after which the light never faded, or ∞.

    It counts from each band's own level before the foot, so neither a precursor nor a poor subtraction is
    taken for it.
    """
    columns, found = curves.observed.variables, np.full(curves.constant.sizes["sn"], np.inf)
    whole = [columns[name].values for name in ("band_index", "mjd", "lum", "lum_err")]
    for start in _starts(curves):
        band, mjd, lum, error = (column[start.rows] for column in whole)
        before = mjd < start.risen - FOOT_DAYS
        for each in np.flatnonzero(np.bincount(band[before]) >= 3):
            own, quiet = band == each, np.flatnonzero(before & (band == each))[-_BASELINE_POINTS:]
            lum[own] -= np.median(lum[quiet])
            error[own] *= max(1.48 * np.median(np.abs(lum[quiet]) / error[quiet]), 1.0)
        foot = ~before & (mjd <= start.risen)
        nights = Nights.of(mjd[foot], lum[foot], error[foot])
        faintest_after = np.minimum.accumulate((nights.lum + DETECTION_SIGMA * nights.error)[::-1])[::-1]
        lasted = nights.sure & (nights.lum - 2 * nights.error < faintest_after)
        night = np.min(nights.mjd[lasted], initial=np.inf)
        seen = (mjd > night - 0.5) & (lum >= DETECTION_SIGMA * error)
        found[start.sn] = np.min(mjd[seen], initial=night)
    return found


def precursor_rows(curves: LightCurves) -> np.ndarray:
    """Which rows are of weeks of faint light that began after quiet nights, and that a sudden rise ended."""
    mjd, found = curves.observed["mjd"].values, np.zeros(curves.observed.sizes["obs"], bool)
    for start in _starts(curves):
        nights = start.nights
        faint = nights.sure & (nights.lum < PRECURSOR_HEIGHT * start.peak)
        faint &= nights.mjd < start.risen - FOOT_DAYS
        if faint.sum() < PRECURSOR_NIGHTS:
            continue
        level, began = np.median(nights.lum[faint]), nights.mjd[faint][0]
        ended = nights.mjd[(nights.mjd < start.risen) & (nights.lum < 1.5 * level + 2 * nights.error)][-1]
        halfway = nights.mjd[(nights.mjd >= start.risen) & (nights.lum > start.peak / 2)][0]
        earlier = nights.lum[nights.mjd < began]
        # With forced fluxes and no quiet nights before it, such light may be a background.
        is_new = np.median(earlier) < level / 2 if len(earlier) else nights.sure.all()
        if is_new and halfway - ended <= FOOT_DAYS:
            found[start.rows] = (mjd[start.rows] > began - 0.5) & (mjd[start.rows] <= ended)
    return found


def after_precursors(curves: LightCurves) -> np.ndarray:
    """`first_sure_light` for the SNe that have a precursor, which their reference dates are of; or else ∞."""
    sne = np.unique(curves.observed["sn_index"].values[precursor_rows(curves)])
    found = np.full(curves.constant.sizes["sn"], np.inf)
    if len(sne):
        found[sne] = first_sure_light(curves.take(sne))
    return found
