"""The page that fits the photometry again without the supernovae that are marked bad, and exports tables."""

from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.sources import EarlierFit
from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views.base import CardsView
from snplateau.dashboard.views.models import DEFAULT, fit_arguments, model_choices
from snplateau.dashboard.views.sample.publishing import Publishing
from snplateau.data.errors import SnplateauError
from snplateau.data.review import is_disputed, together
from snplateau.data.wording import listing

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
    controls.html("<h2>Fit again</h2>")
    library, fit, runs = selection.library, selection.fit, Runs.of(selection.library)
    try:
        runs.check_may_start(library)
        bad, disputed = _marked_bad(selection)
    except SnplateauError as error:
        controls.html(paragraph(f"It cannot be fitted again. {error}", "warning"))
        return
    said = f"Marked bad: {listing(bad, 12)}." if bad else "No supernova is marked bad."
    controls.html(paragraph(f"{said} The new fit shares this one's marks and notes. {library.where_saved()}"))
    controls.html(
        paragraph(f"The reviewers disagree on {listing(disputed, 12)}.", "warning") * bool(disputed)
    )
    keep = bool(disputed) and controls.switch("keep", "Keep the disputed ones", False)
    own = f"under {fit.attrs['population']}" if "population" in fit.attrs else fit.attrs["model"]
    choices = {_SAME: f"As before: {own}"} | {
        key: text for key, text in model_choices().items() if key != DEFAULT
    }
    with controls.group("refit"):
        model = controls.menu("refit", "Model", choices)
        efforts = {"standard": "Until converged", "quick": "Quick look"}
        effort = controls.menu("effort", "Effort", efforts, fit.attrs.get("effort", ""))

    def start() -> None:
        bad, disputed = _marked_bad(
            selection
        )  # As the file stands now: another reviewer may have marked more.
        left_out = tuple(sn for sn in bad if not (keep and sn in disputed))
        if len(left_out) == len(labels(selection.fit, "sn")):
            raise SnplateauError("Every supernova is marked bad, so none is left to fit.")
        options = {"effort": effort} | ({} if model == _SAME else fit_arguments(model))
        name = f"{selection.fit_name}-{'reviewed' if model == _SAME else model}"
        run = runs.start(library, name, EarlierFit(library.path(selection.fit_name), left_out), options)
        selection.ask(view="runs", run=run.id)

    controls.action("again", "Fit again without the bad ones", start, primary=True)


def _marked_bad(selection: Selection) -> tuple[list[str], list[str]]:
    """The SNe that any reviewer marks bad, and those of them that another does not."""
    review, names = selection.library.review(selection.fit_name), labels(selection.fit, "sn")
    marks = review.marks() if review else {}
    bad = [sn for sn, said in marks.items() if sn in names and together(said.values()).mark == "bad"]
    return bad, [sn for sn in bad if is_disputed(marks[sn].values())]
