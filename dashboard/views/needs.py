"""What a page can need of the chosen file. Each function says why the file lacks it, or gives ""."""

from collections.abc import Callable

import xarray as xr

from snplateau.dashboard.plots.correlations import learns_correlations
from snplateau.dashboard.plots.sampler import plots_of_sampler
from snplateau.model.results.contents import has_model, has_supernovae, model_of
from snplateau.model.results.physics_summary import removes_dust
from snplateau.model.results.population import has_population
from snplateau.model.results.recovery import knows_its_truth

Need = Callable[[xr.DataTree], str]


def supernovae(fit: xr.DataTree) -> str:
    return "" if has_supernovae(fit) else "This file holds no supernovae."


def model(fit: xr.DataTree) -> str:
    return "" if has_model(fit) else "This posterior was not made by snplateau, so it has no model."


def population(fit: xr.DataTree) -> str:
    return model(fit) or ("" if has_population(fit) else "This fit has no population.")


def chains(fit: xr.DataTree) -> str:
    return "" if "diagnostics" in fit.children else "A stored population does not keep its chains."


def correlations(fit: xr.DataTree) -> str:
    return "" if learns_correlations(fit) else "This fit's model learns no correlations."


def covariates(fit: xr.DataTree) -> str:
    if has_model(fit) and (
        model_of(fit).covariates or (model_of(fit).takes_covariates and has_supernovae(fit))
    ):
        return ""
    return "This file has no covariates, and cannot be fitted with any."


def distances(fit: xr.DataTree) -> str:
    return "" if model_of(fit).fits_redshifts else "This fit's model takes distances as exact."


def fall(fit: xr.DataTree) -> str:
    return "" if model_of(fit).curve.gives("t_pt") else "This fit's curve has no fall to forecast."


def truth(fit: xr.DataTree) -> str:
    return (
        "" if knows_its_truth(fit) else "Only a fit of a simulation, under the same curve, knows its truth."
    )


def host_dust(fit: xr.DataTree) -> str:
    return "" if removes_dust(fit) else "This fit's model does not infer the hosts' dust."


def spectrum(fit: xr.DataTree) -> str:
    return "" if model_of(fit).spectral else "This fit's model has no spectrum."


def one_sampler(fit: xr.DataTree) -> str:
    return "" if plots_of_sampler(fit) else "This file has no record of one sampler that drew it all."
