"""Slices of the joint posterior."""

from snplateau.dashboard.plots.fits import band_names, labels
from snplateau.dashboard.plots.joint import CORNER, corner, joint
from snplateau.dashboard.plots.parameters import variables_by_level
from snplateau.dashboard.plots.variables import Variable, variable
from snplateau.dashboard.views.base import CardsView

PRESETS = {
    "The paper's funnel": [("beta2_z", "beta2_lambda"), ("beta2", "beta2_sn_sd")],
    "The paper's top and band levels": [("t2_hP", "t2_hF"), ("plateau_top", "tp_band")],
}
"""The paper's two slices under its own prior, then their nearest counterparts under `coupled`."""
CORNERS = {
    "main": ("The main five", CORNER),
    "times": ("Times", ("t0", "t1", "tp", "t2", "td")),
    "rates": ("Rates", ("alpha", "beta1", "beta2", "beta_dN", "beta_dC")),
    "levels": ("Levels", ("Mp", "Yb", "V")),
    "shape": ("Nine of the shape", ("t0", "tp", "t2", "td", "Mp", "beta1", "beta2", "beta_dN", "beta_dC")),
}


class JointView(CardsView):
    name, title = "joint", "Joint"
    grid = '"joint corner" minmax(520px, 1fr) / minmax(0, 5fr) minmax(0, 6fr)'

    def show(self) -> None:
        controls, fit = self.controls, self.selection.fit
        individual = self.individual()
        (x, log_x), (y, log_y) = self._axis("x", "plateau", individual), self._axis("y", "t0", individual)
        shown = controls.menu("corner", "Corner plot", {key: label for key, (label, _) in CORNERS.items()})
        controls.links("Presets", self._presets())
        self.draw("joint", joint, x, y, log_x, log_y)
        self.draw("corner", corner, fit, self.selection.sn, self.selection.band, CORNERS[shown][1])

    def _axis(self, key: str, default: str, individual: bool) -> tuple[Variable, bool]:
        """The x axis follows the selection. The y axis may take another SN or band."""
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        name = controls.grouped_menu(key, f"{key} axis", variables_by_level(fit, individual), default)
        chosen = variable(fit, name, sn, band, individual=individual)
        if key == "y" and chosen.sn:
            other = controls.text("y_sn", "", "of the same supernova")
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
        for label, slices in PRESETS.items():
            if found := [pair for pair in slices if all(name in fit["posterior"] for name in pair)]:
                presets[label] = {"reset": "1", "x": found[0][0], "y": found[0][1]}
                if label.endswith("levels") and "ps1::i" in band_names(fit):
                    presets[label]["y_band"] = "ps1::i"
        return presets
