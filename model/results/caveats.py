"""What a finished fit must say of itself: the curves that it misses, and the facts that it ignored."""

import numpy as np
import xarray as xr

from snplateau.data.wording import count, listing
from snplateau.model.results.contents import model_of

POOR_MISFIT = 0.25
"""In mag. Real SNe scatter from night to night by up to half of this."""
FEWEST_POINTS = 3

_MOST_NAMED = 10


def caveats(fit: xr.DataTree) -> list[str]:
    """Sentences for the fit's notes."""
    return [*_poorly_followed(fit), *_without_plateau(fit), *_unused_columns(fit)]


def _poorly_followed(fit: xr.DataTree) -> list[str]:
    estimates = fit["estimates"].to_dataset()
    if "band_misfit" not in estimates:
        return []
    misfit = np.where(estimates["points"].values >= FEWEST_POINTS, estimates["band_misfit"].values, 0)
    misfit = np.nan_to_num(misfit)
    worst, names, bands = misfit.max(axis=1), estimates["sn"].values, estimates["band"].values
    poor = [
        f"{names[i]} ({', '.join(bands[misfit[i] > POOR_MISFIT])}: {worst[i]:.2f} mag)"
        for i in np.argsort(-worst, kind="stable")[: np.sum(worst > POOR_MISFIT)]
    ]
    if not poor:
        return []
    advice = "Look for bad points, heavy dust or a wrong type, and leave such SNe out with --exclude."
    if model_of(fit).curve.phases:
        other = "--population snii" if "population" in fit.attrs else "--model smooth"
        advice = f"Try {other}, whose curve can bend."
    return [
        f"The curve misses {count(len(poor), 'SN')} by over {POOR_MISFIT} mag in some band: "
        f"{listing(poor, _MOST_NAMED)}. {advice}"
    ]


def _without_plateau(fit: xr.DataTree) -> list[str]:
    estimates = fit["estimates"].to_dataset()
    if "p_plateau" not in estimates or not (unlikely := estimates["p_plateau"].values < 0.5).any():
        return []
    names = estimates["sn"].values[unlikely][
        np.argsort(estimates["p_plateau"].values[unlikely], kind="stable")
    ]
    return [
        f"Probably no plateau in {count(len(names), 'SN')} (p_plateau under 0.5), so plateau, t_pt and s2 "
        f"describe the curve and not a plateau: {listing(names, _MOST_NAMED)}."
    ]


def _unused_columns(fit: xr.DataTree) -> list[str]:
    constant, model = fit["constant_data"].to_dataset(), model_of(fit)
    bounds = ("explosion_after", "explosion_before")  # Distance and dust reach the results of every model.
    given = [name for name in bounds if name in constant and np.isfinite(constant[name].values).any()]
    unused = [name for name in given if name not in model.object_columns]
    return [f"The model {model.name} makes no use of {listing(unused, None)}."] if unused else []
