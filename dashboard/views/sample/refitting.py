"""The button that fits the chosen fit's photometry again, without the supernovae that are marked bad."""

from typing import Any

from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.previews import intake_of
from snplateau.dashboard.jobs.sources import EarlierFit
from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views.models import fit_arguments, model_choices
from snplateau.data.errors import SnplateauError


def list_refit(controls: Controls, selection: Selection) -> None:
    if selection.library.read_only:
        return
    fit, choices = selection.fit, model_choices()
    stored, path = fit.attrs.get("population"), selection.library.path(selection.fit_name)
    own = stored or fit.attrs["model"]
    if stored and stored not in choices:  # A fit under a stored population carries that population.
        own, choices = "same", {"same": f"Under {stored}"} | choices
    controls.heading(f"Fit again: {len(_bad(selection)):,} marked bad")
    with controls.group("refit"):
        model = controls.menu("refit", "Model", {key: key for key in choices}, own)
        efforts = {"standard": "standard", "quick": "quick"}
        effort = controls.menu("effort", "Effort", efforts, fit.attrs.get("effort", ""))

    def start() -> None:
        bad = _bad(selection)  # As the file stands now: another reviewer may have marked more.
        if len(bad) == len(labels(selection.fit, "sn")):
            raise SnplateauError("Every supernova is marked bad, so none is left to fit.")
        options: dict[str, Any] = {"population": path} if model == "same" else fit_arguments(model)
        options |= {"effort": effort, "seed": int(selection.fit.attrs.get("seed", 0))}
        name = f"{selection.fit_name}-{'reviewed' if model == own else model}"
        source = EarlierFit(path, bad, whole=model != "same" and intake_of(model).of_every_type)
        run = Runs.of(selection.library).start(selection.library, name, source, options)
        selection.ask(view="fit", run=run.id)

    controls.action("again", "Fit again without the bad ones", start, primary=True)


def _bad(selection: Selection) -> tuple[str, ...]:
    names = labels(selection.fit, "sn")
    return tuple(sn for sn, last in selection.marks().items() if last.mark == "bad" and sn in names)
