"""How far each supernova's latest points lie from what its earlier ones predict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import Rows, Samples

SURPRISING = 2.8
"""In σ. One ordinary SN in 200 lies farther."""
LATEST_DAYS, STALE_DAYS = 2.0, 21.0
"""The latest points are those within the first of the last one. After the second they are no news."""
BENT, EARLY_PHASE = 0.25, 90.0
"""A curve that fades by so many mag since the points before, and before this day, may have bent to them."""
_REPLICATES, _LEAST_TAIL = 10_000, 1e-4
_ROWS_AT_ONCE = 200


def latest_points(curves: LightCurves, model: Model, today: float) -> pd.DataFrame:
    """Those of `Model.points`, with the date of the point ``before`` them, for the SNe that have both."""
    rows = model.points(curves)
    last = rows.groupby("sn")["mjd"].transform("max")
    is_latest = rows["mjd"] > last - LATEST_DAYS
    rows["before"] = rows["mjd"].mask(is_latest).groupby(rows["sn"]).transform("max")
    known = rows["before"] >= curves.constant["reference_mjd"].values[rows["sn"]]
    return rows[is_latest & known & (last > today - STALE_DAYS)]


def may_have_bent(model: Model, draws: Samples, curves: LightCurves, latest: pd.DataFrame) -> np.ndarray:
    """The SNe whose draws may have moved too far for weights to undo: an early fall fits any faint point."""
    now, before = (_rows(curves, latest, when) for when in ("mjd", "before"))
    few = {name: values[:: max(len(values) // 25, 1)] for name, values in draws.items()}
    faded = np.median(model.observe(few, now), axis=0) < 10 ** (-0.4 * BENT) * np.median(
        model.observe(few, before), axis=0
    )
    return np.unique(now.sn[faded & (np.median(now.phase(few), axis=0) < EARLY_PHASE)])


def without_latest(curves: LightCurves, latest: pd.DataFrame) -> LightCurves:
    until = latest.groupby("sn")["mjd"].min().reindex(range(curves.constant.sizes["sn"])).to_numpy()
    rows = curves.observed
    return replace(
        curves, observed=rows.isel(obs=~(rows["mjd"].values > until[rows["sn_index"].values] - 0.25))
    )


def sigmas(
    model: Model, draws: Samples, curves: LightCurves, latest: pd.DataFrame, *, were_fitted: bool
) -> pd.Series:
    """By the SN's position: the mean normal score of its latest points, which is positive if they are bright.

    Points that ``were_fitted`` are first taken out of the draws, by importance weights. A limit counts only
    if it is fainter than the prediction.
    """
    rows, rng = _rows(curves, latest, "mjd"), np.random.default_rng(0)
    value, error, is_limit = (latest[name].to_numpy() for name in ("value", "error", "is_limit"))
    expected = model.observe(draws, rows)
    fitted = model.noise.log_likelihood(value, expected, error, draws, rows) * (were_fitted & ~is_limit)
    weights = scipy.special.softmax(
        -pd.DataFrame(fitted.T).groupby(rows.sn).transform("sum").to_numpy().T, axis=0
    )
    below, repeats = np.empty(len(value)), -(-_REPLICATES // len(expected))
    for own in np.array_split(np.arange(len(value)), len(value) // _ROWS_AT_ONCE + 1):
        same = np.broadcast_to(expected[:, own], (repeats, len(expected), len(own)))
        replicated = model.noise.predict(same, error[own], draws, _rows(curves, latest.iloc[own], "mjd"), rng)
        below[own] = np.sum((replicated < value[own]).mean(axis=0) * weights[:, own], axis=0)
    scores = pd.Series(scipy.special.ndtri(below.clip(_LEAST_TAIL, 1 - _LEAST_TAIL)), rows.sn)
    measured = scores.mask(is_limit).groupby(level=0).mean().fillna(0.0)
    deepest = scores.where(is_limit, 0.0).clip(upper=0).groupby(level=0).min()
    return measured.where(measured.abs() >= deepest.abs(), deepest)


def _rows(curves: LightCurves, points: pd.DataFrame, when: str) -> Rows:
    sn, band, mjd = (points[name].to_numpy() for name in ("sn", "band", when))
    return Rows(curves.constant, sn, band, mjd, points.filter(like="weight_").to_numpy())
