"""The marks on one fit's supernovae, shared by every browser through its review file."""

from collections.abc import Mapping
from pathlib import Path

from snplateau.data.review import Mark, add_mark, read_marks


class Review:
    """The file is the only state: what another reviewer or an editor wrote is seen at the next request."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._version: tuple[int, int] | None = None
        self._marks: dict[str, Mark] = {}

    def marks(self) -> Mapping[str, Mark]:
        """Each SN's last mark. It is a new object only if the file has changed."""
        try:
            status = self.path.stat()
            version = status.st_mtime_ns, status.st_size
        except OSError:
            version = None
        if version != self._version:
            self._marks, self._version = read_marks(self.path) if version else {}, version
        return self._marks

    def change(self, sn: str, reviewer: str, *, mark: str | None = None, note: str | None = None) -> None:
        """Change an SN's mark or its note, and keep the other as it now stands in the file."""
        last = self.marks().get(sn, Mark())
        new = last.mark if mark is None else mark, last.note if note is None else note
        if new != last[:2]:
            add_mark(self.path, sn, *new, reviewer)
