"""The page's one script: keys, the address bar, buttons inside HTML, marks, files, and a lost connection."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from snplateau.data.errors import SnplateauError

PIECE_BYTES = 500_000


class Wire(JSComponent):
    """It draws nothing. ``on_request`` is given each request's kind and text: see ``wire.js``."""

    query = param.String(doc="What the address bar should hold.")
    title = param.String()
    subject = param.String(doc="A query that names the fit, SN and reviewer on the screen, for marks.")
    keys = param.List(doc="The keys that are ours, as the browser names them.")
    answered = param.Integer(doc="Counts the requests that have been answered.")
    embedded = param.Boolean(doc="In a notebook, the URL and the keyboard are not ours.")

    _esm = Path(__file__).with_name("wire.js").read_text("utf-8")

    def __init__(self, on_request: Callable[[str, str], None], **params: Any) -> None:
        super().__init__(margin=0, styles={"position": "absolute"}, **params)
        self.on_msg(lambda event: on_request(*map(str, event.data)))
        self._saving: tuple[str, bytes | Path, int] = ("", b"", 0)

    def send_file(self, name: str, contents: bytes | Path) -> None:
        """Have the browser save a file. Panel's ``FileDownload`` would hold a whole fit in memory."""
        self._saving = name, contents, contents.stat().st_mtime_ns if isinstance(contents, Path) else 0
        self.send_piece(0)

    def send_sign_of_life(self) -> None:
        self._send_msg({})

    def send_piece(self, offset: int) -> None:
        name, contents, version = self._saving
        if isinstance(contents, bytes):
            size, piece = len(contents), contents[offset : offset + PIECE_BYTES]
        else:
            try:
                with contents.open("rb") as file:
                    file.seek(offset)
                    piece, status = file.read(PIECE_BYTES), contents.stat()
            except OSError as error:
                raise SnplateauError(f"The server could not read {name}: {error.strerror}.") from error
            if status.st_mtime_ns != version:
                raise SnplateauError(f"{name} changed while it was being sent: try again.")
            size = status.st_size
        self._send_msg({"name": name, "offset": offset, "size": size, "piece": piece})
