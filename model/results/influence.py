"""How far each supernova moves the population's centre of t_pt, without fitting again.

Without an SN, a draw φ of the population has the importance weight 1 / p(the SN's data | φ). That marginal
likelihood is estimated from the SN's own draws, by `_log_marginal_likelihood`, and the weights are smoothed
as in `importance`. Weights from the SN's likelihood at each single draw would be far too uneven.
"""

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model
from snplateau.model.results.importance import LEAST_DRAWS, smoothed_weights
from snplateau.model.results.population import RED

POPULATION_DRAWS, SN_DRAWS, NEW_SNE = 2000, 100, 200
_ITERATIONS = 20


def influences(posterior: xr.Dataset, curves: LightCurves, model: Model) -> dict[str, xr.Variable]:
    """``influence`` in days, and the Pareto k̂ of its weights. Empty for a model that cannot give them."""
    if (
        not model.hypers
        or not model.curve.gives("t_pt")
        or any(h.name not in posterior for h in model.hypers)
    ):
        return {}
    draws = pooled(posterior, (hyper.name for hyper in model.hypers), POPULATION_DRAWS)
    population = xr.Dataset(
        {h.name: (("sample", *h.dims), draws[h.name].astype(float)) for h in model.hypers}, model.coords
    )
    density = model.density_of_sn(population, curves)
    if density is None or population.sizes["sample"] < LEAST_DRAWS:
        return {}
    band = int(np.abs(np.array(model.wavelengths) - RED).argmin())
    centre = np.median(model.curve.t_pt(model.new_sne(population, band, NEW_SNE)), axis=1).astype(float)
    shifts, shapes = np.empty((2, posterior.sizes["sn"]))
    for position in range(len(shifts)):
        own = pooled(posterior, model.sn_variables, SN_DRAWS, position)
        weights, shapes[position] = weights_without(density(position, own))
        shifts[position] = centre.mean() - weights @ centre
    return {"influence": xr.Variable("sn", shifts), "influence_k": xr.Variable("sn", shapes)}


def weights_without(log_density: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights of the population's draws that leave out the SN of this density, and their Pareto k̂."""
    log_weights, shape = smoothed_weights(-_log_marginal_likelihood(log_density)[None])
    return np.exp(log_weights[0]), float(shape[0])


def _log_marginal_likelihood(log_density: np.ndarray) -> np.ndarray:
    """ln p(data | φ) up to a constant, from ln p(θ | φ) over (draw of φ, draw of the SN's parameters θ).

    The draws of θ follow its likelihood times a prior q(θ), which is p(θ | φ) averaged over the population
    without this SN. So p(data | φ) is the mean of p(θ | φ) / q(θ). Each of the two needs the other, and they
    are found by iteration, as in bridge sampling (Meng & Wong 1996).
    """
    density = np.exp(log_density - log_density.max(axis=0))
    likelihood = np.ones(len(density))
    for _ in range(_ITERATIONS):
        prior = (1 / likelihood) @ density
        likelihood = np.maximum(density @ (1 / prior), 1e-100)
    return np.log(likelihood)
