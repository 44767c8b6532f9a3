"""Which of two fits predicts better, and the predictive checks of each."""

from typing import Any

import xarray as xr

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.plots import validation
from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import reveal
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.comparison import Comparison, compare_with

_ALONE = '"scores" minmax(130px, max-content) "residuals" minmax(520px, 1fr) / 100%'


class CompareView(CardsView):
    """Cross-validation takes seconds, so it runs off the server's loop, and only when it is asked for."""

    name, title = "compare", "Check and compare"
    about = (
        "Each night is left out in turn and predicted from the rest. A good fit has 68% of them inside its "
        "68% intervals."
    )
    of_one_sn = of_one_band = False
    grid = """
        "scores scores" minmax(210px, auto)
        "residuals supernovae" minmax(520px, 1fr) / minmax(0, 3fr) minmax(0, 2fr)
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._task = BackgroundTask()
        self._asked: Any = None

    def show(self) -> None:
        fits = {self.selection.fit_name: self.selection.fit}
        if other := self.compared_fit():
            fits[other.name] = other.fit
        asked = (
            self.location.theme,
            [(name, id(fit), fit.attrs.get("created")) for name, fit in fits.items()],
        )
        if asked == self._asked:
            return
        self._asked = asked
        height = max(520, 85 * len(labels(self.selection.fit, "band")) + 100)
        self.arrange((self.grid if other else _ALONE).replace("520px", f"{height}px"))
        self._say("Leaving out each night in turn. That takes a few seconds for a hundred supernovae.")
        self._task.run(
            lambda: compare_with(fits, validation.validated), lambda found: self._draw(found, fits), self._say
        )

    def hide(self) -> None:
        self._task.drop()
        self._asked = None

    def _say(self, sentence: str) -> None:
        self.cards["scores"].say("", sentence)
        for area, card in self.cards.items():
            reveal(card.panel, area == "scores")

    def _draw(self, result: Comparison, fits: dict[str, xr.DataTree]) -> None:
        own = next(iter(fits))
        for card in self.cards.values():
            card.caveat = validation.caveat_of(fits)
            reveal(card.panel, True)
        self.cards["scores"].show(validation.scores(result))
        self.cards["residuals"].show(validation.residuals(result, fits[own], own))
        if len(fits) > 1:
            self.cards["supernovae"].show(validation.scores_by_sn(result))
