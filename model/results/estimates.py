"""What is worth knowing of each SN without its draws. Stored in the fit file, so that tables open at once."""

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.piecewise import PARAMETERS
from snplateau.model.observation.flux import observe, pooled
from snplateau.model.priors.description import Prior
from snplateau.model.results.outliers import unusualness

QUANTILES = (0.025, 0.05, 0.16, 0.5, 0.84, 0.95, 0.975)
_CHI2_DRAWS = 25


def estimate(posterior: xr.Dataset, curves: LightCurves, prior: Prior, population: xr.Dataset) -> xr.Dataset:
    """Each parameter over (quantile, sn[, band]); ``chi2`` and ``points`` per curve; ``p_typical`` per SN.

    ``plateau_end`` is the MJD at which the plateau ends. ``chi2`` is about the posterior's median curve, with
    the reported errors alone, and leaves limits out.
    """
    variables = {name: posterior[name] for name in (*PARAMETERS, "plateau", "t0")}
    variables["plateau_end"] = plateau_end(posterior, curves.constant["redshift"])
    estimates = xr.Dataset(
        {name: _quantiles(draws) for name, draws in variables.items()},
        coords={"quantile": list(QUANTILES), "sn": posterior["sn"].values, "band": posterior["band"].values},
    )
    estimates = estimates.assign(_goodness(posterior, curves, prior))
    if prior.hypers and all(hyper.name in population for hyper in prior.hypers):
        estimates["p_typical"] = "sn", unusualness(posterior, population, prior)
    return estimates


def plateau_end(draws: xr.Dataset, redshift: xr.DataArray | float) -> xr.DataArray:
    """The MJD at which the fall from the plateau begins."""
    return draws["t0"] + (draws["t1"] + draws["plateau"]) * (1 + redshift)


def _quantiles(draws: xr.DataArray) -> xr.Variable:
    draws = draws.transpose(..., "chain", "draw")
    # Sorting is vectorised, and beats the selection that np.quantile would do on unsorted draws.
    ordered = np.sort(draws.values.reshape(*draws.shape[:-2], -1), axis=-1)
    position = np.array(QUANTILES) * (ordered.shape[-1] - 1)
    below, above = (ordered[..., f(position).astype(int)] for f in (np.floor, np.ceil))
    values = (below + (above - below) * (position % 1)).astype(draws.dtype)
    return xr.Variable(("quantile", *draws.dims[:-2]), np.moveaxis(values, -1, 0))


def _goodness(posterior: xr.Dataset, curves: LightCurves, prior: Prior) -> dict[str, xr.Variable]:
    rows = curves.observed.isel(obs=~curves.observed["is_limit"].values)
    sn, band, mjd = (rows[name].values for name in ("sn_index", "band_index", "mjd"))
    draws = pooled(posterior, (*PARAMETERS, "t0"), _CHI2_DRAWS)
    median = np.median(observe(draws, curves.constant, prior.noise, sn, band, mjd), axis=0)
    shape = curves.constant.sizes["sn"], curves.constant.sizes["band"]
    chi2, points = np.zeros(shape), np.zeros(shape, np.int32)
    np.add.at(chi2, (sn, band), ((rows["lum"].values - median) / rows["lum_err"].values) ** 2)
    np.add.at(points, (sn, band), 1)
    return {"chi2": xr.Variable(("sn", "band"), chi2), "points": xr.Variable(("sn", "band"), points)}
