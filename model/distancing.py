"""Each supernova's distance from its light and its covariates, with its own distance left out.

A fit's own draws will not do: the distance that was assumed leaks into the dust and the colours, through the
population's brightness. So each SN is fitted again with its distance free. The population that it is fitted
under is reweighted to leave that SN out, as in `results.influence`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import light_curves, model_of, posterior_of
from snplateau.model.results.diagnostics import SN_RHAT, verdict
from snplateau.model.results.importance import highest_reliable_shape
from snplateau.model.results.influence import POPULATION_DRAWS, weights_without
from snplateau.model.results.mixing import rhat_and_ess
from snplateau.model.results.population import has_population, hyper_draws
from snplateau.model.sampling import cluster
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Progress, Report, Settings
from snplateau.model.smooth.terms.sightlines import sightlines_of

FREE = 5.0
"""In mag: the width of a distance's prior, so that the assumed distance keeps under 2% of the weight."""
CHAINS, SN_DRAWS = 8, 400
COLUMNS = ("redshift", "distmod", "distmod_lo", "distmod_hi", "distmod_assumed", "p_plateau", "note")


def distances(fit: xr.DataTree, *, progress: Report | None = None) -> pd.DataFrame:
    """Each supernova's distance modulus from its light and covariates, with its own distance left out.

    The zero point is that of the other SNe's distances, so it says nothing of the Hubble constant.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit of the model ``smooth``, or under a population of it. It takes about a CPU-second an SN.
    progress : callable, optional
        It is told how far the work has come.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``sn``: ``redshift``; the median ``distmod`` with its 68% interval; ``distmod_assumed``,
        which the fit was given, or took from the redshift; ``p_plateau``; and a ``note`` on why to doubt it.

    Raises
    ------
    SnplateauError
        If the fit has no population, or its model takes distances as exact.

    Examples
    --------
    >>> from snplateau.model import distances, fit, simulate
    >>> table = distances(fit(simulate(1, seed=1), effort="quick"))
    >>> bool((table["distmod_lo"] < table["distmod_hi"]).all())
    True
    """
    fit = consistent(fit)
    curves, model = light_curves(fit), model_of(fit)
    if not has_population(fit) or not model.fits_redshifts:
        raise SnplateauError(
            f"Distances need a population whose model fits them, as smooth does and {model.name} does not."
        )
    constant, rows = curves.constant.compute(), dict[int, dict[str, Any]]()
    n_sn, curves = constant.sizes["sn"], LightCurves(curves.observed.compute(), constant)

    def report() -> None:
        if progress is not None:
            progress(Progress(f"Fitting distances ({len(rows):,} of {n_sn:,})", len(rows) / n_sn))

    for position, row in cluster.as_finished(_distance, _tasks(fit, curves), None, report):
        rows[position] = row
    table = pd.DataFrame([rows[i] for i in range(n_sn)], pd.Index(constant["sn"].values, name="sn"))
    no_redshift = np.isinf(constant["redshift_err"].values)
    table["redshift"] = np.where(no_redshift, np.nan, constant["redshift"].values)
    table["distmod_assumed"] = np.where(no_redshift, np.nan, constant["distmod"].values)
    if "population" not in fit.attrs and not verdict(fit).converged:
        table["note"] = ("The population has not converged. " + table["note"]).str.strip()
    return table[list(COLUMNS)]


def _tasks(fit: xr.DataTree, curves: LightCurves) -> Iterator[tuple[int, tuple[Any, ...]]]:
    model, population, posterior = model_of(fit), hyper_draws(fit, POPULATION_DRAWS), posterior_of(fit)
    density = None if "population" in fit.attrs else model.density_of_sn(population, curves)
    n_draws = population.sizes["sample"]
    for position in range(curves.constant.sizes["sn"]):
        chosen, has_leak = np.arange(n_draws), False
        if density is not None:
            weights, shape = weights_without(
                density(position, pooled(posterior, model.sn_variables, SN_DRAWS, position))
            )
            chosen = np.searchsorted(weights.cumsum(), (chosen + 0.5) / n_draws).clip(max=n_draws - 1)
            has_leak = shape > highest_reliable_shape(n_draws)
        others = population.isel(sample=chosen).drop_vars("lp", errors="ignore").rename(sample="draw")
        yield position, (_with_free_distance(curves.take([position])), model, others, has_leak)


def _with_free_distance(curves: LightCurves) -> LightCurves:
    """A known redshift still stretches time and shifts the bands. A rough one counts as missing."""
    errors = {"distmod_err": [FREE], "redshift_err": np.where(sightlines_of(curves).free, np.inf, np.nan)}
    return replace(curves, constant=curves.constant.assign({name: ("sn", x) for name, x in errors.items()}))


def _distance(curves: LightCurves, model: Model, population: xr.Dataset, has_leak: bool) -> dict[str, Any]:
    draws = sampler_of(model).sample_under(curves, population.expand_dims("chain"), Settings(chains=CHAINS))
    distmod = draws.groups["posterior"]["distmod"].values[..., 0].astype(float)
    p_plateau = float(model.sn_facts(draws.groups).get("p_plateau", [np.nan])[0])
    doubts = {
        "Its chains have not converged.": rhat_and_ess(distmod[None])[0][0] > SN_RHAT,
        "It probably has no plateau.": p_plateau < 0.5,
        "It sways the population too much to be left out wholly: fit again with --exclude.": has_leak,
    }
    ends = dict(zip(COLUMNS[1:4], np.quantile(distmod, [0.5, 0.16, 0.84]), strict=True))
    return ends | {"p_plateau": p_plateau, "note": " ".join(text for text, holds in doubts.items() if holds)}
