"""How a parameter is distributed over new supernovae, for each draw of the hyperparameters."""

import numpy as np
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.io.fitfile import position_of, prior_of
from snplateau.model.observation.flux import pooled
from snplateau.model.priors.description import Prior

SHORTEST_PLATEAU = 40.0
"""Days. Hardly any SN II has a shorter one, so a fit that finds one has likely mistaken the phases."""

_PLATEAU = ("plateau", "tp", "t2")
_RED = 6241.0  # Å: results are quoted in r, as the paper's are


def reference_band(fit: xr.DataTree, band: str | None = None) -> str:
    """The band if the fit has it, and by default the fit's nearest to r."""
    wavelength = fit["constant_data"].to_dataset()["wavelength"]
    if band is not None:
        return str(wavelength["band"].values[position_of(fit, "band", band)])
    return str(wavelength["band"].values[np.abs(wavelength.values - _RED).argmin()])


def doubtful_plateaus(fit: xr.DataTree, band: str | None = None) -> list[str]:
    """A warning, if over a tenth of the SNe have a plateau under `SHORTEST_PLATEAU`."""
    medians = fit["estimates"].to_dataset()["plateau"].sel(quantile=0.5, band=reference_band(fit, band))
    short = medians.values < SHORTEST_PLATEAU
    if short.mean() <= 0.1:
        return []
    return [
        f"Doubt the plateaus: {short.sum()} of {short.size} are under {SHORTEST_PLATEAU:.0f} d, "
        "where an early decline may have been read as the fall."
    ]


def population_group(fit: xr.DataTree) -> xr.DataTree:
    """The group with the population's parameters, which a fit under a stored population did not sample."""
    return fit.children["population" if "population" in fit.children else "posterior"]


def has_population(fit: xr.DataTree) -> bool:
    """False for the individual model, and for a Stan program that names its population differently."""
    hypers = prior_of(fit).hypers
    return bool(hypers) and all(hyper.name in population_group(fit) for hyper in hypers)


def hyper_draws(fit: xr.DataTree, max_draws: int | None = None) -> xr.Dataset:
    """The population's parameters over (sample[, band]), with ``lp`` as a coordinate if it is known."""
    if not has_population(fit):
        raise SnplateauError("This fit has no population: each supernova was fitted alone.")
    draws = pooled(population_group(fit), (hyper.name for hyper in prior_of(fit).hypers), max_draws)
    population = xr.Dataset(
        {name: (("sample", "band")[: values.ndim], values.astype(float)) for name, values in draws.items()},
        coords={"band": fit["constant_data"]["band"].values},
    )
    if "sample_stats" in fit.children and "lp" in fit["sample_stats"] and "population" not in fit.attrs:
        population.coords["lp"] = "sample", pooled(fit.children["sample_stats"], ["lp"], max_draws)["lp"]
    return population


def new_sne(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    max_draws: int = 400,
    n_sn: int = 2000,
) -> xr.DataArray:
    """The parameter for ``n_sn`` new SNe under each of ``max_draws`` hyperparameter draws: (sample, sn).

    Under `coupled`, Yb and V are in units of the curve's median error.
    """
    position = position_of(fit, "band", reference_band(fit, band))
    population, prior = hyper_draws(fit, max_draws), prior_of(fit)
    totals = {
        name: _total(prior, name, population, position, n_sn)
        for name in {effect.parameter for effect in prior.effects}
        if name == parameter or (name in _PLATEAU and parameter in _PLATEAU)
    }
    # `natural` wants every parameter, though only these matter here.
    values = prior.natural(dict.fromkeys((*_PLATEAU, "Yb", "V"), 0.0) | totals)[parameter]
    return _over_new_sne(values, population, parameter)


def _total(prior: Prior, parameter: str, population: xr.Dataset, band: int, n_sn: int) -> np.ndarray:
    """The sum of a parameter's effects, over (sample, sn).

    Every sample uses the same deviates, each set at evenly spaced quantiles, so that samples differ by their
    hyperparameters and not by chance.
    """
    total = np.zeros((population.sizes["sample"], n_sn))
    for seed, effect in enumerate(prior.effects):
        if effect.parameter == parameter and effect.during_season is not False:
            rng = np.random.default_rng(seed)
            deviates = rng.permutation(np.sort(effect.family.draw(rng, (50 * n_sn,)))[25::50])
            location, scale = (
                np.reshape(value.isel(band=band, missing_dims="ignore").values, (-1, 1))
                for value in (effect.location(population), effect.scale(population))
            )
            total += location + scale * deviates
    return total


def _over_new_sne(values: np.ndarray, population: xr.Dataset, name: str) -> xr.DataArray:
    return xr.DataArray(values, dims=("sample", "sn"), coords=population.drop_dims("band").coords, name=name)


def paper_recipe(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    max_draws: int = 400,
    n_sn: int = 2000,
) -> xr.DataArray:
    """As `new_sne`, by the recipe behind the paper's population curves. For `paper` fits only.

    Each duration or rate is lognormal with width τ σF, and the plateau is the sum of two. That width is the
    spread between bands, not between supernovae.
    """
    if fit.attrs["model"] != "paper" or parameter in ("Yb", "V"):
        raise SnplateauError("The paper's recipe applies to the durations, rates and peak of a 'paper' fit.")
    position = position_of(fit, "band", reference_band(fit, band))
    population, rng = hyper_draws(fit, max_draws), np.random.default_rng(0)
    effects = {effect.parameter: effect for effect in prior_of(fit).effects}
    values = np.zeros((population.sizes["sample"], n_sn))
    for name in ("tp", "t2") if parameter == "plateau" else (parameter,):
        location = effects[name].location(population).isel(band=position).values
        width = (population[f"{name}_tau"] * population[f"{name}_sigF"]).isel(band=position).values
        deviates = rng.permutation(scipy.special.ndtri((np.arange(n_sn) + 0.5) / n_sn))
        values += np.exp(np.minimum(location[:, None] + width[:, None] * deviates, 30))
    return _over_new_sne(values, population, parameter)


def centre_and_spread(new: xr.DataArray) -> xr.Dataset:
    """For each sample of `new_sne`: ``centre``, the median, and ``spread``, half the central 68% interval.

    Quantiles serve where moments would not: the horseshoe's tails are too heavy to have any.
    """
    low, centre, high = np.quantile(new.values, scipy.special.ndtr([-1, 0, 1]), axis=1)
    return xr.Dataset(
        {"centre": ("sample", centre), "spread": ("sample", (high - low) / 2)}, coords=new.coords
    )


def probability_at_least(new: xr.DataArray, fraction: float, threshold: float) -> float:
    """The posterior probability that at least ``fraction`` of SNe exceed ``threshold``, from `new_sne`."""
    return float(np.mean((new.values > threshold).mean(axis=1) >= fraction))
