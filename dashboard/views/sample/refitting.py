"""The button that fits the chosen fit's photometry again, without the supernovae that are marked bad."""

from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.sources import EarlierFit
from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views.base import CardsView
from snplateau.dashboard.views.models import DEFAULT, fit_arguments, model_choices
from snplateau.dashboard.views.sample.publishing import Publishing
from snplateau.data.errors import SnplateauError

_SAME = "same"


class RefitView(CardsView):
    name, title = "refit", "Refit and export"
    of_one_sn = False
    forms = ("refit", "export")
    grid = '"refit export" max-content / minmax(0, 1fr) minmax(0, 1fr)'

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._publishing = Publishing(selection)

    def show(self) -> None:
        with self.form["refit"].listing() as form:
            list_refit(form, self.selection)
        with self.form["export"].listing() as form:
            self._publishing.list_buttons(form)


def list_refit(controls: Controls, selection: Selection) -> None:
    if selection.library.read_only:
        return
    fit, path = selection.fit, selection.library.path(selection.fit_name)
    own = f"under {fit.attrs['population']}" if "population" in fit.attrs else fit.attrs["model"]
    choices = {_SAME: f"As before: {own}"} | {key: key for key in model_choices() if key != DEFAULT}
    controls.heading(f"Fit again: {len(_bad(selection)):,} marked bad")
    with controls.group("refit"):
        model = controls.menu("refit", "Model", choices)
        efforts = {"standard": "standard", "quick": "quick"}
        effort = controls.menu("effort", "Effort", efforts, fit.attrs.get("effort", ""))

    def start() -> None:
        bad = _bad(selection)  # As the file stands now: another reviewer may have marked more.
        if len(bad) == len(labels(selection.fit, "sn")):
            raise SnplateauError("Every supernova is marked bad, so none is left to fit.")
        options = {"effort": effort} | ({} if model == _SAME else fit_arguments(model))
        name = f"{selection.fit_name}-{'reviewed' if model == _SAME else model}"
        source = EarlierFit(path, bad)
        run = Runs.of(selection.library).start(selection.library, name, source, options)
        selection.ask(view="fit", run=run.id)

    controls.action("again", "Fit again without the bad ones", start, primary=True)


def _bad(selection: Selection) -> tuple[str, ...]:
    names = labels(selection.fit, "sn")
    return tuple(sn for sn, last in selection.marks().items() if last.mark == "bad" and sn in names)
