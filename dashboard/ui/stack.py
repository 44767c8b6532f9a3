"""The part of the page that holds the views."""

from collections.abc import Iterable
from typing import Any

import panel as pn
from bokeh.models import Column
from bokeh.models.ui.panes import Pane

from snplateau.dashboard.styles import stylesheet
from snplateau.dashboard.ui.markup import box, fill, restyle

# The browser skips such content, but keeps its layout. After `display: none`, Bokeh would paint it afresh.
_ASIDE = {"content_visibility": "hidden", "opacity": "0", "z_index": "-1"}
_IN_SIGHT = {"content_visibility": "visible", "opacity": "1", "z_index": "auto"}


class Stack:
    """Panels that lie on one another, one of them in sight. The others wait, since figures are slow to build.

    When any box changes size, Bokeh measures every box of its layout, in sight or not. So each panel is a
    layout of its own, in a Bokeh `Pane`. A notebook has no document to put them in until it shows the page,
    so there the places are ordinary boxes.
    """

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._document: Any = pn.state.curdoc
        self._served = self._document is not None and self._document.session_context is not None
        self._held: dict[str, Any] = {}
        self._roots: list[str] = []
        self._places: dict[str, Any]
        self.panel: Any
        if self._served:
            sheets: Any = [stylesheet("boxes")]
            self._places = {
                name: Pane(css_classes=["place"], stylesheets=sheets, styles={}) for name in names
            }
            places = list(self._places.values())
            self.panel = pn.pane.Bokeh(
                Column(children=places, css_classes=[kind], stylesheets=sheets, sizing_mode="stretch_both")
            )
        else:
            self._places = {name: box("place") for name in names}
            self.panel = box(kind, *self._places.values())
        self.show("")

    def put(self, name: str, panel: Any) -> None:
        if self._held.get(name) is panel:
            return
        self._held[name] = panel
        if self._served:
            self._places[name].elements = [root := panel.get_root(self._document)]
            self._roots.append(root.id)
        else:
            fill(self._places[name], [panel])

    def close(self) -> None:
        """Panel keeps a root, and so the whole page, until it is told. It has no public way to be told."""
        for root in self._roots:
            pn.state._views.pop(root, None)

    def show(self, name: str) -> None:
        for each, place in self._places.items():
            restyle(place, **(_IN_SIGHT if each == name else _ASIDE))
