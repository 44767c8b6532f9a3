"""The population as the prior alone has it, before any data."""

import numpy as np
import xarray as xr

from snplateau.model.results.contents import model_of

PRIOR_DRAWS = 1000


def prior_as_fit(fit: xr.DataTree) -> xr.DataTree | None:
    """Draws of the prior where a fit has its posterior, so that all of `results.population` takes them.

    None if the model has no population, or does not state its prior.
    """
    model = model_of(fit)
    if not model.marginal_priors():
        return None
    draws = model.draw_from_prior(PRIOR_DRAWS, np.random.default_rng(0)).rename(sample="draw")
    attrs = {name: fit.attrs[name] for name in ("model", "model_spec") if name in fit.attrs}
    groups = {"posterior": draws.expand_dims("chain"), "constant_data": fit["constant_data"].to_dataset()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
