"""The prior of each SN's explosion date.

Explosions are uniform in time, so the prior is flat, and non-detections rule dates out through the
likelihood. No first detection enters it, since noise can fake one. Where a survey has kept detections alone,
their absence is the only evidence: the prior then falls off before the first of them, as `Discovery`
describes.
"""

from typing import NamedTuple

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.observation.noise import LEAST_BASELINE
from snplateau.model.smooth.effects import softplus

LONGEST_DELAY, NARROWEST_WINDOW = 250.0, 0.02
"""Observed days."""
EDGE_DAYS = 2.0
"""The delay equals its effect, except within a few times this of either end of its window."""

_GRACE = 10.0  # days after the first bright point, within which the explosion must have come


class Windows(NamedTuple):
    """For each SN, the MJDs between which it exploded, and whether it ``waits`` as `Discovery` describes."""

    earliest: np.ndarray
    latest: np.ndarray
    waits: np.ndarray
    stretch: np.ndarray  # 1 + z

    @property
    def length(self) -> np.ndarray:
        """In rest-frame days."""
        return (self.latest - self.earliest) / self.stretch

    def days_before_latest(self, effect: np.ndarray) -> np.ndarray:
        """The observed days that the delay's effect, over (..., sn), stands for."""
        effect = effect.astype(float)
        return (softplus(effect, EDGE_DAYS) - softplus(effect - self.length, EDGE_DAYS)) * self.stretch

    def effect_of(self, t0: np.ndarray) -> np.ndarray:
        """The delay's effect for these explosion dates, which are first moved inside the window."""
        length = self.length / EDGE_DAYS
        delay = np.clip((self.latest - t0) / self.stretch / EDGE_DAYS, 1e-5 * length, (1 - 1e-5) * length)
        return EDGE_DAYS * (delay + np.log(np.expm1(-delay) / np.expm1(delay - length)))


def windows_of(curves: LightCurves) -> Windows:
    """From the photometry, and from ``explosion_after`` and ``explosion_before`` where the user gave them."""
    rows, constant = curves.observed.variables, curves.constant
    sn, mjd, lum, error, limit = (
        rows[name].values for name in ("sn_index", "mjd", "lum", "lum_err", "is_limit")
    )
    reference, n_sn = constant["reference_mjd"].values, constant.sizes["sn"]
    blank = limit | (lum < error)
    watched = np.bincount(sn[blank & (mjd < reference[sn])], minlength=n_sn) > 0
    watched |= np.bincount(sn[blank & ~limit], minlength=n_sn) >= LEAST_BASELINE

    latest, bounds = reference.astype(float), np.searchsorted(sn, np.arange(n_sn + 1))
    days = mjd - reference[sn]
    early = rows["detected"].values & (days > -0.5) & (days < 100)
    for i in np.flatnonzero(watched):
        own = bounds[i] + np.flatnonzero(early[bounds[i] : bounds[i + 1]])
        latest[i] += _surely_begun(days[own], lum[own])

    after, before = (
        constant[name].values if name in constant else np.full(n_sn, np.nan)
        for name in ("explosion_after", "explosion_before")
    )
    # The user's dates overrule a first detection that comes before them.
    overruled = np.where(np.isnan(before), after + 3 * _GRACE, before)
    latest = np.where(latest <= after, overruled, np.fmin(latest, before))
    earliest = np.minimum(np.where(np.isnan(after), latest - LONGEST_DELAY, after), latest - NARROWEST_WINDOW)
    return Windows(earliest, latest, ~watched & np.isnan(after), 1 + constant["redshift"].values)


def _surely_begun(days: np.ndarray, lum: np.ndarray) -> float:
    """The second night on which the detections are at half their usual height, or soon after the first."""
    if not len(days):
        return _GRACE
    bright = np.sort(days[lum >= np.quantile(lum, 0.8) / 2])
    return float(np.min(bright[bright > bright[0] + 0.5], initial=bright[0] + _GRACE))
