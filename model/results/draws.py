"""A fit's light curves and derived quantities, draw by draw, for the user's own calculations."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.carried import within
from snplateau.data.errors import SnplateauError
from snplateau.data.physics.bands import SYSTEMS, from_ab
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.model.curves.base import absolute_magnitude
from snplateau.model.curves.flux import blocks, pooled
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import OF_EACH_SN, Rows, Samples
from snplateau.model.curves.sightline import without_sightline
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import (
    light_curves,
    model_of,
    position_of,
    posterior_of,
    require_supernovae,
    suffix_of,
)
from snplateau.model.results.derived import OF_EXPLOSION, QUANTITIES
from snplateau.model.results.diagnostics import verdict, worst_rhat
from snplateau.model.results.estimates import estimates_of, supernovae_of
from snplateau.model.results.inheritance import inherited_names
from snplateau.model.results.physics.sightline_errors import magnitude_offsets
from snplateau.model.results.physics_summary import sn_notes

Names = str | Iterable[str] | None
_USUAL_PHASES = np.arange(5.0, 201.0, 5.0)


def curve_draws(
    fit: xr.DataTree,
    sn: Names = None,
    band: Names = None,
    *,
    phase: ArrayLike | None = None,
    mjd: ArrayLike | None = None,
    scale: str = "apparent",
    magsys: str = "ab",
    individual: bool = False,
) -> xr.DataArray:
    """Every draw of the fitted light curves in magnitudes, with wiggles but no noise or background.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    sn, band : str or list of str, optional
        By default all. Each value takes 4 bytes for each draw, so choose some SNe from a large survey.
    phase : array, optional
        Rest-frame days since each draw's own explosion. By default every fifth day until day 200.
    mjd : array, optional
        Dates, in place of phases.
    scale : {"apparent", "absolute"}
        The first is what a telescope would see. The second is in the rest frame and free of the distance and
        of given or fitted dust, as ``m50`` is, and has their errors.
    magsys : {"ab", "vega"}
        The magnitude system.
    individual : bool
        Whether to use the individual fits, which know nothing of the other SNe.

    Returns
    -------
    xarray.DataArray
        Over (chain, draw, sn, band, phase or mjd). It is infinite where a draw has not yet exploded, and
        NaN where the redshift takes a band out of the model's range. The coordinate ``rhat`` is each SN's
        worst, and the attribute ``caveat`` says if the fit is simulated or has not converged.

    Raises
    ------
    SnplateauError
        If the fit has no such SN or band, or no individual fits, or if an option is not one of those above.

    Examples
    --------
    >>> from snplateau.model import curve_draws, example_path, load_fit
    >>> day_50 = curve_draws(load_fit(example_path()), "SIM-001", phase=50, scale="absolute")
    >>> colour = day_50.sel(band="ps1::g") - day_50.sel(band="ps1::r")
    >>> colour.dims
    ('chain', 'draw', 'sn', 'phase')
    """
    if scale not in ("apparent", "absolute"):
        raise SnplateauError(f"There is no scale {scale!r}: choose from apparent, absolute.")
    fit, (along, times) = consistent(fit), _times(phase, mjd)
    model, posterior = model_of(fit, individual=individual), posterior_of(fit, individual=individual)
    sne, bands = _positions(fit, "sn", sn), _positions(fit, "band", band)
    chosen = fit["constant_data"].to_dataset().isel(sn=sne)
    to_system = [from_ab(name, magsys) for name in chosen["band"].values[bands]]
    sizes = posterior.sizes["chain"], posterior.sizes["draw"]
    values = np.empty((sizes[0] * sizes[1], len(sne), len(bands), len(times)), np.float32)
    covers = model.spectral.covers if model.spectral else None
    for i, position in enumerate(sne):
        draws, own = pooled(posterior, model.sn_variables, None, position), chosen.isel(sn=[i])
        constant = {name: own[name].values for name in (*OF_EACH_SN, "wavelength", "phase") if name in own}
        offsets = magnitude_offsets(own, *sizes).reshape(len(values), -1) if scale == "absolute" else None
        for j, k in enumerate(bands):
            for block in blocks(len(times), len(values)):
                rows = Rows(constant, np.array([0]), np.array([k]), times[block])
                phases = rows.phase(draws) if along == "mjd" else times[block]
                with np.errstate(divide="ignore"):
                    if offsets is None:
                        flux = arriving_light(model, draws, rows, phases) * own["ujy_per_lum"].values[0, k]
                        found = AB_ZERO_POINT - 2.5 * np.log10(flux)
                    else:
                        found = absolute_magnitude(rest_frame_light(model, draws, rows, phases))
                        found = found + offsets[:, [k]]
                values[:, i, j, block] = found + to_system[j]
            if offsets is None and not within(model.wavelengths[k], constant["redshift"][0], covers):
                values[:, i, j] = np.nan
    coords = {dim: posterior[dim].values for dim in ("chain", "draw")}
    coords |= {"sn": chosen["sn"].values, "band": chosen["band"].values[bands], along: times}
    about = {"long_name": f"{scale.capitalize()} {SYSTEMS[magsys]} magnitude", "units": "mag"}
    result = xr.DataArray(values.reshape(*sizes, *values.shape[1:]), coords, list(coords), "magnitude", about)
    result[along].attrs["units"] = "MJD" if along == "mjd" else "d"
    return _with_caveats(result, fit, sne, individual)


def rest_frame_light(model: Model, draws: Samples, rows: Rows, phase: np.ndarray) -> np.ndarray:
    """One SN's own luminosity at these phases, with no K-correction, dust or error of distance."""
    still = {name: np.zeros_like(rows.constant[name]) for name in ("redshift", "kcorrection")}
    at_rest = rows._replace(constant={**rows.constant, **still})
    return arriving_light(model, without_sightline(draws), at_rest, phase)


