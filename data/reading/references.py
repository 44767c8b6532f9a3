"""The baseline of forced photometry whose reference images are known: the flux that each leaves with no SN.

It is the median of the points outside the event, as Masci et al. (2023) advise and the Bright Transient
Survey does.

Outside the event means over 20 days before the first detection. If an image has under 10 such points, those
over 500 days after the peak are added; if it still has under 10, nothing is subtracted, and a note counts its
rows. Errors are not rescaled.
"""

import numpy as np
import pandas as pd

from snplateau.data import seasons
from snplateau.data.formats.reading import FIRST_TEMPLATE, NO_REFERENCE
from snplateau.data.notes import Notes
from snplateau.data.reading.rows import Rows
from snplateau.data.wording import count

LEAST_POINTS = 10
DAYS_BEFORE = 20.0
"""The margin before the first detection, in which the SN may have been rising unseen."""
DAYS_AFTER_PEAK = 500.0
LONGEST_RISE = 120.0


def subtract_baselines(rows: Rows, notes: Notes) -> None:
    """Subtract, in place, the baseline of each reference image that has enough points outside the event."""
    _subtract_template_steps(rows, notes)
    forced = np.flatnonzero((rows.reference > 0) | (rows.reference == NO_REFERENCE))
    named = forced[rows.reference[forced] != NO_REFERENCE]
    baseline = _all_baselines(rows, named)
    done = np.isfinite(baseline)
    rows.flux[named] -= np.nan_to_num(baseline)
    if n := int(done.sum()):
        notes.say(
            f"Subtracted from {count(n, 'row')} of ZTF forced photometry the baseline of their reference "
            "image, which is the median flux outside the event (--no-ztf-baseline keeps it)."
        )
    for n, reason in (
        (
            len(named) - int(done.sum()),
            f"whose reference image has under {LEAST_POINTS} points outside the event",
        ),
        (len(forced) - len(named), "whose reference image is not named by an rfid or a field"),
    ):
        if n:
            notes.say(f"Subtracted no baseline from {count(n, 'row')} of ZTF forced photometry {reason}.")


def _subtract_template_steps(rows: Rows, notes: Notes) -> None:
    """A template seldom leaves a baseline, so only one that is larger than the errors is subtracted."""
    dated = np.flatnonzero(rows.reference <= FIRST_TEMPLATE)
    baseline = _all_baselines(rows, dated)
    errors = (
        pd.Series(rows.error[dated]).groupby([rows.curve[dated], rows.reference[dated]]).transform("median")
    )
    if (large := np.abs(baseline) > errors.to_numpy()).any():
        rows.flux[dated[large]] -= baseline[large]
        notes.say(
            f"Subtracted from {count(int(large.sum()), 'row')} the baseline between two dates on which the "
            "survey changed its templates (--no-ztf-baseline keeps it)."
        )


def _all_baselines(rows: Rows, chosen: np.ndarray) -> np.ndarray:
    """The baseline of each of the ``chosen`` rows, or NaN."""
    baseline = np.full(len(chosen), np.nan)
    order = np.lexsort((rows.mjd[chosen], rows.sn[chosen]))
    for positions in np.split(order, np.flatnonzero(np.diff(rows.sn[chosen[order]])) + 1):
        if len(own := chosen[positions]) > LEAST_POINTS:
            points = seasons.Points(rows.mjd[own], rows.flux[own], rows.error[own], rows.band[own])
            image = pd.MultiIndex.from_arrays([rows.reference[own], rows.band[own]]).factorize()[0]
            baseline[positions] = _baselines(points, image)
    return baseline


def _baselines(points: seasons.Points, image: np.ndarray) -> np.ndarray:
    """Each point's baseline, or NaN. The points are one SN's, by date."""
    baseline = np.full(len(image), np.nan)
    start, peak = _event(points, image)
    before, after = points.mjd < start - DAYS_BEFORE, points.mjd > peak + DAYS_AFTER_PEAK
    for own in (image == i for i in range(image.max() + 1)):
        # Some of the SN's light is always left afterwards, so those points serve only where they must.
        outside = own & before if (own & before).sum() >= LEAST_POINTS else own & (before | after)
        if outside.sum() >= LEAST_POINTS:
            baseline[own] = np.median(points.flux[outside])
    return baseline


def _event(points: seasons.Points, image: np.ndarray) -> tuple[float, float]:
    """The dates of the first detection and of the peak; NaN if nothing was detected.

    A positive baseline makes the first detection seem early, and a negative one late. So it is also sought
    with each image's median taken off, and the earlier date holds, as far back as an SN can rise.
    """
    levelled = points.flux - pd.Series(points.flux).groupby(image).transform("median").to_numpy()
    first = np.fmin(seasons.reference_date(points), seasons.reference_date(points._replace(flux=levelled)))
    smooth = pd.Series(levelled).rolling(5, center=True, min_periods=3).median().to_numpy()
    peak = float(points.mjd[np.argmax(smooth)])
    if np.isnan(first):
        return np.nan, np.nan
    return float(np.clip(first, peak - LONGEST_RISE, peak)), peak
