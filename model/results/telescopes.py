"""How far each telescope is from the others, over all the SNe of a fit."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.telescopes import ranks, telescope_names
from snplateau.model.results.contents import light_curves, model_of, posterior_of

UNNAMED = "unnamed"


def telescope_offsets(fit: xr.DataTree) -> dict[str, dict[str, Any]] | None:
    """By telescope, the magnitudes by which it is fainter than the one with most detections in a band.

    ``median``, ``lo`` and ``hi`` are over all its bands. ``bands`` has them for each, with the telescope that
    it is ``against``. It is None if no telescopes share a band.
    """
    pairs = _pairs(fit)
    if pairs.empty:
        return None
    variance = 2 * model_of(fit).telescope_spread ** 2
    return {
        str(name): _combined(own, variance)
        | {
            "bands": {
                band: _combined(x, variance) | {"against": x["against"].iloc[0]}
                for band, x in own.groupby("band")
            }
        }
        for name, own in pairs.groupby("telescope")
    }


def _pairs(fit: xr.DataTree) -> pd.DataFrame:
    """For each light curve and telescope, the posterior's mean and variance of that difference."""
    if (n_telescopes := model_of(fit).n_telescopes) == 1:
        return pd.DataFrame()
    curves = light_curves(fit)
    rows = pd.DataFrame({name: curves.observed[f"{name}_index"].values for name in ("sn", "band")})
    rows = rows.assign(telescope=telescope_names(curves.observed), rank=ranks(curves, n_telescopes))
    rows = rows[curves.observed["detected"].values].replace({"telescope": {"": UNNAMED}})
    rows = rows[rows.groupby(["sn", "band"])["rank"].transform("max") > 0]
    against = rows.groupby("band")["telescope"].agg(lambda own: own.value_counts().idxmax())
    rows = rows.drop_duplicates()
    rows = rows[~rows.duplicated(["sn", "band", "rank"], keep=False)]  # Those that share an offset have none.
    is_usual = rows["telescope"] == rows["band"].map(against)
    pairs = rows[~is_usual].merge(rows[is_usual], on=["sn", "band"], suffixes=("", "_against"))
    pairs, found = pairs[pairs["rank"] != pairs["rank_against"]], []
    for sn, own in pairs.groupby("sn"):
        draws = posterior_of(fit).variables["telescope_offset"][:, :, sn].values
        apart = draws[:, :, own["band"], own["rank"]] - draws[:, :, own["band"], own["rank_against"]]
        found.append(own.assign(mean=apart.mean(axis=(0, 1)), variance=apart.var(axis=(0, 1))))
    pairs = pd.concat(found) if found else pairs
    names = curves.constant["band"].values[pairs["band"]]
    return pairs.assign(band=names).rename(columns={"telescope_against": "against"})


def _combined(pairs: pd.DataFrame, prior_variance: float) -> dict[str, float]:
    """The one offset that these light curves imply, with the prior counted once and not once for each."""
    precision = np.sum(np.maximum(1 / pairs["variance"] - 1 / prior_variance, 0)) + 1 / prior_variance
    mean = np.sum(pairs["mean"] / pairs["variance"]) / precision
    # Light curves that disagree with each other widen it.
    error = max(precision**-0.5, np.std(pairs["mean"]) / np.sqrt(max(len(pairs) - 1, 1)))
    return {"median": float(mean), "lo": float(mean - error), "hi": float(mean + error)}
