"""Wires the parts of the ``fit`` view to the selection."""

from typing import Any

import panel as pn

from snplateau.dashboard.jobs.fits import Run, Runs
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import box, fill, reveal
from snplateau.dashboard.views.base import View
from snplateau.dashboard.views.fit import options
from snplateau.dashboard.views.fit.files import FitFiles
from snplateau.dashboard.views.fit.monitor import Monitor
from snplateau.dashboard.views.fit.photometry import PhotometryChooser
from snplateau.dashboard.views.forms import paragraphs
from snplateau.data.errors import SnplateauError

POLL_MILLISECONDS = 700


class FitView(View):
    """It shows the run that the URL names, and otherwise the photometry that a new one would fit."""

    name, title = "fit", "New fit"
    needs = ()
    of_one_sn = of_one_band = of_the_fit = False

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._runs = Runs.of(selection.library)
        self._photometry = PhotometryChooser(selection, self.controls, self._redraw)
        self._monitor = Monitor(selection, self._runs)
        self._files = FitFiles(selection)
        self._side = box("side", self._files.panel, self._monitor.recent)
        self.panel = box("cards", grid_template='"main side" minmax(0, 1fr) / minmax(0, 1fr) 240px')
        self._poller: Any = None
        self._awaited: Run | None = None

    def show(self) -> None:
        choices, arriving = self.selection.location.choices, self._poller is None
        self.location.text("run")
        if arriving:
            self._poller = pn.state.add_periodic_callback(self._poll, POLL_MILLISECONDS)
            if self._watched() is None and (active := self._runs.active()):
                choices["run"] = active[0].id
        if self._photometry.choose() and not arriving:
            choices.pop("run", None)
        run = self._watched()
        self._awaited = run if run is not None and run.active else None
        if run is None:
            choices.pop("run", None)
            self._photometry.show()
        if not self.selection.library.read_only:
            self._offer_to_start()
        self._monitor.show(run)
        self._files.show()
        fill(self.panel, [self._photometry.panel, self._monitor.panel, self._side])
        reveal(self._photometry.panel, run is None)
        reveal(self._monitor.panel, run is not None)

    def hide(self) -> None:
        if self._poller is not None:
            self._poller.stop()
        self._poller = self._awaited = None

    def _redraw(self) -> None:
        if self._poller is not None:
            self.selection.ask()

    def _watched(self) -> Run | None:
        return next(
            (run for run in self._runs.all if run.id == self.selection.location.choices.get("run")), None
        )

    def _offer_to_start(self) -> None:
        options.add_controls(
            self.controls, self.selection.location.choices, self._photometry.name, self._photometry.files
        )
        problems = []
        try:
            options.chosen(self.selection.location.choices, self._photometry.name)
        except SnplateauError as error:
            problems.append(str(error))
        text = "Queue this fit" if self._runs.active() else "Start the fit"
        enabled = self._photometry.ready and not problems
        self.controls.action("start", text, self._start, primary=True, enabled=enabled)
        self.controls.html(paragraphs(problems, "warning"))

    def _start(self) -> None:
        library, choices = self.selection.library, self.selection.location.choices
        name, chosen = options.chosen(choices, self._photometry.name)
        choices["run"] = self._runs.start(library, name, self._photometry.source(), chosen).id

    def _poll(self) -> None:
        if not pn.state.loaded and pn.state.curdoc is not None and pn.state.curdoc.session_context:
            return  # Panel drops the changes that are made while a page is still loading.
        if (run := self._awaited) is None or run.active:
            with pn.io.hold():
                self._monitor.show(self._watched())
        elif run.state == "done":
            self.selection.location.choices.pop("run", None)
            self.selection.ask(fit=run.result, view="curves")
        else:
            self._redraw()
