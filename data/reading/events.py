"""Two events under one name, such as two SNe in one galaxy or two objects that share a number."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.reading.rows import Rows
from snplateau.data.seasons import SECURE_SIGMA, detected
from snplateau.data.survey import Survey
from snplateau.data.wording import count, listing

LEAST_NIGHTS, WINDOW = 5, 100
"""An event has secure detections on so many nights within so many days."""
LEAST_GAP, LONG_GAP = 400, 1000
"""In days. After the first gap a tail may still be seen, and after the second none is bright."""
LEAST_RATIO, LIKE_RATIO = 0.1, 0.3
"""Of the fainter peak to the brighter: below the first it is a precursor, an echo or a residue."""
OTHER_OFFSET = 40_000
"""Dates so many days apart count from different zeros."""
_DAY_BITS = 18

Span = tuple[int, int]
Events = dict[str, list[Span]]
"""For each name that has several events, the first and last day of each."""


def two_offsets(rows: Rows, names: list[str]) -> dict[int, str]:
    """A sentence for each SN whose dates were shortened in only some rows, as to JD − 2450000."""
    if not len(rows.mjd) or np.ptp(rows.mjd) < OTHER_OFFSET:
        return {}
    problems = {}
    for sn in np.unique(rows.sn[rows.mjd < rows.mjd.max() - OTHER_OFFSET]).tolist():
        dates = np.unique(rows.mjd[rows.sn == sn])
        if len(short := dates[dates < dates[-1] - OTHER_OFFSET]) >= 3:
            problems[sn] = (
                f"The dates of {names[sn]} have two offsets: {len(short)} run from {short[0]:.0f} to "
                f"{short[-1]:.0f}, and the others from {dates[len(short)]:.0f}. Write them all as MJD."
            )
    return problems


def separate_events(rows: Rows, names: list[str]) -> Events:
    secure = rows.flux >= SECURE_SIGMA * rows.error
    nights = np.left_shift(rows.sn, _DAY_BITS, dtype=np.int64)
    nights += rows.mjd.astype(np.int32)
    nights = nights[secure]
    nights.sort()
    nights = nights[np.diff(nights, prepend=-1) > 0]
    first, last = nights[: 1 - LEAST_NIGHTS], nights[LEAST_NIGHTS - 1 :]
    dense = last - first <= WINDOW
    first, last = first[dense], last[dense]
    apart = first[1:] - last[:-1] > LEAST_GAP
    events = {}
    for sn in np.unique(first[1:][apart & (np.diff(first >> _DAY_BITS) == 0)] >> _DAY_BITS):
        own = slice(*np.searchsorted(first, [sn << _DAY_BITS, (sn + 1) << _DAY_BITS]))
        starts, ends = first[own] % 2**_DAY_BITS, last[own] % 2**_DAY_BITS
        gaps = np.flatnonzero(starts[1:] - ends[:-1] > LEAST_GAP)
        spans = list(zip(starts[np.r_[0, gaps + 1]].tolist(), ends[np.r_[gaps, -1]].tolist(), strict=True))
        points = np.concatenate(rows.curves_of(sn))
        points = points[np.argsort(rows.mjd[points])]
        if any(_are_two(rows, points, secure, *pair) for pair in pairwise(spans)):
            events[names[sn]] = spans
    return events


def _are_two(rows: Rows, points: np.ndarray, secure: np.ndarray, earlier: Span, later: Span) -> bool:
    """Whether the later detections are more than the earlier event's tail."""
    day = rows.mjd[points].astype(int)
    spans = [points[(day >= start) & (day <= end)] for start, end in (earlier, later)]
    # A poor subtraction leaves a residue on some nights, and an event is seen on most.
    if any(np.mean(detected(rows.flux[own], rows.error[own])) <= 0.5 for own in spans):
        return False
    one, other = (rows.flux[own[secure[own]]] for own in spans)
    peaks = np.sort(one)[-3], np.sort(other)[-3]
    ratio = min(peaks) / max(peaks)
    brightens = peaks[1] > 1.5 * np.median(one[-LEAST_NIGHTS:])
    return bool(
        (brightens and ratio > LEAST_RATIO) or (later[0] - earlier[1] > LONG_GAP and ratio > LIKE_RATIO)
    )


def one_event_each(survey: Survey, events: Events, *, refuse: bool) -> Survey:
    """Only the event nearest to an SN's ``reference_mjd``. With none, the SN is refused, or is left out."""
    if not (events := {name: spans for name, spans in events.items() if name in survey.objects.index}):
        return survey
    rows, notes, unsettled = survey.photometry, [], {}
    keep = np.ones(len(rows), bool)
    for name, spans in events.items():
        own = (rows["sn"] == name).to_numpy()
        if np.isnan(reference := survey.objects.loc[name, "reference_mjd"]):
            unsettled[name] = f"{name} (from MJD {' and '.join(str(start) for start, _ in spans)})"
            keep &= ~own
            continue
        # What lies between two events is the earlier one's tail, and then the later one's baseline.
        bounds = [(one[1] + other[0]) / 2 for one, other in pairwise(spans)]
        keep &= ~own | (np.searchsorted(bounds, rows["mjd"]) == np.searchsorted(bounds, reference))
        notes.append(f"Kept only the event of {name} that is nearest to its reference_mjd, {reference:g}.")
    advice = "a column reference_mjd, in the photometry or the table of objects, chooses one by its date"
    if unsettled and refuse and len(unsettled) == len(survey.objects):
        raise SnplateauError(
            f"There are separate events under the name {listing(unsettled.values(), 3)}: {advice}."
        )
    if unsettled:
        whose = listing(unsettled.values(), None)
        notes.append(
            f"Left out {count(len(unsettled), 'SN')} with separate events under one name ({advice}): {whose}."
        )
    objects = survey.objects.drop(list(unsettled)) if refuse else survey.objects
    return replace(
        survey, photometry=rows[keep].reset_index(drop=True), objects=objects, notes=(*survey.notes, *notes)
    )
