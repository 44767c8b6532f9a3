"""Options whose choices come from the model's registries."""

from collections.abc import Iterable
from typing import Any

import click

from snplateau.model.registry import (
    DEFAULT_MODEL,
    DEFAULT_POPULATION,
    FEWEST_TO_LEARN_FROM,
    PRIORS,
    SHIPPED_POPULATIONS,
)

POPULATION_METAVAR = "|".join(["FIT.nc", *SHIPPED_POPULATIONS])


class _Registered(click.Choice):
    """Keeps the registry and not a copy of its names, so that what is added later can be chosen too."""

    def __init__(self, registry: Iterable[str]) -> None:
        super().__init__((), case_sensitive=False)
        self.choices = registry  # type: ignore[assignment]


prior_option = click.option(
    "--prior", metavar="FILE", help="Change centres and widths of the population's prior, from a TOML file."
)


def model_option(default: str | None) -> Any:
    """``--model``. With no ``default``, the number of SNe says whether a population is learned."""
    usual = (
        default or f"{DEFAULT_MODEL}, under {DEFAULT_POPULATION} for fewer than {FEWEST_TO_LEARN_FROM} SNe"
    )
    return click.option(
        "--model",
        type=_Registered(PRIORS),
        default=default,
        help=f"The curve and its prior. Default: {usual}.",
    )
