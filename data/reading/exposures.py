"""Counting each exposure once, when several rows report it."""

import numpy as np
import pandas as pd

from snplateau.data.formats.reading import Origin
from snplateau.data.notes import Notes
from snplateau.data.reading.rows import Rows
from snplateau.data.wording import count, listing

SAME_EXPOSURE_DAYS = 3e-4
"""26 s: more than from the start of a ZTF or Rubin exposure to its middle, and less than to the next."""
SAME_MAGNITUDE = 0.07
"""How far one measurement in two systems may differ once converted, since tables of Vega's offsets do."""


def once_each(rows: Rows, names: list[str], notes: Notes) -> Rows:
    """Without repeats. Two fluxes at one epoch both stay if nothing says that they are one exposure's."""
    if not len(close := _close_in_time(rows)):
        return rows
    shared = pd.DataFrame(rows.take(close).columns(), index=close)
    # A failed measurement was dropped as it was read, so it displaces nothing here.
    shared["rank"] = np.where(shared["limit"].notna(), -1, np.maximum(shared["origin"], Origin.VEGA))
    shared = shared.sort_index().sort_values("rank", ascending=False, kind="stable")
    keep = np.ones(len(rows.sn), bool)
    for find, noun, rest in (
        (_exact_repeats, "exact repeat", "of a row"),
        (
            _other_reports,
            "row",
            "of an exposure that another row has (forced goes before alert, and alert before limit)",
        ),
        (_vega_copies, "row", "in Vega magnitudes of a measurement that is also given in AB"),
    ):
        if len(dropped := find(shared)):
            notes.say(f"Dropped {count(len(dropped), noun)} {rest}.")
            keep[dropped], shared = False, shared.drop(dropped)
    if len(others := shared[shared.duplicated(["sn", "band", "mjd"])].sort_index()):
        whose = listing((names[i] for i in others["sn"].unique()), 5)
        notes.say(f"Kept {count(len(others), 'row')} with another flux at a repeated epoch, in {whose}.")
    return rows if keep.all() else rows.take(keep)


def _close_in_time(rows: Rows) -> np.ndarray:
    """The few rows that may share an exposure."""
    close = np.diff(rows.mjd[rows.order]) <= SAME_EXPOSURE_DAYS + 1e-5
    close[rows.starts[1:-1] - 1] = False
    return rows.order[np.r_[close, False] | np.r_[False, close]] if close.any() else np.empty(0, int)


def _exact_repeats(shared: pd.DataFrame) -> pd.Index:
    return shared.index[shared.duplicated(["sn", "band", "mjd", "flux", "error"])]


def _other_reports(shared: pd.DataFrame) -> pd.Index:
    """All but the best row of each exposure that has an alert or a forced flux. The best come first."""
    by_date = shared.sort_values(["sn", "band", "mjd"])
    steps = by_date[["sn", "band", "mjd"]].diff()
    exposure = ((steps["sn"] != 0) | (steps["band"] != 0) | (steps["mjd"] > SAME_EXPOSURE_DAYS)).cumsum()
    each = shared.groupby(exposure.reindex(shared.index))
    of_survey = each["origin"].transform("max") >= Origin.ALERT
    # Dates cut to two decimals cannot tell two exposures of one kind from one.
    exact = (shared["mjd"] - shared["mjd"].round(2)).abs() > 1e-7
    worse = shared["rank"] < each["rank"].transform("max")
    return shared.index[of_survey & (worse | (exact & (each.cumcount() > 0)))]


def _vega_copies(shared: pd.DataFrame) -> pd.Index:
    size = shared["limit"].fillna(shared["flux"])
    rows = shared.assign(size=size, is_limit=shared["limit"].notna(), row=shared.index)
    epoch, vega = ["sn", "band", "mjd", "is_limit"], rows["origin"] == Origin.VEGA
    if vega.all() or not vega.any():
        return shared.index[:0]
    pairs = pd.merge_asof(
        rows[vega].sort_values("size"),
        rows[~vega]
        .assign(ab=size, ab_error=rows["error"])
        .sort_values("size")[[*epoch, "size", "ab", "ab_error"]],
        on="size",
        by=epoch,
        direction="nearest",
    )
    tolerance = 10 ** (0.4 * SAME_MAGNITUDE) - 1
    same = (pairs["size"] - pairs["ab"]).abs() <= tolerance * pairs["ab"].abs()
    same &= (pairs["error"] - pairs["ab_error"]).abs() <= 2 * tolerance * pairs["ab_error"]
    return pd.Index(pairs["row"][same])
