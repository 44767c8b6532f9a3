"""The part of the page that holds the views."""

from collections.abc import Iterable
from typing import Any

from snplateau.dashboard.ui.markup import box, fill, restyle

# The browser skips such content, but keeps its layout. After `display: none`, Bokeh would paint it afresh.
_ASIDE = {"content_visibility": "hidden", "opacity": "0", "z_index": "-1"}
_IN_SIGHT = {"content_visibility": "visible", "opacity": "1", "z_index": "auto"}


class Stack:
    """Panels that lie on one another, one of them in sight. The others wait, since figures are slow to build.

    Each name has its place from the start: Bokeh redraws all that a box holds when a child is added to it.
    """

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._places = {name: box("place", **_ASIDE) for name in names}
        self.panel = box(kind, *self._places.values())

    def put(self, name: str, panel: Any) -> None:
        fill(self._places[name], [panel])

    def show(self, name: str) -> None:
        for each, place in self._places.items():
            restyle(place, **(_IN_SIGHT if each == name else _ASIDE))
