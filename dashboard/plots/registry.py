"""The plots that notebooks can ask for by name."""

from collections.abc import Callable
from typing import Any, TypeVar

Plot = TypeVar("Plot", bound=Callable[..., Any])

PLOTS: dict[str, Callable[..., Any]] = {}
"""Functions of a fit and keyword options. It is whole once `catalogue` has been imported."""


def named(name: str) -> Callable[[Plot], Plot]:
    """Offers a plot under this name. Its title is in the chart or table that it returns."""

    def offer(plot: Plot) -> Plot:
        PLOTS[name] = plot
        return plot

    return offer
