"""Whether the chains can be trusted."""

from snplateau.dashboard.plots import sampler, traces
from snplateau.dashboard.plots.poor_mixing import correlated_sne, worst_parameters
from snplateau.dashboard.plots.prior import hyperparameters
from snplateau.dashboard.plots.variables import variable
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView


class TracesView(CardsView):
    name, title = "traces", "One parameter"
    about = (
        "A trace is one parameter at each step of the sampler. Chains that start apart and end up "
        "overlapping can be trusted."
    )
    needs = (needs.chains,)
    grid = """
        "trace trace worst" minmax(280px, 5fr)
        "ranks autocorrelation worst" minmax(230px, 4fr) / minmax(0, 2fr) minmax(0, 2fr) minmax(0, 3fr)
    """

    def show(self) -> None:
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        individual = self.individual()
        name = self.choose_parameter("parameter", "Parameter", individual)
        chosen = variable(fit, name, sn, band, individual=individual)
        log = bool((chosen.draws > 0).all()) and controls.switch("log", "Log axis", chosen.about.log)
        governed, movers = ("", {}) if chosen.sn else correlated_sne(fit, chosen, band)
        links = {
            f"{other}: correlation {r:.2f}": {"sn": other, "parameter": governed}
            for other, r in movers.items()
        }
        controls.links("Supernovae that move with it", links)

        self.draw("trace", traces.trace, chosen, log)
        self.draw("ranks", traces.ranks, chosen)
        self.draw("autocorrelation", traces.autocorrelation, chosen)
        self.draw("worst", worst_parameters, fit, individual)


class HyperparametersView(CardsView):
    name, title = "hyperparameters", "All of the population's"
    needs = (needs.population,)
    of_one_sn = of_one_band = False
    grid = '"table" minmax(300px, 1fr) / 100%'

    def show(self) -> None:
        orders = {
            "": "as in the model",
            "rhat": "highest R̂",
            "ess_bulk": "least ESS",
            "sensitivity": "most sensitive",
        }
        self.draw("table", hyperparameters, self.selection.fit, self.controls.menu("order", "Order", orders))


class SamplerView(CardsView):
    name, title = "sampler", "Sampler"
    about = "How the sampler itself behaved. Look here if the fit has not converged."
    needs = (needs.one_sampler,)
    of_one_band = False
    grid = '"lp" 1fr / 100%'

    def show(self) -> None:
        plots = sampler.plots_of_sampler(self.selection.fit)
        first, *others = plots
        below = f'"{others[0]} {others[-1]}" minmax(300px, 1fr)' if others else ""
        self.arrange(f'"{first} {first}" minmax(240px, 1fr) {below} / minmax(0, 1fr) minmax(0, 1fr)')
        for area, plot in plots.items():
            self.draw(area, plot, self.selection.fit)
