"""The dashboard's web server, for ``snplateau serve``."""

import errno
import logging
import re
import signal
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import panel as pn
import tornado.web
from panel.io.resources import LOCAL_DIST
from panel.io.server import Server, get_server
from tornado.websocket import WebSocketClosedError

from snplateau.dashboard.access import Access
from snplateau.dashboard.gate import USER_HEADER, Gate
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.launcher import Launcher
from snplateau.dashboard.library import Library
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
    server = _listen(lambda: served_page(shown), access, port)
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


def served_page(library: Library) -> Any:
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
    application.websocket_origins.update(on_any_port(names))
    others = f"(?!(?:{'|'.join(map(re.escape, names))})$).*"
    application.add_handlers(others, [(r".*", _UnknownHost)])


def on_any_port(names: Iterable[str]) -> list[str]:
    return [f"{name}:*" for name in names]


class _UnknownHost(tornado.web.RequestHandler):
    def prepare(self) -> None:
        name = self.request.host_name
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"This snplateau server does not answer to {name}: start it with --allow-host {name}.")
