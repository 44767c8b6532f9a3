"""The model itself. It needs no fit."""

import math

from snplateau.dashboard.plots.fits import band_names, own_posterior
from snplateau.dashboard.plots.hierarchy import governed, hierarchy
from snplateau.dashboard.plots.parameters import Notation
from snplateau.dashboard.plots.schematic import adjustable, schematic
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views.base import CardsView, View
from snplateau.dashboard.views.models import usual_prior
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.model import Model
from snplateau.model.registry import PRIORS
from snplateau.model.results.contents import model_of

_SLIDER_STEPS = 150  # at least


class ModelView(CardsView):
    """It shows the model that the chosen fit carries, unless another is asked for."""

    name, title = "model", "Model"
    about = (
        "The shape of a light curve, and the priors that tie supernovae together. Move a slider to see what"
        " it does."
    )
    needs = ()
    of_one_sn = of_one_band = False
    grid = '"schematic hierarchy" minmax(420px, 1fr) / minmax(0, 6fr) minmax(0, 5fr)'

    def show(self) -> None:
        controls, own, model = self.controls, _own_model(self.selection), chosen_model(self)
        values = {
            key: controls.slider(key, Notation.of(each).name, _span(*each.range), each.typical, each.unit)
            for key, each in adjustable(model).items()
        }
        presets = {"Reset": dict.fromkeys(values, "")}
        if own and self.selection.sn and own.curve.kind == model.curve.kind:
            fit, sn, band = self.selection.fit, self.selection.sn, self.selection.band
            medians = {
                key: f"{own_posterior(fit).estimate(key, sn, band).median:.3g}" for key in adjustable(own)
            }
            presets[f"{sn} {band_names(fit)[band]}"] = medians
        controls.links("", presets)
        graphs = governed(model)
        parameter = controls.menu("parameter", "The graph's parameter", graphs, "Mp") if graphs else ""
        self.draw("schematic", schematic, model, **values)
        self.draw("hierarchy", hierarchy, model, parameter)


def chosen_model(view: View) -> Model:
    """Offers the models, and gives the one chosen."""
    own = _own_model(view.selection)
    names = dict.fromkeys([*PRIORS, *([own.name] if own else [])])
    name = view.controls.menu("prior", "Model", {each: each for each in names}, own.name if own else "")
    return own if own and name == own.name else usual_prior(name)


def _own_model(selection: Selection) -> Model | None:
    try:
        return model_of(selection.fit)
    except SnplateauError:
        return None


def _span(low: float, high: float) -> tuple[float, float, float]:
    """A range with a round step."""
    return low, high, 10.0 ** math.floor(math.log10((high - low) / _SLIDER_STEPS))
