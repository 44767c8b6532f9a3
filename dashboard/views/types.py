"""What kind of supernova each object is, by its light curve."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import xarray as xr

from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.plots import sample_types, types
from snplateau.dashboard.plots.classified import classified, has_known_types, type_rows
from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import TYPES_VIEW, Selection
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.contents import learned_types

PAGE = 10
_OF_ONE = ("chances", "curves", "redshift", "history")
_COMPILING = "The first time on a machine, that takes some seconds more."
_EXPLAINED = (
    '<p class="note">The probabilities assume that the object is one of the five classes. Typical (p) is the '
    "share of its class that is odder: a small one suggests something else, or a wrong redshift.</p>"
    '<p class="note">Ibc takes in IIb, and IIn takes in SLSN-II.</p>'
)


class _Awaited:
    """Work off the server's loop, whose result a cache keeps. ``redraw`` is called when it is done."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        self._task, self._redraw = BackgroundTask(), redraw
        self._key: Any = None
        self.ready, self.problem = False, ""

    def want(self, work: Callable[..., Any], fit: xr.DataTree, *args: str) -> None:
        if (key := (id(fit), fit.attrs.get("created"), args)) != self._key:
            self._key, self.ready, self.problem = key, False, ""
            # Not while Panel builds the page: it then walks through `sys.modules`, which an import changes.
            pn.state.onload(partial(self._task.run, partial(work, fit, *args), self._succeeded, self._done))

    def _succeeded(self, result: Any) -> None:
        self._done("")

    def _done(self, problem: str) -> None:
        self.ready, self.problem = not problem, problem
        self._redraw()


class TypesView(CardsView):
    """It reaches every object of a `mixture` fit, and the arrows follow its own table."""

    name, title = TYPES_VIEW, "Types"
    drawn_ahead = False
    grid = """
        "chances chances curves curves curves curves" minmax(300px, 1fr)
        "matrix matrix table table table table" minmax(340px, max-content)
        "redshift redshift history history shares shares" minmax(300px, 1fr)
        / minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr)
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._one, self._sample = _Awaited(self._redraw), _Awaited(self._redraw)
        self._visible = False
        self._last: tuple[str, str, str] | None = None

    def show(self) -> None:
        fit, self._visible = self.selection.fit, True
        self._sample.want(type_rows, fit)
        with_matrix = has_known_types(fit) and self._sample.ready
        grid = self.grid if with_matrix else self.grid.replace("matrix", "table")
        if not learned_types(fit):
            grid = grid.replace("history history shares shares", "redshift history history history")
        if len(labels(fit, "band")) > 3:  # The bands then take two rows.
            grid = grid.replace("300px", "400px", 1)
        self.arrange(grid)
        every_band = (
            self.controls.buttons("bands", "", {"one": "This band", "all": "All bands"}, "all") == "all"
        )
        self._show_sample(fit)
        self._show_one(fit, self.selection.shown, None if every_band else self.selection.band)
        self.controls.html(_EXPLAINED)

    def hide(self) -> None:
        super().hide()
        self._visible = False

    def _redraw(self) -> None:
        if self._visible:
            self.selection.refresh()

    def _show_one(self, fit: xr.DataTree, sn: str, band: str | None) -> None:
        self._one.want(classified, fit, sn)
        if self._one.ready:
            self.draw("chances", types.probabilities, fit, sn)
            self.draw("curves", types.class_curves, fit, sn, band)
            self.draw("redshift", types.redshift_posterior, fit, sn)
            self.draw("history", types.history, fit, sn)
        elif self._one.problem or self.cards["chances"].item is None:
            # Otherwise the last SN's figures stay for a moment, under its name: refilling them is quicker.
            self._say(_OF_ONE, self._one.problem or f"Classifying {sn}. {_COMPILING}")

    def _show_sample(self, fit: xr.DataTree) -> None:
        selection, choices = self.selection, self.selection.choices
        if learned_types(fit):
            self.draw("shares", sample_types.class_shares, fit)
        if not self._sample.ready:
            selection.by_type = None
            self._say(("table",), self._sample.problem or "Classifying the sample…")
            return
        cell = choices["cell"] if choices.get("cell") in sample_types.CELLS else ""
        order = choices.get("order", "")
        names = selection.by_type = sample_types.listed_types(fit, cell, order).index
        last = self._last or (cell, order, selection.shown)
        if cell != last[0] and len(names) and selection.shown not in names:
            selection.show_object(names[0])
        self._last = cell, order, selection.shown
        if self._last != last:
            choices.pop("page", None)
        current = int(names.get_loc(selection.shown)) if selection.shown in names else None
        own_page = 1 if current is None or order != last[1] else current // PAGE + 1
        page = self.controls.pager("page", max(-(-len(names) // PAGE), 1), own_page)
        choices["page"] = "" if page == (current or 0) // PAGE + 1 else str(page)
        self.controls.links(
            "", {"Most unusual": {"order": "p_typical"}, "Show all": {"cell": "", "order": ""}}
        )
        shown = range(len(names))[PAGE * (page - 1) : PAGE * page]
        self.draw("table", _page_of_table, fit, cell, order, shown, current)
        if has_known_types(fit):
            self.draw("matrix", sample_types.confusion, fit, cell)

    def _say(self, areas: tuple[str, ...], sentence: str) -> None:
        """In the first of these cards. The others are emptied."""
        for area in areas:
            if area in self.cards:
                self.cards[area].say("", sentence if area == areas[0] else "")
                self._drawn.pop(area, None)


def _page_of_table(fit: xr.DataTree, cell: str, order: str, shown: range, current: int | None) -> ResultTable:
    return replace(sample_types.types_table(fit, cell=cell, order=order), shown=shown, current=current)
