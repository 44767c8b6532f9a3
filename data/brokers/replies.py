"""The checkpoint of a download: a folder with the services' replies, a file for each."""

import hashlib
import json
import logging
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from snplateau.data.formats.records import parse_json

FRESH_SECONDS = 86_400
"""An older reply may lack a night's photometry."""


class Replies:
    """Without a ``folder``, none is kept."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder, self._warned = folder, False

    def find(self, request: Any) -> Any:
        """None if there is no reply to this request, or a kill cut it short."""
        with suppress(OSError, ValueError):
            return parse_json((self.folder / _file_of(request)).read_bytes()) if self.folder else None
        return None

    def keep(self, request: Any, content: bytes) -> None:
        if self.folder is None:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / _file_of(request)).write_bytes(content)
        except OSError as error:
            if not self._warned:
                logging.getLogger(__name__).warning(
                    f"Cannot write to {self.folder}: {str(error.strerror).lower()}. "
                    "The work goes on without that checkpoint."
                )
            self._warned = True

    def files(self) -> set[Path]:
        return set(self.folder.glob("*.reply")) if self.folder else set()

    def are_stale(self) -> bool:
        return any(time.time() - path.stat().st_mtime > FRESH_SECONDS for path in self.files())

    def clear(self, keep: Collection[Path] = ()) -> None:
        """Removes the replies but those to ``keep``, and the folder if nothing else is in it."""
        if self.folder is not None:
            with suppress(OSError):
                for path in self.files().difference(keep):
                    path.unlink()
                self.folder.rmdir()


def _file_of(request: Any) -> str:
    return f"{hashlib.sha256(json.dumps(request).encode()).hexdigest()[:32]}.reply"
