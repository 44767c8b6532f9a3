"""Slices of the joint posterior."""

from typing import Any

from snplateau.dashboard.charts.files import export
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.library import safe_name
from snplateau.dashboard.plots.fits import band_names, labels
from snplateau.dashboard.plots.joint import corner, corner_sets, joint
from snplateau.dashboard.plots.linked import linked_draws
from snplateau.dashboard.plots.parameters import sn_quantities, variables_by_level
from snplateau.dashboard.plots.population_corner import population_corner, usual_parameters
from snplateau.dashboard.plots.regions import read_region
from snplateau.dashboard.plots.slices import Slice, sliced_curves
from snplateau.dashboard.plots.variables import Variable, variable
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView

PRESETS = {
    "The paper's funnel": [("beta2_z", "beta2_lambda"), ("beta2", "beta2_sn_sd")],
    "The paper's top and band levels": [("t2_hP", "t2_hF"), ("plateau_top", "tp_band")],
}
"""The paper's two slices under its own prior, then their nearest counterparts under `coupled`."""


class JointView(CardsView):
    name, title = "joint", "Two parameters"
    about = "How two parameters go together. Drag a box to see the light curves of the draws inside it."
    needs = (needs.chains,)
    grid = """
        "joint corner" minmax(380px, 3fr)
        "slice corner" minmax(230px, 2fr) / minmax(0, 5fr) minmax(0, 6fr)
    """

    def show(self) -> None:
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        individual = self.individual()
        (x, log_x), (y, log_y) = self._axis("x", "plateau", individual), self._axis("y", "t0", individual)
        sets = corner_sets(fit)
        names = sets[
            controls.menu("corner", "Corner plot", {key: label for key, (label, _) in sets.items()})
        ][1]
        by_chain = controls.switch("chains", "Colour by chain", False)
        linked = bool(sn) and controls.switch("linked", "Lasso, with HoloViews", False)
        chosen = self._slice({"x": x, "y": y}, names, individual)
        clearing = {"Clear the slice": {"slice": ""}} if chosen and not linked else {}
        controls.links("", clearing | self._presets())
        if linked:
            self.arrange('"linked" minmax(520px, 1fr) / 100%')
            self.draw("linked", self._linked, fit, sn, band, names, individual)
            controls.action("unselect", "Clear the slice", lambda: self.say("linked", ""))
            controls.action("draws", "Save the chosen draws", self._save_chosen)
            return
        self.arrange(self.grid if sn else self.grid.replace("slice", "joint"))
        self.draw("joint", joint, x, y, log_x, log_y, chosen, by_chain)
        self.draw_sn("corner", corner, band, names, chosen)
        if sn:
            self.draw_sn("slice", sliced_curves, band, individual, chosen)

    def _linked(self, *arguments: Any) -> Any:
        layout, self._chosen_draws = linked_draws(*arguments)
        return layout

    def _save_chosen(self) -> None:
        columns = [
            Column(str(name), str(name), cells.tolist()) for name, cells in self._chosen_draws().items()
        ]
        contents = export(ResultTable("", columns), "csv", self.cards["linked"].caveat)
        self.selection.save(f"{safe_name(self.selection.sn)}-draws.csv", contents)

    def _slice(self, axes: dict[str, Variable], in_corner: tuple[str, ...], individual: bool) -> Slice | None:
        """The slice in the URL, whose bounds are on ``x`` and ``y`` or on the corner plot's variables."""
        selection, text = self.selection, self.location.text("slice")
        known = sn_quantities(selection.fit) if selection.sn else in_corner
        bounds = tuple(
            (
                axes.get(name)
                or variable(selection.fit, name, selection.sn, selection.band, individual=individual),
                *ends,
            )
            for name, ends in read_region(text).items()
            if name in known or (name in axes and not axes[name].stored)
        )
        if text and len(bounds) != len(text.split(";")):
            self.location.refuse("slice", "it must bound the parameters of this page, as in x:80:100")
            return None
        return Slice(bounds) if bounds else None

    def _axis(self, key: str, default: str, individual: bool) -> tuple[Variable, bool]:
        """The x axis follows the selection. The y axis may take another SN or band."""
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        name = self.choose_parameter(key, f"{key} axis", individual, default)
        chosen = variable(fit, name, sn, band, individual=individual)
        if key == "y" and chosen.sn:
            other = controls.text("y_sn", "Of another supernova", "its name")
            if other in labels(fit, "sn"):
                sn = other
            elif other:
                self.selection.notices.append(f"The fit has no supernova {other!r}.")
        if key == "y" and chosen.band:
            bands = {"": "in the same band"} | {
                each: f"in {short}" for each, short in band_names(fit).items()
            }
            band = controls.menu("y_band", "", bands) or band
        chosen = variable(fit, name, sn, band, individual=individual)
        return chosen, bool((chosen.draws > 0).all()) and controls.switch(
            f"log_{key}", "Log axis", chosen.about.log
        )

    def _presets(self) -> dict[str, dict[str, str]]:
        fit = self.selection.fit
        presets = {}
        for label, slices in PRESETS.items() if self.selection.sn else ():
            if found := [pair for pair in slices if all(name in fit["posterior"] for name in pair)]:
                presets[label] = {"reset": "1", "x": found[0][0], "y": found[0][1]}
                if label.endswith("levels") and "ps1::i" in band_names(fit):
                    presets[label]["y_band"] = "ps1::i"
        return presets


class PopulationCornerView(CardsView):
    name, title = "population_corner", "The population"
    needs = (needs.supernovae, needs.population)
    of_one_sn = False
    grid = '"corner" minmax(520px, 1fr) / 100%'

    def show(self) -> None:
        fit = self.selection.fit
        known = variables_by_level(fit)["Population"]
        names = [
            self.controls.menu(f"p{number}", f"Parameter {number}", known, usual)
            for number, usual in enumerate(usual_parameters(fit), 1)
        ]
        self.draw("corner", population_corner, fit, names, self.selection.band)
