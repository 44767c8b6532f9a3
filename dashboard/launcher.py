"""Opening the owner's browser without showing the token to other accounts, who can see command lines."""

import os
import tempfile
import threading
import webbrowser
from html import escape
from pathlib import Path

_PAGE = """<!doctype html><meta charset="utf-8"><title>snplateau</title>
<meta http-equiv="refresh" content="0;url={url}"><a href="{url}">Open the dashboard</a>"""


class Launcher:
    """As Jupyter does, it gives the browser a file that leads to the address. Only the owner can read it."""

    def __init__(self) -> None:
        self._file: Path | None = None

    def open(self, url: str) -> None:
        # A browser in a sandbox, as Ubuntu's are, can read neither /tmp nor hidden folders.
        folder = Path.home() if os.access(Path.home(), os.W_OK) else None
        descriptor, name = tempfile.mkstemp(".html", "snplateau-open-", folder)
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(_PAGE.format(url=escape(url)))
        self._file = Path(name)
        threading.Thread(target=self._start_browser, args=(self._file.as_uri(),), daemon=True).start()

    def remove_file(self) -> None:
        if self._file is not None:
            self._file.unlink(missing_ok=True)

    def _start_browser(self, address: str) -> None:
        if not webbrowser.open(address):
            self.remove_file()
