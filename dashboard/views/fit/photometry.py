"""Choosing the photometry to fit, and showing what was read."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from snplateau.dashboard.jobs.errand import Errand
from snplateau.dashboard.jobs.previews import READER, Preview, preview
from snplateau.dashboard.jobs.sources import PS1Sample, Simulation, Source, Uploaded
from snplateau.dashboard.plots.running import photometry_as_read, supernovae_as_read
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import Markup, box
from snplateau.dashboard.ui.transfer.widgets import Dropzone
from snplateau.dashboard.views import reading
from snplateau.dashboard.views.actions import Actions
from snplateau.dashboard.views.fit.options import MOST_SEED, side_by_side
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count, listing

MOST_SIMULATED = 2000
_SIMULATED = "30"
_KINDS = {"simulation": "Simulation", "ps1": "PS1", "files": "Your files"}
_OF_PS1 = ("sn", "types")
_FOLDED = tuple(name for name in reading.FIELDS if name != "redshift")
_FORMATS = "Any table, SNANA, ZTF, ATLAS, Rubin, SkyPortal or Open Supernova Catalog files; a folder or a zip"
_READ_ONLY = "It shows fits, but starts none. Its owner can allow that with snplateau serve --login."
_NOT_FETCHED = (
    "The paper's supernovae, from the Pan-STARRS1 Medium Deep Survey (Sanders et al. 2015). "
    "The server downloads them once, from the authors' repository on GitHub."
)


class Photometry:
    """``panel`` shows the chosen source. ``redraw`` is called when there is something new to show."""

    def __init__(
        self, selection: Selection, controls: Controls, actions: Actions, redraw: Callable[[], None]
    ) -> None:
        self._selection, self._controls, self._actions, self._redraw = selection, controls, actions, redraw
        self._dropzone = Dropzone(
            self._arrived, adding=True, prompt="Drop photometry here, or choose files", hint=_FORMATS
        )
        self._uploads, self._said = Markup(), Markup(styles={"grid-area": "said"})
        self._cards = {"gallery": Card(name="gallery"), "sne": Card(name="sne")}
        self._upload = box("card", self._dropzone, self._uploads, grid_area="upload", gap="6px")
        self.panel = box("cards", grid_area="main", align_self="stretch")
        self._errand = Errand()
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
            return self._kind
        files = self._dropzone.inbox.names()
        return Path(files[0]).name.partition(".")[0] if len(files) == 1 else "survey"

    @property
    def ready(self) -> bool:
        """Whether nothing is known to stop a fit of it."""
        return self._wanting() is None and not (
            self._asked == self._chosen and isinstance(self._outcome, str)
        )

    def choose(self, action: str) -> bool:
        """Add its controls to the sidebar, and return whether the choice has changed."""
        if self._selection.library.read_only:
            return False
        controls, choices = self._controls, self._selection.choices
        self._may_fetch |= action == "fetch"
        if action == "clear":
            self._dropzone.inbox.clear()
            reading.forget_files(choices)
        self._arrivals += action in ("clear", "fetch")
        self._kind = controls.buttons("source", "Photometry", _KINDS)
        if self._kind == "simulation":
            controls.text("n_sn", "Supernovae", _SIMULATED)
            controls.text("survey", "Survey's seed", "1")
            side_by_side(controls)
        elif self._kind == "ps1":
            reading.add_fields(controls, _OF_PS1)
        else:
            reading.add_fields(controls, ["redshift"])
        inputs = {k: v for k, v in choices.items() if k in ("n_sn", "survey") or k.startswith("read_")}
        before, self._chosen = self._chosen, (self._kind, inputs, self._arrivals)
        return self._chosen != before

    def source(self) -> Source:
        choices = self._selection.choices
        if self._kind == "ps1":
            return PS1Sample(reading.reading_options(choices, _OF_PS1))
        if self._kind == "files":
            return Uploaded(self._dropzone.inbox.folder, reading.reading_options(choices))
        n_sn = reading.whole_number(
            choices.get("n_sn", "").strip() or _SIMULATED, "Supernovae", 1, MOST_SIMULATED
        )
        seed = reading.whole_number(choices.get("survey", "").strip() or "1", "Survey's seed", 0, MOST_SEED)
        return Simulation(n_sn, seed)

    def show(self) -> None:
        wanting = self._wanting()
        if wanting is None and self._asked != self._chosen:
            self._read()
        shown = self._outcome if wanting is None else None
        self._said.html = f'<section class="card" data-card="read">{wanting or self._account()}</section>'
        rows: dict[str, Any] = {'"said said" max-content': [self._said]}
        if self._kind == "files":
            files, remove = self._dropzone.inbox.names(), self._actions.button("Remove", "clear")
            self._dropzone.styles = {"--zone-padding": "6px" if files else "56px"}
            self._uploads.html = reading.folded(self._selection, _FOLDED, files, remove)
            rows = {'"upload upload" max-content': [self._upload]} | rows
        if isinstance(shown, Preview):
            self._draw(shown)
            rows['"gallery gallery" minmax(340px, 3fr)'] = [self._cards["gallery"].panel]
            rows['"sne sne" minmax(170px, 2fr)'] = [self._cards["sne"].panel]
        template = " ".join(rows) + ("" if isinstance(shown, Preview) else ' ". ." 1fr') + " / 1fr 1fr"
        self.panel.styles = self.panel.styles | {"grid-template": template}
        if self.panel.objects != (parts := [part for row in rows.values() for part in row]):
            self.panel.objects = parts

    def _wanting(self) -> str | None:
        """What has to happen before there is anything to read."""
        if self._selection.library.read_only:
            return f'<h2>This server is read-only</h2><p class="note">{_READ_ONLY}</p>'
        if self._kind == "files" and not self._dropzone.inbox.names():
            hint = "Add a table of the SNe's redshifts unless the files have them. For one SN, type it in."
            return "<h2>No files yet</h2>" + reading.paragraphs([hint])
        if self._kind == "ps1" and not (self._may_fetch or (ps1 := PS1Sample()).fetched or ps1.mirror):
            fetch = self._actions.button("Download the PS1 sample", "fetch", primary=True)
            return f'<h2>The PS1 sample</h2><p class="note">{escape(_NOT_FETCHED)}</p><p>{fetch}</p>'
        return None

    def _read(self) -> None:
        self._asked, self._outcome = self._chosen, None
        try:
            source = self.source()
        except SnplateauError as error:
            self._errand.drop()
            self._outcome = str(error)
        else:
            self._errand.run(lambda: READER.call(preview, source), self._note, self._note)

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
            again = f"<p>{self._actions.button('Try again', 'fetch')}</p>" * (self._kind == "ps1")
            return "<h2>This cannot be fitted yet</h2>" + reading.paragraphs([read], "warning") + again
        constant = read.some.constant
        sne = count(read.n_sn, "SN").replace(" ", " simulated " if constant.attrs["simulated"] else " ")
        heading = f"{sne}, {count(read.n_points, 'point')} in {listing(constant['band'].values)}"
        notes = f'<div style="max-height:120px;overflow:auto">{reading.paragraphs(read.some.notes)}</div>'
        return f"<h2>{escape(heading)}</h2>{notes}"

    def _draw(self, read: Preview) -> None:
        if self._drawn != (drawing := (self._asked, self._selection.theme)):
            note = f"{read.some.constant.sizes['sn']} of {count(read.n_sn, 'SN')}"
            self._cards["gallery"].show(photometry_as_read(read.some), self._selection.theme, note)
            self._cards["sne"].show(supernovae_as_read(read.sne, read.n_sn), self._selection.theme)
            self._drawn = drawing
