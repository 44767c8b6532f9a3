"""Which supernova a forecast is of: one from a file, one fetched by name, or one of the chosen fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.forecasts import FORECASTER, read_one
from snplateau.dashboard.jobs.sources import Uploaded
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import restyle
from snplateau.dashboard.ui.transfer.widgets import Dropzone
from snplateau.dashboard.views import reading
from snplateau.dashboard.views.forms import READING
from snplateau.dashboard.views.names import NameBox
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.results.contents import light_curves, position_of

_IN_SIDEBAR = ("redshift",)
_FOLDED = tuple(name for name in READING.fields if name not in (*_IN_SIDEBAR, "sn", "types"))
_OF_NAMES = ("redshift", "distmod")
_MOST_OFFERED = 2000


class Subject:
    """``curves`` is None until there is one SN to forecast. ``problem`` says what is wrong, if anything."""

    def __init__(self, selection: Selection, controls: Controls, redraw: Callable[[], None]) -> None:
        self._selection, self._controls, self._redraw = selection, controls, redraw
        prompt = "Drop one supernova's file here, or choose it"
        self._dropzone = Dropzone(self._arrived, prompt=prompt)
        self._upload = Controls(selection, "card upload")
        self.panel = self._upload.panel
        self.curves: LightCurves | None = None
        self.problem = ""
        self._names: list[str] = []
        self._task, self.name_box = BackgroundTask(), NameBox(selection, redraw)
        self._arrivals = 0
        self._chosen: Any = None
        # After a reload the URL still has the last file's redshift, though that file is gone.
        reading.forget_files(selection.location.choices)

    @property
    def busy(self) -> bool:
        return self.curves is None and not self.problem and bool(self._dropzone.inbox.names())

    def from_fit(self) -> None:
        selection = self._selection
        if self._changed_to((selection.fit_name, selection.sn)):
            one = light_curves(selection.fit).take([position_of(selection.fit, "sn", selection.sn)])
            self.curves = replace(one, notes=())

    def from_file(self) -> None:
        choices, files = self._selection.location.choices, self._dropzone.inbox.names()
        READING.add(self._controls, _IN_SIDEBAR)
        if len(self._names) > 1:
            self._controls.menu("which", "Supernova", {name: name for name in self._names[:_MOST_OFFERED]})
        with self._upload.listing():
            self._upload.add(self._dropzone)
            with self._upload.group("files", "row"):
                reading.add_folded_fields(self._upload, choices, _FOLDED, files)
        restyle(self._dropzone, **{"--zone-padding": "6px" if files else "56px"})
        inputs = {key: value for key, value in choices.items() if key == "which" or key.startswith("read_")}
        if not self._changed_to((self._arrivals, inputs)) or not files:
            return
        try:
            options = READING.read(choices, (*_IN_SIDEBAR, *_FOLDED))
        except SnplateauError as error:
            self.problem = str(error)
            return
        source, sn = Uploaded(self._dropzone.inbox.folder, options), choices.get("which", "")
        self._task.run(lambda: FORECASTER.call(read_one, source, sn), self._read, self._refused)

    def from_name(self) -> None:
        choices, survey = self._selection.location.choices, self.name_box.survey
        self.name_box.add_to(self._controls)
        READING.add(self._controls, _OF_NAMES)
        names = {} if survey is None else {str(name): str(name) for name in survey.objects.index}
        sn = self._controls.menu("which", "Supernova", names) if len(names) > 1 else ""
        inputs = [choices.get(f"read_{field}") for field in _OF_NAMES]
        if not self._changed_to(("name", self.name_box.version, sn, inputs)) or survey is None:
            return
        try:
            source = self.name_box.source(choices, _OF_NAMES, sn)
        except SnplateauError as error:
            self.problem = str(error)
            return
        self._task.run(lambda: FORECASTER.call(read_one, source, sn), self._fetched, self._fetched_badly)

    def _fetched(self, found: tuple[list[str], LightCurves | str]) -> None:
        self._read((self._names, found[1]))

    def _fetched_badly(self, sentence: str) -> None:
        self._read((self._names, sentence))

    def _changed_to(self, chosen: Any) -> bool:
        if chosen == self._chosen:
            return False
        self._task.drop()
        self._chosen, self.curves, self.problem = chosen, None, ""
        return True

    def _arrived(self) -> None:
        if self._arrivals:
            reading.forget_files(self._selection.location.choices)
        self._selection.location.choices.pop("day", None)
        self._arrivals, self._names = self._arrivals + 1, []
        self._redraw()

    def _read(self, found: tuple[list[str], LightCurves | str]) -> None:
        self._names, outcome = found
        self.curves, self.problem = (None, outcome) if isinstance(outcome, str) else (outcome, "")
        self._redraw()

    def _refused(self, sentence: str) -> None:
        self._read(([], sentence))
