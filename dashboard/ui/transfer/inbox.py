"""The files that one browser has uploaded, in a temporary folder."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from snplateau.data.errors import SnplateauError

MOST_BYTES = 2_000_000_000
MOST_FILES = 5000
_LONGEST_NAME = 200


class Inbox:
    """`expect` announces files and `receive` takes their bytes, in order. They appear in ``folder`` together.

    The folder goes with the inbox, or with the server.
    """

    def __init__(self) -> None:
        self._temporary: tempfile.TemporaryDirectory[str] | None = None
        self._owed: dict[str, int] = {}
        self._adding = False

    @property
    def folder(self) -> Path:
        return self._part("whole")

    def names(self) -> list[str]:
        if self._temporary is None:
            return []
        return sorted(file.name for file in Path(self._temporary.name).glob("whole/*"))

    def expect(self, files: Sequence[tuple[str, int]], *, adding: bool = False) -> None:
        """Refuse these names and sizes, or make ready for them. Unless ``adding``, they replace the rest."""
        self._abandon()
        owed = {plain_name(name): size for name, size in files}
        if not owed:
            raise SnplateauError("That folder holds no files.")
        if len({name.casefold() for name in owed}) < len(files):
            raise SnplateauError("Two of those files have the same name: rename one, or upload a zip file.")
        if empty := [name for name, size in owed.items() if size <= 0]:
            raise SnplateauError(f"{empty[0]} is empty.")
        sizes = {name: (self.folder / name).stat().st_size for name in self.names() if adding} | owed
        if len(sizes) > MOST_FILES:
            raise SnplateauError(
                f"A browser can upload {MOST_FILES:,} files at most: put them in a zip file."
            )
        if (total := sum(sizes.values())) > MOST_BYTES:
            raise SnplateauError(
                f"That makes {megabytes(total)}, and a browser can upload {megabytes(MOST_BYTES)} at most: "
                "copy it to the server and use the snplateau command."
            )
        if 2 * sum(owed.values()) > shutil.disk_usage(self.folder).free:
            raise SnplateauError("The server's disk has too little room for that.")
        self._owed, self._adding = owed, adding

    def receive(self, piece: bytes) -> bool:
        """Add to the first file that is not yet whole. Return whether that was the last piece of all."""
        name = next(iter(self._owed), "")
        if not name or len(piece) > self._owed[name]:
            self._abandon()
            raise SnplateauError("A file changed while it was being uploaded: try again.")
        try:
            with (self._part("arriving") / name).open("ab") as file:
                file.write(piece)
        except OSError as error:
            self._abandon()
            raise SnplateauError(f"The server could not keep {name}: {error.strerror}.") from error
        self._owed[name] -= len(piece)
        if not self._owed[name]:
            del self._owed[name]
        if not self._owed:
            if not self._adding:
                shutil.rmtree(self.folder)
            for whole in self._part("arriving").iterdir():
                whole.replace(self.folder / whole.name)
        return not self._owed

    def clear(self) -> None:
        """Remove every file."""
        if self._temporary is not None:
            self._temporary.cleanup()
        self._temporary, self._owed = None, {}

    def _abandon(self) -> None:
        self._owed = {}
        if self._temporary is not None:
            shutil.rmtree(Path(self._temporary.name, "arriving"), ignore_errors=True)

    def _part(self, name: str) -> Path:
        try:
            if self._temporary is None:
                self._temporary = tempfile.TemporaryDirectory(prefix="snplateau-upload-")
            part = Path(self._temporary.name, name)
            part.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SnplateauError(
                f"The server could not make a folder for uploads: {error.strerror}."
            ) from error
        return part


def plain_name(name: str) -> str:
    """A browser's name for a file, less what a system or a reader would take for a path or a pattern."""
    last = re.split(r"[/\\]", name)[-1]
    plain = re.sub(r"[^\w .+@(),=-]", "_", last).encode()[-_LONGEST_NAME:].decode(errors="ignore")
    return plain.strip(". ") or "upload"


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.{int(size < 1e7)}f} MB"
