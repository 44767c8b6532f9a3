"""The parameters that mixed worst, and the supernovae that may be to blame."""

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Column, ResultTable, rhat_text
from snplateau.dashboard.plots.fits import band_names, labels, link, own_posterior, per_fit
from snplateau.dashboard.plots.parameters import describe, elements, extra_dims, split_element
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.variables import Variable
from snplateau.model.results.contents import has_model, model_of
from snplateau.model.results.diagnostics import judged
from snplateau.model.results.population import reference_band

_ROWS = 30
_MOST_SEARCHED = 1000  # SNe; past that, no one of them moves a population


@named("worst")
@per_fit
def worst_parameters(fit: xr.DataTree, individual: bool = False) -> ResultTable:
    """The highest R-hats: at most one row for each SN and each population parameter."""
    diagnostics = own_posterior(fit, individual=individual).group("diagnostics")
    sne, bands = (labels(fit, dim) for dim in ("sn", "band"))
    found, ours = [], has_model(fit)
    for name, statistics in (judged(diagnostics.to_dataset()) if ours else diagnostics.data_vars).items():
        by_sn, by_band = ("sn" in statistics.dims), ("band" in statistics.dims)
        entries = elements(diagnostics, str(name))
        ordered = statistics.transpose("statistic", "sn", "band", ..., missing_dims="ignore")
        rhat, ess = ordered.values[:2].reshape(2, len(sne) if by_sn else 1, -1)
        # Chains that never move have no R-hat. That is the worst of all, except on a matrix's diagonal,
        # or in another program's posterior, which may hold constants.
        may_be_constant = len(extra_dims(statistics)) > 1 or not ours
        rhat = np.nan_to_num(rhat, nan=-np.inf if may_be_constant else np.inf)
        for row in np.argsort(-rhat.max(axis=1), kind="stable")[:_ROWS]:
            column = rhat[row].argmax()
            band, entry = divmod(column, len(entries))
            where = sne[row] if by_sn else "", bands[band] if by_band else ""
            found.append((rhat[row, column], ess[row, column], entries[entry], *where))
    worst: dict[str, tuple[float, float, str, str, str]] = {}
    for entry in sorted(found, key=lambda entry: -entry[0]):
        worst.setdefault(entry[3] or entry[2], entry)
    # The verdict quotes the population's worst, so that is listed however far down it comes.
    quoted = next((entry for entry in worst.values() if not entry[3]), None)
    listed = [entry for place, entry in enumerate(worst.values()) if place < _ROWS or entry is quoted]
    rhats, sizes, names, whose, where = zip(*listed, strict=True)
    abouts = [describe(fit, name) for name in names]
    said = [a.name + (f" in {band_names(fit)[b]}" if b else "") for a, b in zip(abouts, where, strict=True)]
    columns = [
        Column("sn", "Of", [sn or "population" for sn in whose]),
        Column("parameter", "Parameter", said),
        Column("rhat", "R̂", [rhat if np.isfinite(rhat) else np.nan for rhat in rhats], rhat_text),
        Column("ess_bulk", "ESS", sizes, ",.0f"),
    ]
    note = "R̂ is 1 if the chains agree, and ESS counts independent draws."
    note += " Each supernova has one row." if ours else " A vector has one row, for its worst entry."
    columns = columns if ours else columns[1:]
    if ours and quoted is not None:
        note += f" The verdict quotes the population's worst, {rhat_text(quoted[0])}."
    links = [
        link(parameter=name, sn=sn, band=band) for name, sn, band in zip(names, whose, where, strict=True)
    ]
    return ResultTable("Worst parameters", columns, note, links, hint="Click a row for its trace.")


@per_fit
def correlated_sne(fit: xr.DataTree, variable: Variable, band: str) -> tuple[str, dict[str, float]]:
    """For a population parameter: the curve's parameter that it governs, and the SNe that move most with it.

    A centre moves with an SN's value, and a spread with its distance from the other SNe.
    """
    if not has_model(fit):
        return "", {}
    base, element = split_element(variable.name)
    own_names = [each.name for each in model_of(fit).parameters]
    related = (name for name in own_names if base.startswith(f"{name}_") or element == [name])
    governed = next(related, "t0" if base.startswith("delay") else "")
    posterior, sne = fit["posterior"].to_dataset(), labels(fit, "sn")
    if variable.sn or not governed or "population" in fit.children or not 1 < len(sne) <= _MOST_SEARCHED:
        return "", {}
    values = (
        posterior[governed].sel(band=reference_band(fit, band)) if governed != "t0" else posterior[governed]
    )
    draws = values.values.reshape(-1, len(sne)).astype(float)
    if governed == "t0":
        draws = fit["constant_data"].variables["reference_mjd"].values - draws
    signed = governed != "t0" and (draws <= 0).any()
    draws = draws if signed else np.log(np.maximum(np.abs(draws), 1e-30))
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
