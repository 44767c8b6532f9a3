"""The page's two building blocks: HTML whose controls change the selection, and a box that CSS lays out.

Panel's own widgets and HTML pane lay every plot out again whenever their text changes.
"""

import base64
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

ASSETS = Path(__file__).with_name("page")
_MARKUP_CSS, _BOXES_CSS = ((ASSETS / name).read_text("utf-8") for name in ("markup.css", "boxes.css"))


class Markup(JSComponent):
    """Raw HTML: escape what comes from a file.

    A click on ``data-ask="query"`` and a change of a control with a ``name`` go to `Selection.ask`. A click on
    ``data-export="format"`` downloads what ``export`` returns: a file's name, media type and contents.
    """

    html = param.String()
    names = param.String(doc="What an input with a ``list`` suggests, a name a line. It is sent only once.")

    _esm = ASSETS / "markup.js"
    _stylesheets: ClassVar[list[Any]] = [_MARKUP_CSS]

    def __init__(
        self, export: Callable[[str], Awaitable[tuple[str, str, bytes] | None]] | None = None, **params: Any
    ) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width"} | params)
        self._export = export

    async def _handle_msg(self, data: Any) -> None:  # type: ignore[override]
        if self._export is not None and (file := await self._export(str(data))):
            name, media_type, contents = file
            self._send_msg({"name": name, "type": media_type, "base64": base64.b64encode(contents).decode()})


def box(kind: str, *children: Any, **styles: str) -> pn.Column:
    """``kind`` is its class in ``boxes.css``, and ``styles`` are CSS properties."""
    return pn.Column(
        *children,
        css_classes=kind.split(),
        stylesheets=[_BOXES_CSS],
        styles={name.replace("_", "-"): value for name, value in styles.items()},
        sizing_mode="stretch_both",
        margin=0,
    )
