"""What a fit stores beside the data that it sees: telescopes, the objects' columns and the other bands."""

import json
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.constraints import CONSTRAINTS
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


def unfitted_points(survey: Survey, names: np.ndarray) -> tuple[xr.Dataset | None, list[str]]:
    """These SNe's rows in the bands that the model cannot use, and a note that counts them."""
    if not (bands := {name: band.wavelength for name, band in survey.bands.items() if not band.usable}):
        return None, []
    rows = survey.photometry
    if (rows := rows[rows["band"].isin(list(bands)) & rows["sn"].isin(names)]).empty:
        return None, []
    columns = {f"{name}_name": rows[name].to_numpy(str) for name in ("sn", "band")}
    columns["wavelength"] = rows["band"].map(bands).to_numpy(float)
    columns |= {name: rows[name].to_numpy(float) for name in ("mjd", "flux_ujy", "flux_err_ujy", "limit_ujy")}
    shown = listing((name for name in bands if name in columns["band_name"]), None)
    note = f"Left out {count(len(rows), 'point')} in bands that the model cannot use: {shown}."
    return xr.Dataset({name: ("point", values) for name, values in columns.items()}), [note]
