"""A chart, a table, or any Panel or HoloViews object on the page, under its title."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from html import escape
from typing import Any

import panel as pn

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.figure import Figure
from snplateau.dashboard.charts.files import export, formats
from snplateau.dashboard.charts.html import legend_html, remarks_html, table_html
from snplateau.dashboard.charts.live import LiveChart
from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.library import safe_name
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import box, fill, markup, paragraph, restyle
from snplateau.dashboard.ui.widgets import request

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
        self._head, self._number = markup(kind="card-text"), len(selection.exporters)
        selection.exporters.append(self._export)
        self.panel = box("card canvas", self._head, grid_area=name)

    @cached_property
    def _chart(self) -> LiveChart:
        return LiveChart(self._name, partial(request, self._selection))

    @cached_property
    def _figure(self) -> Any:
        return pn.pane.Bokeh(self._chart.model)

    def show(self, item: Any, note: str = "") -> None:
        """A `Chart`, `Figure` or `ResultTable`, with ``note`` in place of its own; or any Panel object."""
        self.item = item
        if not isinstance(item, Chart | Figure | ResultTable):
            self._fill(paragraph(note), box("free", pn.panel(item)))
            return
        head = f"<h2>{escape(item.title)}</h2>" + remarks_html(replace(item, note=note or item.note))
        head += self._save_menu(formats(item))
        if isinstance(item, ResultTable):
            self._fill(head + table_html(item), None)
        elif isinstance(item, Figure):
            drawn = item.on_page(self._selection.location.theme)
            self._fill(
                head, pn.pane.HoloViews(drawn, sizing_mode="stretch_both", margin=0, linked_axes=False)
            )
        else:
            self._chart.show(item, self._selection.location.theme)
            restyle(self.panel, **{"--figure-rows": str(len(item.grid[0]))})
            self._fill(head + legend_html(item), self._figure)

    def say(self, title: str, sentence: str) -> None:
        """Say why there is nothing to show."""
        self.item = None
        self._fill(f'<h2>{escape(title)}</h2><p class="empty">{escape(sentence)}</p>', None)

    def _fill(self, html: str, below: Any) -> None:
        kind, rows = (
            ("whole", "minmax(0, 1fr) 0")
            if below is None
            else ("head", "auto var(--figure-height, minmax(0, 1fr))")
        )
        self._head.object = f'<section class="{kind}" data-card="{self._name}">{html}</section>'
        restyle(self.panel, grid_template_rows=rows)
        fill(self.panel, [self._head] if below is None else [self._head, below])

    def _save_menu(self, kinds: tuple[str, ...]) -> str:
        entries = {kind: _FORMAT_NAMES.get(kind, kind.upper()) for kind in kinds}
        entries |= {kind + _UNTITLED: f"{kind.upper()}, no title" for kind in ("png", "pdf") if kind in kinds}
        buttons = "".join(
            f'<button data-save="{self._number} {entry}" popovertarget="save">{text}</button>'
            for entry, text in entries.items()
        )
        return (
            f'<button class="save" popovertarget="save">Save ▾</button><div id="save" popover>{buttons}</div>'
        )

    def _export(self, entry: str) -> None:
        item, format = self.item, entry.removesuffix(_UNTITLED)
        if isinstance(item, Chart | Figure | ResultTable) and format in formats(item):
            item = item.without_selection() if isinstance(item, Chart) else item
            work = _EXPORTER.submit(export, item, format, self.caveat, title=format == entry)
            save = partial(self._selection.save, f"{safe_name(item.title)}.{format}")
            BackgroundTask().run(work.result, save, self._selection.complain)
