"""What the population depends on, and the distances that follow."""

from functools import partial

import xarray as xr

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.of_fits import distances_of, job_of
from snplateau.dashboard.jobs.previews import READER
from snplateau.dashboard.jobs.sources import EarlierFit, columns_of
from snplateau.dashboard.jobs.uploads import Upload
from snplateau.dashboard.plots import covariates
from snplateau.dashboard.plots.fits import labels, per_fit
from snplateau.dashboard.plots.hubble import diagram_of
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.dropper import new_dropper, take_files
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView
from snplateau.data.covariates import column_problems
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_supernovae
from snplateau.model.results.covariates import fitted_covariates

_INVITATION = (
    "Do plateaus differ with the host, the velocity or the survey? Choose a column of the table of objects, "
    "or drop a table that has the supernovae's names and more columns. Missing values are inferred, and a "
    "column's _err is used."
)
_COLUMNS = "/ minmax(0, 1fr) minmax(0, 1fr)"


class CovariatesView(CardsView):
    name, title = "covariates", "Covariates"
    about = "A covariate is anything known of each supernova on which the population's mean may depend."
    needs = (needs.population, needs.covariates)
    of_one_sn = False
    forms = ("join",)
    grid = f'"relation effects" minmax(460px, 1fr) "join effects" max-content {_COLUMNS}'

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._dropper, self._task = new_dropper(), BackgroundTask()
        self._asked: tuple[str, str] | None = None
        self._joined: tuple[dict[str, str], str] = ({}, "")

    def show(self) -> None:
        fit, band = self.selection.fit, self.selection.band
        fitted = {each.column: each.column for each in fitted_covariates(fit)}
        self.arrange(self.grid if fitted else '"join" max-content / minmax(0, 720px)')
        if fitted:
            column = self.controls.menu("covariate", "Covariate", fitted)
            known = {name: each.name for name, each in covariates.quantities(fit).items()}
            parameter = self.controls.menu("parameter", "Parameter", known)
            self.draw("relation", covariates.relation, fit, column, parameter, band)
            self.draw("effects", covariates.effects_table, fit, column, band)
        with self.form["join"].listing() as form:
            form.html(f"<h2>{'Add another' if fitted else 'Fit with a'} covariate</h2>")
            try:
                self._list_form(form, list(fitted))
            except SnplateauError as error:
                form.html(paragraph(str(error), "warning"))

    def dropped(self, n_files: int) -> None:
        upload = Upload.of_files(take_files(self._dropper, n_files))
        if len(upload.files) != 1:
            raise SnplateauError("Join one table at a time.")
        self.location.change(table=upload.keep(), column="")

    def _list_form(self, form: Controls, fitted: list[str]) -> None:
        selection, library = self.selection, self.selection.library
        key, _ = self.location.text("table"), self.location.text("column")
        if not has_supernovae(selection.fit):
            raise SnplateauError("A stored population has no supernovae to fit again.")
        (runs := Runs.of(library)).check_may_start(library)
        form.html(paragraph(_INVITATION))
        form.add(self._dropper)
        if (upload := Upload.find(key)) is None and key:
            self.location.notices.append("The server no longer has the table of this link: give it again.")
            self.location.change(table="")
        table = upload.folder / upload.files[0] if upload and upload.files else None
        source = EarlierFit(library.path(selection.fit_name), objects=table)
        problems, said = self._columns(source, key) if table else (_own_columns(selection.fit), "")
        form.html(paragraph(said, "note" if problems or said.endswith("…") else "warning") * bool(said))
        if not (offered := [name for name in problems if name not in fitted or table]):
            return
        with form.group("column"):
            first = next((name for name in offered if not problems[name]), "")
            column = form.menu("column", "Column", {name: name for name in offered}, first)
            effort = form.menu("effort", "Effort", {"standard": "Until converged", "quick": "Quick look"})
        kept = fitted if fitted and form.switch("keep", "Keep this fit's covariates too", True) else []
        form.html(paragraph(problems[column], "warning") * bool(problems[column]))

        def start() -> None:
            options = {"effort": effort, "covariates": list(dict.fromkeys([column, *kept]))}
            run = runs.start(library, f"{selection.fit_name}-{column}", source, options)
            selection.ask(view="runs", run=run.id)

        form.action("fit-covariate", "Fit", start, primary=True, enabled=not problems[column])

    def _columns(self, source: EarlierFit, key: str) -> tuple[dict[str, str], str]:
        """A worker reads the table. The sentence says how it joined, or why it did not."""

        def arrived(found: tuple[dict[str, str], str]) -> None:
            self._joined = found
            self.selection.refresh()

        if (asked := (self.selection.fit_name, key)) != self._asked:
            self._asked, self._joined = asked, ({}, "Reading the table…")
            self._task.run(partial(READER.call, columns_of, source), arrived, lambda why: arrived(({}, why)))
        return self._joined


@per_fit
def _own_columns(fit: xr.DataTree) -> dict[str, str]:
    return column_problems(fit["constant_data"].to_dataset())


class DistancesView(CardsView):
    name, title = "distances", "Distances"
    about = (
        "A supernova's colour, decline and covariates say how luminous it is, and so how far. Its velocity "
        "says most."
    )
    needs = (needs.supernovae, needs.population, needs.distances)
    of_one_sn = of_one_band = False
    forms = ("start",)
    grid = '"hubble" minmax(520px, 1fr) / 100%'
    _awaited = False

    def show(self) -> None:
        selection, job = self.selection, job_of(self.selection.fit, distances_of)
        self._awaited = job.is_running
        if job.table is not None:
            self.arrange(self.grid)
            self.draw("hubble", _diagram, selection.fit)
            return
        self.arrange('"start" max-content / minmax(0, 720px)')
        with self.form["start"].listing() as form:
            cost = f"That takes about a CPU-second for each of the {len(labels(selection.fit, 'sn')):,}."
            said = f"Each supernova is fitted again with its own distance left out. {cost}"
            form.html("<h2>A Hubble diagram</h2>" + paragraph(said))
            form.html(paragraph(job.problem, "warning") * bool(job.problem))
            if selection.library.read_only:
                form.html(paragraph("This server is read-only: snplateau distances gives them.", "warning"))
                return
            start = partial(job.start, selection.library.path(selection.fit_name))
            text = "Fitting the distances…" if self._awaited else "Fit the distances"
            form.action("fit-distances", text, start, primary=True, enabled=not self._awaited)

    def poll(self) -> None:
        fit = self.selection.fit_if_any()
        if fit is not None and job_of(fit, distances_of).is_running != self._awaited:
            self.selection.refresh()


def _diagram(fit: xr.DataTree) -> Chart:
    table = job_of(fit, distances_of).table
    assert table is not None
    return diagram_of(fit, table)
