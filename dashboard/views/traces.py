"""Whether the chains can be trusted."""

from snplateau.dashboard.plots import sampler, traces
from snplateau.dashboard.plots.parameters import variables_by_level
from snplateau.dashboard.plots.poor_mixing import correlated_sne, worst_parameters
from snplateau.dashboard.plots.variables import variable
from snplateau.dashboard.views.base import CardsView

_PARAMETER = '"trace trace worst" minmax(234px, 5fr) "ranks autocorrelation worst" minmax(196px, 4fr)'
_COLUMNS = "/ minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr)"


class TracesView(CardsView):
    name, title = "traces", "Traces"
    grid = f'{_PARAMETER} "lp moves effort" minmax(200px, 4fr) {_COLUMNS}'

    def show(self) -> None:
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        individual = self.individual()
        name = controls.grouped_menu("parameter", "Parameter", variables_by_level(fit, individual))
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
        # Under a stored population each SN is sampled by itself, and there is no one sampler to show.
        of_sampler = sampler.plots_of_sampler(fit)
        areas = [*of_sampler, *[next(reversed(of_sampler), "")] * 3][:3]  # The last fills what room is left.
        row = f'"{" ".join(areas)}" minmax(200px, 4fr)' if of_sampler else ""
        self.arrange(f"{_PARAMETER} {row} {_COLUMNS}")
        for area, plot in of_sampler.items():
            self.draw(area, plot, fit)
