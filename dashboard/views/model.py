"""The model itself. It needs no fit."""

from snplateau.dashboard.plots.fits import band_names, own_posterior
from snplateau.dashboard.plots.glossary import parameter_glossary, term_glossary
from snplateau.dashboard.plots.hierarchy import governed, hierarchy
from snplateau.dashboard.plots.parameters import CURVE
from snplateau.dashboard.plots.schematic import TYPICAL, schematic
from snplateau.dashboard.views.base import CardsView
from snplateau.data.errors import SnplateauError
from snplateau.model.priors import PRIORS

_SPANS = {
    "t1": (0.1, 15, 0.1),
    "tp": (1, 80, 0.5),
    "t2": (5, 200, 1),
    "td": (1, 60, 0.5),
    "alpha": (0.1, 2.5, 0.01),
    "beta1": (0, 0.4, 0.001),
    "beta2": (0, 0.06, 0.0005),
    "beta_dN": (0, 0.3, 0.001),
    "beta_dC": (0, 0.04, 0.0005),
    "Mp": (0.02, 10, 0.01),
    "Yb": (-0.2, 0.2, 0.005),
}


class ModelView(CardsView):
    name, title = "model", "Model"
    of_one_sn = False
    grid = """
        "schematic hierarchy" minmax(380px, 1fr)
        "parameters terms" minmax(250px, 1fr) / minmax(0, 6fr) minmax(0, 5fr)
    """

    def show(self) -> None:
        controls = self.controls
        own_model, presets = self._from_the_fit()
        values = {
            name: controls.slider(name, CURVE[name].name, span, TYPICAL[name], CURVE[name].unit)
            for name, span in _SPANS.items()
        }
        controls.links("", {"Reset": dict.fromkeys(_SPANS, "")} | presets)
        model = controls.buttons("prior", "The graph's prior", {name: name for name in PRIORS}, own_model)
        parameter = controls.menu("parameter", "The graph's parameter", governed(model), "Mp")
        self.draw("schematic", schematic, **values)
        self.draw("hierarchy", hierarchy, model, parameter)
        self.draw("parameters", parameter_glossary)
        self.draw("terms", term_glossary)

    def _from_the_fit(self) -> tuple[str, dict[str, dict[str, str]]]:
        """Its prior, and a preset with the selected curve's medians."""
        try:
            fit, sn, band = self.selection.fit, self.selection.sn, self.selection.band
        except SnplateauError:
            return "", {}
        medians = {name: f"{own_posterior(fit).estimate(name, sn, band).median:.3g}" for name in _SPANS}
        return fit.attrs["model"], {f"{sn} {band_names(fit)[band]}": medians}
