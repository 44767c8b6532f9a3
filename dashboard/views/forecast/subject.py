"""Which supernova a forecast is of: one from a file, one fetched by name, or one of the chosen fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.forecasts import FORECASTER, read_one
from snplateau.dashboard.jobs.sources import Source
from snplateau.dashboard.jobs.uploads import Upload
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views.forms import READING
from snplateau.dashboard.views.names import NameBox
from snplateau.dashboard.views.uploading import FileBox
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.results.contents import light_curves, position_of

_IN_SIDEBAR = ("redshift",)
_FOLDED = tuple(name for name in READING.fields if name not in (*_IN_SIDEBAR, "sn", "types"))
_OF_NAMES = ("redshift", "distmod")
_MOST_OFFERED = 2000


class Subject:
    """``curves`` is None until there is one SN to forecast. ``problem`` says what is wrong, if anything."""

    def __init__(self, selection: Selection, controls: Controls) -> None:
        self._selection, self._controls = selection, controls
        self.file_box, self.name_box = FileBox(selection), NameBox(selection)
        self.curves: LightCurves | None = None
        self.problem = ""
        self._names: list[str] = []
        self._task = BackgroundTask()
        self._chosen: Any = None

    def from_fit(self) -> None:
        selection = self._selection
        if self._changed_to((selection.fit_name, selection.sn)):
            one = light_curves(selection.fit).take([position_of(selection.fit, "sn", selection.sn)])
            self.curves = replace(one, notes=())

    def from_file(self, card: Controls) -> None:
        upload = self.file_box.upload
        self.file_box.list_fields(self._controls, _IN_SIDEBAR)
        self.file_box.list_in(card, "One supernova's photometry", _FOLDED)
        if self.file_box.arriving:
            self._changed_to(None)
        else:
            self._read(upload, lambda _: upload.source(READING.read(upload.typed, (*_IN_SIDEBAR, *_FOLDED))))

    def from_name(self) -> None:
        self.name_box.list_in(self._controls, _OF_NAMES)
        self._read(self.name_box.upload, lambda sn: self.name_box.source(_OF_NAMES, sn))

    def _read(self, upload: Upload, source: Callable[[str], Source]) -> None:
        if self._chosen is None or self._chosen[0] != upload.key:
            self._names = [] if upload.survey is None else list(map(str, upload.survey.objects.index))
        sn = self._selection.location.text("which")
        if len(self._names) > 1:
            sn = self._controls.menu(
                "which", "Supernova", {name: name for name in self._names[:_MOST_OFFERED]}
            )
        if self._changed_to((upload.key, dict(upload.typed), sn)) and (upload.files or upload.survey):
            try:
                work = partial(FORECASTER.call, read_one, source(sn), sn)
            except SnplateauError as error:
                self.problem = str(error)
            else:
                self._task.run(work, self._arrived, lambda sentence: self._arrived(([], sentence)))

    def _changed_to(self, chosen: Any) -> bool:
        if chosen == self._chosen:
            return False
        self._task.drop()
        self._chosen, self.curves, self.problem = chosen, None, ""
        return True

    def _arrived(self, found: tuple[list[str], LightCurves | str]) -> None:
        self._names, outcome = self._names or found[0], found[1]
        self.curves, self.problem = (None, outcome) if isinstance(outcome, str) else (outcome, "")
        self._selection.refresh()
