"""A chart on the page: Bokeh figures that are built once, and refilled for each new chart of the same shape.

Refilling data sources costs a small part of what building figures does, on the server and in the browser.
"""

import contextlib
import re
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import bokeh.models
import numpy as np
from bokeh import events
from bokeh.core.properties import validate

from snplateau.dashboard.charts.chart import Axis, Chart, Frame
from snplateau.dashboard.charts.glyphs import GLYPH_KINDS, Columns, for_sending
from snplateau.dashboard.charts.theme import FONT, colour
from snplateau.dashboard.charts.ticks import log_ticks

models: Any = bokeh.models  # Its type stubs lack some of its models, and refuse good arguments of others.

_TIP = '<div style="white-space: pre; font-size: 12px; color: #1b2430">@tip</div>'
# On a touch screen a swipe scrolls the page, until a tap on the plot makes it the hovered element.
_SWIPE = "@media (hover: none) { :host(:not(:hover)) * { pointer-events: none; } }"
_VALIDATION_SWITCH = threading.RLock()
_FILL = {"width": "100%", "height": "100%"}


class LiveChart:
    """``model`` goes on the page. ``ask`` gets the query of a link that was clicked, or of a brushed box."""

    def __init__(self, name: str, ask: Callable[[str], None]) -> None:
        self._name, self._ask = name, ask
        # Bokeh lays out, and repaints, every figure of a layout when one changes. A Pane ends the layout.
        self._pane = models.Pane(styles=_FILL | {"contain": "size layout"}, stylesheets=[_SWIPE])
        self.model = models.Column(children=[self._pane], sizing_mode="stretch_both")
        self._shape: Any = None
        self._ranges: list[Any] = []
        self._figures: list[_Figure] = []

    def show(self, chart: Chart, theme: str) -> None:
        # Bokeh's switch is one for all threads, and two that overlapped would leave it off.
        with _VALIDATION_SWITCH, validate(False):
            self._show(chart, theme)

    def _show(self, chart: Chart, theme: str) -> None:
        axes = list({id(axis): axis for frame in chart.frames for axis in (frame.x, frame.y)}.values())
        places = {id(axis): place for place, axis in enumerate(axes)}
        shape = (chart.grid, [_shape(chart, frame, places) for frame in chart.frames])
        if rebuilt := shape != self._shape:
            self._shape, self._ranges = shape, [models.Range1d() for _ in axes]
            self._figures = [
                _Figure(chart, frame, [self._ranges[places[id(a)]] for a in (frame.x, frame.y)], self._ask)
                for frame in chart.frames
            ]
        for shown, axis in zip(self._ranges, axes, strict=True):
            start, end = (float(axis.start), float(axis.end)) if np.isfinite(axis.at(0.5)) else (1.0, 10.0)
            # A zoom outlasts a redrawing on the same axes, such as a change of theme.
            if (shown.reset_start, shown.reset_end) != (start, end):
                shown.update(start=start, end=end, reset_start=start, reset_end=end)
        for figure, frame in zip(self._figures, chart.frames, strict=True):
            figure.fill(frame, theme)
        if rebuilt:
            rows, columns = ([f"minmax(0, {share}fr)" for share in shares] for shares in chart.grid)
            cells = [(f.plot, at.row, at.column) for f, at in zip(self._figures, chart.frames, strict=True)]
            self._pane.elements = [
                models.GridBox(
                    name=self._name, children=cells, rows=rows, cols=columns, sizing_mode="stretch_both"
                )
            ]


def _shape(chart: Chart, frame: Frame, places: dict[int, int]) -> Any:
    """What refilling cannot change. Frames that share an axis zoom together."""
    axes = [(places[id(a)], a.log, a.ticks is None, a.hidden) for a in (frame.x, frame.y)]
    return frame.row, frame.column, bool(frame.title), frame.brush is None, chart.labelled(frame), axes


