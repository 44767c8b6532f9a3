"""What a fit expects a supernova to look like on any date."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.errors import SnplateauError
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.passbands import built_in_passband
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.observation import Rows
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import model_of, one_sn, population_group, position_of
from snplateau.model.results.spectra import SupernovaSpectra, check_covered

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
    draws, constant = one_sn(fit, sn, individual, max_draws)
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
    draws, constant = one_sn(fit, sn, individual, None)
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


def _spectral_flux_draws(spectra: SupernovaSpectra, rows: pd.DataFrame, seed: int) -> np.ndarray:
    """As `flux_draws`, for rows that have a wavelength or a band which the fit lacks."""
    dates, date_of_row = np.unique(rows["mjd"].to_numpy(float), return_inverse=True)
    keys = rows["band"].where(rows["band"] != "", rows["wavelength"])
    which, wanted = keys.factorize()
    light = spectra.fluxes(
        dates, [built_in_passband(get_band(x).name) if isinstance(x, str) else x for x in wanted]
    )
    draws, first = spectra.draws | {"Yb": 0 * spectra.draws["Yb"]}, np.zeros(len(rows), int)
    expected = np.broadcast_to(
        light[:, date_of_row, which], (math.ceil(_SAMPLES / len(light)), len(light), len(rows))
    )
    error, at = (
        np.nan_to_num(np.asarray(rows.get("flux_err_ujy", 0.0), float)),
        Rows(spectra.constant, first, first, dates),
    )
    return spectra.model.noise.predict(expected, error, draws, at, np.random.default_rng(seed)).reshape(
        -1, len(rows)
    )


def _days_from_data(fit: xr.DataTree, sn: str, mjd: np.ndarray) -> np.ndarray:
    """Rest-frame days from each date to the SN's nearest point, in any band."""
    position, observed = position_of(fit, "sn", sn), fit["observed_data"].variables
    own = np.flatnonzero(observed["sn_index"].values == position)
    dates = observed["mjd"][own].values
    nearest = np.abs(mjd[:, None] - dates).min(axis=1, initial=np.inf)
    return nearest / (1 + fit["constant_data"].variables["redshift"].values[position])


def predict(
    fit: xr.DataTree, table: pd.DataFrame, *, individual: bool = False, seed: int = 0
) -> pd.DataFrame:
    """The flux that a telescope would report, on any dates and in any band or at any wavelength.

    It is dimmed by dust, and scattered by the noise that the fit found and by the row's own error.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    table : pandas.DataFrame
        Columns ``sn``, ``band`` and ``mjd``, and optionally ``flux_err_ujy`` in µJy. The band may be any that
        `snplateau.data` knows by name. A column ``wavelength``, in Å as observed, may take its place, for the
        spectrum. A model with no spectrum knows only the fit's own bands.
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
        If a column is missing, a row is not a number or names an SN that the fit lacks, a band or wavelength
        is outside the model's range, or there are no individual fits to use.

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
    model = model_of(fit, individual=individual)
    is_fitted = rows["band"].isin(fit["constant_data"].indexes["band"]) | (
        (rows["band"] != "") & (not model.spectral)
    )
    for (sn, in_fit), positions in rows.groupby([rows["sn"], is_fitted], sort=False).indices.items():
        if in_fit:
            check_covered(
                fit,
                sn,
                {
                    x: model.wavelengths[position_of(fit, "band", x)]
                    for x in set(rows["band"].iloc[positions])
                },
            )
            flux_of = partial(flux_draws, fit, sn, individual=individual)
        else:
            positions = positions[np.argsort(rows["mjd"].to_numpy()[positions], kind="stable")]
            bands, lengths = (
                set(rows[name].iloc[positions].dropna()) - {""} for name in ("band", "wavelength")
            )
            check_covered(
                fit, sn, {x: get_band(x).wavelength for x in bands} | {f"{x:g} Å": x for x in lengths}
            )
            flux_of = partial(_spectral_flux_draws, SupernovaSpectra(fit, sn, individual=individual))
        for block in np.array_split(positions, math.ceil(len(positions) / _ROWS)):
            draws = flux_of(rows.iloc[block], seed=seed)
            quantiles[block] = np.quantile(draws, list(QUANTILES.values()), axis=0).T
    return table.assign(**dict(zip(QUANTILES, quantiles.T, strict=True)))


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if "wavelength" in table and "band" not in table:
        table = table.assign(band="")
    if missing := [name for name in ("sn", "band", "mjd") if name not in table]:
        raise SnplateauError(
            f"The table of times has no column {missing[0]!r}: it needs sn, band and mjd, "
            "or a wavelength for the band."
        )
    rows = table[["sn", "band"]].fillna("").astype(str).apply(lambda column: column.str.strip())
    blank = (rows["band"] == "").to_numpy()
    lengths, meaning = (
        (table["wavelength"], "a wavelength in Å") if "wavelength" in table else (rows["band"], "a band")
    )
    rows["wavelength"] = np.where(blank, _numbers(lengths, meaning, lambda x: ~blank | (x > 0)), np.nan)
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
