"""What is worth knowing of each SN without its draws. Stored in the fit file, so that tables open at once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.results.contents import (
    light_curves,
    model_of,
    population_group,
    posterior_of,
    require_supernovae,
    suffix_of,
)
from snplateau.model.results.derived import MAGNITUDES, OF_EXPLOSION, QUANTITIES, Quantity, Supernovae
from snplateau.model.results.goodness import goodness
from snplateau.model.results.influence import influences
from snplateau.model.results.inheritance import inherited
from snplateau.model.results.outliers import unusualness
from snplateau.model.results.physics import plateau
from snplateau.model.results.physics.sightline_errors import held_sightline

QUANTILES = (0.025, 0.05, 0.16, 0.5, 0.84, 0.95, 0.975)
_DRAWS_FOR_PEAKS = 50  # of each chain
_SNE_AT_ONCE = 256  # when draws are read from a file


def estimate(posterior: xr.Dataset, curves: LightCurves, model: Model, population: xr.Dataset) -> xr.Dataset:
    """Each parameter and derived quantity over (quantile, sn[, band]), the goodness of fit, and p_typical.

    Quantities that follow from the quantiles of one parameter are left to `estimates_of`.
    """
    variables = {p.name: _quantiles(posterior[p.name].values) for p in model.parameters}
    variables |= _from_draws(_needing_draws(model, curves.constant), posterior, curves, model)
    variables |= goodness(posterior, curves, model)
    if model.hypers and all(hyper.name in population for hyper in model.hypers):
        variables["p_typical"] = xr.Variable("sn", unusualness(posterior, population, model))
    if population is posterior:  # A stored population did not learn from these SNe.
        variables |= influences(posterior, curves, model)
    coords = {"quantile": list(QUANTILES), "sn": posterior["sn"].values, "band": posterior["band"].values}
    estimates = xr.Dataset(variables, coords)
    # What has no meaning is stored as blank, or it would be taken for what an older file lacks.
    meaningless = [q for q in _needing_draws(model, curves.constant) if q.name not in variables]
    estimates = estimates.assign({q.name: _blank(estimates, q.has_interval, q.by_band) for q in meaningless})
    return estimates.assign(inherited=inherited(_completed(estimates, model), curves, model, population))


def estimates_of(fit: xr.DataTree, *, individual: bool = False) -> xr.Dataset:
    """The fit's estimates with every one of `QUANTITIES`, which is NaN where it has no meaning.

    Those that the file lacks, because it is older than they are, are computed from its draws.
    """
    require_supernovae(fit)
    model = model_of(fit, individual=individual)
    stored = fit["estimates" + suffix_of(fit, individual=individual)].to_dataset()
    lacking = [q for q in _needing_draws(model, fit["constant_data"].variables) if q.name not in stored]
    added = _from_file(lacking, fit, individual) if lacking or "misfit" not in stored else {}
    if "influence" not in stored and model.hypers and "population" not in fit.children:
        added |= influences(posterior_of(fit), light_curves(fit), model)
    whole = _completed(stored.assign({name: x for name, x in added.items() if name not in stored}), model)
    if "inherited" not in whole:
        whole["inherited"] = inherited(whole, light_curves(fit), model, population_group(fit).to_dataset())
    return whole


def _completed(stored: xr.Dataset, model: Model) -> xr.Dataset:
    """With the quantities that follow from one parameter's quantiles, and blanks for the rest."""
    added = {}
    for quantity in (each for each in QUANTITIES.values() if each.name not in stored):
        if parameter := model.curve.monotonic_in.get(quantity.measurement or ""):
            values = quantity.draws(Supernovae(model.curve, {parameter: stored[parameter].values}))
            # A falling function, such as a magnitude, reverses the quantiles.
            added[quantity.name] = xr.Variable(stored[parameter].dims, np.sort(values, axis=0))
        else:
            added[quantity.name] = _blank(stored, quantity.has_interval, quantity.by_band)
    if "plateau" not in stored:
        added["plateau"] = _blank(stored, has_interval=True, by_band=True)
    return stored.assign(added)


def within_their_ranges(estimates: xr.Dataset) -> xr.Dataset:
    """With no energy or ejected mass for an SN that is unlike the models behind those relations."""
    if "ejecta_r500" not in estimates:
        return estimates
    nickel, mass = (estimates[name].sel(quantile=0.5, drop=True) for name in ("ni_mass", "ejecta_r500"))
    applies = plateau.applies(nickel, mass) & ~(estimates.get("p_plateau", xr.DataArray(1.0)) < 0.5)
    return estimates.assign({name: estimates[name].where(applies) for name in OF_EXPLOSION})