class _Figure:
    """One frame. It has a renderer for each kind of layer that it has ever drawn."""

    def __init__(self, chart: Chart, frame: Frame, ranges: list[Any], ask: Callable[[str], None]) -> None:
        self._frame, self._ask, self._theme = frame, ask, ""
        self._labelled = chart.labelled(frame)
        self._renderers: dict[str, Any] = {}
        self._layers: dict[str, list[Any]] = {}
        self._pointers: list[Any] = []
        self._pointable: set[str] = set()
        self._axes = [_axis(*pair) for pair in zip((frame.x, frame.y), self._labelled, strict=True)]
        self._grids = [
            models.Grid(dimension=dimension, axis=drawn)
            for dimension, (drawn, axis) in enumerate(zip(self._axes, (frame.x, frame.y), strict=True))
            if axis.ticks is None
        ]
        drag: Any = models.BoxZoomTool if frame.brush is None else partial(models.BoxSelectTool, renderers=[])
        drag = drag(overlay=_drag_box())
        wheel = models.WheelZoomTool(modifiers={"ctrl": True})
        self.plot: Any = models.Plot(
            x_range=ranges[0],
            y_range=ranges[1],
            x_scale=models.LogScale() if frame.x.log else models.LinearScale(),
            y_scale=models.LogScale() if frame.y.log else models.LinearScale(),
            below=[axis for axis in self._axes[:1] if axis],
            left=[axis for axis in self._axes[1:] if axis],
            center=self._grids,
            title=models.Title(text_font=FONT, text_font_size="13px", standoff=3) if frame.title else None,
            toolbar=models.Toolbar(tools=[drag, wheel], active_drag=drag, active_scroll=wheel),
            toolbar_location=None,
            context_menu=None,
            sizing_mode="stretch_both",
            border_fill_color=None,
            min_border=4,
            min_border_right=10,
            lod_threshold=None,
            syncable=False,  # Or the browser would report each change of size.
            tags=["canvas only"],  # See wire.js.
        )
        self.plot.on_event(events.DoubleTap, self._undo)
        if frame.x.log or frame.y.log:
            self.plot.on_event(events.RangesUpdate, lambda _: self._place_ticks())
        if frame.brush is not None:
            self.plot.on_event(events.SelectionGeometry, self._brushed)

    def fill(self, frame: Frame, theme: str) -> None:
        self._frame, recoloured, self._theme = frame, theme != self._theme, theme
        if recoloured:
            self._colour()
        if frame.title:
            self.plot.title.update(text=_plain(frame.title), text_color=colour(frame.colour, theme))
        for drawn, axis, labelled in zip(self._axes, (frame.x, frame.y), self._labelled, strict=True):
            if drawn is not None:
                drawn.axis_label = _plain(axis.label) if labelled and axis.label else None
        self._place_ticks()
        for name, kind in GLYPH_KINDS.items():
            layers = [layer for layer in frame.layers if isinstance(layer, kind.layer)]
            # A plot that remembers its layers need not send ten thousand points again to move a mark.
            if recoloured or list(map(id, layers)) != list(map(id, self._layers[name])):
                self._refill(name, kind.columns(layers, theme), any(map(_has_tips, layers)))
            self._layers[name] = layers

    def _colour(self) -> None:
        ink, muted, rule, grid = (colour(role, self._theme) for role in ("ink", "muted", "rule", "grid"))
        # With no background, Bokeh strokes the last painting's ticks again as part of the outline.
        self.plot.background_fill_color = colour("card", self._theme)
        self.plot.outline_line_color = rule if any(self._axes) else None
        for lines in self._grids:
            lines.grid_line_color = grid
        for drawn in filter(None, self._axes):
            drawn.update(axis_label_text_color=ink, major_label_text_color=muted, major_tick_line_color=muted)

    def _place_ticks(self) -> None:
        ranges = self.plot.x_range, self.plot.y_range
        for drawn, axis, shown in zip(self._axes, (self._frame.x, self._frame.y), ranges, strict=True):
            if axis.ticks:
                at = sorted(
                    (float(t) for t in axis.ticks if np.isfinite(t)), reverse=bool(axis.start > axis.end)
                )
                drawn.ticker.ticks = at
                drawn.formatter.args = {"at": at, "texts": [_plain(axis.ticks[tick]) for tick in at]}
            elif axis.log and not axis.hidden:
                drawn.ticker.ticks = log_ticks(shown.start, shown.end)

    def _refill(self, name: str, columns: Columns | None, pointable: bool) -> None:
        if name in self._renderers:
            source: Any = self._renderers[name].data_source
            source.data = for_sending(columns) if columns else {key: [] for key in source.data}
        if columns is None or (name in self._renderers and (name in self._pointable or not pointable)):
            return
        # Bokeh goes through all the page's models whenever one is added, unless the page is frozen.
        with self.plot.document.models.freeze() if self.plot.document else contextlib.nullcontext():
            if name not in self._renderers:
                self._add_renderer(name, columns)
            if pointable:
                self._pointable.add(name)
                self._make_pointable(self._renderers[name])

    def _add_renderer(self, name: str, columns: Columns) -> None:
        kind = GLYPH_KINDS[name]
        self._renderers[name] = models.GlyphRenderer(
            data_source=models.ColumnDataSource(data=for_sending(columns)),
            glyph=kind.glyph(**kind.fields),
            selection_glyph=None,
            nonselection_glyph=None,
            muted_glyph=None,
        )
        self.plot.renderers = [self._renderers[each] for each in GLYPH_KINDS if each in self._renderers]

    def _make_pointable(self, renderer: Any) -> None:
        if not self._pointers:
            with_tips = {"@tip": models.CustomJS(code="return cb_data.value != ''")}
            hover = models.HoverTool(renderers=[], tooltips=_TIP, filters=with_tips, limit=3)
            self._pointers = [hover, models.TapTool(renderers=[])]
            self.plot.add_tools(*self._pointers)
        for tool in self._pointers:
            tool.renderers = [*tool.renderers, renderer]
        renderer.data_source.selected.on_change("indices", partial(self._tapped, renderer.data_source))

    def _tapped(self, source: Any, attr: str, old: list[int], new: list[int]) -> None:
        links = [source.data["link"][row] for row in new if row < len(source.data["link"])]
        if new:
            source.selected.indices = []
        if link := next(filter(None, reversed(links)), ""):
            self._ask(link)

    def _brushed(self, event: Any) -> None:
        box = event.geometry
        if event.final and box["type"] == "rect" and self._frame.brush is not None:
            across, up = (tuple(sorted((box[f"{side}0"], box[f"{side}1"]))) for side in "xy")
            self._ask(self._frame.brush((across, up)))

    def _undo(self, event: Any) -> None:
        """A double click undoes a zoom and a brush."""
        for shown in (self.plot.x_range, self.plot.y_range):
            shown.update(start=shown.reset_start, end=shown.reset_end)
        self._place_ticks()
        if self._frame.brush is not None:
            self._ask(self._frame.brush(None))


