"""An upload: photometry that a visitor gave the server, and what they typed about how to read it.

What you type about an upload, such as a redshift or a zero point, belongs to that upload, and outlasts a
reload with it. A table of objects that is dropped later joins it, whatever its name. New photometry takes its
place whole; the page then names what it has set aside, and one click applies that, or keeps the earlier files
too. To type before you drop the next file, press Start over first. Forecast uses the same upload.

A browser can upload 250 MB in 500 files at a time, since the server holds a drop in memory until it is whole.
One process reads every visitor's uploads in turn, so a very large one delays the others' previews. Uploaded
photometry is removed when the server stops, or once 20 other uploads have been used since.
"""

import contextlib
import re
import secrets
import tempfile
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from snplateau.dashboard.jobs.sources import Uploaded, link_or_copy
from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.wording import listing

if TYPE_CHECKING:
    from snplateau.data import Survey

MOST_KEPT = 20
_LONGEST_NAME = 200


class Upload:
    """Files, or a ``survey`` that was fetched by name. What was ``typed`` is for this photometry alone.

    Its files never change: a change makes a new upload. It belongs to the server, and a page finds it by the
    ``key`` in its URL, so it outlasts a reload. ``tables`` are those of its files that are tables of objects.
    """

    _kept: ClassVar[OrderedDict[str, "Upload"]] = OrderedDict()

    def __init__(self, survey: "Survey | None" = None, typed: Mapping[str, str] | None = None) -> None:
        self.key = secrets.token_hex(8)
        self.survey, self.typed = survey, dict(typed or {})
        self.files: list[str] = []
        self.tables: set[str] = set()
        self.replaced: Upload | None = None

    @classmethod
    def find(cls, key: str) -> "Upload | None":
        if key in cls._kept:
            cls._kept.move_to_end(key)
        return cls._kept.get(key)

    def keep(self) -> str:
        """Until the server stops, or `MOST_KEPT` others have been used since. Returns its key."""
        self._kept[self.key] = self
        if len(self._kept) > MOST_KEPT:
            self._kept.popitem(last=False)
        return self.key

    @cached_property
    def folder(self) -> Path:
        """It is closed to other accounts, and goes with the upload."""
        self._temporary = tempfile.TemporaryDirectory(prefix="snplateau-upload-")
        return Path(self._temporary.name)

    @classmethod
    def of_files(cls, files: Mapping[str, bytes]) -> "Upload":
        upload, named = cls(), {plain_name(name): contents for name, contents in files.items()}
        if len({name.casefold() for name in named}) < len(files):
            raise SnplateauError("Two of those files have the same name: rename one, or upload a zip file.")
        for name, contents in named.items():
            if not contents:
                raise SnplateauError(f"{name} is empty.")
            try:
                (upload.folder / name).write_bytes(contents)
            except OSError as error:
                raise SnplateauError(f"The server could not keep {name}: {error.strerror}.") from error
        upload.files = sorted(named)
        return upload

    def followed_by(self, drop: "Upload") -> "Upload":
        """New photometry takes the place of the old, and of all that was typed for it. A table joins it."""
        named = " ".join(self.typed.values())
        helpers = [name in drop.tables or name.endswith(".toml") or name in named for name in drop.files]
        if set(self.files) <= self.tables or (all(helpers) and drop.files):
            return self.joined_by(drop)
        drop.replaced, self.replaced = self, None
        return drop

    def joined_by(self, other: "Upload", without: str = "") -> "Upload":
        joined = Upload(typed=self.typed | other.typed)
        owners = {name: each for each in (self, other) for name in each.files if name != without}
        for name, owner in owners.items():
            link_or_copy(str(owner.folder / name), str(joined.folder / name))
        joined.files = sorted(owners)
        joined.tables = {name for name, owner in owners.items() if name in owner.tables}
        return joined

    def without(self, name: str) -> "Upload":
        """What was typed stays only if the photometry is still the same."""
        rest = self.joined_by(Upload(), without=name)
        rest.typed = {key: text for key, text in rest.typed.items() if text != name and name in self.tables}
        return rest

    def source(self, options: Mapping[str, Any], for_fit: Mapping[str, str] | None = None) -> Uploaded:
        """With these options of `read_survey`. A table of objects is used, whatever it is called."""
        tables = sorted(self.tables)
        if not set(self.files) - self.tables:
            raise SnplateauError(f"{listing(tables)} lists the supernovae: now add their photometry.")
        if len(tables) > 1 and "objects" not in options:
            raise SnplateauError(f"{listing(tables)} are all tables of objects: remove all but one.")
        return Uploaded(
            self.folder, ({"objects": tables[0]} if tables else {}) | dict(options), for_fit or {}
        )


def tables_of_objects(folder: Path, names: Iterable[str]) -> set[str]:
    """Which of these files list SNe and their facts. It reads them, so a worker calls it."""
    from snplateau.data import read_survey

    found = {name for name in names if Path(name).stem.lower() == "objects"}
    for name in set(names) - found:
        with contextlib.suppress(SnplateauError):  # The preview will say what is wrong with it.
            try:
                read_survey(folder / name, dust_map=False)
            except NotPhotometry as error:
                found |= {name} if "table of objects" in error.reason else set()
    return found


def plain_name(name: str) -> str:
    """A browser's name for a file, less what a system or a reader would take for a path or a pattern."""
    last = re.split(r"[/\\]", name)[-1]
    plain = re.sub(r"[^\w .+@(),=-]", "_", last).encode()[-_LONGEST_NAME:].decode(errors="ignore")
    return plain.strip(". ") or "upload"
