"""What a fit expects a supernova to look like on any date."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.piecewise import PARAMETERS
from snplateau.model.io.fitfile import position_of, posterior_of, prior_of
from snplateau.model.observation.flux import measure, observe, pooled
from snplateau.model.observation.noise import DRIFT_DAYS
from snplateau.model.results.population import population_group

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
    draws, constant = _one_sn(fit, sn, individual, max_draws)
    noise, position = prior_of(fit, individual=individual).noise, position_of(fit, "band", band)
    values = observe(draws, constant, noise, np.array([0]), np.array([position]), dates)
    return xr.DataArray(values, dims=("sample", "mjd"), coords={"mjd": dates}, name="lum")


def flux_draws(
    fit: xr.DataTree, sn: str, rows: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> np.ndarray:
    """Draws of one SN's flux in µJy over (sample, row), for rows of band, mjd and perhaps flux_err_ujy.

    They include the fitted scatter about the curve, its drift away from the data, and the measurement error
    of a row that has one.
    """
    noise = prior_of(fit, individual=individual).noise
    draws, constant = _one_sn(fit, sn, individual, None)
    positions = {name: position_of(fit, "band", name) for name in rows["band"].unique()}
    band = rows["band"].map(positions).to_numpy(int)
    curve = observe(draws, constant, noise, np.zeros_like(band), band, rows["mjd"].to_numpy(float))
    at_rows = {name: draws[name][:, 0, band] for name in ("Yb", "V")}
    if noise.fraction:
        at_rows[noise.fraction] = np.resize(
            pooled(population_group(fit), [noise.fraction])[noise.fraction], (len(curve), 1)
        )
    ujy_per_lum = constant["ujy_per_lum"][0, band]
    error = np.nan_to_num(np.asarray(rows.get("flux_err_ujy", 0.0), float)) / ujy_per_lum
    rng, days = np.random.default_rng(seed), _days_from_data(fit, sn, rows["mjd"].to_numpy(float))
    slope = noise.drift * rng.standard_normal((-(-_SAMPLES // len(curve)), len(curve), 1))
    drifted = at_rows["Yb"] + (curve - at_rows["Yb"]) * np.exp(slope * np.minimum(days, DRIFT_DAYS))
    return measure(drifted, at_rows, error, noise, rng).reshape(-1, len(rows)) * ujy_per_lum


def _days_from_data(fit: xr.DataTree, sn: str, mjd: np.ndarray) -> np.ndarray:
    """Rest-frame days from each date to the SN's nearest point, in any band."""
    position, observed = position_of(fit, "sn", sn), fit["observed_data"].variables
    own = np.flatnonzero(observed["sn_index"].values == position)
    dates = observed["mjd"][own].values
    nearest = np.abs(mjd[:, None] - dates).min(axis=1, initial=np.inf)
    return nearest / (1 + fit["constant_data"].variables["redshift"].values[position])


def _one_sn(
    fit: xr.DataTree, sn: str, individual: bool, max_draws: int | None
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    position, constant = position_of(fit, "sn", sn), fit["constant_data"].variables
    draws = pooled(posterior_of(fit, individual=individual), (*PARAMETERS, "t0"), max_draws, position)
    return draws, {
        name: constant[name].values[[position]] for name in ("redshift", "kcorrection", "ujy_per_lum")
    }


def predict(
    fit: xr.DataTree, table: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> pd.DataFrame:
    """The table of sn, band, mjd and perhaps flux_err_ujy, with the flux to expect in µJy: q05, q50, q95.

    The flux is as a telescope would report it: dimmed by dust, and scattered by the noise that the fit found
    and by ``flux_err_ujy``. Any date may be asked for, and any band of the fit, even one that missed that SN.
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
