"""What a fit stores beside the data that it sees: telescopes, the objects' columns and the other bands."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.constraints import CONSTRAINTS
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.bands import OPTICAL, known_bands
from snplateau.data.physics.frames import FRAMES
from snplateau.data.survey import OBJECT_DEFAULTS, Survey
from snplateau.data.wording import count, listing


def numbered_telescopes(
    survey: Survey, names: Sequence[str] | None
) -> tuple[np.ndarray | None, dict[str, str]]:
    """Each point's position among the ``names``, and the attribute that lists them. None if all are blank."""
    codes, found = survey.photometry["telescope"].fillna("").factorize()
    names = sorted(map(str, found)) if names is None else names
    if not any(names):
        return None, {}
    return pd.Index(names).get_indexer(found.astype(str)).astype(np.int32)[codes], {
        "names": json.dumps(names)
    }


def other_columns(objects: pd.DataFrame) -> dict[str, xr.Variable]:
    """Under names that netCDF allows, and that no variable of ours has."""
    variables: dict[str, xr.Variable] = {}
    for column in objects.columns.difference(
        [*OBJECT_DEFAULTS, *CONSTRAINTS, *FRAMES, "simulated"], sort=False
    ):
        name, values = "object_" + re.sub(r"\W", "_", str(column)[:60], flags=re.ASCII), objects[column]
        while name in variables:
            name += "_"
        if pd.api.types.is_numeric_dtype(values):
            array = values.to_numpy(float, na_value=np.nan)
        else:
            array = values.astype(object).where(values.notna(), "").to_numpy(str)
        variables[name] = xr.Variable("sn", array, {"column": str(column)})
    return variables


def within(wavelength: Any, redshift: Any, covers: tuple[float, float] | None) -> Any:
    """Whether observed wavelengths lie in a model's rest-frame range, if it has one."""
    low, high = covers or (0.0, np.inf)
    at_rest = wavelength / (1 + np.nan_to_num(redshift))
    return (low <= at_rest) & (at_rest <= high)


def unfitted_points(
    survey: Survey, unusable: np.ndarray, names: np.ndarray, covers: tuple[float, float] | None
) -> tuple[xr.Dataset | None, list[str]]:
    """These SNe's rows that the model cannot use, and a note that counts them."""
    rows = survey.photometry[unusable]
    if (rows := rows[rows["sn"].isin(names)]).empty:
        return None, []
    columns = {f"{name}_name": rows[name].to_numpy(str) for name in ("sn", "band")}
    columns["wavelength"] = np.array([survey.bands[name].wavelength for name in columns["band_name"]])
    columns |= {name: rows[name].to_numpy(float) for name in ("mjd", "flux_ujy", "flux_err_ujy", "limit_ujy")}
    return _set_aside(columns, covers)


def _set_aside(
    columns: dict[str, np.ndarray], covers: tuple[float, float] | None
) -> tuple[xr.Dataset, list[str]]:
    shown = listing(
        dict.fromkeys(columns["band_name"][np.argsort(columns["wavelength"], kind="stable")]), None
    )
    which = "bands that the model cannot use"
    if covers:
        which = f"bands outside the model's {covers[0]:,.0f} to {covers[1]:,.0f} Å in the rest frame"
    note = f"Left out {count(len(columns['mjd']), 'point')} in {which}: {shown}."
    return xr.Dataset({name: ("point", values) for name, values in columns.items()}), [note]


def usable_rows(curves: LightCurves, covers: tuple[float, float] | None) -> np.ndarray:
    """Those that `prepare` would have kept, for a model with this range or with none."""
    constant, rows = curves.constant, curves.observed.variables
    sn, band, wavelength = rows["sn_index"].values, rows["band_index"].values, constant["wavelength"].values
    if covers:
        return within(wavelength[band], constant["redshift"].values[sn], covers)
    held_back = [name in known_bands() and known_bands()[name].held_back for name in constant["band"].values]
    return (within(wavelength, 0.0, OPTICAL) & ~np.array(held_back))[band]


def without_unusable(curves: LightCurves, covers: tuple[float, float] | None) -> LightCurves:
    """Light curves that were prepared for one model, as another can take them."""
    if (used := usable_rows(curves, covers)).all():
        return curves
    if not used.any():
        raise SnplateauError("There is nothing to fit: no point is in a band that the model can use.")
    constant, rows = curves.constant, curves.observed.isel(obs=~used)
    sn, band = rows["sn_index"].values, rows["band_index"].values
    columns = {
        "sn_name": constant["sn"].values[sn].astype(str),
        "band_name": constant["band"].values[band].astype(str),
    }
    columns |= {"wavelength": constant["wavelength"].values[band]}
    columns |= {name: rows[name].values for name in ("mjd", "flux_ujy", "flux_err_ujy")}
    limit = rows["lum"].values * constant["ujy_per_lum"].values[sn, band]
    unfitted, notes = _set_aside(columns | {"limit_ujy": np.where(rows["is_limit"], limit, np.nan)}, covers)
    if curves.unfitted is not None:
        unfitted = xr.concat([curves.unfitted, unfitted], "point")
    kept = LightCurves(curves.observed.isel(obs=used), constant, (*curves.notes, *notes), unfitted)
    return kept.take(np.unique(kept.observed["sn_index"].values)).without_empty_bands()
