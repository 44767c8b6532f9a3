"""One supernova, fitted alone and with the population."""

from html import escape
from typing import Any

from snplateau.dashboard.plots.as_read import has_unfitted, unfitted_bands
from snplateau.dashboard.plots.comparison import ROWS, parameter_table
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.fits import band_names, labels
from snplateau.dashboard.plots.gain import gain_of_pooling
from snplateau.dashboard.plots.scene import SYSTEMS, usual_scale
from snplateau.dashboard.ui.markup import ask_button
from snplateau.dashboard.views import tours
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.contents import model_of

PAPER_EXAMPLES = {
    "PS1-10zu": "ps1::r",
    "PS1-11azd": "ps1::g",
    "PS1-12bku": "ps1::r",
    "PS1-11ai": "ps1::z",
    "PS1-12wn": "ps1::y",
}
_ABOUT = "snplateau fits the light curves of Type II supernovae, each alone and all together as a population."


class CurvesView(CardsView):
    name, title = "curves", "Light curves"
    grid = '"above" max-content "curves" minmax(520px, 1fr) "parameters" max-content / 100%'
    introduction = _ABOUT

    def show(self) -> None:
        controls, fit, band = self.controls, self.selection.fit, self.selection.band
        scales = {"luminosity": "Luminosity", "absolute": "Absolute", "apparent": "Apparent"}
        every_band = controls.buttons("bands", "", {"one": "This band", "all": "All bands"}) == "all"
        scale = controls.buttons("scale", "Luminosity or magnitude", scales, usual_scale(fit))
        with controls.fold("Display"):
            options = self._display(scale, every_band)
            rows = controls.menu("table", "Table", ROWS)
            compare = self.compared_fit()
            controls.links("The paper's examples", self._examples())
        unfitted = has_unfitted(fit, self.selection.sn)
        self.arrange(
            self.grid.replace('"parameters"', '"unfitted" 360px "parameters"') if unfitted else self.grid
        )
        if unfitted:
            self.draw("unfitted", unfitted_bands, fit, self.selection.sn, options["magsys"])
        if compare and (refusal := compare.mismatch(fit, self.selection.sn)):
            self.selection.notices.append(refusal)
            compare = None
        self.above[0].object = self._headline()
        self.draw_sn("curves", light_curves, None if every_band else band, compare=compare, **options)
        self.draw_sn("parameters", parameter_table, band, compare, rows)

    def _headline(self) -> str:
        """What pooling gained for this SN, what "alone" assumes, and the ways on."""
        fit = self.selection.fit
        if (gain := gain_of_pooling(fit, self.selection.sn, self.selection.band)) is None:
            to_help = ask_button("How to use it", {"view": "help"}, "plain")
            return f'<p class="note introduction">{_ABOUT} {to_help}</p>'
        links = (
            ask_button("Take the tour", tours.start("pooling"), "plain")
            + '<button class="plain" popovertarget="alone">What “alone” assumes</button>'
            + ask_button("Reproduce the paper", {"view": "paper"}, "plain")
        )
        return (
            f'<div class="introduction"><p class="headline"><b class="alone">Alone</b>{escape(gain.alone)} '
            f'<b class="pooled">Pooled</b>{escape(gain.pooled)}</p>'
            f'<p class="note">{escape(gain.context)} {links}</p></div><div id="alone" class="popup" popover>'
            f"{escape(model_of(fit, individual=True).assumed_alone)}</div>"
        )

    def _display(self, scale: str, every_band: bool) -> dict[str, Any]:
        controls, in_magnitudes = self.controls, scale != "luminosity"
        layout = controls.buttons("layout", "", {"side": "Side by side", "overlaid": "Overlaid"})
        apart = in_magnitudes and every_band and layout == "side"
        return {
            "layout": layout,
            "scale": scale,
            "magsys": controls.buttons("magsys", "", SYSTEMS) if in_magnitudes else "ab",
            "offset": controls.slider("offset", "Offset between bands", (0, 3, 0.25), 1, "mag")
            if apart
            else 0,
            "time": controls.buttons("time", "", {"mjd": "MJD", "phase": "Phase"}),
            "residuals": controls.switch("residuals", "Residuals", True),
            "draws": 0 if every_band else 8 * controls.switch("draws", "A few draws", True),
        }

    def _examples(self) -> dict[str, dict[str, str]]:
        names, bands = labels(self.selection.fit, "sn"), band_names(self.selection.fit)
        return {
            f"{name} {bands[shown]}": {"sn": name, "band": shown, "bands": ""}
            for name, shown in PAPER_EXAMPLES.items()
            if name in names and shown in bands
        }
