"""Fewer draws and digits for a large survey, so that its file is small and loses nothing that was known."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from snplateau.model.curves.model import Model

THINNING = ((1000, 10), (20, 4))
"""From so many SNe on, every so many draws are kept."""
SHARE_OF_ERROR = 1 / 8
"""The coarsest rounding, as a share of a variable's own error. It adds under a thousandth to that error."""


def thinning_for(n_sn: int, model: Model) -> int:
    """With 1, every draw is kept as it is."""
    return next((every for least, every in THINNING if n_sn >= least and model.finest_needed), 1)


def shrunk(group: xr.Dataset, every: int, finest_needed: Mapping[str, float]) -> xr.Dataset:
    """Every so many draws, rounded to powers of two, which compress.

    Variables that trade against each other are known far better together than each alone. So those in
    ``finest_needed`` are rounded no coarser than that.
    """
    group = group.isel(draw=slice(None, None, every)).drop_vars("draw", errors="ignore")
    return group.assign(
        {
            name: variable.copy(data=_rounded(variable.values, finest_needed.get(str(name), np.inf)))
            for name, variable in group.data_vars.items()
            if variable.dims[:3] == ("chain", "draw", "sn") and variable.dtype.kind == "f"
        }
    )


def _rounded(draws: np.ndarray, finest_needed: float) -> np.ndarray:
    """What is positive in every draw stays so."""
    low, high = np.quantile(draws, [0.16, 0.84], axis=(0, 1))
    wanted = np.clip(SHARE_OF_ERROR * (high - low) / 2, 2.0**-60, finest_needed)
    step = (2.0 ** np.floor(np.log2(wanted))).astype(draws.dtype)
    rounded = np.round(draws / step) * step + 0
    return np.where((rounded == 0) & (draws.min(axis=(0, 1)) > 0), draws, rounded)
