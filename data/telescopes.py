"""The telescopes that share a band in one SN's light curve."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from snplateau.data.lightcurves import LightCurves

MOST = 4
"""So many telescopes of one light curve are told apart. Those with fewer points count as the last."""


def most_sharing(sn: np.ndarray, band: np.ndarray, telescope: np.ndarray) -> int:
    """The greatest number of telescopes in one light curve, up to `MOST`."""
    counts = pd.Series(telescope).groupby([sn, band]).nunique()
    return int(min(counts.max(), MOST))


def telescope_names(observed: Mapping[Any, Any], rows: slice = slice(None)) -> np.ndarray:
    """Of these rows of `LightCurves.observed`. It is blank where none was given."""
    if "telescope_index" not in observed:
        return np.full(len(observed["mjd"].values[rows]), "", object)
    index = observed["telescope_index"]
    return np.array(json.loads(index.attrs["names"]), object)[index.values[rows]]


def ranks(curves: LightCurves, n_telescopes: int) -> np.ndarray:
    """Each row's telescope within its light curve: 0 for the one with most detections, then 1, and so on.

    One that detected nothing has no offset to find, and counts as the first.
    """
    rows = curves.observed.variables
    if n_telescopes == 1 or "telescope_index" not in rows:
        return np.zeros(curves.observed.sizes["obs"], int)
    curve = rows["sn_index"].values.astype(int) * curves.constant.sizes["band"] + rows["band_index"].values
    telescope = rows["telescope_index"].values
    _, first, pair = np.unique(
        curve * (telescope.max(initial=0) + 1) + telescope, return_index=True, return_inverse=True
    )
    detections = pd.Series(np.bincount(pair, rows["detected"].values))
    rank = detections.groupby(curve[first]).rank(method="first", ascending=False) - 1
    return np.minimum(rank.where(detections > 0, 0).to_numpy(int), n_telescopes - 1)[pair]


def offset_weights(curves: LightCurves, n_telescopes: int) -> np.ndarray:
    """How much of each telescope's offset a row has, over (row, telescope).

    It has its own, less the mean over the light curve's detections. So offsets never move a curve as a whole,
    and a band with one telescope has none.
    """
    rows = curves.observed.variables
    own = np.eye(n_telescopes)[ranks(curves, n_telescopes)]
    weight = np.where(rows["detected"].values, 1.0, 1e-9)[:, None]
    curve = [rows["sn_index"].values, rows["band_index"].values]
    totals = pd.DataFrame(own * weight).groupby(curve).transform("sum").to_numpy()
    return own - totals / totals.sum(axis=1, keepdims=True)
