"""The parameters that mixed worst, and the supernovae that may be to blame."""

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.fits import band_names, labels, link, own_posterior, per_fit
from snplateau.dashboard.plots.parameters import CURVE, describe
from snplateau.dashboard.plots.variables import Variable
from snplateau.model.results.population import reference_band

_ROWS = 30
_MOST_SEARCHED = 1000  # SNe; past that, no one of them moves a population


@per_fit
def worst_parameters(fit: xr.DataTree, individual: bool = False) -> ResultTable:
    """The highest R-hats: at most one row for each SN and each population parameter."""
    diagnostics = own_posterior(fit, individual=individual).group("diagnostics")
    sne, bands = (labels(fit, dim) for dim in ("sn", "band"))
    found = []
    for name, statistics in diagnostics.data_vars.items():
        by_sn, by_band = ("sn" in statistics.dims), ("band" in statistics.dims)
        rhat, ess = statistics.values[:2].reshape(2, len(sne) if by_sn else 1, -1)
        rhat = np.nan_to_num(rhat, nan=np.inf)
        for row in np.argsort(-rhat.max(axis=1), kind="stable")[:_ROWS]:
            column = rhat[row].argmax()
            found.append(
                (rhat[row, column], ess[row, column], str(name), sne[row] * by_sn, bands[column] * by_band)
            )
    worst: dict[str, tuple[float, float, str, str, str]] = {}
    for entry in sorted(found, key=lambda entry: -entry[0]):
        worst.setdefault(entry[3] or entry[2], entry)
    rhats, sizes, names, whose, where = zip(*list(worst.values())[:_ROWS], strict=True)
    symbols = [
        f"{describe(fit, n).symbol} {band_names(fit).get(b, '')}".strip()
        for n, b in zip(names, where, strict=True)
    ]
    columns = [
        Column("sn", "Of", [sn or "population" for sn in whose]),
        Column("parameter", "Parameter", symbols),
        Column("rhat", "R̂", [rhat if np.isfinite(rhat) else np.nan for rhat in rhats], ".3f"),
        Column("ess_bulk", "ESS", sizes, ",.0f"),
    ]
    links = [
        link(parameter=name, sn=sn, band=band) for name, sn, band in zip(names, whose, where, strict=True)
    ]
    return ResultTable("Worst parameters", columns, "Each supernova's worst. Click for its trace.", links)


@per_fit
def correlated_sne(fit: xr.DataTree, variable: Variable, band: str) -> tuple[str, dict[str, float]]:
    """For a population parameter: the curve's parameter that it governs, and the SNe that move most with it.

    A centre moves with an SN's value, and a spread with its distance from the other SNe.
    """
    governed = next(
        (name for name in CURVE if variable.name.startswith(f"{name}_")),
        "t0" * variable.name.startswith("delay"),
    )
    posterior, sne = fit["posterior"].to_dataset(), labels(fit, "sn")
    if variable.sn or not governed or "population" in fit.children or not 1 < len(sne) <= _MOST_SEARCHED:
        return "", {}
    values = (
        posterior[governed].sel(band=reference_band(fit, band)) if governed != "t0" else posterior[governed]
    )
    draws = values.values.reshape(-1, len(sne)).astype(float)
    if governed == "t0":
        draws = fit["constant_data"].variables["reference_mjd"].values - draws
    draws = draws if governed == "Yb" else np.log(np.maximum(np.abs(draws), 1e-30))
    own = variable.draws.ravel()
    if variable.about.log:
        own, draws = np.log(own), np.abs(draws - np.median(draws))
    draws, own = draws - draws.mean(axis=0), own - own.mean()
    correlation = own @ draws / (np.linalg.norm(own) * np.linalg.norm(draws, axis=0) + 1e-300)
    return governed, {
        sne[i]: float(correlation[i])
        for i in np.argsort(-np.abs(correlation))[:3]
        if abs(correlation[i]) > 0.1
    }
