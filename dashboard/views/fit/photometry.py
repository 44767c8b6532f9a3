"""Choosing the photometry to fit, and showing what was read."""

from html import escape
from typing import Any

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.previews import READER, Intake, Preview, intake_of, preview
from snplateau.dashboard.jobs.sources import PS1Sample, Simulation, Source
from snplateau.dashboard.plots.as_read import plan_table
from snplateau.dashboard.plots.running import photometry_as_read, supernovae_as_read
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box, fill, restyle
from snplateau.dashboard.views.fit.options import FILES
from snplateau.dashboard.views.forms import FITTING, READING, paragraphs, whole_number
from snplateau.dashboard.views.models import population_to_simulate
from snplateau.dashboard.views.names import NameBox
from snplateau.dashboard.views.uploading import FileBox
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count, listing

MOST_SIMULATED = 2000
_SIMULATED = "30"
_KINDS = {"simulation": "Simulation", "ps1": "PS1", "files": "Your files", "name": "Supernovae by name"}
_OF_PS1 = ("sn", "types")
_OF_NAMES = ("redshift", "distmod", "types")
_FOLDED = tuple(name for name in READING.fields if name != "redshift")
_FORMATS = "Any table, SNANA, ZTF, ATLAS, Rubin, SkyPortal or Open Supernova Catalog files; a folder or a zip"
_REDSHIFTS = "Add a table of the SNe's redshifts unless the files have them. For one SN, type it in."
_WITHOUT_REDSHIFT = "This model can do without: it fits a redshift that is missing."
_HEIGHTS = {"gallery": "minmax(340px, 3fr)", "sne": "minmax(170px, 2fr)", "plan": "260px"}
_NOT_FETCHED = (
    "The paper's supernovae, from the Pan-STARRS1 Medium Deep Survey (Sanders et al. 2015). "
    "The server downloads them once, from the authors' repository on GitHub."
)


