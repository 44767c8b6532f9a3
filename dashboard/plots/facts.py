"""The few facts of a supernova that stand above its light curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.plots.caveats import chance, is_seen_too_late
from snplateau.dashboard.plots.fits import labels, own_posterior, place_of
from snplateau.dashboard.plots.parameters import measurements
from snplateau.data.dates import calendar_date
from snplateau.model.results.contents import model_of

_ROUGH = 0.05  # A redshift whose error is a greater share of it is shown as the fit found it.
_DATES = {"t0": "Explosion", "plateau_end": "Plateau's end", "mid_fall": "Mid-fall"}
_NUMBERS = ("misfit", "p_typical", "p_plateau")


def fitted_redshift(fit: xr.DataTree, sn: str) -> Estimate | None:
    """For an SN that came with no redshift, or a rough one, under a model that fits it."""
    constant, position = fit["constant_data"].variables, place_of(fit, "sn", sn)
    if "redshift_err" not in constant or not model_of(fit).fits_redshifts:
        return None
    if not constant["redshift_err"].values[position] > _ROUGH * constant["redshift"].values[position]:
        return None
    fitted = own_posterior(fit).estimate("redshift", sn, labels(fit, "band")[0])
    return fitted if fitted.width > 0 else None


def redshift_text(redshift: Estimate | float) -> str:
    return f"{redshift}, fitted" if isinstance(redshift, Estimate) else f"{redshift:.4f}"


def numbers_of(fit: xr.DataTree, sn: str) -> dict[str, Any]:
    """What is known of a whole SN. A number that the fit cannot give is NaN."""
    constant, position = fit["constant_data"].variables, place_of(fit, "sn", sn)
    found = {name: own_posterior(fit).number(name, sn) for name in _NUMBERS}
    redshift, kind = (constant[name].values[position] for name in ("redshift", "type"))
    return found | {
        "redshift": fitted_redshift(fit, sn) or float(redshift),
        "type": str(kind),
        "too_late": is_seen_too_late(fit, sn),
    }


def sn_facts(fit: xr.DataTree, sn: str, band: str) -> dict[str, str]:
    """Label and text: the redshift, type, explosion, end of the plateau, misfit and how unusual it is."""
    dates = [name for name in _DATES if name in measurements(fit)][:2]
    return written(numbers_of(fit, sn), {name: own_posterior(fit).estimate(name, sn, band) for name in dates})


def written(numbers: Mapping[str, Any], dates: Mapping[str, Estimate]) -> dict[str, str]:
    facts = {"z": redshift_text(numbers["redshift"]), "Type": numbers["type"] or "not given"}
    for name, when in dates.items():
        if np.isfinite(when.median):
            _, later, earlier = when.rounded()
            facts[_DATES[name]] = (
                f"{calendar_date(when.median)} (+{later} −{earlier} d)" + ", inherited" * when.inherited
            )
    facts["Misfit"] = (
        f"90% of bright points are within {numbers['misfit']:.2f} mag"
        if np.isfinite(numbers["misfit"])
        else "no point over 15σ"
    )
    if np.isfinite(numbers["p_typical"]):
        facts["Chance of looking this unusual"] = chance(numbers["p_typical"])
    if np.isfinite(numbers["p_plateau"]) and not numbers["too_late"]:
        facts["Chance of a plateau"] = f"{numbers['p_plateau']:.2f}"
    return facts
