"""Tonight's list of a fit's supernovae, and what a simulated survey would measure."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import xarray as xr

from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.jobs.of_fits import Job, forecasts_of, job_of
from snplateau.dashboard.plots.fits import labels, per_fit
from snplateau.dashboard.plots.recovery import recovery_chart
from snplateau.dashboard.plots.tonight import list_table
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView
from snplateau.data.dates import as_mjd, calendar_date, usual_date
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import last_date

PAGE, DAYS = 25, 21.0
_FORM = '"hiding" max-content / minmax(0, 720px)'


class ListView(CardsView):
    name, title = "tonight", "Tonight's list"
    about = "The supernovae that are likeliest to fall soon come first. The list follows the fit's file."
    needs = (needs.supernovae, needs.fall)
    of_one_sn = of_one_band = False
    forms = ("hiding",)
    grid = '"list" max-content / 100%'
    _seen: Any = None
    _job: Job | None = None

    def show(self) -> None:
        self._job, self._seen = None, self._state()
        fit, controls, library = self.selection.fit, self.controls, self.selection.library
        typed = controls.text("as_of", "As of (date or MJD)", "the latest")
        days = controls.number("within", "Falls within (days)", DAYS, 0.5, 365)
        last = last_date(fit)
        try:
            today = as_mjd(typed) if typed else usual_date(last)
        except SnplateauError as error:
            self._say(paragraph(str(error), "warning"))
            return
        self._job = job = job_of(fit, forecasts_of, today, days)
        path = library.path(self.selection.fit_name)
        if today >= last and job.table is None and not job.problem:
            job.start(path)
        self._seen = self._state()
        if (rows := job.table) is not None:
            self.arrange(self.grid)
            self.draw("list", _page_of_list, fit, job, controls.pager("page", len(rows), PAGE, None))
        elif today >= last or job.is_running:
            self._say(paragraph(job.problem, "warning") if job.problem else paragraph("Making the list…"))
        else:
            said = (
                f"To hide the data after {calendar_date(today)}, each of the {len(labels(fit, 'sn')):,} "
                "supernovae is fitted again under a stored population, in under half a CPU-second."
            )
            said += " This server is read-only: snplateau forecast --as-of does it." * library.read_only
            with self._saying(
                paragraph(said) + paragraph(job.problem, "warning") * bool(job.problem)
            ) as form:
                if not library.read_only:
                    form.action("hide-later", "Make the list", lambda: job.start(path), primary=True)

    @contextmanager
    def _saying(self, html: str) -> Iterator[Controls]:
        self.arrange(_FORM)
        with self.form["hiding"].listing() as form:
            form.html(f"<h2>Tonight's list</h2>{html}")
            yield form

    def _say(self, html: str) -> None:
        with self._saying(html):
            pass

    def _state(self) -> Any:
        return id(self.selection.fit_if_any()), self._job and self._job.is_running

    def poll(self) -> None:
        if self._state() != self._seen:
            self.selection.ask()


@per_fit
def _whole_list(fit: xr.DataTree, job: Job) -> ResultTable:
    assert job.table is not None
    return list_table(job.table)


def _page_of_list(fit: xr.DataTree, job: Job, shown: range) -> ResultTable:
    return replace(_whole_list(fit, job), shown=shown)


class RecoveryView(CardsView):
    name, title = "recovery", "Simulated survey"
    about = "What a survey would measure. snplateau simulate --cadence makes one on any cadence."
    needs = (needs.truth,)
    of_one_sn = False
    grid = '"recovery" minmax(520px, 1fr) / 100%'

    def show(self) -> None:
        self.draw("recovery", recovery_chart, self.selection.fit, self.selection.band)
