"""The card in which a visitor drops photometry, and says how to read it. New fit and Forecast share it."""

from collections.abc import Iterable
from functools import partial

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.previews import READER
from snplateau.dashboard.jobs.uploads import Upload, tables_of_objects
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.dropper import MOST_MEGABYTES, new_dropper, take_files
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views.forms import READING
from snplateau.data.wording import count, listing

_MOST_LISTED = 8
_HOW = "How to read them"
_FORMATS = (
    "Any table; SNANA, ZTF, ATLAS, Rubin, SkyPortal or Open Supernova Catalog files; a folder or a zip. "
    f"Up to {MOST_MEGABYTES} MB."
)


class UploadHolder:
    """Finds the upload that the URL names. Until there is one, what is typed waits in a blank one."""

    of_names = False

    def __init__(self, selection: Selection) -> None:
        self._selection, self._blank, self._task = selection, Upload(), BackgroundTask()

    @property
    def upload(self) -> Upload:
        location = self._selection.location
        if (found := Upload.find(location.text("upload"))) is None and location.upload:
            location.notices.append("The server no longer has the photometry of this link: give it again.")
            location.change(upload="")
        return found if found is not None and (found.survey is not None) == self.of_names else self._blank

    def list_fields(self, controls: Controls, names: Iterable[str]) -> None:
        with controls.kept_in(self.upload.typed):
            READING.add(controls, names, self.upload.files)

    def adopt(self, upload: Upload | None) -> None:
        self._blank = Upload()
        self._selection.location.change(upload=upload.keep() if upload else "")


class FileBox(UploadHolder):
    """``arriving`` is true while dropped files are looked at."""

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._dropper, self._drops = new_dropper(), list[Upload]()

    @property
    def arriving(self) -> bool:
        return bool(self._drops)

    def list_in(self, controls: Controls, title: str, folded: Iterable[str]) -> None:
        upload = self.upload
        controls.html(f"<h2>{title}</h2>" + paragraph(_FORMATS) * (not upload.files))
        controls.add(self._dropper)
        if not upload.files:
            return
        with controls.group("files", "row"):
            if len(upload.files) > _MOST_LISTED:
                controls.html(paragraph(f"{count(len(upload.files), 'file')}: {listing(upload.files, 4)}"))
            for place, name in enumerate(upload.files if len(upload.files) <= _MOST_LISTED else ()):
                controls.action(f"remove-{place}", f"{name} ×", partial(self._remove, name), kind="file")
            controls.action("clear", "Start over", partial(self.adopt, None))
        self._offer_the_replaced(controls, upload)
        with controls.kept_in(upload.typed), controls.fold(_HOW), controls.group("reading", "fields"):
            READING.add(controls, folded, upload.files)

    def dropped(self, n_files: int) -> None:
        self._drops.append(Upload.of_files(take_files(self._dropper, n_files)))
        if len(self._drops) == 1:
            self._look_at_next()

    def _look_at_next(self) -> None:
        if self._drops:
            work = partial(READER.call, tables_of_objects, self._drops[0].folder, self._drops[0].files)
            self._task.run(work, self._looked_at, lambda _: self._looked_at(set()))

    def _looked_at(self, tables: set[str]) -> None:
        drop = self._drops.pop(0)
        drop.tables = tables
        self.adopt(self.upload.followed_by(drop))
        self._look_at_next()
        self._selection.refresh()

    def _remove(self, name: str) -> None:
        self.adopt(rest if (rest := self.upload.without(name)).files else None)

    def _offer_the_replaced(self, controls: Controls, upload: Upload) -> None:
        """Nobody can tell whether what was typed just before a drop was for the old files or the new."""
        if (old := upload.replaced) is None:
            return
        typed = {key: text for key, text in old.typed.items() if text and key not in upload.typed}
        said = f"This took the place of {listing(old.files, 3)}."
        if typed:
            said += f" What was typed then is not applied now: {READING.in_words(typed)}."
        controls.html(paragraph(said, "warning" if typed else "note"))
        with controls.group("replaced", "row"):
            if typed:
                controls.action("retype", "Apply it to these files", partial(upload.typed.update, typed))
            if set(old.files) - set(upload.files):
                controls.action(
                    "join", "Keep the earlier files too", lambda: self.adopt(old.joined_by(upload))
                )
