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
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.contents import learned_types

PAGE = 10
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


class TypeView(CardsView):
    """One object's type. It reaches every object of a `mixture` fit."""

    name, title = "type", "Type"
    grid = """
        "chances curves curves" minmax(400px, 3fr)
        "redshift history history" minmax(260px, 2fr) / minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr)
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._one = _Awaited(selection.refresh)

    def show(self) -> None:
        fit, sn = self.selection.fit, self.selection.shown
        bands = self.controls.buttons("bands", "", {"one": "This band", "all": "All bands"}, "all")
        self.controls.html(_EXPLAINED)
        plots: dict[str, tuple[Any, ...]] = {
            "chances": (types.probabilities, fit, sn),
            "curves": (types.class_curves, fit, sn, None if bands == "all" else self.selection.band),
            "redshift": (types.redshift_posterior, fit, sn),
            "history": (types.history, fit, sn),
        }
        self._one.want(classified, fit, sn)
        # While it works, the last SN's figures stay for a moment, under its name: refilling them is quicker.
        empty = self._one.problem or self.cards["chances"].item is None
        for area in (area for area in plots if area in self.cards):
            if self._one.ready:
                self.draw(area, *plots[area])
            elif empty:
                self.say(area, (self._one.problem or f"Classifying {sn}. {_COMPILING}") * (area == "chances"))


class TypesView(TypeView):
    """The whole sample's types, above the chosen object's. The arrows follow its table."""

    name, title = "types", "Types"
    grid = """
        "matrix table table" minmax(340px, max-content)
        "chances curves curves" minmax(360px, 1fr) / minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr)
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._sample = _Awaited(selection.refresh)

    def show(self) -> None:
        fit = self.selection.fit
        self._sample.want(type_rows, fit)
        with_matrix = has_known_types(fit) and self._sample.ready
        grid = self.grid if with_matrix else self.grid.replace("matrix", "table")
        self.arrange(grid.replace("/", '"shares shares shares" 280px /') if learned_types(fit) else grid)
        if learned_types(fit):
            self.draw("shares", sample_types.class_shares, fit)
        self._show_table(fit)
        super().show()

    def _show_table(self, fit: xr.DataTree) -> None:
        selection, location = self.selection, self.location
        cell, order = location.one_of("cell", ["", *sample_types.CELLS]), location.text("order")
        if not self._sample.ready:
            location.text("page")
            selection.by_type = None
            self.say("table", self._sample.problem or "Classifying the sample…")
            return
        names = selection.by_type = sample_types.listed_types(fit, cell, order).index
        if "cell" in location.changed and len(names) and selection.shown not in names:
            selection.show_object(names[0])
        current = int(names.get_loc(selection.shown)) if selection.shown in names else None
        shown = self.controls.pager("page", len(names), PAGE, current)
        self.controls.links(
            "", {"Most unusual": {"order": "p_typical"}, "Show all": {"cell": "", "order": ""}}
        )
        self.draw("table", _page_of_table, fit, cell, order, shown, current)
        if has_known_types(fit):
            self.draw("matrix", sample_types.confusion, fit, cell)


def _page_of_table(fit: xr.DataTree, cell: str, order: str, shown: range, current: int | None) -> ResultTable:
    return replace(sample_types.types_table(fit, cell=cell, order=order), shown=shown, current=current)
