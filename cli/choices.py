"""Options whose choices come from the model's registries."""

from collections.abc import Iterable

import click

from snplateau.model.registry import DEFAULT_PRIOR, PRIORS, SHIPPED_POPULATIONS

POPULATION_METAVAR = "|".join(["FIT.nc", *SHIPPED_POPULATIONS])


class _Registered(click.Choice):
    """Keeps the registry and not a copy of its names, so that what is added later can be chosen too."""

    def __init__(self, registry: Iterable[str]) -> None:
        super().__init__((), case_sensitive=False)
        self.choices = registry  # type: ignore[assignment]


model_option = click.option(
    "--model",
    type=_Registered(PRIORS),
    default=DEFAULT_PRIOR,
    show_default=True,
    help="The curve and its prior.",
)
