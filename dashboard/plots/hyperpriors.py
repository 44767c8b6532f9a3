"""The population of a parameter under each draw of the hyperparameters, remembered for every browser."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from snplateau.dashboard.plots.comparison import comparable
from snplateau.dashboard.plots.fits import ComparedFit, Posterior, per_fit, posteriors
from snplateau.data.errors import SnplateauError
from snplateau.model.results import population
from snplateau.model.results.contents import model_of

RECIPES = {"new": population.new_sne, "paper": population.paper_recipe}
_LINES = 60


@dataclass(frozen=True, eq=False)
class Hyperprior:
    """``values`` of new SNe over (hyperparameter draw, sn), and each draw's ``centre`` and ``spread``."""

    values: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @cached_property
    def plausibility(self) -> np.ndarray:
        """The posterior density of each of the first draws' centre and spread, over the greatest."""
        points = np.column_stack([self.centre, np.log(self.spread + 1e-30)])
        points = points / (0.4 * points.std(axis=0) + 1e-30)
        weights = np.exp(-0.5 * ((points[self.some, None] - points) ** 2).sum(axis=-1)).sum(axis=1)
        return weights / weights.max()

    @property
    def some(self) -> slice:
        return slice(None, None, max(len(self.values) // _LINES, 1))

    def shares_above(self, threshold: float) -> np.ndarray:
        """Of the SNe for which it has a meaning."""
        return (self.values > threshold).sum(axis=1) / np.isfinite(self.values).sum(axis=1).clip(min=1)


@per_fit
def _hyperprior(fit: xr.DataTree, parameter: str, band: str, recipe: str) -> Hyperprior:
    new = RECIPES[recipe](fit, parameter, band, max_draws=500, n_sn=1000)
    summary = population.centre_and_spread(new)
    return Hyperprior(new.values.astype(np.float32), summary["centre"].values, summary["spread"].values)


def having(fit: xr.DataTree, compare: ComparedFit | None, parameter: str, band: str) -> list[Posterior]:
    """The `posteriors` that have this band and this parameter."""
    return [each for each in posteriors(fit, compare, band=band) if comparable(fit, each.fit, parameter)]


def hyperpriors(
    shown: list[Posterior], parameter: str, band: str, recipe: str
) -> dict[Posterior, Hyperprior]:
    """Of those posteriors that have a population. A compared fit of another prior keeps its recipe."""
    if recipe not in RECIPES:
        raise SnplateauError(f"There is no recipe {recipe!r}: choose from {', '.join(RECIPES)}.")
    found = {}
    for each in shown:
        if not each.individual and population.has_population(each.fit):
            usual = each.role == "compared" and recipe not in model_of(each.fit).recipes
            found[each] = _hyperprior(each.fit, parameter, band, "new" if usual else recipe)
    return found


def required(
    fit: xr.DataTree, compare: ComparedFit | None, parameter: str, band: str, recipe: str
) -> dict[Posterior, Hyperprior]:
    if found := hyperpriors(having(fit, compare, parameter, band), parameter, band, recipe):
        return found
    raise SnplateauError("This fit has no population: each supernova was fitted alone.")
