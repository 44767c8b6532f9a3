"""The fits on the server, and fit files in and out."""

import shutil
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.previews import READER
from snplateau.dashboard.jobs.uploads import Upload
from snplateau.dashboard.jobs.vetting import vet_upload
from snplateau.dashboard.library import Library
from snplateau.dashboard.plots.fits import link
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.dropper import MOST_MEGABYTES, new_dropper, take_files
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views.base import CardsView
from snplateau.data.errors import SnplateauError

_IMPORTED = f"A colleague's or ArviZ's .nc file, or CmdStan's CSV files, up to {MOST_MEGABYTES} MB."


class FitsView(CardsView):
    """An uploaded fit joins the library and opens, once it has been found whole."""

    name, title = "fits", "Open or import"
    needs = ()
    of_one_sn = of_one_band = of_the_fit = False
    forms = ("files",)
    grid = '"fits files" max-content / minmax(0, 3fr) minmax(0, 2fr)'

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._dropper, self._checking = new_dropper(), 0

    def show(self) -> None:
        library, name = self.selection.library, self.selection.fit_name
        self.draw("fits", _table, library, tuple(self.selection.fit_names), name)
        with self.form["files"].listing() as form:
            form.html("<h2>Import a fit</h2>")
            if library.read_only:
                form.html(paragraph("This server is read-only, so it takes no files."))
            else:
                form.html(paragraph(f"{_IMPORTED} {library.where_saved()}"))
                form.add(self._dropper)
                form.html(paragraph("Checking the file…") * bool(self._checking))
            if name:
                form.html("<hr>")
                form.action("download", f"Download {name}", partial(self._download, name))

    def dropped(self, n_files: int) -> None:
        upload, self._checking = Upload.of_files(take_files(self._dropper, n_files)), self._checking + 1
        BackgroundTask().run(partial(_admit, self.selection.library, upload), self._admitted, self._refused)

    def _download(self, name: str) -> None:
        path = self.selection.library.path(name)
        self.selection.save(path.name, path)

    def _admitted(self, name: str) -> None:
        self._checking -= 1
        self.selection.ask(fit=name, view="curves" if self.location.view == self.name else "")

    def _refused(self, sentence: str) -> None:
        self._checking -= 1
        self.selection.complain(sentence)


def _table(library: Library, names: tuple[str, ...], chosen: str) -> ResultTable:
    if not names:
        raise SnplateauError("There is no fit on this server yet.")
    files = [library.path(name).stat() for name in names]
    changed = [f"{datetime.fromtimestamp(file.st_mtime, UTC):%Y-%m-%d %H:%M}" for file in files]
    columns = [
        Column("fit", "Fit", names),
        Column("parent", "A refit of", [library.parent(name) for name in names]),
        Column("saved", "Saved (UTC)", changed),
        Column("size", "Size (MB)", [file.st_size / 1e6 for file in files], ",.1f"),
    ]
    links = [link(fit=name, view="curves") for name in names]
    return ResultTable(
        "Fits on this server", columns, "", links, names.index(chosen), hint="Click one to open it."
    )


def _admit(library: Library, upload: Upload) -> str:
    file, *others = (upload.folder / name for name in upload.files)
    try:
        file = READER.call(vet_upload, [file, *others])
        with library.scratch_folder() as scratch:
            return library.add(Path(shutil.move(file, scratch)), file.stem)
    except OSError as error:
        raise SnplateauError(f"The server could not keep {file.name}: {error.strerror}.") from error
