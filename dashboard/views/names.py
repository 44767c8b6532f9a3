"""The box in which a visitor names supernovae for the server to fetch."""

import re
import threading
from dataclasses import replace
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn

from snplateau.dashboard.jobs.sources import Given
from snplateau.dashboard.jobs.uploads import Upload
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.widgets import respond, styled
from snplateau.dashboard.views.forms import READING, paragraphs
from snplateau.dashboard.views.uploading import UploadHolder
from snplateau.data.brokers.names import split_names
from snplateau.data.errors import SnplateauError

if TYPE_CHECKING:
    from snplateau.data import Survey

MOST_NAMES = 50
_INVITATION = (
    "Type a ZTF, Rubin or IAU name and press Fetch. The server then asks the brokers ALeRCE and Fink for its "
    "photometry, redshift and type."
)
_DOWNLOADS = threading.BoundedSemaphore(2)
"""However many visitors ask at once, the brokers get no more requests at a time than this."""


class NameBox(UploadHolder):
    """Fetches when the visitor presses the button or Enter, and never for a link."""

    of_names = True

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        state = {"label": "Names", "placeholder": "SN2023ixf, ZTF21aaqjmps", "max_length": 30 * MOST_NAMES}
        self._input = styled(pn.widgets.TextInput, "control-names", **state)
        self._input.param.watch(lambda _: respond(self._renamed), "value_input")
        self._input.param.watch(lambda _: respond(self._entered), "enter_pressed")
        self._waiting = self._problem = self._asked = ""

    @property
    def name(self) -> str:
        """What a fit of it would be called."""
        names = [] if (survey := self.upload.survey) is None else list(survey.objects.index)
        return str(names[0]) if len(names) == 1 else "fetched"

    def list_in(self, controls: Controls, fields: tuple[str, ...]) -> None:
        controls.add(self._input)
        controls.action("fetch-names", "Fetch", self._fetch, enabled=not self._waiting)
        self.list_fields(controls, fields)

    def status(self) -> str | None:
        """As HTML, what stands between the visitor and some photometry; None once there is some."""
        if self._waiting:
            return f"<h2>{escape(self._waiting)}</h2>"
        if self._problem:
            return "<h2>Nothing was fetched</h2>" + paragraphs([self._problem], "warning")
        return None if self.upload.survey else "<h2>A supernova by name</h2>" + paragraphs([_INVITATION])

    def source(self, fields: tuple[str, ...], sn: str = "") -> Given:
        """What was fetched, or its one ``sn``, with what the visitor has typed into these fields."""
        from snplateau.data.options import Options
        from snplateau.data.reading.own_facts import with_own_facts

        if (fetched := self.upload.survey) is None:
            raise SnplateauError("Fetch a supernova first.")
        typed = READING.read(self.upload.typed, fields)
        survey = fetched.select(types=typed.pop("types", None), sn=sn or None)
        # A lone SN was asked for by name, so it is fitted whatever its type.
        survey = replace(survey, chosen=survey.chosen or len(survey.objects) == 1)
        return Given(with_own_facts(survey, Options(**typed)))

    def _renamed(self) -> None:
        """Another name starts anew, since the redshift that was typed for the last SN would misplace this.

        The last keystrokes may arrive after the Enter that followed them, and then change nothing.
        """
        if self._input.value_input != self._asked and (self.upload.survey is not None or self._waiting):
            self._task.drop()
            self._waiting = ""
            self.adopt(None)
            self._selection.refresh()

    def _entered(self) -> None:
        self._fetch()
        self._selection.refresh()

    def _fetch(self) -> None:
        if self._selection.library.read_only or self._waiting:
            return
        self._asked, self._problem = self._input.value_input or self._input.value or "", ""
        names = split_names([self._asked])
        if not 0 < len(names) <= MOST_NAMES:
            self._problem = f"Type from 1 to {MOST_NAMES} names: snplateau fetch takes any number."
            return
        self._waiting = f"Fetching 1 of {len(names)}…" if len(names) > 1 else "Fetching…"
        self._task.run(partial(self._download, names, pn.state.curdoc), self._arrived, self._failed)

    def _download(self, names: list[str], document: Any) -> "Survey":
        from snplateau.data import fetch_survey

        def progress(name: str, _sentence: str, _arrived: bool) -> None:
            if document is not None and document.session_context is None:
                raise SnplateauError("The page has closed.")
            if document is not None and (following := names.index(name) + 2) <= len(names):
                self._waiting = f"Fetching {following} of {len(names)}…"
                document.add_next_tick_callback(self._selection.refresh)

        with _DOWNLOADS:
            return fetch_survey(names, progress=progress)

    def _arrived(self, survey: "Survey") -> None:
        # The command's options have no fields here.
        notes = tuple(re.sub(r" \(--[^)]*\)", "", note) for note in survey.notes)
        self._waiting = ""
        self.adopt(Upload(replace(survey, notes=notes), self.upload.typed))
        self._selection.refresh()

    def _failed(self, sentence: str) -> None:
        self._problem, self._waiting = sentence, ""
        self._selection.refresh()
