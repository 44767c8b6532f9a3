"""The population behind the supernovae."""

import math
from typing import Any

from snplateau.dashboard.plots import population
from snplateau.dashboard.plots.parameters import CURVE, POOLED
from snplateau.dashboard.plots.shrinkage import shrinkage
from snplateau.dashboard.views.base import CardsView


class PopulationView(CardsView):
    name, title = "population", "Population"
    grid = """
        "distribution distribution shrinkage" minmax(370px, 2fr)
        "centre exceedance table" minmax(236px, 1fr) / minmax(0, 6fr) minmax(0, 6fr) minmax(0, 7fr)
    """

    def show(self) -> None:
        controls, fit, band = self.controls, self.selection.fit, self.selection.band
        parameter = controls.menu("parameter", "Parameter", {name: CURVE[name].name for name in POOLED})
        recipes = {"new": "A new SN", "paper": "Paper's recipe"}
        recipe = (
            controls.buttons("recipe", "Population curves", recipes)
            if fit.attrs["model"] == "paper"
            else "new"
        )
        options: dict[str, Any] = {"compare": self.compared_fit(), "recipe": recipe}

        controls.heading("How many supernovae exceed a value?")
        fraction = controls.slider("percent", "At least", (1, 99, 1), 10, "%") / 100
        axis = population.value_axis(fit, parameter, band, **options)
        step = 10 ** math.floor(math.log10((axis.end - axis.start) / 40))
        highest = population.highest_median(fit, parameter, band)
        span = (
            step * math.floor(axis.start / step),
            step * math.ceil(max(axis.end, min(highest, 2 * axis.end)) / step),
            step,
        )
        verb = "Outlast" if parameter == "plateau" else "Exceed"
        threshold = controls.slider(f"{parameter}_above", verb, span, highest, CURVE[parameter].unit)

        self.draw("distribution", population.distribution, fit, parameter, band, **options)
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
        self.draw(
            "shrinkage", shrinkage, fit, parameter, band, sn=self.selection.sn, compare=options["compare"]
        )
        self.draw("table", population.population_table, fit, parameter, band, **options)
