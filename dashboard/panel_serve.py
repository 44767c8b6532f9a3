"""The dashboard under ``panel serve``, which asks for no token and by default listens on every address.

`--args` takes fits and folders of them, and anything else stops start-up. It asks for no token, so it never
lists your saved fits: only those that are made through it join the list. It takes Panel's own options, such
as OAuth, `--prefix`, `--warm` and `--dev`. `--num-threads` has no effect, since slow work has threads and
processes of its own. Under `--num-procs`, visitors can look, mark, import and forecast but not start a fit,
which the other processes could not see.

Panel listens on every address unless given `--address 127.0.0.1`, and any account on the machine can reach
that one too, so others may be able to read the fits that it serves. A visitor from another machine, or
through a proxy that sets `Forwarded` or `X-Forwarded-For`, can only read unless Panel has logged them in.
With `--allow-websocket-origin`, which a tunnel does not need, that holds for every visitor. A `--basic-auth`
value that looks like a file's name and is not one stops start-up, as does a password with a space at either
end, which Panel could never match. Panel's own `/logout` only clears the browser's cookie; a copy of it works
for the rest of its day.
"""

import functools
import os
import signal
import sys
from html import escape
from pathlib import Path
from typing import Any

import panel as pn
import panel.auth
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from tornado.ioloop import PeriodicCallback
from tornado.process import task_id

from snplateau.dashboard.access import LOOPBACK_NAMES, check_panel_login, is_loopback
from snplateau.dashboard.library import Library
from snplateau.dashboard.opening import holds_fits, open_paths
from snplateau.dashboard.server import on_any_port, served_page
from snplateau.dashboard.ui.markup import markup, paragraph
from snplateau.data.errors import SnplateauError

LOGIN_COOKIES = ("user", "is_guest", "id_token", "access_token", "refresh_token", "oauth_expiry")
"""Those by which Panel knows a visitor."""
_ONE_LEVEL_UP = """{% block preamble %}<base href="../">
<meta http-equiv="refresh" content="0;url={{ address }}">{% endblock %}"""


def page_for_panel_serve(paths: tuple[str, ...]) -> Any:
    """A visitor from another machine, or through a proxy, can only read unless Panel has logged them in."""
    prepare_panel_serve()
    # Bokeh's figures cannot be refilled from Panel's threads. Slow work has threads and processes of its own.
    pn.config.nthreads = None  # type: ignore[misc]
    try:
        library = library_of(paths)
    except SnplateauError as error:
        return markup(paragraph(str(error), "warning"))
    document: Any = pn.state.curdoc
    request = document.session_context.request
    if not hasattr(request, "remote_ip"):  # --warm and --dev draw a page for nobody.
        return served_page(library.for_reading())
    if request.path.endswith(("/dashboard/", "/main/")):  # The page's scripts would be sought below it.
        address = escape(f"{request.path.split('/')[-2]}?{request.query}")
        document.template = _ONE_LEVEL_UP
        document.template_variables["address"] = address
        return markup()
    local = is_loopback(request.remote_ip) and is_loopback(request.host_name)
    proxied = any(name.lower() in ("forwarded", "x-forwarded-for") for name in request.headers)
    has_login = bool(pn.config.basic_auth or pn.config.oauth_provider)
    logged_in = has_login and pn.state.user not in (None, "guest")
    trusted = logged_in or (local and not proxied and not _chose_origins())
    return served_page(library if trusted else library.for_reading())


@functools.cache
def library_of(paths: tuple[str, ...]) -> Library:
    """It never lists the owner's saved fits."""
    for path in map(Path, paths):
        if path.exists() and not holds_fits(path):
            raise SnplateauError(f"{path.name} is not a fit. To fit photometry, use snplateau serve.")
    return open_paths([*map(Path, paths)], None, {}, {}, shared=True)[0]


@functools.cache
def prepare_panel_serve() -> None:
    """Let a tunnel reach ``panel serve``, and stop it if its login is faulty."""
    check_panel_login(pn.config.basic_auth)
    if not _chose_origins():
        settings.allowed_ws_origin.set_value(on_any_port(LOOPBACK_NAMES))
    panel.auth.CDN_DIST = LOCAL_DIST  # For the logo of its login page.
    if task_id() is not None:  # Under --num-procs, Tornado leaves its processes running when it is stopped.
        PeriodicCallback(functools.partial(_end_with, os.getppid()), 500).start()


def _end_with(parent: int) -> None:
    if os.getppid() != parent:
        signal.raise_signal(signal.SIGTERM)


def _chose_origins() -> bool:
    """Whether the owner named hosts by which ``panel serve`` is known, and so means to share it."""
    return (
        any(word.startswith("--allow-w") for word in sys.orig_argv) or "BOKEH_ALLOW_WS_ORIGIN" in os.environ
    )
