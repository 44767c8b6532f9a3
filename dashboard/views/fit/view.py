"""A new fit: its photometry, what was read of it, and its options."""

from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views.base import View
from snplateau.dashboard.views.fit import options
from snplateau.dashboard.views.fit.photometry import PhotometryChooser
from snplateau.dashboard.views.forms import paragraphs
from snplateau.data.errors import SnplateauError


class FitView(View):
    name, title = "fit", "New fit"
    needs = ()
    of_one_sn = of_one_band = of_the_fit = False

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._runs = Runs.of(selection.library)
        self._photometry = PhotometryChooser(selection, self.controls)
        self.panel = self._photometry.panel

    def show(self) -> None:
        photometry, choices, problems = self._photometry, self.location.choices, []
        self._runs.check_may_start(self.selection.library)
        photometry.list_controls()
        options.add_controls(self.controls, choices, photometry.name, photometry.files)
        photometry.show()
        try:
            options.chosen(choices, photometry.name)
        except SnplateauError as error:
            problems.append(str(error))
        text = "Queue this fit" if self._runs.active() else "Start the fit"
        self.controls.action(
            "start", text, self._start, primary=True, enabled=photometry.ready and not problems
        )
        self.controls.html(
            paragraphs(problems, "warning") + paragraphs([self.selection.library.where_saved()])
        )

    def dropped(self, n_files: int) -> None:
        self._photometry.file_box.dropped(n_files)

    def _start(self) -> None:
        name, chosen = options.chosen(self.location.choices, self._photometry.name)
        run = self._runs.start(self.selection.library, name, self._photometry.source(), chosen)
        self.location.change(view="runs", run=run.id)
