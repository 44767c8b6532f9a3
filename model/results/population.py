"""How a parameter is distributed over new supernovae, for each draw of the hyperparameters."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.data.covariates import Covariate
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.flux import pooled
from snplateau.model.results.contents import model_of, population_group, position_of
from snplateau.model.results.derived import QUANTITIES, Supernovae
from snplateau.model.results.physics.explosions import nickel_of_new_sne
from snplateau.model.results.physics.nickel import corrections_for

SHORTEST_PLATEAU = 40.0
"""Hardly any SN II has a plateau of fewer days, so a fit that finds one has likely mistaken the phases."""

RED = 6241.0  # Å: results are quoted in r, as the paper's are


def reference_band(fit: xr.DataTree, band: str | None = None) -> str:
    """The band if the fit has it, and by default the fit's nearest to r."""
    wavelength = fit["constant_data"].to_dataset()["wavelength"]
    if band is not None:
        return str(wavelength["band"].values[position_of(fit, "band", band)])
    return str(wavelength["band"].values[np.abs(wavelength.values - RED).argmin()])


def nickel_band(fit: xr.DataTree) -> str | None:
    """The band for the population's nickel: of those with a bolometric correction, the nearest to r."""
    wavelengths = fit["constant_data"].variables["wavelength"].values
    if not (served := corrections_for(wavelengths)) or not model_of(fit).curve.gives("tail_start"):
        return None
    return str(fit["constant_data"].indexes["band"][min(served, key=lambda i: abs(wavelengths[i] - RED))])


def doubtful_plateaus(fit: xr.DataTree, band: str | None = None) -> list[str]:
    """A warning, if over a tenth of the SNe have a plateau under `SHORTEST_PLATEAU`."""
    if "plateau" not in fit["estimates"]:
        return []
    medians = fit["estimates"].to_dataset()["plateau"].sel(quantile=0.5, band=reference_band(fit, band))
    short = medians.values < SHORTEST_PLATEAU
    if "p_plateau" in fit["estimates"]:  # An SN that the model knows to have no plateau is no mistake.
        short &= ~(fit["estimates"].to_dataset()["p_plateau"].values < 0.5)
    if short.mean() <= 0.1:
        return []
    return [
        f"Doubt the plateaus: {short.sum()} of {short.size} are under {SHORTEST_PLATEAU:.0f} d, "
        "where an early decline may have been read as the fall."
    ]


def has_population(fit: xr.DataTree) -> bool:
    """False for the individual model, and for a Stan program that names its population differently."""
    hypers = model_of(fit).hypers
    return bool(hypers) and all(hyper.name in population_group(fit) for hyper in hypers)


