"""How a fit is made: the user's options, and the defaults or an earlier fit's options for the rest."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.covariates import covariates_of
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.wording import count
from snplateau.model.curves.model import ONE_RED_BAND, Model, get_model
from snplateau.model.curves.prior_changes import (
    Changes,
    PriorSource,
    read_changes,
    recorded_changes,
    with_changes,
)
from snplateau.model.fitting.options import FitOptions
from snplateau.model.io.fitfile import load_fit
from snplateau.model.io.populations import Population, load_population
from snplateau.model.registry import (
    DEFAULT_MODEL,
    DEFAULT_POPULATION,
    FEWEST_TO_LEARN_FROM,
    MOST_TO_LEARN_FROM,
)
from snplateau.model.results.contents import model_of
from snplateau.model.stan.options import StanOptions

_PASSED_ON = ("engine", "stan", "effort", "seed", "chains", "individual")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The options of `fit` that say what is sampled, and how. With no arguments it is the default fit.

    ``model`` is a registered name, or the model stored in an earlier fit. Its population is learned, unless
    ``population`` is set. A sample of under ``fewest`` SNe is fitted under ``population_for_few``, if any;
    and then one of over ``most`` is fitted under the population that so many of them teach.
    ``covariates`` name the columns that take the place of the model's own.
    """

    model: str | Model = DEFAULT_MODEL
    prior_changes: Changes = field(default_factory=dict)
    covariates: tuple[str, ...] | None = None
    population: Population | None = None
    population_for_few: str | Population | None = DEFAULT_POPULATION
    fewest: int = FEWEST_TO_LEARN_FROM
    most: int = MOST_TO_LEARN_FROM
    engine: str = "native"
    stan: StanOptions | None = None
    effort: Literal["quick", "standard"] = "standard"
    seed: int = 0
    chains: int = 4
    individual: bool = True

    @classmethod
    def of_fit(cls, fit: xr.DataTree) -> "Recipe":
        """What makes this fit again, with the constants that it stores.

        A few SNe that are picked from it are fitted under the population that the whole sample taught.
        """
        model, attrs = model_of(fit), fit.attrs
        population = load_population(fit) if model.hypers else None
        is_learned = "population" not in attrs
        return cls(
            model=model,
            prior_changes=recorded_changes(attrs),
            population=None if is_learned else population,
            population_for_few=None if model.takes_every_type else population,
            fewest=min(FEWEST_TO_LEARN_FROM, math.ceil(fit["constant_data"].sizes["sn"] / 2)),
            engine=attrs.get("engine", cls.engine),
            stan=_stan_options(attrs),
            effort=attrs.get("effort", cls.effort),
            seed=int(attrs.get("seed", cls.seed)),
            chains=int(attrs.get("chains", cls.chains)),
            individual=bool(attrs.get("individual", cls.individual)),
        )

    def with_options(self, options: FitOptions) -> "Recipe":
        """The recipe with the user's options in place of its own. An option that is None was not given."""
        model, population, prior = options.model, options.population, options.prior
        given = {name: value for name in _PASSED_ON if (value := getattr(options, name)) is not None}
        recipe = self
        if model is not None or population is not None:
            stored = None if population is None else load_population(population)
            if stored is not None and model not in (None, stored.model.name):
                raise SnplateauError(
                    f"The population {stored.name} brings its own model, {stored.model.name}, not {model}."
                )
            recipe = replace(recipe, model=model or self.model, population=stored, population_for_few=None)
            if stored is not None or not recipe._unchanged().hyperpriors():
                recipe = replace(recipe, prior_changes={})
        if prior is not None:
            recipe = recipe._with_prior(prior, is_stored=population is not None)
        if options.covariates is not None:
            recipe = recipe._with_covariates(options.covariates, is_stored=population is not None)
        if model is not None or population is not None or given.get("engine") == "native":
            recipe = replace(recipe, engine="native", stan=None)
        if given.get("engine") == "stan":  # Stan's programs always learn their population.
            recipe = replace(recipe, population_for_few=None)
        if recipe.stan is not None and given.get("effort", self.effort) != self.effort:
            recipe = replace(recipe, stan=replace(recipe.stan, warmup=None, draws=None, max_depth=None))
        if "stan" not in given and recipe.stan is not None and recipe.stan.stan_file is not None:
            raise SnplateauError(  # The fit holds that program, but nothing in a fit is ever run.
                f"That fit was made with the edited program {recipe.stan.stan_file}: "
                "name it with --engine stan --stan-file, or use --engine native."
            )
        recipe = replace(recipe, **given)
        if recipe.stan is not None and recipe.engine != "stan":
            raise SnplateauError('Stan\'s options need engine="stan".')
        if recipe.population is not None and recipe.engine != "native":
            raise SnplateauError("Only the native engine fits under a stored population.")
        return recipe

    def _with_prior(self, prior: PriorSource, *, is_stored: bool) -> "Recipe":
        """A changed prior is that of a population to be learned, however few the SNe are."""
        if is_stored:
            raise SnplateauError(
                "A stored population has been learned already, so its prior cannot be changed: leave one out."
            )
        learned = replace(self, population=None, population_for_few=None)
        changes = read_changes(prior, learned._unchanged(), self.prior_changes)
        return replace(learned, prior_changes=changes)

    def _with_covariates(self, columns: Iterable[str], *, is_stored: bool) -> "Recipe":
        names = (columns,) if isinstance(columns, str) else tuple(columns)
        if not names:
            return replace(self, covariates=()) if self.model_for().covariates else self
        if is_stored:
            raise SnplateauError(
                "A stored population brings its own covariates: leave out --covariate or --population."
            )
        learned = replace(self, covariates=names, population=None, population_for_few=None)
        if not (model := learned.model_for()).takes_covariates:
            raise SnplateauError(f"The model {model.name} takes no covariates: --model smooth does.")
        return learned

    def model_of(self, curves: LightCurves) -> Model:
        """The model that learns the population of these SNe."""
        constant = curves.constant
        model = self.model_for(constant["wavelength"].values).for_bands(constant)
        if self.covariates is None:
            return model
        return model.with_covariates(covariates_of(constant, self.covariates), constant.sizes["sn"])

    def for_sample(self, n_sn: int) -> tuple["Recipe", tuple[str, ...]]:
        """The recipe for so many SNe, and a note of where their population comes from, if that was open."""
        if self.population is not None:
            return self, ()
        sne = count(n_sn, "SN")
        if self.population_for_few is not None and n_sn < self.fewest:
            stored = load_population(self.population_for_few)
            note = (
                f"With only {sne}, too few to learn a population from, each is fitted under {stored.name}: "
                f"--model {stored.model.name} learns one all the same."
            )
            return replace(self, population=stored, engine="native", stan=None), (note,)
        if self.population_for_few is not None and n_sn <= self.most:
            return self, (f"Learned the population from these {sne}.",)
        return self, ()

    def learns_from_some(self, curves: LightCurves) -> bool:
        """Whether the survey is too large to be held in one fit, and the way to fit it was left open."""
        is_open = self.population is None and self.population_for_few is not None
        return is_open and curves.constant.sizes["sn"] > self.most

    def model_for(self, wavelengths: ArrayLike = ONE_RED_BAND) -> Model:
        """The model that is sampled, for bands of these effective wavelengths in Å."""
        model = self._unchanged(wavelengths)
        return with_changes(model, self.prior_changes) if self.population is None else model

    def _unchanged(self, wavelengths: ArrayLike = ONE_RED_BAND) -> Model:
        model = self.model if self.population is None else self.population.model
        return get_model(model, wavelengths) if isinstance(model, str) else model.in_bands(wavelengths)


def recipe_for_update(options: FitOptions) -> Recipe:
    """That of the fit which is brought up to date, if there is one yet, with the given options."""
    if options.output is None:
        raise SnplateauError("An update needs the output that it brings up to date.")
    recipe = Recipe(population=load_population(DEFAULT_POPULATION))
    if Path(options.output).exists():
        with load_fit(options.output, lazy=True) as earlier:
            if "population" not in earlier.attrs:
                raise SnplateauError(
                    f"{options.output} learned its own population, so it cannot be updated: choose another "
                    "output, and give it as --population."
                )
            recipe = Recipe.of_fit(earlier)
    if (recipe := recipe.with_options(options)).population is None:
        raise SnplateauError(
            "--update fits under a stored population, so it takes no option that learns one."
        )
    return recipe


def _stan_options(attrs: dict[Any, Any]) -> StanOptions | None:
    if "stan_settings" not in attrs:
        return None
    return StanOptions(**json.loads(attrs["stan_settings"]), stan_file=attrs.get("stan_file"))
