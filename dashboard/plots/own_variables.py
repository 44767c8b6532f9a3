"""A number for each supernova that the user worked out, as columns like those of `sn_table`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.plots.fits import labels
from snplateau.data.errors import SnplateauError

_INTERVAL = {"": 0.5, "_lo": 0.16, "_hi": 0.84}


def stored_variable(fit: xr.DataTree, name: str) -> xr.DataArray | None:
    """One that the fit has for each SN, such as a parameter, or one that the user added to it."""
    for group in ("posterior", "constant_data"):
        if name in fit[group].data_vars and "sn" in fit[group][name].dims:
            return fit[group].to_dataset()[name]
    return None


def own_columns(fit: xr.DataTree, values: Any, key: str, band: str) -> pd.DataFrame:
    """``key`` for each of the fit's SNe, matched by name. Draws give ``key_lo`` and ``key_hi`` too."""
    if isinstance(values, pd.Series):
        values = xr.DataArray(
            values.infer_objects().to_numpy(na_value=np.nan), {"sn": values.index.astype(str)}
        )
    if not isinstance(values, xr.DataArray) or "sn" not in values.coords or values.dtype.kind not in "fiub":
        raise SnplateauError(
            "An axis takes the name of a column, or numbers by supernova's name: a pandas Series, or a "
            "DataArray with the coordinate sn."
        )
    values = values if "sn" in values.dims else values.expand_dims("sn")
    if values.sizes.get("band", 1) > 1 and band in values.indexes.get("band", ()):
        values = values.sel(band=band)
    if others := [
        str(dim) for dim, n in values.sizes.items() if dim not in ("sn", "chain", "draw") and n > 1
    ]:
        raise SnplateauError(f"{key} has several values along {others[0]} for each supernova: select one.")
    names = values.indexes["sn"].astype(str)
    if not names.is_unique:
        raise SnplateauError(
            f"{key} has {names[names.duplicated()][0]} twice: give each supernova one value."
        )
    if not names.isin(labels(fit, "sn")).any():
        raise SnplateauError(f"{key} names none of the fit's supernovae, such as {labels(fit, 'sn')[0]}.")
    draws = values.transpose("sn", ...).values.reshape(len(names), -1).astype(float)
    ends = _INTERVAL if draws.shape[1] > 1 else {"": 0.5}
    quantiles = np.quantile(draws, list(ends.values()), axis=1, method="nearest")  # Draws may be infinite.
    table = pd.DataFrame(quantiles.T, names, [key + end for end in ends])
    return table.replace([np.inf, -np.inf], np.nan).reindex(labels(fit, "sn"))
