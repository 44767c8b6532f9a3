"""The page's two building blocks: HTML whose controls change the selection, and a box that CSS lays out.

Panel's own widgets and HTML pane lay the whole page out again whenever their text changes.
"""

import functools
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

ASSETS = Path(__file__).with_name("page")


@functools.cache
def asset(name: str) -> str:
    """A script or a stylesheet of the page."""
    return (ASSETS / name).read_text("utf-8")


class Markup(JSComponent):
    """Raw HTML: escape what comes from a file.

    A click on ``data-ask="query"`` and a change of a control with a ``name`` go to `Selection.ask`.
    """

    html = param.String()
    names = param.String(doc="What an input with a ``list`` suggests, a name a line. It is sent only once.")

    _esm = asset("markup.js")
    _stylesheets: ClassVar[list[Any]] = [asset("markup.css")]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width"} | params)

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        """Unless told that it is bundled, the browser compiles the script as TypeScript for each card."""
        return super()._get_properties(doc) | {"bundle": f"snplateau.{type(self).__name__}"}


def box(kind: str, *children: Any, **styles: str) -> pn.Column:
    """``kind`` is its class in ``boxes.css``, and ``styles`` are CSS properties."""
    return pn.Column(
        *children,
        css_classes=kind.split(),
        stylesheets=[asset("boxes.css")],
        styles={name.replace("_", "-"): value for name, value in styles.items()},
        sizing_mode="stretch_both",
        margin=0,
    )