def quantity_draws(fit: xr.DataTree, name: str, sn: int, *, individual: bool = False) -> xr.DataArray | None:
    """A quantity's draws for the SN at this position, over (chain, draw[, band]), if it has any."""
    model, posterior = model_of(fit, individual=individual), posterior_of(fit, individual=individual)
    quantity, constant = QUANTITIES.find(name), fit["constant_data"].to_dataset().isel(sn=[sn])
    observed = light_curves(fit).take([sn]).observed if quantity.physical else None
    values = quantity.draws(supernovae_of(posterior.isel(sn=[sn]), constant, observed, model))
    if values is None:
        return None
    dims = ("chain", "draw", "band")[: values.ndim - 1]
    return xr.DataArray(values[:, :, 0], {dim: posterior[dim].values for dim in dims}, dims, name)


def _needing_draws(model: Model, constant: Any) -> list[Quantity]:
    curve = model.curve
    from_quantiles = set(curve.monotonic_in) - set(MAGNITUDES if held_sightline(constant) else ())
    return [
        quantity
        for quantity in QUANTITIES.values()
        if quantity.has_interval
        and quantity.measurement not in from_quantiles
        and (model.spectral or not quantity.needs_spectrum)
        and (quantity.measurement is None or curve.gives(quantity.measurement))
    ]


def _blank(estimates: xr.Dataset, has_interval: bool, by_band: bool) -> xr.Variable:
    dims = [dim for dim, used in (("quantile", has_interval), ("sn", True), ("band", by_band)) if used]
    return xr.Variable(dims, np.full([estimates.sizes[dim] for dim in dims], np.nan))


def _from_file(quantities: list[Quantity], fit: xr.DataTree, individual: bool) -> dict[str, xr.Variable]:
    """A few SNe at a time, since the draws of a large survey do not fit in memory."""
    model, curves = model_of(fit, individual=individual), light_curves(fit)
    posterior = posterior_of(fit, individual=individual)[list(model.sn_variables)]
    is_whole = "misfit" in fit["estimates" + suffix_of(fit, individual=individual)]
    if is_whole and {each.name for each in quantities} <= {"rise", "peak_mjd"}:  # So that it opens quickly.
        posterior = posterior.isel(
            draw=slice(None, None, max(posterior.sizes["draw"] // _DRAWS_FOR_PEAKS, 1))
        )
    curves = LightCurves(curves.observed.compute(), curves.constant)
    positions, parts = range(posterior.sizes["sn"]), []
    for start in positions[::_SNE_AT_ONCE]:
        some = slice(start, start + _SNE_AT_ONCE)
        draws, own = posterior.isel(sn=some).compute(), curves.take(positions[some])
        parts.append(
            _from_draws(quantities, draws, own, model) | ({} if is_whole else goodness(draws, own, model))
        )
    return {name: xr.Variable.concat([part[name] for part in parts], "sn") for name in parts[0]}


def supernovae_of(posterior: xr.Dataset, constant: xr.Dataset, observed: Any, model: Model) -> Supernovae:
    """These draws, as a `Quantity` takes them."""
    p = {name: posterior.variables[name].values for name in model.sn_variables}
    return Supernovae(
        model.curve, p | {"t0": p["t0"][..., None]}, constant, observed, model, model.measurer(p)
    )


def _from_draws(
    quantities: Iterable[Quantity], posterior: xr.Dataset, curves: LightCurves, model: Model
) -> dict[str, xr.Variable]:
    sne = supernovae_of(posterior, curves.constant, curves.observed, model)
    draws = ((quantity.name, quantity.draws(sne)) for quantity in quantities)
    found = {name: _quantiles(values) for name, values in draws if values is not None}
    return found | (
        {"tail_points": xr.Variable("sn", sne.explosions.tail_points)} if "ni_mass" in found else {}
    )


def _quantiles(draws: np.ndarray) -> xr.Variable:
    """From (chain, draw, sn[, band]). NaN wherever a draw is NaN, that is, has no meaning."""
    # Sorting is vectorised, and beats the selection that np.quantile would do on unsorted draws.
    ordered = np.moveaxis(draws.reshape(-1, *draws.shape[2:]), 0, -1).copy()
    ordered.sort(axis=-1)
    position = np.array(QUANTILES) * (ordered.shape[-1] - 1)
    below, above = (ordered[..., f(position).astype(int)] for f in (np.floor, np.ceil))
    values = (below + (above - below) * (position % 1)).astype(draws.dtype)
    values[np.isnan(ordered[..., -1])] = np.nan
    return xr.Variable(("quantile", "sn", "band")[: values.ndim], np.moveaxis(values, -1, 0))
