"""Fewer draws and digits for a large survey, so that its file is small and loses nothing that was known."""

import math

import numpy as np
import xarray as xr

from snplateau.model.curves.model import Model
from snplateau.model.io.fitfile import Draws
from snplateau.model.results.mixing import diagnose

THOUSANDS = 1000
THINNING = ((THOUSANDS, 16), (20, 4))
"""Under a stored population, from so many SNe on, every so many draws are kept."""
DRAWS_OF_THOUSANDS = 400
"""What a hierarchical fit of thousands keeps in all: the ESS that it must reach."""
SHARE_OF_ERROR = 1 / 8
"""The coarsest rounding, as a share of a variable's own error. It adds under a thousandth to that error."""


def thinning_for(n_sn: int, model: Model) -> int:
    """With 1, every draw is kept as it is."""
    return next((every for least, every in THINNING if n_sn >= least and model.finest_needed), 1)


def n_draws_for(n_sn: int, model: Model, n_chains: int) -> int:
    """Of each chain, in a fit that is held in memory."""
    if n_sn < THOUSANDS:
        return model.n_draws
    return min(model.n_draws, math.ceil(DRAWS_OF_THOUSANDS / min(n_chains, 4)))


def shrunk(draws: Draws, every: int, model: Model) -> Draws:
    """Every so many draws, with the SNe's rounded to powers of two, which compress.

    Variables that trade against each other are known far better together than each alone. So those in
    `Model.finest_needed` are rounded no coarser than that.
    """
    posterior = draws.groups["posterior"]
    diagnostics = draws.diagnostics or _diagnosed(posterior, every)
    groups = dict(draws.groups)
    for title in {"posterior", "sample_stats"} & set(groups):
        group = groups[title].isel(draw=slice(None, None, every)).drop_vars("draw", errors="ignore")
        groups[title] = group.assign(
            {
                name: x.copy(data=_rounded(x.values, model.finest_needed.get(str(name), np.inf)))
                for name, x in group.data_vars.items()
                if x.dims[:3] == ("chain", "draw", "sn") and x.dtype.kind == "f"
            }
        )
    kept = posterior.sizes["chain"] * groups["posterior"].sizes["draw"]  # No ESS is more.
    return Draws(groups, draws.attrs, diagnostics.map(lambda x: x.clip(max=kept).astype(np.float32)))


def _diagnosed(posterior: xr.Dataset, every: int) -> xr.Dataset:
    """R-hat of all the draws, so that an SN's does not depend on its company; and ESS of those kept."""
    of_kept = diagnose(posterior.isel(draw=slice(None, None, every)))
    if every == 1:
        return of_kept
    return xr.concat([diagnose(posterior, ess=False), of_kept.drop_sel(statistic="rhat")], "statistic")


def _rounded(draws: np.ndarray, finest_needed: float) -> np.ndarray:
    """What is positive in every draw stays so."""
    low, high = np.quantile(draws, [0.16, 0.84], axis=(0, 1))
    wanted = np.clip(SHARE_OF_ERROR * (high - low) / 2, 2.0**-60, finest_needed)
    step = (2.0 ** np.floor(np.log2(wanted))).astype(draws.dtype)
    nearest = np.round(draws / step) * step + 0
    return np.where((nearest == 0) & (draws.min(axis=(0, 1)) > 0), draws, nearest)
