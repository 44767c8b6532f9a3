"""The prior of each SN's explosion date.

Explosions are uniform in time, so the prior is flat, and non-detections rule dates out through the
likelihood. It ends at the first sure light, as `smooth.first_light` finds that. Where a survey has kept
detections alone, their absence is the only evidence: the prior then falls off before the first of them, as
`Explosion` describes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Hyperparameter, Hyperprior
from snplateau.model.curves.noise import LEAST_BASELINE
from snplateau.model.smooth.curve import softplus
from snplateau.model.smooth.first_light import after_precursors, first_sure_light
from snplateau.model.smooth.terms.base import Coefficient, Column, Loading, RandomEffect, Sample, Term
from snplateau.model.smooth.terms.variations import Independent

NARROWEST_WINDOW = 0.02
"""Observed days."""


@dataclass(frozen=True, kw_only=True)
class Explosion(Term):
    """The effect ``delay``: rest-frame days from the explosion to its latest possible date.

    It is at most ``longest_delay`` observed days, and equals its effect except within a few ``edge_days`` of
    either end. The explosion has come within ``grace`` days after the first bright point. If it
    ``heeds_first_light``, it has also come before any sure light that was no precursor.

    Where no non-detection says when, most SNe wait an exponential time for their first detection, whose mean
    has an inverse-gamma prior about ``wait`` observed days, worth ``wait_count`` SNe. The rest exploded while
    nobody looked, and wait ``late_wait`` on average. Their share has a beta prior with the ``late_counts``.
    """

    kind = "explosion"
    applied_by_noise = True

    name: str = "explosion"
    longest_delay: float = 250.0
    edge_days: float = 2.0
    grace: float = 10.0
    heeds_first_light: bool = False
    wait: float = 8.0
    wait_count: float = 4.0
    late_wait: float = 50.0
    late_counts: tuple[float, float] = (2.0, 6.0)

    def effects(self) -> list[RandomEffect]:
        return [RandomEffect("delay", 0.0)]

    def loadings(self, sample: Sample) -> list[Loading]:
        return [Loading("delay", "delay")]

    def hypers(self) -> list[Hyperparameter]:
        return [
            Hyperparameter("wait", "Mean wait for a first detection, d", positive=True),
            Hyperparameter("late_share", "Share of SNe found late", positive=True),
        ]

    def hyperpriors(self) -> dict[str, Hyperprior]:
        """The means and standard deviations of the two priors."""
        total = sum(self.late_counts)
        share = self.late_counts[0] / total
        return {
            "wait": Hyperprior(self.wait, self.wait / (self.wait_count - 1) ** 0.5, positive=True),
            "late_share": Hyperprior(share, (share * (1 - share) / (total + 1)) ** 0.5, positive=True),
        }

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        if name == "wait":
            return replace(self, wait=new.centre, wait_count=1 + (new.centre / new.width) ** 2)
        total = new.centre * (1 - new.centre) / new.width**2 - 1
        if total <= 0:
            raise SnplateauError(
                "The prior of late_share needs a centre below 1, and a width below √(centre × (1 − centre))."
            )
        return replace(self, late_counts=(total * new.centre, total * (1 - new.centre)))


@dataclass(frozen=True, kw_only=True)
class Rise(Independent):
    """The effects of the rise. Their means are learned only from the SNe that non-detections date.

    With detections alone a slower rise trades with a longer wait, so those SNe keep the prior's centre.
    """

    kind = "rise"

    def effects(self) -> list[RandomEffect]:
        return [RandomEffect(v.name, v.spread, v.centre) for v in self.variations]

    def coefficients(self) -> list[Coefficient]:
        learned = (v for v in self.variations if v.width)
        return [
            Coefficient(f"{v.name}_shift", f"Mean {v.meaning}, less {v.centre:.2f}", 0.0, v.width)
            for v in learned
        ]

    def columns(self, sample: Sample) -> list[Column]:
        dated = np.ones(1) if sample.curves is None else ~windows_of(sample.curves).waits
        dated = dated[:1] if len(set(dated)) == 1 else dated
        return [Column(f"{v.name}_shift", v.name, dated[:, None]) for v in self.variations if v.width]

    def hyperpriors(self) -> dict[str, Hyperprior]:
        return {}


class Windows(NamedTuple):
    """For each SN, the MJDs between which it exploded, and whether it ``waits`` as `Explosion` describes."""

    earliest: np.ndarray
    latest: np.ndarray
    waits: np.ndarray
    stretch: np.ndarray  # 1 + z
    edge_days: float

    def only(self, sn: int) -> "Windows":
        own = slice(sn, sn + 1)
        return Windows(
            self.earliest[own], self.latest[own], self.waits[own], self.stretch[own], self.edge_days
        )

    @property
    def length(self) -> np.ndarray:
        """In rest-frame days."""
        return (self.latest - self.earliest) / self.stretch

    def days_before_latest(self, effect: np.ndarray) -> np.ndarray:
        """The observed days that the delay's effect, over (..., sn), stands for."""
        effect, edge = effect.astype(float), self.edge_days
        return (softplus(effect, edge) - softplus(effect - self.length, edge)) * self.stretch

    def effect_of(self, t0: np.ndarray) -> np.ndarray:
        """The delay's effect for these explosion dates, which are first moved inside the window."""
        length = self.length / self.edge_days
        delay = np.clip(
            (self.latest - t0) / self.stretch / self.edge_days, 1e-5 * length, (1 - 1e-5) * length
        )
        return self.edge_days * (delay + np.log(np.expm1(-delay) / np.expm1(delay - length)))


def windows_of(curves: LightCurves, term: Explosion | None = None) -> Windows:
    """From the photometry, and from ``explosion_after`` and ``explosion_before`` where the user gave them."""
    rows, constant, term = curves.observed.variables, curves.constant, term or Explosion()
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
        latest[i] += _surely_begun(days[own], lum[own], term.grace)
    if term.heeds_first_light:
        later = after_precursors(curves)
        latest = np.where(np.isfinite(later), later, np.minimum(latest, first_sure_light(curves)))
        if "first_seen" in constant:
            latest = np.fmin(latest, constant["first_seen"].values)

    after, before = (
        constant[name].values if name in constant else np.full(n_sn, np.nan)
        for name in ("explosion_after", "explosion_before")
    )
    # The user's dates overrule a first detection that comes before them.
    overruled = np.where(np.isnan(before), after + 3 * term.grace, before)
    latest = np.where(latest <= after, overruled, np.fmin(latest, before))
    earliest = np.minimum(
        np.where(np.isnan(after), latest - term.longest_delay, after), latest - NARROWEST_WINDOW
    )
    return Windows(
        earliest, latest, ~watched & np.isnan(after), 1 + constant["redshift"].values, term.edge_days
    )


def _surely_begun(days: np.ndarray, lum: np.ndarray, grace: float) -> float:
    """The second night on which the detections are at half their usual height, or soon after the first."""
    if not len(days):
        return grace
    bright = np.sort(days[lum >= np.quantile(lum, 0.8) / 2])
    return float(np.min(bright[bright > bright[0] + 0.5], initial=bright[0] + grace))