def hyper_draws(fit: xr.DataTree, max_draws: int | None = None) -> xr.Dataset:
    """The population's parameters over (sample, ...), with ``lp`` as a coordinate if it is known."""
    if not has_population(fit):
        raise SnplateauError("This fit has no population: each supernova was fitted alone.")
    model = model_of(fit)
    draws = pooled(population_group(fit), (hyper.name for hyper in model.hypers), max_draws)
    population = xr.Dataset(
        {hyper.name: (("sample", *hyper.dims), draws[hyper.name].astype(float)) for hyper in model.hypers},
        coords={"band": fit["constant_data"]["band"].values, **model.coords},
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
    """A parameter or derived quantity of ``n_sn`` new SNe under each of ``max_draws`` hyperparameter draws.

    It is over (sample, sn). Under `coupled`, Yb and V are in units of the curve's median error.
    """
    values = NewSupernovae(fit, band, max_draws=max_draws, n_sn=n_sn).get(parameter)
    if values is None:
        raise SnplateauError(f"The model {fit.attrs['model']} has no population of {parameter!r}.")
    return values


class NewSupernovae:
    """As `new_sne`, for several quantities of the same SNe, perhaps ``given`` a covariate's value."""

    def __init__(
        self,
        fit: xr.DataTree,
        band: str | None,
        *,
        max_draws: int,
        n_sn: int,
        given: tuple[Covariate, float | str] | None = None,
    ) -> None:
        self._given = given
        self._fit, self._band, self._sizes = fit, reference_band(fit, band), (max_draws, n_sn)
        position = position_of(fit, "band", self._band)
        self._population, model = hyper_draws(fit, max_draws), model_of(fit)
        population = self._population if given is None else model.population_at(self._population, *given)
        p = model.new_sne(population, position, n_sn)
        self._sne = Supernovae(model.curve, p, measurer=model.measurer(p))
        self._found: dict[str, Any] = {}

    def in_band(self, band: str) -> "NewSupernovae":
        """The same SNe in another band."""
        max_draws, n_sn = self._sizes
        if band == self._band:
            return self
        return NewSupernovae(self._fit, band, max_draws=max_draws, n_sn=n_sn, given=self._given)

    def get(self, name: str) -> xr.DataArray | None:
        """None for what has no meaning under this model, or belongs to one SN alone, as a date does."""
        if name not in self._found:
            self._found[name] = self._nickel() if name == "ni_mass" else self._values(name)
        return None if self._found[name] is None else _over_new_sne(self._found[name], self._population, name)

    def _nickel(self) -> np.ndarray | None:
        if (band := nickel_band(self._fit)) is None:
            return None
        wavelength = float(self._fit["constant_data"]["wavelength"].sel(band=band))
        sne = self.in_band(band)._sne
        return nickel_of_new_sne(sne.curve, sne.p, corrections_for([wavelength])[0])

    def _values(self, name: str) -> np.ndarray | None:
        quantity = QUANTITIES.get(name)
        if quantity is not None and (
            quantity.measurement or (quantity.in_population and name not in self._sne.p)
        ):
            return quantity.draws(self._sne)
        return self._sne.p.get(name)


def _over_new_sne(values: np.ndarray, population: xr.Dataset, name: str) -> xr.DataArray:
    coords = {label: coord for label, coord in population.coords.items() if coord.dims == ("sample",)}
    return xr.DataArray(values, dims=("sample", "sn"), coords=coords, name=name)


def paper_recipe(
    fit: xr.DataTree,
    parameter: str = "plateau",
    band: str | None = None,
    *,
    max_draws: int = 400,
    n_sn: int = 2000,
) -> xr.DataArray:
    """As `new_sne`, by the recipe behind the paper's population curves. For `paper` fits only.

    Their width is the spread between bands, not between supernovae.
    """
    position, population = position_of(fit, "band", reference_band(fit, band)), hyper_draws(fit, max_draws)
    values = model_of(fit).paper_recipe(population, parameter, position, n_sn)
    return _over_new_sne(values, population, parameter)


def centre_and_spread(new: xr.DataArray) -> xr.Dataset:
    """For each sample of `new_sne`: ``centre``, the median, and ``spread``, half the central 68% interval.

    Quantiles serve where moments would not: the horseshoe's tails are too heavy to have any.
    """
    quantile = np.nanquantile if np.isnan(new.values).any() else np.quantile  # Some SNe may lack a plateau.
    low, centre, high = quantile(new.values, scipy.special.ndtr([-1, 0, 1]), axis=1)
    return xr.Dataset(
        {"centre": ("sample", centre), "spread": ("sample", (high - low) / 2)}, coords=new.coords
    )


def median_and_interval(draws: Any) -> dict[str, float]:
    """The ``median``, and the central 68% from ``lo`` to ``hi``."""
    return dict(zip(("median", "lo", "hi"), np.quantile(draws, [0.5, 0.16, 0.84]), strict=True))


def probability_at_least(new: xr.DataArray, fraction: float, threshold: float) -> float:
    """The posterior probability that at least ``fraction`` of SNe exceed ``threshold``, from `new_sne`."""
    return float(np.mean((new.values > threshold).mean(axis=1) >= fraction))
