"""Fit files in and out: a colleague's fit, and the chosen one."""

import shutil
from pathlib import Path

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.previews import READER
from snplateau.dashboard.jobs.vetting import vet_upload
from snplateau.dashboard.library import Library
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import markup
from snplateau.dashboard.ui.transfer.inbox import Inbox, megabytes
from snplateau.dashboard.ui.transfer.widgets import Dropzone
from snplateau.dashboard.views.forms import paragraphs
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_model, has_supernovae


class FitFiles:
    """An uploaded fit joins the library and opens, once it has been found whole."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._dropzone = Dropzone(
            self._arrived,
            prompt="Upload a fit",
            hint="A colleague's or ArviZ's .nc file, or CmdStan's CSV files",
        )
        self._said, self._controls = markup(), Controls(selection, "card")
        self.panel = self._controls.panel

    def show(self) -> None:
        controls, library, name = self._controls, self._selection.library, self._selection.fit_name
        with controls.listing():
            controls.html("<h2>Fit files</h2>")
            if not library.read_only:
                controls.add(self._dropzone)
                controls.add(self._said)
            if name:
                path = library.path(name)
                text = f"Download {name} ({megabytes(path.stat().st_size)})"
                controls.action("download", text, lambda: self._selection.save(path.name, path))

    def _arrived(self) -> None:
        # With a new inbox, a second upload cannot take this one's place while it is checked.
        library, inbox, self._dropzone.inbox = self._selection.library, self._dropzone.inbox, Inbox()
        self._said.object = paragraphs(["Checking the file…"])
        BackgroundTask().run(lambda: _admit(library, inbox), self._admitted, self._refused)

    def _admitted(self, name: str) -> None:
        self._said.object = ""
        fit = self._selection.library.get(name)
        first = "curves" if has_supernovae(fit) else "population" if has_model(fit) else "traces"
        self._selection.ask(fit=name, view=first if self._selection.location.view == "fit" else "")

    def _refused(self, sentence: str) -> None:
        self._said.object = paragraphs([sentence], "warning")


def _admit(library: Library, inbox: Inbox) -> str:
    file, *others = (inbox.folder / name for name in inbox.names())
    try:
        file = READER.call(vet_upload, [file, *others])
        with library.scratch_folder() as scratch:
            return library.add(Path(shutil.move(file, scratch)), file.stem)
    except OSError as error:
        raise SnplateauError(f"The server could not keep {file.name}: {error.strerror}.") from error
    finally:
        inbox.clear()
