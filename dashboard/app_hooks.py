"""What ``panel serve dashboard`` runs besides ``main.py``. Bokeh finds these functions by name."""

import sys
from typing import Any

from snplateau.dashboard.panel_serve import LOGIN_COOKIES, library_of, prepare_panel_serve
from snplateau.data.errors import SnplateauError

_PATHS = tuple(sys.argv[1:])


def on_server_loaded(server_context: Any) -> None:
    prepare_panel_serve()
    try:
        library_of(_PATHS)
    except SnplateauError as error:
        raise SystemExit(f"Error: {error}") from None


def process_request(request: Any) -> dict[str, Any]:
    """Bokeh would put every cookie of the host into one header of the socket, too long for a proxy."""
    return {"cookies": {name: each.value for name, each in request.cookies.items() if name in LOGIN_COOKIES}}
