"""What a fit expects a supernova to look like on any date."""

import difflib
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.errors import SnplateauError
from snplateau.model.curve import PARAMETERS
from snplateau.model.fitfile import posterior_of, prior_of
from snplateau.model.observing import measure, observe, pooled

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_SAMPLES = 4000  # of the noise, at least, so that a fit with few draws still gives steady quantiles
_ROWS = 256  # at a time


def curve_draws(
    fit: xr.DataTree,
    sn: str,
    band: str,
    mjd: ArrayLike,
    *,
    individual: bool = False,
    max_draws: int | None = 400,
) -> xr.DataArray:
    """Draws of the luminosity as observed, K-correction and background included, over (sample, mjd)."""
    dates = np.atleast_1d(np.asarray(mjd, float))
    where = {"sn": [_position(fit, "sn", sn)], "band": [_position(fit, "band", band)]}
    names = [*PARAMETERS, "t0"]
    draws = pooled(posterior_of(fit, individual=individual)[names].isel(where), names, max_draws)
    constant = fit["constant_data"].to_dataset()[["redshift", "kcorrection"]].isel(where)
    first = np.zeros(len(dates), int)
    values = observe(draws, constant, prior_of(fit, individual=individual).noise, first, first, dates)
    return xr.DataArray(values, dims=("sample", "mjd"), coords={"mjd": dates}, name="lum")


def flux_draws(
    fit: xr.DataTree, sn: str, rows: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> np.ndarray:
    """Draws of one SN's flux in µJy over (sample, row), for rows of band, mjd and perhaps flux_err_ujy.

    They include the fitted scatter about the curve, and the measurement error of a row that has one.
    """
    noise = prior_of(fit, individual=individual).noise
    names = [*PARAMETERS, "t0", *filter(None, [noise.fraction])]
    where = {"sn": [_position(fit, "sn", sn)]}
    draws = pooled(posterior_of(fit, individual=individual)[names].isel(where), names)
    constant = fit["constant_data"].to_dataset().isel(where)
    positions = {name: _position(fit, "band", name) for name in rows["band"].unique()}
    band = rows["band"].map(positions).to_numpy(int)
    curve = observe(draws, constant, noise, np.zeros_like(band), band, rows["mjd"].to_numpy(float))
    at_rows = {name: draws[name][:, 0, band] for name in ("Yb", "V")}
    if noise.fraction:
        at_rows[noise.fraction] = draws[noise.fraction][:, None]
    ujy_per_lum = constant["ujy_per_lum"].values[0, band]
    error = np.nan_to_num(np.asarray(rows.get("flux_err_ujy", 0.0), float)) / ujy_per_lum
    repeated = np.broadcast_to(curve, (-(-_SAMPLES // len(curve)), *curve.shape))
    measured = measure(repeated, at_rows, error, noise, np.random.default_rng(seed))
    return measured.reshape(-1, len(rows)) * ujy_per_lum


def predict(
    fit: xr.DataTree, table: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> pd.DataFrame:
    """The table of sn, band, mjd and perhaps flux_err_ujy, with q05, q50 and q95 of the flux to expect, in µJy.

    The flux is as a telescope would report it: dimmed by dust, and scattered by the noise that the fit found
    and by ``flux_err_ujy``. Any date may be asked for, and any band of the fit, whether or not it saw that SN.
    """
    rows = _checked(table)
    quantiles = np.empty((len(rows), len(QUANTILES)))
    for sn, positions in rows.groupby("sn", sort=False).indices.items():
        for block in np.array_split(positions, -(-len(positions) // _ROWS)):
            draws = flux_draws(fit, str(sn), rows.iloc[block], individual=individual, seed=seed)
            quantiles[block] = np.quantile(draws, list(QUANTILES.values()), axis=0).T
    return table.assign(**dict(zip(QUANTILES, quantiles.T, strict=True)))


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if missing := [name for name in ("sn", "band", "mjd") if name not in table]:
        raise SnplateauError(f"The table of times has no column {missing[0]!r}: it needs sn, band and mjd.")
    rows = table[["sn", "band"]].fillna("").astype(str).apply(lambda column: column.str.strip())
    rows["mjd"] = _numbers(table["mjd"], "a date in MJD", np.isfinite)
    if "flux_err_ujy" in table:
        errors = table["flux_err_ujy"].astype(object).fillna("").astype(str).str.strip().replace("", "0")
        rows["flux_err_ujy"] = _numbers(errors, "an error in µJy", lambda x: np.isfinite(x) & (x >= 0))
    return rows


def _numbers(column: pd.Series, meaning: str, valid: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := np.flatnonzero(~valid(values))).size:
        raise SnplateauError(f"Row {bad[0] + 1} of the times has '{column.iloc[bad[0]]}' for {meaning}.")
    return values


def _position(fit: xr.DataTree, dim: str, name: str) -> int:
    labels = fit["constant_data"].indexes[dim]
    if name in labels:
        return int(labels.get_loc(name))
    if dim == "band":
        raise SnplateauError(f"The fit has no band {name!r}: its bands are {', '.join(labels)}.")
    close = difflib.get_close_matches(name, list(labels), n=1)
    raise SnplateauError(
        f"The fit has no supernova {name!r}" + (f": did you mean {close[0]}?" if close else ".")
    )