def _has_tips(layer: Any) -> bool:
    return getattr(layer, "tips", None) is not None


def _drag_box() -> Any:
    """A tool's own overlay brings a dozen models, for limits and handles that ours do not use."""
    edges: dict[str, Any] = dict.fromkeys(("left", "right", "top", "bottom"), np.nan)
    return models.BoxAnnotation(
        **edges, visible=False, syncable=False, level="overlay", fill_color="gray", line_dash="dashed"
    )


def _axis(axis: Axis, labelled: bool) -> Any:
    if axis.hidden:
        return None
    named = axis.ticks is not None
    formatter: Any
    if named:
        # Bokeh keeps the labels of `major_label_overrides` after they are replaced, so old ones would linger.
        formatter = models.CustomJSTickFormatter(code="return texts[at.indexOf(tick)] ?? ''")
    elif axis.log:
        formatter = models.PrintfTickFormatter(format="%.5g")
    else:  # These limits write an MJD in full.
        formatter = models.BasicTickFormatter(power_limit_high=7, power_limit_low=-6)
    return (models.LogAxis if axis.log else models.LinearAxis)(
        ticker=models.FixedTicker() if named or axis.log else models.BasicTicker(desired_num_ticks=5),
        formatter=formatter,
        axis_line_color=None,
        minor_tick_line_color=None,
        minor_tick_out=0,
        major_tick_in=0,
        major_tick_out=4 if labelled else 0,
        major_label_standoff=3 if labelled else 0,
        major_label_text_font=FONT,
        major_label_text_font_size="0px" if not labelled else "11px" if named else "12px",
        major_label_policy=models.NoOverlap(min_distance=1 if named else 4),
        axis_label_standoff=2,
        axis_label_text_font=FONT,
        axis_label_text_font_size="13px",
        axis_label_text_font_style="normal",
    )


def _plain(text: str) -> str:
    """Bokeh typesets what stands between TeX's delimiters, so part their characters with an invisible one."""
    return re.sub(r"([$\\])", "\\1\u2060", text)
