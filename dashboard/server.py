"""The dashboard's web server."""

import functools
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import panel as pn

from snplateau.dashboard.library import Library, saved_fits_folder

__all__ = ["serve"]


def serve(
    paths: Sequence[str | Path] = (),
    *,
    port: int | None = None,
    open_browser: bool = True,
    folder: Path | None = None,
) -> None:
    """Serve the dashboard at ``/`` until interrupted."""
    from snplateau.dashboard.app import create_app

    library = Library(paths, folder or saved_fits_folder(), example=not paths, list_saved=not paths)
    server = pn.serve(
        {"/": lambda: create_app(library)},
        port=5006 if port is None else port,
        address="127.0.0.1",
        show=open_browser,
        start=False,
        verbose=False,
    )
    server._tornado.websocket_origins.update({"localhost", "127.0.0.1"})
    print(f"http://127.0.0.1:{server.port}/", flush=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    server.start()
    server.io_loop.start()


def page_for_panel_serve(arguments: Sequence[str]) -> Any:
    """One visitor's page under ``panel serve``."""
    from snplateau.dashboard.app import create_app

    return create_app(_library_of(tuple(arguments)))


@functools.cache
def _library_of(paths: tuple[str, ...]) -> Library:
    return Library(paths, saved_fits_folder(), list_saved=False) if paths else Library.default()
