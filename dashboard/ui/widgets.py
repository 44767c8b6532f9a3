"""Panel's widgets in the page's style, and how they reach the selection."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl

import panel as pn

from snplateau.dashboard.selection import Selection
from snplateau.dashboard.styles import stylesheet

Widget = TypeVar("Widget", bound=pn.widgets.Widget)


def styled(widget: type[Widget], kind: str = "", **params: Any) -> Widget:
    """``kind`` holds its classes in ``widgets.css``."""
    return widget(css_classes=kind.split(), stylesheets=[stylesheet("widgets")], margin=0, **params)


def respond(change: Callable[[], None]) -> None:
    """Make a change, and send all that follows from it to the browser in one message."""

    def held() -> None:
        with pn.io.hold():
            change()

    pn.state.onload(held)  # Panel drops the changes that are held before the page has loaded.


def request(selection: Selection, query: str | Mapping[str, str]) -> None:
    """Ask the selection for a query, on a visitor's behalf."""
    asked = dict(parse_qsl(query, keep_blank_values=True) if isinstance(query, str) else query)
    respond(lambda: selection.ask(**asked))