class PhotometryChooser:
    """``panel`` shows the chosen source, and what was read of it."""

    def __init__(self, selection: Selection, controls: Controls) -> None:
        self._selection, self._controls = selection, controls
        self.file_box, self._name_box = FileBox(selection), NameBox(selection)
        self._upload = Controls(selection, "card form", grid_area="upload")
        self._said = Controls(selection, "card form", grid_area="said")
        self._cards = {name: Card(selection, name) for name in _HEIGHTS}
        self.panel = box("cards")
        self._task = BackgroundTask()
        self._kind = ""
        self._ps1_requests = 0
        self._asked: Any = None
        self._outcome: Preview | str | None = None
        self._drawn: Any = None

    @property
    def name(self) -> str:
        """What a fit of it would be called."""
        if self._kind != "files":
            return self._name_box.name if self._kind == "name" else self._kind
        return self.files[0].partition(".")[0] if len(self.files) == 1 else "survey"

    @property
    def files(self) -> list[str]:
        """The names of the uploaded files, if they are the photometry."""
        return self.file_box.upload.files if self._kind == "files" else []

    @property
    def ready(self) -> bool:
        """Whether nothing is known to stop a fit of it."""
        return self._missing_input() is None and not isinstance(self._outcome, str)

    def list_controls(self) -> None:
        controls = self._controls
        self._kind = controls.buttons("source", "Photometry", _KINDS)
        if self._kind == "simulation":
            with controls.group("simulation"):
                controls.text("n_sn", "Supernovae", _SIMULATED)
                controls.text("survey", "Survey's seed", "1")
        elif self._kind == "ps1":
            READING.add(controls, _OF_PS1)
        elif self._kind == "name":
            self._name_box.list_in(controls, _OF_NAMES)
        else:
            self.file_box.list_fields(controls, ["redshift"])

    def _inputs(self) -> Any:
        """All that the preview depends on."""
        choices = self._selection.location.choices
        upload = (self._name_box if self._kind == "name" else self.file_box).upload
        own = {k: v for k, v in choices.items() if k in ("n_sn", "survey", *FILES) or k.startswith("read_")}
        drawn_from = self._kind == "simulation" and population_to_simulate(choices.get("model", ""))
        return self._kind, own, upload.key, dict(upload.typed), self._ps1_requests, drawn_from, self._intake()

    def _intake(self) -> Intake:
        return intake_of(self._selection.location.choices.get("model"))

    def source(self) -> Source:
        choices = self._selection.location.choices
        if self._kind == "ps1":
            return PS1Sample(READING.read(choices, _OF_PS1))
        if self._kind == "name":
            return self._name_box.source(_OF_NAMES)
        if self._kind == "files":
            upload = self.file_box.upload
            return upload.source(READING.read(upload.typed), FITTING.read(choices, FILES))
        n_sn = whole_number(choices.get("n_sn", "").strip() or _SIMULATED, "Supernovae", 1, MOST_SIMULATED)
        seed = whole_number(choices.get("survey", "").strip() or "1", "Survey's seed", 0)
        return Simulation(n_sn, seed, population_to_simulate(choices.get("model", "")))

    def show(self) -> None:
        missing = self._missing_input()
        if missing is None and self._asked != self._inputs():
            self._read()
        shown = self._outcome if missing is None else None
        with self._said.listing():
            self._said.html(f'<section data-card="read">{missing or self._account()}</section>')
            if self._kind == "ps1" and missing:
                self._said.action("fetch", "Download the PS1 sample", self._fetch, primary=True)
            elif self._kind == "ps1" and isinstance(shown, str):
                self._said.action("fetch", "Try again", self._fetch)
        rows: dict[Any, str] = {self._said: '"said" max-content'}
        if self._kind == "files":
            with self._upload.listing():
                self.file_box.list_in(self._upload, "Your photometry", _FOLDED)
            rows = {self._upload: '"upload" max-content'} | rows
        if isinstance(shown, Preview):
            self._draw(shown)
            names = [name for name in self._cards if name != "plan" or shown.plans]
            rows |= {self._cards[name]: f'"{name}" {_HEIGHTS[name]}' for name in names}
        restyle(self.panel, grid_template=" ".join(rows.values()) + " / 100%")
        fill(self.panel, [part.panel for part in rows])

    def _fetch(self) -> None:
        self._ps1_requests += 1

    def _missing_input(self) -> str | None:
        """What has to happen before there is anything to read."""
        if self._kind == "files" and self.file_box.arriving:
            return "<h2>Reading…</h2>"
        if self._kind == "files" and not self.files:
            optional = [_WITHOUT_REDSHIFT] * self._intake().without_redshift
            return "<h2>No files yet</h2>" + paragraphs([_REDSHIFTS, *optional])
        if self._kind == "ps1" and not (self._ps1_requests or (ps1 := PS1Sample()).fetched or ps1.mirror):
            return f'<h2>The PS1 sample</h2><p class="note">{escape(_NOT_FETCHED)}</p>'
        return self._name_box.status() if self._kind == "name" else None

    def _read(self) -> None:
        self._asked, self._outcome = self._inputs(), None
        try:
            source, intake = self.source(), self._intake()
        except SnplateauError as error:
            self._task.drop()
            self._outcome = str(error)
        else:
            self._task.run(lambda: READER.call(preview, source, intake), self._note, self._note)

    def _note(self, outcome: Preview | str) -> None:
        self._outcome = outcome
        self._selection.refresh()

    def _account(self) -> str:
        if (read := self._outcome) is None:
            return "<h2>Reading…</h2>"
        if isinstance(read, str):
            return "<h2>This cannot be fitted yet</h2>" + paragraphs([read], "warning")
        constant = read.some.constant
        sne = count(read.n_sn, "SN").replace(" ", " simulated " if constant.attrs["simulated"] else " ")
        heading = f"{sne}, {count(read.n_points, 'point')} in {listing(constant['band'].values)}"
        notes = f'<div style="max-height:120px;overflow:auto">{paragraphs(read.some.notes)}</div>'
        return f"<h2>{escape(heading)}</h2>{notes}"

    def _draw(self, read: Preview) -> None:
        if self._drawn != (drawing := (self._asked, self._selection.location.theme)):
            note = (
                f"{read.some.constant.sizes['sn']} of {count(read.n_sn, 'SN')}, in days from first detection"
            )
            self._cards["gallery"].show(photometry_as_read(read.some), note)
            self._cards["sne"].show(supernovae_as_read(read.sne, read.n_sn))
            self._cards["plan"].show(plan_table(read.plans))
            self._drawn = drawing