def arriving_light(model: Model, draws: Samples, rows: Rows, phase: np.ndarray) -> np.ndarray:
    """As `Model.observe` without the background, at so many rest-frame days from each draw's explosion."""
    # Subtracting Yb afterwards would lose a faint tail in rounding, and the paper's model K-corrects it.
    draws = {**draws, **{name: np.zeros_like(draws[name]) for name in ("t0", "Yb") if name in draws}}
    redshift = draws["redshift"] if "redshift" in draws else rows.constant["redshift"]
    rows = rows._replace(mjd=phase * (1 + redshift.astype(float)))
    return model.observe(draws, rows) - model.noise.background(draws, rows)


def derived_draws(fit: xr.DataTree, sn: Names = None, *, individual: bool = False) -> xr.Dataset:
    """Every draw of the quantities that `sn_table` summarises, and of the curve's own parameters.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    sn : str or list of str, optional
        By default all. Choose some from a large survey, whose draws do not fit in memory.
    individual : bool
        Whether to use the individual fits, which know nothing of the other SNe.

    Returns
    -------
    xarray.Dataset
        Each variable is over (chain, draw, sn), and band if it has one, with the attributes ``units`` and
        ``long_name``. What has no meaning under the fit's model is left out. The coordinate ``physics_note``
        says why to doubt an SN's nickel, energy and mass, and ``inherited`` is as in `sn_table`. ``rhat`` and
        ``caveat`` are as for `curve_draws`.

    Raises
    ------
    SnplateauError
        If the fit has no such SN, or no individual fits.

    Examples
    --------
    >>> from snplateau.model import derived_draws, example_path, load_fit
    >>> draws = derived_draws(load_fit(example_path()), "SIM-001")
    >>> draws["ni_mass"].dims, draws["ni_mass"].attrs["units"]
    (('chain', 'draw', 'sn'), 'M☉')
    """
    fit = consistent(fit)
    model, wanted = model_of(fit, individual=individual), _positions(fit, "sn", sn)
    sne = sorted(set(wanted))
    posterior = posterior_of(fit, individual=individual)[list(model.sn_variables)].isel(sn=sne).compute()
    curves = light_curves(fit).take(sne)
    supernovae = supernovae_of(posterior, curves.constant, curves.observed, model)
    found = {each.name: (each, posterior[each.name].values) for each in model.parameters}
    derived = {name: (quantity, quantity.draws(supernovae)) for name, quantity in QUANTITIES.items()}
    dims = ("chain", "draw", "sn", "band")
    variables = {
        name: (dims[: values.ndim], np.array(values), {"long_name": about.meaning, "units": about.unit})
        for name, (about, values) in (*found.items(), *derived.items())
        if values is not None
    }
    estimates = estimates_of(fit, individual=individual)
    for name in variables.keys() & set(OF_EXPLOSION):  # Outside their range, as in the table.
        variables[name][1][:, :, np.isnan(estimates[name].values[0, sne])] = np.nan
    notes = np.array(sn_notes(fit, estimates), object)[sne]
    inherits = inherited_names(estimates["inherited"].values[sne])
    result = xr.Dataset(
        variables,
        {dim: posterior[dim].values for dim in dims}
        | {"physics_note": ("sn", notes), "inherited": (("sn", "band"), inherits)},
    )
    return _with_caveats(result.isel(sn=np.searchsorted(sne, wanted)), fit, wanted, individual)


def _times(phase: ArrayLike | None, mjd: ArrayLike | None) -> tuple[str, np.ndarray]:
    if phase is not None and mjd is not None:
        raise SnplateauError("Give either phase= or mjd=, and not both.")
    along, given = ("mjd", mjd) if mjd is not None else ("phase", _USUAL_PHASES if phase is None else phase)
    times = np.atleast_1d(given)
    if times.ndim > 1 or times.dtype.kind not in "fiu" or not np.isfinite(times).all():
        raise SnplateauError(f"{along}= takes a finite number of days, or a list of them.")
    return along, times.astype(float)


def _positions(fit: xr.DataTree, dim: str, names: Names) -> list[int]:
    require_supernovae(fit)
    if names is None:
        return list(range(fit["constant_data"].sizes[dim]))
    if not (chosen := [names] if isinstance(names, str) else list(names)):
        raise SnplateauError(f"{dim}= is an empty list: name at least one, or leave it out for all.")
    return [position_of(fit, dim, str(name)) for name in chosen]


def _with_caveats(result: Any, fit: xr.DataTree, sne: list[int], individual: bool) -> Any:
    rhat = worst_rhat(fit["diagnostics" + suffix_of(fit, individual=individual)].to_dataset()).values[sne]
    converged = verdict(fit, individual=individual).converged
    doubts = ["simulated"] * bool(fit.attrs.get("simulated")) + ["not converged"] * (not converged)
    return result.assign_coords(rhat=("sn", rhat)).assign_attrs(caveat=", ".join(doubts))
