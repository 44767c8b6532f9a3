"""What pooling gained for one supernova, in a sentence, and the supernova on which the page opens."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.plots.caveats import sentences
from snplateau.dashboard.plots.comparison import true_values
from snplateau.dashboard.plots.fits import per_fit, place_of, posteriors
from snplateau.model.results import pooling
from snplateau.model.results.estimates import estimates_of

_RULE = "Of the half with fewer detections this one gains most, so the page opens on it."


@per_fit
def showcase(fit: xr.DataTree) -> pooling.Showcase | None:
    if not pooling.has_individual_fits(fit):
        return None
    stored = fit["estimates"].to_dataset()
    return pooling.showcase(fit, stored if "t_pt" in stored else estimates_of(fit))


class Gain(NamedTuple):
    """The words that follow "Alone" and "Pooled", and how this SN compares with the others."""

    alone: str
    pooled: str
    context: str


def gain_of_pooling(fit: xr.DataTree, sn: str, band: str) -> Gain | None:
    """None without individual fits."""
    if (best := showcase(fit)) is None:
        return None
    alone, pooled = (each.estimate("t_pt", sn, band) for each in posteriors(fit))
    if not (alone.width > 0 and pooled.width > 0):
        return None
    truth = true_values(fit, "t_pt")[place_of(fit, "sn", sn), place_of(fit, "band", band)]
    return Gain(
        f", {sn} falls from its plateau after {_days(alone)}.",
        f" with the other supernovae, after {_days(pooled)}: {_times(alone.width / pooled.width)}.",
        sentences(
            "These are 68% intervals of tPT"
            + f", whose true value is {truth:.0f} d" * bool(np.isfinite(truth))
            + ".",
            f"The typical supernova's is {_times(best.typical)} when pooled.",
            _RULE * (sn == best.sn),
        ),
    )


def _days(interval: Estimate) -> str:
    places = int(interval.width < 5) + int(interval.width < 0.5)
    return f"{interval.low:.{places}f} to {interval.high:.{places}f} days"


def _times(ratio: float) -> str:
    if 1 / 1.05 < ratio < 1.05:
        return "about as wide"
    return f"{ratio:.1f} times narrower" if ratio > 1 else f"{1 / ratio:.1f} times wider"
