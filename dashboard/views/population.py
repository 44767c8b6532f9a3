"""The population behind the supernovae."""

import math
from typing import Any

from snplateau.dashboard.plots import population
from snplateau.dashboard.plots.correlations import correlations, learns_correlations
from snplateau.dashboard.plots.parameters import pooled_quantities
from snplateau.dashboard.plots.shrinkage import shrinkage
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import has_population

_RECIPES = {"new": "A new SN", "paper": "Paper's recipe"}
_COLUMNS = "/ minmax(0, 6fr) minmax(0, 6fr) minmax(0, 7fr)"
_WITH_CORRELATIONS = f"""
    "distribution shrinkage correlations" minmax(370px, 2fr)
    "centre exceedance table" minmax(250px, 1fr) {_COLUMNS}
"""
_WITHOUT_POPULATION = f"""
    "distribution distribution shrinkage" minmax(370px, 2fr)
    "distribution distribution table" minmax(200px, 1fr) {_COLUMNS}
"""


class PopulationView(CardsView):
    name, title = "population", "Population"
    grid = """
        "distribution distribution shrinkage" minmax(370px, 2fr)
        "centre exceedance table" minmax(250px, 1fr) / minmax(0, 6fr) minmax(0, 6fr) minmax(0, 7fr)
    """

    def show(self) -> None:
        controls, fit, band = self.controls, self.selection.fit, self.selection.band
        known = pooled_quantities(fit)
        parameter = controls.menu("parameter", "Parameter", {name: each.name for name, each in known.items()})
        recipes = {key: _RECIPES[key] for key in model_of(fit).recipes}
        recipe = controls.buttons("recipe", "Population curves", recipes) if len(recipes) > 1 else "new"
        marked = self.selection.sn if controls.switch("percentile", "Mark this supernova", False) else None
        options: dict[str, Any] = {"compare": self.compared_fit(), "recipe": recipe}

        compared = options["compare"]
        if not has_population(fit) and not (compared and has_population(compared.fit)):
            self.arrange(_WITHOUT_POPULATION)
        else:
            self.arrange(_WITH_CORRELATIONS if learns_correlations(fit) else self.grid)
            self._show_population(parameter, options)
        self.draw("distribution", population.distribution, fit, parameter, band, sn=marked, **options)
        self.draw("shrinkage", shrinkage, fit, parameter, band, sn=self.selection.sn, compare=compared)
        self.draw("table", population.population_table, fit, parameter, band, **options)
        if learns_correlations(fit):
            self.draw("correlations", correlations, fit, band)

    def _show_population(self, parameter: str, options: dict[str, Any]) -> None:
        controls, fit, band = self.controls, self.selection.fit, self.selection.band
        known = pooled_quantities(fit)
        controls.heading("How many supernovae exceed a value?")
        fraction = controls.slider("percent", "At least", (1, 99, 1), 10, "%") / 100
        axis = population.value_axis(fit, parameter, band, **options)
        step = 10 ** math.floor(math.log10((axis.end - axis.start) / 40))
        highest = population.highest_median(fit, parameter, band)
        span = (
            step * math.floor(axis.start / step),
            step * math.ceil(max(axis.end, min(highest, 2 * axis.end - axis.start)) / step),
            step,
        )
        verb = "Outlast" if parameter == "plateau" else "Exceed"
        threshold = controls.slider(f"{parameter}_above", verb, span, highest, known[parameter].unit)

        self.draw("centre", population.centre_and_spread, fit, parameter, band, **options)
        self.draw(
            "exceedance",
            population.exceedance,
            fit,
            parameter,
            band,
            fraction=fraction,
            threshold=threshold,
            **options,
        )
