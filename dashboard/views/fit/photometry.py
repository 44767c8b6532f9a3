"""Choosing the photometry to fit, and showing what was read."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.previews import READER, Intake, Preview, intake_of, preview
from snplateau.dashboard.jobs.sources import PS1Sample, Simulation, Source, Uploaded
from snplateau.dashboard.plots.as_read import plan_table
from snplateau.dashboard.plots.running import photometry_as_read, supernovae_as_read
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box, restyle, reveal
from snplateau.dashboard.ui.transfer.widgets import Dropzone
from snplateau.dashboard.views import reading
from snplateau.dashboard.views.fit.options import FILES
from snplateau.dashboard.views.forms import FITTING, READING, paragraphs, whole_number
from snplateau.dashboard.views.models import population_to_simulate
from snplateau.dashboard.views.names import NameBox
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
_READ_ONLY = "It shows fits, but starts none. Its owner can allow that with snplateau serve --login."
_NOT_FETCHED = (
    "The paper's supernovae, from the Pan-STARRS1 Medium Deep Survey (Sanders et al. 2015). "
    "The server downloads them once, from the authors' repository on GitHub."
)


class PhotometryChooser:
    """``panel`` shows the chosen source. ``redraw`` is called when there is something new to show."""

    def __init__(self, selection: Selection, controls: Controls, redraw: Callable[[], None]) -> None:
        self._selection, self._controls, self._redraw = selection, controls, redraw
        self._dropzone = Dropzone(
            self._arrived, adding=True, prompt="Drop photometry here, or choose files", hint=_FORMATS
        )
        self._upload, self._said = Controls(selection, "card upload"), Controls(selection, "card said")
        self._cards = {name: Card(selection, name) for name in ("gallery", "sne", "plan")}
        parts: list[Any] = [self._upload, self._said, *self._cards.values()]
        self.panel = box("cards inner", *(part.panel for part in parts))
        self._task, self._name_box = BackgroundTask(), NameBox(selection, redraw)
        self._kind = ""
        self._arrivals = 0
        self._may_fetch = False
        self._chosen: Any = None
        self._asked: Any = None
        self._outcome: Preview | str | None = None
        self._drawn: Any = None

    @property
    def name(self) -> str:
        """What a fit of it would be called."""
        if self._kind != "files":
            return self._name_box.name if self._kind == "name" else self._kind
        files = self._dropzone.inbox.names()
        return Path(files[0]).name.partition(".")[0] if len(files) == 1 else "survey"

    @property
    def files(self) -> list[str]:
        """The names of the uploaded files, if they are the photometry."""
        return self._dropzone.inbox.names() if self._kind == "files" else []

    @property
    def ready(self) -> bool:
        """Whether nothing is known to stop a fit of it."""
        return self._wanting() is None and not (
            self._asked == self._chosen and isinstance(self._outcome, str)
        )

    def choose(self) -> bool:
        """Add its controls to the sidebar, and return whether the choice has changed."""
        if self._selection.library.read_only:
            return False
        controls, choices = self._controls, self._selection.location.choices
        self._kind = controls.buttons("source", "Photometry", _KINDS)
        if self._kind == "simulation":
            with controls.group("simulation"):
                controls.text("n_sn", "Supernovae", _SIMULATED)
                controls.text("survey", "Survey's seed", "1")
        elif self._kind == "ps1":
            READING.add(controls, _OF_PS1)
        elif self._kind == "name":
            self._name_box.add_to(controls)
            READING.add(controls, _OF_NAMES)
        else:
            READING.add(controls, ["redshift"])
        inputs = {
            k: v for k, v in choices.items() if k in ("n_sn", "survey", *FILES) or k.startswith("read_")
        }
        drawn_from = self._kind == "simulation" and population_to_simulate(choices.get("model", ""))
        before, self._chosen = (
            self._chosen,
            (self._kind, inputs, self._arrivals, drawn_from, self._name_box.version, self._intake()),
        )
        return self._chosen != before

    def _intake(self) -> Intake:
        return intake_of(self._selection.location.choices.get("model"))

    def source(self) -> Source:
        choices = self._selection.location.choices
        if self._kind == "ps1":
            return PS1Sample(READING.read(choices, _OF_PS1))
        if self._kind == "name":
            return self._name_box.source(choices, _OF_NAMES)
        if self._kind == "files":
            return Uploaded(self._dropzone.inbox.folder, READING.read(choices), FITTING.read(choices, FILES))
        n_sn = whole_number(choices.get("n_sn", "").strip() or _SIMULATED, "Supernovae", 1, MOST_SIMULATED)
        seed = whole_number(choices.get("survey", "").strip() or "1", "Survey's seed", 0)
        return Simulation(n_sn, seed, population_to_simulate(choices.get("model", "")))

    def show(self) -> None:
        wanting = self._wanting()
        if wanting is None and self._asked != self._chosen:
            self._read()
        shown = self._outcome if wanting is None else None
        with self._said.listing():
            self._said.html(f'<section data-card="read">{wanting or self._account()}</section>')
            if self._kind == "ps1" and wanting:
                self._said.action("fetch", "Download the PS1 sample", self._fetch, primary=True)
            elif self._kind == "ps1" and isinstance(shown, str):
                self._said.action("fetch", "Try again", self._fetch)
        rows = ['"said" max-content']
        reveal(self._upload.panel, self._kind == "files")
        if self._kind == "files":
            self._list_uploads()
            rows.insert(0, '"upload" max-content')
        for card in self._cards.values():
            reveal(card.panel, isinstance(shown, Preview))
        if isinstance(shown, Preview):
            self._draw(shown)
            rows += ['"gallery" minmax(340px, 3fr)', '"sne" minmax(170px, 2fr)']
            reveal(self._cards["plan"].panel, bool(shown.plans))
            rows += ['"plan" 260px'] * bool(shown.plans)
        restyle(self.panel, grid_template=" ".join(rows) + " / 100%")

    def _list_uploads(self) -> None:
        controls, files = self._upload, self._dropzone.inbox.names()
        restyle(self._dropzone, **{"--zone-padding": "6px" if files else "56px"})
        with controls.listing():
            controls.add(self._dropzone)
            with controls.group("files", "row"):
                reading.add_folded_fields(controls, self._selection.location.choices, _FOLDED, files)
                if files:
                    controls.action("clear", "Remove", self._clear)

    def _fetch(self) -> None:
        self._may_fetch, self._arrivals = True, self._arrivals + 1

    def _clear(self) -> None:
        self._dropzone.inbox.clear()
        reading.forget_files(self._selection.location.choices)
        for name in FILES:
            self._selection.location.choices.pop(name, None)
        self._arrivals += 1

    def _wanting(self) -> str | None:
        """What has to happen before there is anything to read."""
        if self._selection.library.read_only:
            return f'<h2>This server is read-only</h2><p class="note">{_READ_ONLY}</p>'
        if self._kind == "files" and not self._dropzone.inbox.names():
            optional = [_WITHOUT_REDSHIFT] * self._intake().without_redshift
            return "<h2>No files yet</h2>" + paragraphs([_REDSHIFTS, *optional])
        if self._kind == "ps1" and not (self._may_fetch or (ps1 := PS1Sample()).fetched or ps1.mirror):
            return f'<h2>The PS1 sample</h2><p class="note">{escape(_NOT_FETCHED)}</p>'
        return self._name_box.status() if self._kind == "name" else None

    def _read(self) -> None:
        self._asked, self._outcome = self._chosen, None
        try:
            source, intake = self.source(), self._intake()
        except SnplateauError as error:
            self._task.drop()
            self._outcome = str(error)
        else:
            self._task.run(lambda: READER.call(preview, source, intake), self._note, self._note)

    def _note(self, outcome: Preview | str) -> None:
        self._outcome = outcome
        self._redraw()

    def _arrived(self) -> None:
        self._arrivals += 1
        self._redraw()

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
