"""What pooling gained over fitting each supernova alone, and the supernova that shows it best."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.model.results.contents import model_of, posterior_of
from snplateau.model.results.diagnostics import SN_RHAT, verdict, worst_rhat
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.importance import highest_reliable_shape
from snplateau.model.results.influence import POPULATION_DRAWS
from snplateau.model.results.population import reference_band


class Showcase(NamedTuple):
    """The ``sn`` that `showcase` picks, and the times that pooling narrows the ``typical`` one."""

    sn: str
    typical: float


def has_individual_fits(fit: xr.DataTree) -> bool:
    return "estimates_individual" in fit.children


def narrowed(fit: xr.DataTree, estimates: xr.Dataset) -> xr.Variable:
    """The 68% interval of t_pt alone, over that in the fit's own ``estimates``. It is over (sn, band)."""

    def width(of: xr.Dataset) -> np.ndarray:
        low, high = of["t_pt"].sel(quantile=[0.16, 0.84]).values.astype(float)
        return np.where(high > low, high - low, np.nan)

    alone = width(estimates_of(fit, individual=True)) if has_individual_fits(fit) else np.nan
    return xr.Variable(("sn", "band"), alone / width(estimates))


def influence_notes(fit: xr.DataTree, estimates: xr.Dataset) -> list[str]:
    """For each SN, why its influence is unreliable, or nothing."""
    if "influence_k" not in estimates:
        return [""] * estimates.sizes["sn"]
    n_draws = min(fit["posterior"].sizes["chain"] * fit["posterior"].sizes["draw"], POPULATION_DRAWS)
    reasons = {
        "Unreliable: the population would be too different without it, so fit again with --exclude.": ~(
            estimates["influence_k"].values <= highest_reliable_shape(n_draws)
        ),
        "Unreliable: its chains disagree.": worst_rhat(fit["diagnostics"].to_dataset()).values > SN_RHAT,
        "Unreliable: the fit has not converged.": np.full(estimates.sizes["sn"], not verdict(fit).converged),
    }
    return np.select(list(reasons.values()), list(reasons), "").tolist()


def showcase(fit: xr.DataTree, estimates: xr.Dataset) -> Showcase | None:
    """Of the half with fewer detections, the SN whose t_pt is narrowed most. None without individual fits.

    An SN is passed over if its chains disagree in either fit, or if it may have no plateau. The rule never
    looks at a simulation's truth.
    """
    times = narrowed(fit, estimates).values[:, estimates.indexes["band"].get_loc(reference_band(fit))]
    if not np.isfinite(times).any():
        return None
    observed = fit["observed_data"].variables
    detections = np.bincount(observed["sn_index"].values[observed["detected"].values], minlength=len(times))
    rhats = [worst_rhat(fit[name].to_dataset()).values for name in ("diagnostics", "diagnostics_individual")]
    trusted = (np.maximum(*rhats) <= SN_RHAT) & ~(np.asarray(estimates.get("p_plateau", 1.0)) < 0.5)
    sparse = detections <= np.median(detections)
    best = np.lexsort((np.nan_to_num(times), trusted, sparse))[-1]
    return Showcase(str(estimates["sn"].values[best]), float(np.nanmedian(times)))


def individual_fits(fit: xr.DataTree) -> xr.DataTree:
    """The individual fits as a fit of their own, which `compare` can score against the whole."""
    attrs = {name: value for name, value in fit.attrs.items() if not str(name).startswith("model_spec")}
    attrs["model"] = model_of(fit, individual=True).name
    if "model_spec_individual" in fit.attrs:
        attrs["model_spec"] = fit.attrs["model_spec_individual"]
    groups = {name: fit[name].to_dataset() for name in ("observed_data", "constant_data")}
    groups |= {name: fit[f"{name}_individual"].to_dataset() for name in ("estimates", "diagnostics")}
    groups["posterior"] = posterior_of(fit, individual=True)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
