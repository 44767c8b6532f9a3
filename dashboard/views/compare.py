"""Which of two fits predicts better, what pooling gains on hidden data, and the predictive checks."""

from typing import Any

import xarray as xr

from snplateau.dashboard.charts.figure import Figure
from snplateau.dashboard.jobs import hiding
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.plots import calibration, validation
from snplateau.dashboard.plots.fits import labels, per_fit
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import paragraph, reveal
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.comparison import Comparison, compare_with
from snplateau.model.results.contents import model_of
from snplateau.model.results.pooling import has_individual_fits, individual_fits

_CHECKS = ("pit", "nights", "residuals", "supernovae")
_OFFER = (
    "A harder test of pooling: hide a band, the start or the end of each light curve, fit the rest alone and "
    "pooled, and predict what was hidden. It takes as long as a quick fit."
)
_individual_fits = per_fit(individual_fits)


class CompareView(CardsView):
    """Cross-validation takes seconds, so it runs off the server's loop, and only when it is asked for."""

    name, title = "compare", "Check and compare"
    about = (
        "Each night is left out in turn and predicted from the rest. A good fit has 68% of them inside its "
        "68% intervals."
    )
    of_one_sn = of_one_band = False
    forms = ("offer",)
    grid = """
        "scores scores" max-content
        "offer offer" max-content
        "pit nights" 340px
        "residuals supernovae" minmax(520px, 1fr) / minmax(0, 3fr) minmax(0, 2fr)
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._task, self._hiding = BackgroundTask(), BackgroundTask()
        self._asked: Any = None
        self._being_tested = ""

    def show(self) -> None:
        fit, other = self.selection.fit, self.compared_fit()
        fits = {self.selection.fit_name: fit}
        if other:
            fits[other.name] = other.fit
        elif has_individual_fits(fit):
            fits = {validation.POOLED: fit, validation.ALONE: _individual_fits(fit)}
        grid = self.grid.replace("520px", f"{max(520, 85 * len(labels(fit, 'band')) + 100)}px")
        self._show_hidden_data(grid if len(fits) > 1 else grid.replace("supernovae", "residuals"))
        asked = self.location.theme, [(name, id(x), x.attrs.get("created")) for name, x in fits.items()]
        if asked != self._asked:
            self._asked = asked
            self._say("Leaving out each night in turn. That takes a few seconds for a hundred supernovae.")
            self._task.run(
                lambda: (compare_with(fits, validation.validated), calibration.loo_pit(fit)),
                lambda found: self._draw(*found, fits),
                self._say,
            )

    def hide(self) -> None:
        self._task.drop()
        self._asked = None

    def _show_hidden_data(self, grid: str) -> None:
        """The result if there is one, and otherwise the button that starts the test."""
        selection, fit = self.selection, self.selection.fit
        if selection.library.read_only or not model_of(fit).hypers:
            self.arrange(grid.replace('"offer offer" max-content', ""))
        elif result := hiding.known_test(selection.library.path(selection.fit_name), fit):
            self.arrange(grid.replace("offer", "hidden"))
            self.draw("hidden", calibration.hidden_data, result)
        else:
            self.arrange(grid)
            is_running = self._being_tested == selection.fit_name
            with self.form["offer"].listing() as form, form.group("offer", "row"):
                form.html(paragraph(_OFFER))
                text = "Fitting again…" if is_running else "Hide data and fit again"
                form.action("hide", text, self._start_test, primary=True, enabled=not is_running)

    def _start_test(self) -> None:
        selection = self.selection
        self._being_tested, fit = selection.fit_name, selection.fit
        path = selection.library.path(selection.fit_name)

        def done(_: Any) -> None:
            self._being_tested = ""
            selection.refresh()

        def failed(sentence: str) -> None:
            self._being_tested = ""
            selection.complain(sentence.replace(str(path), path.name))

        self._hiding.run(lambda: hiding.run_test(path, fit), done, failed)

    def _say(self, sentence: str) -> None:
        self.cards["scores"].say("", sentence)
        for area in _CHECKS:
            reveal(self.cards[area].panel, False)

    def _draw(self, result: Comparison, pit: Figure, fits: dict[str, xr.DataTree]) -> None:
        own = next(iter(fits))
        for area in ("scores", *_CHECKS):
            self.cards[area].caveat = validation.caveat_of(fits)
            reveal(self.cards[area].panel, True)
        self.cards["scores"].show(validation.scores(result))
        self.cards["pit"].show(pit)
        self.cards["nights"].show(calibration.unreliable_nights(fits[own]))
        self.cards["residuals"].show(validation.residuals(result, fits[own], own))
        if len(fits) > 1:
            self.cards["supernovae"].show(validation.scores_by_sn(result))
