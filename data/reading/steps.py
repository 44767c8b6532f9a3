"""Flux far below zero, which no SN gives: the reference image changed, or holds the SN's own light."""

import numpy as np
import pandas as pd

from snplateau.data.notes import Notes
from snplateau.data.reading.baseline import running_median, steady_levels
from snplateau.data.reading.rows import Rows

LOW_SIGMA, LOW_RUN = 3.0, 5
"""So many points in a row, each so far below zero and all alike, are no noise."""
LOW_DAYS = 3.0
"""The least that they must span, since the exposures of one bad night may all be low."""
DAYS_BEFORE = 500.0
"""Seasons further before the peak than this are not fitted, so they are left as they are."""
LIKE_A_STEP = 0.35
"""The least score, out of 1, of a drop that is taken for the step."""


def mend_steps(rows: Rows, names: list[str], bands: list[str], notes: Notes) -> np.ndarray:
    """Subtracts, in place, a step whose size shows before the SN. Returns the rows spoilt by others."""
    low, spoilt = _far_below_zero(rows), np.zeros(len(rows.sn), bool)
    for sn in np.unique(rows.sn[low]):
        curves = [own[np.isnan(rows.limit[own])] for own in rows.curves_of(sn)]
        curves = [own for own in curves if len(own)]
        peak = _peak_date(rows, curves)
        for own in curves:
            low[own] &= rows.mjd[own] > peak - DAYS_BEFORE
        if not (curves := [own for own in curves if low[own].any()]):
            continue
        first = min(rows.mjd[own[low[own]]][0] for own in curves)
        later = [own[rows.mjd[own] >= first] for own in curves]
        levels = steady_levels(rows, later) if first < peak else {}
        step = _date_of_step(rows, curves, low, peak)
        for own, shifted in zip(curves, later, strict=True):
            band, mjd = int(rows.band[own[0]]), rows.mjd[own]
            whose = f"{names[sn]} in {bands[band]}"
            if levels.get(band):
                rows.flux[shifted] -= levels[band]
                template = "Subtracted a step in the baseline from {} (--no-ztf-baseline keeps it)."
                notes.about(template, f"{whose} ({levels[band]:.4g} µJy from MJD {first:.1f})")
                continue
            early, late = mjd[low[own] & (mjd < peak)], mjd[low[own] & (mjd >= peak)]
            spans = [(early[0], early[-1])] if len(early) else []
            if len(late):
                spans.append((mjd[mjd > step][0] if step < late[0] else late[0], mjd[-1]))
            for start, stop in spans:
                spoilt[own[(mjd >= start) & (mjd <= stop)]] = True
                notes.about(
                    "Left out {}, where the flux ends up far below zero: the reference image changed, or it "
                    "holds the SN, which would make the other dates too faint as well.",
                    f"MJD {start:.1f} to {stop:.1f} of {whose}",
                )
    return spoilt


def _far_below_zero(rows: Rows) -> np.ndarray:
    below = np.flatnonzero((rows.flux < -LOW_SIGMA * rows.error)[rows.order])
    reach = LOW_RUN - 1
    starts = below[:-reach][below[reach:] - below[:-reach] == reach]
    runs = rows.order[starts[:, None] + np.arange(LOW_RUN)]
    flux, error = rows.flux[runs], rows.error[runs]
    alike = np.ptp(flux, axis=1) < 4 * error.max(axis=1) + 0.3 * np.abs(flux.mean(axis=1))
    kept = alike & (rows.curve[runs[:, 0]] == rows.curve[runs[:, -1]])
    runs, curves = runs[kept], np.searchsorted(rows.starts, starts[kept], "right") - 1
    scatter = {i: _scatter(rows.flux[rows.order[rows.starts[i] : rows.starts[i + 1]]]) for i in set(curves)}
    runs = runs[flux[kept].mean(axis=1) < -LOW_SIGMA * np.array([scatter[i] for i in curves])]
    # With several exposures a night, a run is short, and it is all of a curve's runs that must span the days.
    dates = pd.Series(rows.mjd[runs.ravel()]).groupby(rows.curve[runs.ravel()])
    low = np.zeros(len(rows.sn), bool)
    low[runs.ravel()[(dates.transform("max") - dates.transform("min")).to_numpy() >= LOW_DAYS]] = True
    return low


def _scatter(flux: np.ndarray) -> float:
    """The noise, whatever the errors say. A third of Gaussian noise's steps are under 0.61σ."""
    steps = np.sort(np.abs(np.diff(flux)))
    return float(steps[len(steps) // 3] / 0.61)


def _peak_date(rows: Rows, curves: list[np.ndarray]) -> float:
    smooth = np.concatenate([running_median(rows.flux[own]) for own in curves])
    return float(rows.mjd[np.concatenate(curves)[smooth.argmax()]])


def _date_of_step(rows: Rows, curves: list[np.ndarray], low: np.ndarray, peak: float) -> float:
    """The last date before the drop that is most like a step; infinity if none is.

    A step is abrupt, where the fall from the plateau slopes on either side, and it is about as large as the
    flux ends up below zero.
    """
    best, date = LIKE_A_STEP, np.inf
    for own in curves:
        if not len(late := own[low[own] & (rows.mjd[own] >= peak)]):
            continue
        depth = -np.quantile(rows.flux[late], 0.25)
        night = np.cumsum(np.diff(rows.mjd[own], prepend=0) > 0.4)
        nights = pd.DataFrame({"mjd": rows.mjd[own], "flux": rows.flux[own]}).groupby(night)
        mjd, flux = nights["mjd"].max().to_numpy(), running_median(nights["flux"].median().to_numpy())
        drop, days = -np.diff(flux), np.diff(mjd)
        slope = np.r_[0, np.maximum(drop / days, 0), 0]
        abrupt = np.maximum(drop - np.maximum(slope[:-2], slope[2:]) * days, 1e-9 * depth)
        score = abrupt / np.maximum(drop, abrupt) * np.minimum(abrupt / depth, depth / abrupt)
        score[(mjd[1:] < peak) | (mjd[:-1] >= rows.mjd[late[0]])] = 0
        if len(score) and score.max() > best:
            best, date = score.max(), mjd[score.argmax()]
    return date
