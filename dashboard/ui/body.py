"""The part of the page that holds the chosen view."""

from typing import Any

from snplateau.dashboard.ui.markup import box

# The browser skips such content, but keeps its layout. After `display: none`, Bokeh would paint it afresh.
_ASIDE = {"content-visibility": "hidden", "opacity": "0", "z-index": "-1"}
_IN_SIGHT = {"content-visibility": "visible", "opacity": "1", "z-index": "auto"}


class Body:
    """Shows one panel at a time. Those that stay wait out of sight, since figures are slow to build."""

    def __init__(self) -> None:
        self.panel = box("body")
        self._staying: list[Any] = []

    def show(self, panel: Any, *, stays: bool) -> None:
        if stays and panel not in self._staying:
            self._staying.append(panel)
        for each in self._staying:
            each.styles = each.styles | (_IN_SIGHT if each is panel else _ASIDE)
        if self.panel.objects != (objects := self._staying + [panel] * (not stays)):
            self.panel.objects = objects

    def keep(self, panel: Any) -> None:
        """Add a panel that stays, out of sight."""
        panel.styles = panel.styles | _ASIDE
        self.panel.insert(len(self._staying), panel)
        self._staying.append(panel)
