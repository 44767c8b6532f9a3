"""A chart or a table on the page, under its title, legend and exports."""

import asyncio
import base64
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html import escape
from typing import Any

import param

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.files import MEDIA_TYPES, export, formats
from snplateau.dashboard.charts.html import legend_html, table_html
from snplateau.dashboard.charts.live import LiveChart
from snplateau.dashboard.charts.table import Table
from snplateau.dashboard.library import safe_name
from snplateau.dashboard.ui.markup import Markup, asset

# Off the server's thread, so that no other browser waits; one at a time, as Matplotlib's settings are global.
_EXPORTER = ThreadPoolExecutor(1, "export")
_FORMAT_NAMES = {"tex": "LaTeX"}


class Canvas(Markup):
    """Markup above a chart, whose parts are `LiveChart.changes`. With no ``frames`` there is no chart."""

    card = param.String()
    frames, boxes, areas, lines, points, texts = (param.String() for _ in range(6))

    _esm = asset("markup.js") + asset("economies.js") + asset("chart.js")


class Card:
    """``panel`` goes in a layout. Without a ``height`` in pixels, it fills the area ``name`` of a grid.

    ``caveat`` is added to the title of an exported file.
    """

    def __init__(self, height: int | None = None, name: str = "card") -> None:
        self.item: Chart | Table | None = None
        self.caveat = ""
        self._chart = LiveChart()
        size = {"grid-area": name} if height is None else {"--height": f"{height}px"}
        self.panel = Canvas(card=name, css_classes=["canvas"], styles=size)
        self.panel.on_msg(self._export)

    def show(self, item: Chart | Table, theme: str, note: str = "") -> None:
        """``note`` stands under the title, in place of the item's own."""
        self.item = item
        buttons = "".join(
            f'<button data-export="{kind}">{_FORMAT_NAMES.get(kind, kind.upper())}</button>'
            for kind in formats(item)
        )
        exports = (
            f'<details class="exports"><summary>Save</summary><div class="popup">{buttons}</div></details>'
        )
        head = f"<header><h2>{escape(item.title)}</h2>{exports}</header>"
        head += f'<p class="note">{escape(note or item.note)}</p>' * bool(note or item.note)
        if isinstance(item, Table):
            self._fill(head + table_html(item), frames="")
        else:
            self._fill(head + legend_html(item), **self._chart.changes(item, theme))

    def say(self, title: str, sentence: str) -> None:
        """Say why there is nothing to show."""
        self.item = None
        self._fill(
            f'<header><h2>{escape(title)}</h2></header><p class="empty">{escape(sentence)}</p>', frames=""
        )

    def _fill(self, html: str, **parts: str) -> None:
        kind = "head" if parts["frames"] else "whole"
        self.panel.param.update(
            html=f'<section class="{kind}" data-card="{self.panel.card}">{html}</section>', **parts
        )

    async def _export(self, request: Any) -> None:
        """Answers a click on ``data-export`` with the file."""
        item, format = self.item, request.data
        if item is not None and format in formats(item):
            titled = replace(item, title=item.title + self.caveat)
            contents = await asyncio.wrap_future(_EXPORTER.submit(export, titled, format))
            file = {"name": f"{safe_name(item.title)}.{format}", "type": MEDIA_TYPES[format]}
            self.panel._send_msg(file | {"base64": base64.b64encode(contents).decode()})
