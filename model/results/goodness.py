"""How well each SN's median curve follows its points, and the points that it does not explain."""

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.data.seasons import SECURE_SIGMA
from snplateau.data.telescopes import offset_weights
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import Rows

MISFIT_SIGMA, MISFIT_QUANTILE = 15.0, 0.9
STRAY_SIGMA, STRAY_SHARE = 8.0, 0.05
"""A stray point is so far from the curve, in errors to which this share of the curve's light was added."""
EARLY_DAYS = 60.0
"""Sure light so many days before the explosion is reported."""
_MEDIAN_CURVE_DRAWS = 25


def goodness(posterior: xr.Dataset, curves: LightCurves, model: Model) -> dict[str, xr.Variable]:
    """It leaves limits out. ``chi2`` uses the reported errors alone.

    Each SN has so many ``stray_points`` after its explosion, of which the worst is on ``stray_mjd``, and so
    many sure ``early_points`` before it, from ``early_mjd`` on.
    """
    columns = curves.observed.variables
    measured = ~columns["is_limit"].values
    sn, band, mjd, lum, error = (
        columns[name].values[measured] for name in ("sn_index", "band_index", "mjd", "lum", "lum_err")
    )
    draws = pooled(posterior, model.sn_variables, _MEDIAN_CURVE_DRAWS)
    telescopes = offset_weights(curves, model.n_telescopes)[measured] if model.n_telescopes > 1 else None
    median = np.median(model.observe(draws, Rows(curves.constant, sn, band, mjd, telescopes)), axis=0)
    n_sn, n_bands = shape = curves.constant.sizes["sn"], curves.constant.sizes["band"]
    chi2, points = np.zeros(shape), np.zeros(shape, np.int32)
    np.add.at(chi2, (sn, band), ((lum - median) / error) ** 2)
    np.add.at(points, (sn, band), 1)
    bright = lum > MISFIT_SIGMA * error
    # A curve with no light at such a point counts as 10 mag too faint.
    miss = np.abs(2.5 * np.log10(np.maximum(median[bright] / lum[bright], 1e-4)))
    by_curve = _misfit(miss, (sn.astype(int) * n_bands + band)[bright], n_sn * n_bands)

    days = mjd - np.median(posterior.variables["t0"].values, axis=(0, 1))[sn]
    distance = np.abs(lum - median) / np.hypot(error, STRAY_SHARE * median)
    stray = (distance > STRAY_SIGMA) & (days > 0)
    early = (lum - np.maximum(median, 0) >= SECURE_SIGMA * error) & (days < 0) & (days > -EARLY_DAYS)
    return {
        "chi2": xr.Variable(("sn", "band"), chi2),
        "points": xr.Variable(("sn", "band"), points),
        "misfit": xr.Variable("sn", _misfit(miss, sn[bright], n_sn)),
        "band_misfit": xr.Variable(("sn", "band"), by_curve.reshape(shape)),
        **_counted("stray", sn[stray], mjd[stray], -distance[stray], n_sn),
        **_counted("early", sn[early], mjd[early], mjd[early], n_sn),
    }


def _counted(
    name: str, sn: np.ndarray, mjd: np.ndarray, rank: np.ndarray, n_sn: int
) -> dict[str, xr.Variable]:
    """How many points each SN has, and the date of the one of least ``rank``."""
    order = np.argsort(rank, kind="stable")
    first = pd.Series(mjd[order]).groupby(sn[order]).first().reindex(range(n_sn))
    return {
        f"{name}_points": xr.Variable("sn", np.bincount(sn, minlength=n_sn).astype(np.int32)),
        f"{name}_mjd": xr.Variable("sn", first.to_numpy(float)),
    }


def _misfit(miss: np.ndarray, group: np.ndarray, n_groups: int) -> np.ndarray:
    """The `MISFIT_QUANTILE` of each group's values, or NaN if it has none."""
    counts = np.bincount(group, minlength=n_groups)
    if not miss.size:
        return np.full(n_groups, np.nan)
    position = np.cumsum(counts) - counts + MISFIT_QUANTILE * (counts - 1)
    quantile = np.interp(position, np.arange(miss.size), miss[np.lexsort((miss, group))])
    return np.where(counts > 0, quantile, np.nan)
