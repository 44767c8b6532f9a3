"""Detections in bands that are left out, such as an unfiltered discovery. They still date the explosion."""

from contextlib import suppress

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats import flags
from snplateau.data.formats.choosing import errors_of
from snplateau.data.formats.plan import Plan
from snplateau.data.formats.reading import Facts
from snplateau.data.notes import Notes
from snplateau.data.seasons import FIRST_SEEN, earliest_sighting
from snplateau.data.tables import cells, dates
from snplateau.data.tables.cells import Labels

SURE_ERROR = 0.22
"""In mag: 5σ."""


def sightings(plan: Plan, sn: Labels, left_out: np.ndarray, kind_of_date: str) -> list[tuple[str, float]]:
    """The SN and MJD of each sure magnitude among these rows. Rows that make no sense give none."""
    mag = plan("mag") or plan.named("mag")
    columns = [column for column in (plan("mjd"), mag, mag and errors_of(plan, "mag", mag)) if column]
    rows = np.flatnonzero(left_out & ~flags.marked(plan, flags.LIMIT) & ~flags.marked(plan, flags.UNDETECTED))
    if len(columns) == 3 and len(rows):
        table, (time, magnitudes, errors) = plan.table.take(rows), (column.take(rows) for column in columns)
        with suppress(SnplateauError):
            magnitude, bounded = cells.bounds(table, magnitudes, "<>≤≥")
            error = cells.decimals(table, errors)
            mjd = dates.mjd(table, time, kind_of_date, plan.context.options.date_order, Notes())
            sure = ~bounded & (magnitude > 0) & (magnitude < 35) & (error > 0) & (error < SURE_ERROR)
            return [
                (sn.values[code], when) for code, when in zip(sn.codes[rows][sure], mjd[sure], strict=True)
            ]
    return []


def add_first_seen(facts: Facts, seen: list[tuple[str, float]], sn: Labels, detected_on: np.ndarray) -> None:
    """``detected_on`` is the MJD of each row that was read and is sure, and otherwise NaN."""
    for name in {name for name, _ in seen}:
        first = np.nanmin(detected_on[sn.codes == sn.values.index(name)], initial=np.inf)
        if np.isfinite(when := earliest_sighting(np.array([x for own, x in seen if own == name]), first)):
            facts.setdefault(name, {})[FIRST_SEEN] = when
