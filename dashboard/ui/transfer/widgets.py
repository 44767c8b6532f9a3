"""A place to drop files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from snplateau.dashboard.ui.transfer.inbox import Inbox
from snplateau.dashboard.ui.wire import PIECE_BYTES
from snplateau.data.errors import SnplateauError

_HERE = Path(__file__).parent
_STYLE = (_HERE / "style.css").read_text("utf-8")


class Dropzone(JSComponent):
    """Files or a folder, dropped or chosen, go to ``inbox``, and then ``on_arrival`` is called.

    Without ``adding``, they take the place of those before them.
    """

    prompt = param.String()
    hint = param.String()
    multiple = param.Boolean(default=True)
    piece_bytes = param.Integer(default=PIECE_BYTES)

    _esm = (_HERE / "dropzone.js").read_text("utf-8")
    _stylesheets = [_STYLE]  # noqa: RUF012

    def __init__(self, on_arrival: Callable[[], None], *, adding: bool = False, **params: Any) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
        self.inbox = Inbox()
        self._on_arrival, self._adding = on_arrival, adding

    def _handle_msg(self, data: Any) -> None:
        whole = False
        try:
            if "files" not in data:
                whole = self.inbox.receive(bytes(data["piece"]))
            elif len(data["files"]) > 1 and not self.multiple:
                raise SnplateauError("Drop one file at a time here.")
            else:
                self.inbox.expect(
                    [(str(name), int(size)) for name, size in data["files"]], adding=self._adding
                )
        except SnplateauError as error:
            self._send_msg({"error": str(error)})
            return
        self._send_msg({})
        if whole:
            self._on_arrival()
