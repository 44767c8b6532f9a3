"""The models and stored populations that the page offers: those of the registries, the recommended first."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from snplateau.model.priors.base import Prior
from snplateau.model.priors.effects import GRIZY_WAVELENGTHS
from snplateau.model.registry import PRIORS, SHIPPED_POPULATIONS

RECOMMENDED = ("smooth", "snii")


def recommended_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name not in RECOMMENDED)


def usual_prior(name: str) -> Prior:
    """A registered model, for the Pan-STARRS bands."""
    return _built(PRIORS.find(name))


@functools.cache
def _built(make: Callable[[Any], Prior]) -> Prior:
    return make(GRIZY_WAVELENGTHS)


def model_choices() -> dict[str, str]:
    """What a fit can be made under, and what to call it: the models, and then the shipped populations."""
    choices = {name: f"{name}: {usual_prior(name).label}" for name in recommended_first(PRIORS)}
    return choices | {name: f"Under the population {name}" for name in recommended_first(SHIPPED_POPULATIONS)}


def fit_arguments(choice: str) -> dict[str, Any]:
    """The arguments of `snplateau.model.fit` for one of `model_choices`."""
    return {"population": choice, "engine": "native"} if choice in SHIPPED_POPULATIONS else {"model": choice}


def population_to_simulate(choice: str) -> str:
    """A simulation is drawn from the curve that will be fitted to it, so that its truth can be shown."""
    usual = choice in RECOMMENDED or choice not in model_choices()
    return RECOMMENDED[1] if usual and RECOMMENDED[1] in SHIPPED_POPULATIONS else "ps1"
