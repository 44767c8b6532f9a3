"""Finding things in a fit: its model, its draws, its data, and the place of an SN or a band."""

import difflib
import json
from functools import lru_cache

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import UNFITTED, LightCurves
from snplateau.model.curves import spec
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model


def has_model(fit: xr.DataTree) -> bool:
    """False for another program's posterior, which has only draws."""
    return "model" in fit.attrs


def has_supernovae(fit: xr.DataTree) -> bool:
    """False for a stored population, and for another program's posterior."""
    return "constant_data" in fit.children and "sn" in fit.children["constant_data"].dims


def require_supernovae(fit: xr.DataTree) -> None:
    if not has_supernovae(fit):
        what = "a stored population" if has_model(fit) else "another program's posterior"
        raise SnplateauError(f"This is {what}, so it has no supernovae: give a whole fit.")


def model_of(fit: xr.DataTree, *, individual: bool = False) -> Model:
    """The model that the fit carries, or that of its individual fits."""
    if not has_model(fit):
        raise SnplateauError("This posterior was not made by snplateau, so it has no model or light curves.")
    suffix = suffix_of(fit, individual=individual)
    text, name = fit.attrs.get("model_spec" + suffix), "individual" if suffix else fit.attrs["model"]
    wavelengths = tuple(fit["constant_data"].variables["wavelength"].values)
    try:
        return _prior(None if text is None else str(text), str(name), wavelengths)
    except spec.SpecError as error:
        raise SnplateauError(f"{fit.encoding.get('source', 'The fit')} has {error}.") from error


@lru_cache(maxsize=32)
def _prior(text: str | None, name: str, wavelengths: tuple[float, ...]) -> Model:
    return (spec.first_release(name) if text is None else spec.loads(text)).in_bands(wavelengths)


def suffix_of(fit: xr.DataTree, *, individual: bool) -> str:
    """The ending of the groups that hold the fit, or its individual fits. With no population they are one."""
    if not individual:
        return ""
    if "diagnostics_individual" in fit.children:
        return "_individual"
    if model_of(fit).hypers:
        raise SnplateauError("This fit was made without the individual fits.")
    return ""


def posterior_of(fit: xr.DataTree, *, individual: bool = False) -> xr.Dataset:
    """The draws of the fit, or of its individual fits."""
    group = "posterior" + suffix_of(fit, individual=individual)
    if group not in fit.children:
        raise SnplateauError("This fit was made without the individual fits.")
    return fit[group].to_dataset()


def one_sn(
    fit: xr.DataTree, sn: str, individual: bool, max_draws: int | None
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The draws and the ``constant_data`` of a survey that has this SN alone."""
    position, names = position_of(fit, "sn", sn), model_of(fit, individual=individual).sn_variables
    draws = pooled(posterior_of(fit, individual=individual), names, max_draws, position)
    return draws, {
        str(name): (variable[position : position + 1] if variable.dims[:1] == ("sn",) else variable).values
        for name, variable in fit["constant_data"].variables.items()
    }


def population_group(fit: xr.DataTree) -> xr.DataTree:
    """The group with the population's parameters, which a fit under a stored population did not sample."""
    return fit.children["population" if "population" in fit.children else "posterior"]


def learned_types(fit: xr.DataTree) -> bool:
    """Whether the fit classified its whole sample, and so holds each object's type and each class's share."""
    return "types" in fit.children


def light_curves(fit: xr.DataTree, *, whole: bool = False) -> LightCurves:
    """The data that were fitted.

    With ``whole``, also those that a `mixture` fit found to be of other types.
    """
    require_supernovae(fit)
    prefix = "sample_" if whole and "sample_constant_data" in fit.children else ""
    notes = tuple(json.loads(fit.attrs.get("notes", "[]")))
    unfitted = fit.children[UNFITTED].to_dataset() if UNFITTED in fit.children else None
    return LightCurves(
        fit[prefix + "observed_data"].to_dataset(),
        fit[prefix + "constant_data"].to_dataset(),
        notes,
        unfitted,
    )


def last_date(fit: xr.DataTree) -> float:
    """The MJD of the fit's last point."""
    return float(fit["observed_data"].variables["mjd"].values.max())


def position_of(fit: xr.DataTree, dim: str, name: str) -> int:
    """Where the named ``sn`` or ``band`` stands in the fit."""
    if dim == "sn":
        require_supernovae(fit)
    labels = fit["constant_data"].indexes[dim]
    if name in labels:
        return int(labels.get_loc(name))
    if dim == "band":
        raise SnplateauError(f"The fit has no band {name!r}: its bands are {', '.join(labels)}.")
    close = difflib.get_close_matches(name, list(labels), n=1)
    raise SnplateauError(
        f"The fit has no supernova {name!r}" + (f": did you mean {close[0]}?" if close else ".")
    )
