"""What a fit of a source would see, cut down in the worker to what a page can show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.dashboard.jobs.sources import Source
from snplateau.data.lightcurves import LightCurves

MOST_LISTED = 200
MOST_DRAWN = 8

READER = WarmProcess(idle_seconds=60)
"""Reads every browser's uploads."""


@dataclass(frozen=True)
class Preview:
    """``sne`` has a row for each of the first SNe to be fitted, and ``some`` a few from all of them."""

    n_sn: int
    n_points: int
    sne: pd.DataFrame
    some: LightCurves


def preview(source: Source) -> Preview:
    """Read a source and choose its SNe and seasons, as a fit will."""
    from snplateau.data.prepare import prepare

    curves = prepare(source.read(), kcorrect=False)
    rows = curves.observed[["sn_index", "band_index", "detected"]].to_dataframe().groupby("sn_index")
    sne = curves.constant[["redshift", "type", "reference_mjd"]].to_dataframe()
    sne["points"] = rows.size().to_numpy()
    sne["detections"] = rows["detected"].sum().to_numpy()
    sne["bands"] = rows["band_index"].nunique().to_numpy()
    some = curves.take(np.unique(np.linspace(0, len(sne) - 1, MOST_DRAWN).round().astype(int)))
    return Preview(len(sne), curves.observed.sizes["obs"], sne[:MOST_LISTED].reset_index(), some)
