"""A chart or a table on the page, under its title, legend and exports."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from html import escape

from snplateau.dashboard.library import safe_name
from snplateau.dashboard.markup import Markup, box
from snplateau.dashboard.plots.chart import Chart
from snplateau.dashboard.plots.table import Table
from snplateau.dashboard.render.files import MEDIA_TYPES, export, formats
from snplateau.dashboard.render.html import legend_html, table_html
from snplateau.dashboard.render.live import LiveChart

# Off the server's thread, so that no other browser waits; one at a time, as Matplotlib's settings are global.
_EXPORTER = ThreadPoolExecutor(1, "export")
_FORMAT_NAMES = {"tex": "LaTeX"}


class Card:
    """``panel`` goes in a layout. Without a ``height`` in pixels, it fills its cell of a grid."""

    def __init__(self, height: int | None = None, name: str = "card") -> None:
        self.item: Chart | Table | None = None
        self._name = name
        self._text = Markup(self._export)
        self._chart: LiveChart | None = None
        size = {"grid_area": name} if height is None else {"__height": f"{height}px"}
        self.panel = box("card", self._text, **size)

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
            self._lay_out(head + table_html(item))
            return
        self._chart = self._chart or LiveChart(name=self._name)
        self._chart.show(item, theme)
        self._lay_out(head + legend_html(item), self._chart.pane)

    def say(self, title: str, sentence: str) -> None:
        """Say why there is nothing to show."""
        self.item = None
        self._lay_out(f'<header><h2>{escape(title)}</h2></header><p class="empty">{escape(sentence)}</p>')

    def _lay_out(self, html: str, *chart: object) -> None:
        self._text.html = f'<section data-card="{self._name}">{html}</section>'
        classes = [] if chart else ["whole"]
        if self._text.css_classes != classes:
            self._text.css_classes = classes
        if len(self.panel.objects) != 1 + len(chart):
            self.panel.objects = [self._text, *chart]

    async def _export(self, format: str) -> tuple[str, str, bytes] | None:
        if (item := self.item) is None or format not in formats(item):
            return None
        contents = await asyncio.wrap_future(_EXPORTER.submit(export, item, format))
        return f"{safe_name(item.title)}.{format}", MEDIA_TYPES[format], contents
