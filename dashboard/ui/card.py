"""A chart, a table, or any Panel or HoloViews object on the page, under its title."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html import escape
from typing import Any

import panel as pn

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.files import export, formats
from snplateau.dashboard.charts.html import legend_html, remarks_html, table_html
from snplateau.dashboard.charts.live import LiveChart
from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.library import safe_name
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import box, fill, markup, paragraph, restyle, reveal
from snplateau.dashboard.ui.widgets import request, styled

# Off the server's thread, so that no other browser waits; one at a time, as Matplotlib's settings are global.
_EXPORTER = ThreadPoolExecutor(1, "export")
_UNTITLED = " untitled"
_FORMAT_NAMES = {"tex": "LaTeX"}


class Card:
    """``panel`` fills the area ``name`` of a grid. ``caveat`` is added to the title of an exported file."""

    def __init__(self, selection: Selection, name: str) -> None:
        self.item: Any = None
        self.caveat = ""
        self._selection, self._name = selection, name
        self._chart = LiveChart(name, lambda query: request(selection, query))
        self._head, self._figure = markup(kind="card-text"), pn.pane.Bokeh(self._chart.model)
        self._save = styled(pn.widgets.MenuButton, "save", label="Save")
        self._save.param.watch(self._export, "clicked", onlychanged=False)
        self.panel = box("card canvas", self._head, self._save, self._figure, grid_area=name)

    def show(self, item: Any, note: str = "") -> None:
        """A `Chart` or a `ResultTable`, with ``note`` in place of its own; or anything for ``pn.panel``."""
        self.item = item
        reveal(self._save, isinstance(item, Chart | ResultTable))
        if not isinstance(item, Chart | ResultTable):
            self._fill(paragraph(note), box("free", pn.panel(item)))
            return
        entries = [(_FORMAT_NAMES.get(kind, kind.upper()), kind) for kind in formats(item)]
        untitled = [(f"{kind.upper()}, no title", kind + _UNTITLED) for kind in ("png", "pdf")]
        self._save.items = [*entries, *(untitled if isinstance(item, Chart) else ())]
        head = f"<h2>{escape(item.title)}</h2>" + remarks_html(replace(item, note=note or item.note))
        if isinstance(item, ResultTable):
            self._fill(head + table_html(item), None)
        else:
            self._chart.show(item, self._selection.location.theme)
            restyle(self.panel, **{"--figure-rows": str(len(item.grid[0]))})
            self._fill(head + legend_html(item), self._figure)

    def say(self, title: str, sentence: str) -> None:
        """Say why there is nothing to show."""
        self.item = None
        self._fill(f'<h2>{escape(title)}</h2><p class="empty">{escape(sentence)}</p>', None)
        reveal(self._save, False)

    def _fill(self, html: str, below: Any) -> None:
        kind, rows = (
            ("whole", "minmax(0, 1fr) 0")
            if below is None
            else ("head", "auto var(--figure-height, minmax(0, 1fr))")
        )
        self._head.object = f'<section class="{kind}" data-card="{self._name}">{html}</section>'
        if below is not self._figure:
            self._chart.clear()
        restyle(self.panel, grid_template_rows=rows)
        fill(self.panel, [self._head, self._save, self._figure if below is None else below])

    async def _export(self, event: Any) -> None:
        item, format = self.item, (event.new or "").removesuffix(_UNTITLED)
        if isinstance(item, Chart | ResultTable) and format in formats(item):
            item = item.without_selection() if isinstance(item, Chart) else item
            work = _EXPORTER.submit(export, item, format, self.caveat, title=format == event.new)
            contents = await asyncio.wrap_future(work)
            self._selection.save(f"{safe_name(item.title)}.{format}", contents)
