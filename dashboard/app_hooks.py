"""What ``panel serve dashboard`` runs once, as it starts. Bokeh looks for this file and function by name."""

from typing import Any

from snplateau.dashboard.server import prepare_panel_serve


def on_server_loaded(server_context: Any) -> None:
    prepare_panel_serve()
