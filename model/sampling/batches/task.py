"""A batch of new supernovae fitted under a stored population: the task that a core or a worker runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.io.fitfile import assemble_fit
from snplateau.model.io.populations import Population
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.sampling.shrinking import shrunk


@dataclass(frozen=True)
class Batch:
    """The ``fit`` of those SNe that could be fitted, if any, and the cause for each that ``failed``."""

    fit: xr.DataTree | None
    failed: dict[str, str]


def fit_batch(curves: LightCurves, population: Population, settings: Settings) -> Batch:
    """An SN's draws do not depend on its company, so one that fails is found alone and left out."""
    try:
        return Batch(_fit(curves, population, settings), {})
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # Whatever one SN's numbers provoke must not cost the others their fits.
        names = curves.constant["sn"].values
        if len(names) == 1:
            return Batch(None, {str(names[0]): " ".join(str(error).split()).rstrip(".") or repr(error)})
    failed: dict[str, str] = {}
    for position in range(len(names)):
        failed |= fit_batch(curves.take([position]), population, settings).failed
    good = np.flatnonzero(~np.isin(names, list(failed)))
    return Batch(_fit(curves.take(good), population, settings) if good.size else None, failed)


def _fit(curves: LightCurves, population: Population, settings: Settings) -> xr.DataTree:
    if not all(np.isfinite(curves.observed[name].values).all() for name in ("mjd", "lum", "lum_err")):
        raise SnplateauError("its luminosities are not finite")
    hypers = population.draws.expand_dims("chain")
    draws = sampler_of(population.model).sample_under(curves, hypers, settings)
    if not all(np.isfinite(variable.values).all() for variable in draws.groups["posterior"].values()):
        raise SnplateauError("its draws are not finite")
    attrs: dict[str, Any] = {"population": population.name, "population_digest": population.digest()}
    if (every := settings.thinning or 1) > 1:
        draws, attrs["thinning"] = shrunk(draws, every, population.model), every
    draws = replace(draws, groups=draws.groups | {"population": hypers})
    return assemble_fit(replace(curves, notes=()), (population.model, draws), None, attrs)
