"""The dashboard's web server, for ``snplateau serve`` and for ``panel serve dashboard``."""

import errno
import functools
import logging
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import panel as pn
import tornado.web
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from panel.io.server import Server, get_server
from tornado.websocket import WebSocketClosedError

from snplateau.dashboard.access import LOOPBACK_NAMES, Access, check_panel_login, is_loopback
from snplateau.dashboard.gate import USER_HEADER, Gate
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.launcher import Launcher
from snplateau.dashboard.library import Library, saved_fits_folder
from snplateau.dashboard.page import create_app
from snplateau.data.errors import SnplateauError

USUAL_PORTS = range(5006, 5026)
LINGER_MILLISECONDS = 15_000
"""How long a page stays in memory after its browser has gone."""


def serve(
    library: Library,
    access: Access,
    *,
    port: int | None = None,
    open_browser: bool = False,
    on_ready: Callable[[str], None] = print,
) -> None:
    """Serve the dashboard until Ctrl-C or SIGTERM. With no ``port``, take a free usual one.

    ``on_ready`` gets the address to open, which has the token unless there is a login.
    """
    launcher = Launcher()
    gate = Gate(access, on_entry=launcher.remove_file)
    shown = library if access.writable else library.for_reading()
    server = _listen(lambda: _page(shown), access, port)
    _answer_only_to(server, access.host_names())
    gate.guard(server._tornado)
    loop = server.io_loop.asyncio_loop  # type: ignore[attr-defined]
    for stop in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, stop) and (stop != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN):
            signal.signal(getattr(signal, stop), lambda *_: loop.call_soon_threadsafe(loop.stop))
    try:
        server.start()
        url = f"http://{access.own_name}:{server.port}{access.path}"
        url += f"?token={gate.token}" if gate.token else ""
        on_ready(url)
        if open_browser:
            launcher.open(url)
        server.io_loop.start()
    finally:
        launcher.remove_file()
        Runs.of(library).stop()


def _page(library: Library) -> Any:
    # A browser that connects after its page was let go gets a new one, whose styles Panel takes from a CDN.
    document: Any = pn.state.curdoc
    document.template_variables.setdefault("dist_url", LOCAL_DIST)
    # BokehJS sends a widget that came after the page in full with its first message, and Bokeh then warns.
    warnings.filterwarnings("ignore", "reference already known")
    for name in ("asyncio", "bokeh.server.views.ws", "panel.io.document"):
        logging.getLogger(name).addFilter(_is_no_departure)
    pn.state.onload(_send_at_once)
    return create_app(library)


def _send_at_once() -> None:
    """A message is several frames, and Nagle's algorithm would hold all but the first for up to 40 ms."""
    document: Any = pn.state.curdoc
    session = getattr(document.session_context, "session", None)
    for connection in getattr(session, "_subscribed_connections", ()):
        if getattr(connection._socket, "ws_connection", None) is not None:
            connection._socket.set_nodelay(True)


def _is_no_departure(record: logging.LogRecord) -> bool:
    """When a browser leaves in the middle of a message, Panel never awaits the parts already written."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not (closed or str(record.msg).startswith("Failed sending message as connection was closed"))


def _listen(page: Callable[[], Any], access: Access, port: int | None) -> Server:
    options: dict[str, Any] = {
        "address": access.address,
        "title": "snplateau",
        "check_unused_sessions_milliseconds": LINGER_MILLISECONDS // 3,
        "unused_session_lifetime_milliseconds": LINGER_MILLISECONDS,
        "keep_alive_milliseconds": 20_000,
        # Bokeh would write every header and cookie into the page, where a script could read them.
        "include_headers": [USER_HEADER],
        "include_cookies": [],
    }
    if access.path != "/":
        options |= {"prefix": access.path.rstrip("/"), "root_path": access.path}
    for candidate in [*USUAL_PORTS, 0] if port is None else [port]:
        try:
            return get_server({"/": page}, port=candidate, **options)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                where = f"{access.address}, port {candidate}"
                raise SnplateauError(f"Cannot listen on {where}: {error.strerror}.") from error
    raise SnplateauError(f"Port {port} is in use: choose another with --port, or leave it out.")


def _answer_only_to(server: Server, names: set[str]) -> None:
    """Bokeh's options can allow a name on one port only, and leave a blank page under any other name."""
    application = server._tornado
    application.websocket_origins.clear()
    application.websocket_origins.update(_on_any_port(names))
    others = f"(?!(?:{'|'.join(map(re.escape, names))})$).*"
    application.add_handlers(others, [(r".*", _UnknownHost)])


def _on_any_port(names: Iterable[str]) -> list[str]:
    return [f"{name}:*" for name in names]


class _UnknownHost(tornado.web.RequestHandler):
    def prepare(self) -> None:
        name = self.request.host_name
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"This snplateau server does not answer to {name}: start it with --allow-host {name}.")


def page_for_panel_serve(arguments: Sequence[str]) -> Any:
    """One visitor's page under ``panel serve``, which listens on every address unless told otherwise.

    So a visitor from another machine, or through a proxy, can only read unless Panel has logged them in.
    """
    prepare_panel_serve()
    library = _library_for_panel_serve(tuple(arguments))
    request: Any = pn.state.curdoc.session_context.request  # type: ignore[union-attr]
    local = is_loopback(request.remote_ip) and is_loopback(request.host_name)
    proxied = any(name.lower() in ("forwarded", "x-forwarded-for") for name in request.headers)
    has_login = bool(pn.config.basic_auth or pn.config.oauth_provider)
    logged_in = has_login and pn.state.user not in (None, "guest")
    return _page(
        library if (local and not proxied and not _chose_origins()) or logged_in else library.for_reading()
    )


@functools.cache
def _library_for_panel_serve(paths: tuple[str, ...]) -> Library:
    """It asks for no token, so it never lists the owner's saved fits."""
    return Library(paths, saved_fits_folder(), example=not paths, list_saved=False)


@functools.cache
def prepare_panel_serve() -> None:
    """Let a tunnel reach ``panel serve``, and stop it if its login is faulty."""
    check_panel_login(pn.config.basic_auth)
    if not _chose_origins():
        settings.allowed_ws_origin.set_value(_on_any_port(LOOPBACK_NAMES))


def _chose_origins() -> bool:
    """Whether the owner named hosts by which ``panel serve`` is known, and so means to share it."""
    return (
        any(word.startswith("--allow-w") for word in sys.orig_argv) or "BOKEH_ALLOW_WS_ORIGIN" in os.environ
    )
