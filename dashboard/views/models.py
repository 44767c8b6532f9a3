"""The models and stored populations that the page offers: the default, and then those of the registries."""

import functools
from typing import Any

from snplateau.model.curves.model import Model, get_model
from snplateau.model.io.populations import load_population
from snplateau.model.registry import (
    DEFAULT_MODEL,
    DEFAULT_POPULATION,
    FEWEST_TO_LEARN_FROM,
    PRIORS,
    SHIPPED_POPULATIONS,
)

DEFAULT = "default"
"""The choice that leaves it to `snplateau.model.fit` whether a population is learned."""


@functools.cache
def usual_prior(name: str) -> Model:
    """A registered model, for one band."""
    return get_model(name)


def model_choices() -> dict[str, str]:
    """What a fit can be made under, and what to call it."""
    return {
        DEFAULT: f"{DEFAULT_MODEL}, or {DEFAULT_POPULATION} for under {FEWEST_TO_LEARN_FROM} SNe",
        **{name: f"{name}: {usual_prior(name).label}" for name in PRIORS},
        **{name: f"Under the population {name}" for name in SHIPPED_POPULATIONS},
    }


def fit_arguments(choice: str) -> dict[str, Any]:
    """The arguments of `snplateau.model.fit` for one of `model_choices`."""
    if choice == DEFAULT:
        return {}
    return {"population": choice, "engine": "native"} if choice in SHIPPED_POPULATIONS else {"model": choice}


def population_to_simulate(choice: str) -> str:
    """A simulation is drawn from the curve that will be fitted to it, so that its truth can be shown."""
    if choice in SHIPPED_POPULATIONS:
        return choice
    kind = usual_prior(choice if choice in PRIORS else DEFAULT_MODEL).curve.kind
    alike = (name for name in SHIPPED_POPULATIONS if load_population(name).model.curve.kind == kind)
    return next(alike, DEFAULT_POPULATION)
