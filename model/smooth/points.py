"""The photometry as the likelihood sees it: one point a night, and fewer far from the event."""

import numpy as np
import pandas as pd

from snplateau.data.lightcurves import LightCurves
from snplateau.data.seasons import SECURE_SIGMA
from snplateau.data.stacking import outliers
from snplateau.data.telescopes import offset_weights, ranks
from snplateau.model.curves.nights import nights
from snplateau.model.curves.noise import likelihood_points
from snplateau.model.smooth.first_light import precursor_rows

LOWEST_THRESHOLD, HIGHEST_THRESHOLD = 2.5, 10.0
"""In σ. A fainter point shows that there was no threshold, and above the second none has any bearing."""


def merged_points(curves: LightCurves, n_telescopes: int = 1, *, precursors: bool = True) -> pd.DataFrame:
    """Columns sn, band, mjd, value, error, is_limit, night and telescope, in order of SN, band and night.

    A merged point is the weighted mean of one telescope's exposures, less outliers. Its error grows if they
    disagree. Exposures of one night share their sky and their misfit, so they are not independent evidence.
    Limits are never merged. With ``precursors``, the light of one is only a limit on the SN's own.

    If telescopes are told apart, the columns ``weight_0`` and so on have the `offset_weights`.
    """
    rows = curves.observed.variables
    sn, band, mjd, limit = (rows[name].values for name in ("sn_index", "band_index", "mjd", "is_limit"))
    (value, error), night, rank = likelihood_points(curves), nights(curves), ranks(curves, n_telescopes)
    _, first, group = np.unique(night * n_telescopes + rank, return_index=True, return_inverse=True)

    weight = ~outliers(group, value, error) / error**2
    total = np.bincount(group, weight)
    mean = np.bincount(group, weight * value) / total
    chi2 = np.bincount(group, weight * (value - mean[group]) ** 2)
    reduced = chi2 / np.maximum(np.bincount(group, weight > 0) - 1, 1)
    columns = {
        "sn": sn[first].astype(int),
        "band": band[first].astype(int),
        "mjd": np.bincount(group, weight * mjd) / total,
        "value": mean,
        "error": np.sqrt(np.maximum(reduced, 1) / total),
        "is_limit": (limit | precursor_rows(curves) if precursors else limit)[first],
        "night": night[first],
        "telescope": rank[first],
    }
    if n_telescopes > 1:
        columns |= {f"weight_{k}": x for k, x in enumerate(offset_weights(curves, n_telescopes)[first].T)}
    return pd.DataFrame(columns)


def detection_thresholds(curves: LightCurves) -> np.ndarray:
    """For each SN, the signal to noise below which its points were not kept, or 0 if all were.

    It is that of the faintest point, and at most the usual 5σ. Limits before the first detection do not
    count.
    """
    rows, reference = curves.observed.variables, curves.constant["reference_mjd"].values
    sn, limit = rows["sn_index"].values, rows["is_limit"].values
    ratio = np.where(limit, 0.0, rows["lum"].values / rows["lum_err"].values)
    counted, faintest = ~limit | (rows["mjd"].values > reference[sn]), np.full(len(reference), np.inf)
    np.minimum.at(faintest, sn[counted], ratio[counted])
    bears = (faintest >= LOWEST_THRESHOLD) & (faintest < HIGHEST_THRESHOLD)
    return np.where(bears, np.minimum(faintest, SECURE_SIGMA), 0.0)
