"""What a fit says of its selection: whether the limit suits the sample, and where the data stop."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.model.results.by_volume import ByVolume, peak_name, selection_of
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import median_and_interval

_TOLERATED_SIGMA = 3.0
_FEW = 5


def faintest_sne(fit: xr.DataTree, estimates: xr.Dataset, band: str) -> pd.Series:
    """The absolute peaks of the faintest few SNe, faintest first, of those likely to have a plateau."""
    peaks = estimates[peak_name(fit)].sel(quantile=0.5, band=band).to_series().astype(float)
    others = estimates["p_plateau"].values < 0.5
    return (peaks if others.all() else peaks[~others]).nlargest(_FEW)


def describe_selection(
    fit: xr.DataTree, estimates: xr.Dataset, new: ByVolume | None, band: str
) -> dict[str, Any] | None:
    """The cut and, given the population by volume, the figures and ``sentences`` by which to judge it."""
    if (selection := selection_of(fit)) is None:
        return None
    said = [f"The sample is of SNe that peak {selection}."]
    if new is None:
        said.append("No population was learned from them, so none is corrected for that.")
        return asdict(selection) | {"sentences": said}
    faintest, peaks = faintest_sne(fit, estimates, band), new.get(peak_name(fit))
    assert peaks is not None
    name, peak = str(faintest.index[0]), faintest.iloc[0]
    beyond, thin = (median_and_interval(np.mean(peaks.values > at, axis=1)) for at in faintest.iloc[[0, -1]])
    share = "{median:.1%} ({lo:.1%} to {hi:.1%})".format(**beyond)
    said.append(
        f"The data stop at {name}, which peaks at {peak:.2f} mag in {band}. By volume, {share} of SNe are "
        f"fainter, and so extrapolated; {thin['median']:.0%} lie where the sample has under {len(faintest)}."
    )
    mean, error = new.sample.mean_v_over_vmax, (12 * len(new.sample.apparent)) ** -0.5
    said.append(f"The mean V/Vmax is {mean:.2f}, where this selection would give 0.50 ± {error:.2f}.")
    if doubtful := abs(mean - 0.5) > _TOLERATED_SIGMA * error:
        said[-1] += (
            " Doubt the correction: the sample has too few SNe near the limit, so try a brighter one."
            if mean < 0.5
            else " Doubt the correction: the sample has too few bright SNe."
        )
    if not any(hyper.name == "correlation" for hyper in model_of(fit).hypers):
        said.append(
            f"The model {fit.attrs['model']} learns no correlations, so only what holds the brightness moves."
        )
    return asdict(selection) | {
        "faintest_sn": name,
        "faintest_peak_mag": peak,
        "extrapolated_share": beyond,
        "mean_v_over_vmax": mean,
        "doubtful": bool(doubtful),
        "sentences": said,
    }
