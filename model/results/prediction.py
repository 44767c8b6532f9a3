"""What a fit expects a supernova to look like on any date."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.observation import Rows
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import model_of, population_group, position_of, posterior_of

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_SAMPLES = 4000  # of the noise, at least, so that a fit with few draws still gives steady quantiles
_ROWS = 256  # at a time


def luminosity_draws(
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
    rows = Rows(constant, np.array([0]), np.array([position_of(fit, "band", band)]), dates)
    values = model_of(fit, individual=individual).observe(draws, rows)
    return xr.DataArray(values, dims=("sample", "mjd"), coords={"mjd": dates}, name="lum")


def flux_draws(
    fit: xr.DataTree, sn: str, rows: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> np.ndarray:
    """Draws of one SN's flux in µJy over (sample, row), for rows of band, mjd and perhaps flux_err_ujy.

    They include the fitted scatter about the curve, its drift away from the data, and the measurement error
    of a row that has one.
    """
    model = model_of(fit, individual=individual)
    draws, constant = _one_sn(fit, sn, individual, None)
    n_samples = len(draws["t0"])
    if names := model.noise.population_variables:
        # A stored population has its own number of draws, which are reused in turn.
        for name, values in pooled(population_group(fit), names).items():
            draws[name] = np.resize(values, (n_samples, *values.shape[1:]))
    positions = {name: position_of(fit, "band", name) for name in rows["band"].unique()}
    band, mjd = rows["band"].map(positions).to_numpy(int), rows["mjd"].to_numpy(float)
    wanted = Rows(constant, np.zeros_like(band), band, mjd)
    ujy_per_lum = constant["ujy_per_lum"][0, band]
    error = np.nan_to_num(np.asarray(rows.get("flux_err_ujy", 0.0), float)) / ujy_per_lum
    rng, repeats = np.random.default_rng(seed), math.ceil(_SAMPLES / n_samples)
    expected = np.broadcast_to(model.observe(draws, wanted), (repeats, n_samples, len(rows)))
    expected = model.noise.extrapolate(expected, _days_from_data(fit, sn, mjd), draws, wanted, rng)
    return model.noise.predict(expected, error, draws, wanted, rng).reshape(-1, len(rows)) * ujy_per_lum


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
    """The draws and the ``constant_data`` of a survey that has this SN alone."""
    position, names = position_of(fit, "sn", sn), model_of(fit, individual=individual).sn_variables
    draws = pooled(posterior_of(fit, individual=individual), names, max_draws, position)
    return draws, {
        str(name): (variable[position : position + 1] if variable.dims[:1] == ("sn",) else variable).values
        for name, variable in fit["constant_data"].variables.items()
    }


def predict(
    fit: xr.DataTree, table: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> pd.DataFrame:
    """The flux that a telescope would report, on any dates and in any band of the fit.

    It is dimmed by dust, and scattered by the noise that the fit found and by the row's own error.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    table : pandas.DataFrame
        Columns ``sn``, ``band`` and ``mjd``, and optionally ``flux_err_ujy`` in µJy. The band may be one that
        missed that SN.
    individual : bool
        Whether to use the individual fits, which know nothing of the other SNe.
    seed : int
        Seeds the noise that is added to the draws.

    Returns
    -------
    pandas.DataFrame
        The table with ``q05``, ``q50`` and ``q95``: quantiles of the flux in µJy.

    Raises
    ------
    SnplateauError
        If a column is missing, a row is not a number or names an SN or band that the fit lacks, or there are
        no individual fits to use.

    Examples
    --------
    >>> import pandas as pd
    >>> from snplateau.model import example_path, load_fit, predict
    >>> example = load_fit(example_path())
    >>> times = pd.DataFrame({"sn": ["SIM-001"], "band": ["ps1::r"], "mjd": [55700.0]})
    >>> list(predict(example, times))
    ['sn', 'band', 'mjd', 'q05', 'q50', 'q95']
    """
    fit, rows = consistent(fit), _checked(table)
    quantiles = np.empty((len(rows), len(QUANTILES)))
    for sn, positions in rows.groupby("sn", sort=False).indices.items():
        for block in np.array_split(positions, math.ceil(len(positions) / _ROWS)):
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
