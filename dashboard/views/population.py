"""The population behind the supernovae."""

from typing import Any

from snplateau.dashboard.plots import forest, population, prior
from snplateau.dashboard.plots.correlations import correlations
from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.plots.parameters import pooled_quantities
from snplateau.dashboard.plots.shrinkage import shrinkage
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import has_population

_RECIPES = {"new": "A new SN", "paper": "Paper's recipe"}


class ParameterView(CardsView):
    """A page on the population of one parameter."""

    def parameter(self, default: str = "") -> str:
        known = {name: each.name for name, each in pooled_quantities(self.selection.fit).items()}
        return self.controls.menu("parameter", "Parameter", known, default)

    def options(self) -> dict[str, Any]:
        """The compared fit, and how the population's curves are drawn."""
        recipes = {key: _RECIPES[key] for key in model_of(self.selection.fit).recipes}
        recipe = self.controls.buttons("recipe", "Population curves", recipes) if len(recipes) > 1 else "new"
        return {"compare": self.compared_fit(), "recipe": recipe}

    def has_population(self, options: dict[str, Any]) -> bool:
        compared = options["compare"]
        return has_population(self.selection.fit) or bool(compared and has_population(compared.fit))


class PopulationView(ParameterView):
    name, title = "population", "Distribution"
    about = (
        "What Type II supernovae are like as a whole. Each thin curve is one population that the data "
        "allow: a draw of the hyperprior."
    )
    needs = (needs.model,)
    forms = ("question",)
    grid = """
        "distribution distribution" minmax(400px, 1fr)
        "table question" max-content
        "table exceedance" minmax(190px, 0.35fr) / minmax(0, 1fr) minmax(0, 1fr)
    """

    def show(self) -> None:
        fit, band, parameter = self.selection.fit, self.selection.band, self.parameter()
        self.of_one_sn = bool(self.selection.sn) and self.controls.switch(
            "percentile", "Mark one supernova", False
        )
        marked, options = self.selection.sn if self.of_one_sn else None, self.options()
        if self.has_population(options):
            self.arrange(self.grid)
            self._ask_how_many(parameter, options)
        else:
            self.arrange('"distribution" minmax(400px, 1fr) "table" max-content / 100%')
        self.draw("distribution", population.distribution, fit, parameter, band, sn=marked, **options)
        self.draw("table", population.population_table, fit, parameter, band, **options)

    def _ask_how_many(self, parameter: str, options: dict[str, Any]) -> None:
        fit, band = self.selection.fit, self.selection.band
        about, highest = pooled_quantities(fit)[parameter], population.highest_median(fit, parameter, band)
        verb = "outlast" if parameter == "plateau" else "are fainter than" if about.is_magnitude else "exceed"
        with self.form["question"].listing() as form, form.group("question", "row"):
            fraction = form.number("percent", "The chance that at least", 10, 0.1, 100) / 100
            threshold = form.number(f"{parameter}_above", f"% of SNe {verb}", float(f"{highest:.3g}"))
            form.html(about.unit)
        asked = {"fraction": fraction, "threshold": threshold}
        self.draw("exceedance", population.exceedance, fit, parameter, band, **asked, **options)


class PoolingView(ParameterView):
    name, title = "pooling", "Pooling"
    about = "Pooling lets the other supernovae fill the gaps in each one's data."
    grid = """
        "forest shrinkage" minmax(340px, 1fr)
        "forest influence" max-content
        "forest centre" minmax(190px, max-content) / minmax(0, 1fr) minmax(0, 1fr)
    """

    def show(self) -> None:
        fit, sn, band = self.selection.fit, self.selection.sn, self.selection.band
        parameter, rows = self.parameter("t_pt"), min(len(labels(fit, "sn")), forest.MOST_ROWS)
        options = self.options()
        grid = self.grid if self.has_population(options) else self.grid.replace("centre", "influence")
        self.arrange(grid.replace("340px", f"{max(forest.ROW_PIXELS * rows - 400, 340)}px"))
        self.draw("forest", forest.forest, fit, parameter, band)
        self.draw("shrinkage", shrinkage, fit, parameter, band, sn=sn, compare=options["compare"])
        self.draw("influence", forest.most_influential, fit)
        if self.has_population(options):
            self.draw("centre", population.centre_and_spread, fit, parameter, band, **options)


class PriorView(ParameterView):
    name, title = "prior", "Prior and posterior"
    about = "The prior is what was assumed before any data, and the posterior what they made of it."
    needs = (needs.population,)
    of_one_sn = False
    grid = """
        "centre sensitivity" minmax(270px, 1fr)
        "spread sensitivity" minmax(270px, 1fr) / minmax(0, 1fr) minmax(0, 1fr)
    """

    def show(self) -> None:
        fit, parameter = self.selection.fit, self.parameter("t_pt")
        for part in ("centre", "spread"):
            self.draw(part, prior.prior_and_posterior, fit, parameter, self.selection.band, part)
        self.draw("sensitivity", prior.sensitivity, fit)


class CorrelationsView(CardsView):
    name, title = "correlations", "Correlations"
    about = (
        "Which properties go together over the population: +1 always, 0 not at all, and −1 in opposite "
        "directions."
    )
    needs = (needs.model, needs.correlations)
    of_one_sn = False
    grid = '"correlations" minmax(420px, 1fr) / 100%'

    def show(self) -> None:
        self.draw("correlations", correlations, self.selection.fit, self.selection.band)
