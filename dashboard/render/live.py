"""Draws a chart with Bokeh, and the next one in the same figures."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import panel as pn
from bokeh import models
from bokeh.core.property.validation import without_property_validation

from snplateau.dashboard.plots.chart import Area, Axis, Boxes, Chart, Frame, Lines, Points, Texts
from snplateau.dashboard.theme import FONT, colour

_FOLLOW_LINK = """
const {source} = cb_data
const link = source.inspected.indices.map((i) => source.data.link[i]).findLast(Boolean)
if (link)
  Bokeh.index.find_one(plot).el.dispatchEvent(new CustomEvent("ask", {detail: link, bubbles: true, composed: true}))
"""
_HAS_TIP = "export default (args, tool, {value}) => value != ''"
_TIP = '<div style="white-space: pre; font-size: 12px">@tip</div>'


class LiveChart:
    """``pane`` goes in a layout. `show` sends only new numbers, unless the grid or the kind of axis changes."""

    def __init__(self, chart: Chart | None = None, theme: str = "light", name: str = "chart") -> None:
        self._grid = models.GridBox(sizing_mode="stretch_both", name=name)
        self._figures: list[_Figure] = []
        self._structure: Any = None
        self.pane = pn.pane.Bokeh(self._grid, sizing_mode="stretch_both", margin=0)
        if chart is not None:
            self.show(chart, theme)

    @without_property_validation
    def show(self, chart: Chart, theme: str = "light") -> None:
        structure = _structure(chart)
        rebuilt = structure != self._structure
        if rebuilt:
            axes = {id(axis) for frame in chart.frames for axis in (frame.x, frame.y)}
            ranges = {axis: models.Range1d() for axis in axes}
            self._figures = [
                _Figure(f, ranges[id(f.x)], ranges[id(f.y)], chart.labelled(f)) for f in chart.frames
            ]
            self._structure = structure
        for figure, frame in zip(self._figures, chart.frames, strict=True):
            figure.show(frame, theme)
        if rebuilt:
            rows, cols = ([f"minmax(0, {share}fr)" for share in shares] for shares in chart.grid)
            cells = [(fig.plot, f.row, f.column) for fig, f in zip(self._figures, chart.frames, strict=True)]
            self._grid.update(rows=rows, cols=cols, children=cells)


def _structure(chart: Chart) -> Any:
    """What figures must have in common with a chart to be able to show it."""
    axes = [axis for frame in chart.frames for axis in (frame.x, frame.y)]
    identities = [id(axis) for axis in axes]
    kinds = [(identities.index(id(axis)), axis.log, axis.ticks is None, axis.hidden) for axis in axes]
    return chart.grid, kinds, [(frame.row, frame.column, bool(frame.title)) for frame in chart.frames]


class _Figure:
    """One frame. It has one renderer for each kind of layer, with every style in the columns of its source."""

    def __init__(self, frame: Frame, x_range: Any, y_range: Any, labelled: tuple[bool, bool]) -> None:
        self.plot = plot = models.Plot(
            x_range=x_range,
            y_range=y_range,
            x_scale=models.LogScale() if frame.x.log else models.LinearScale(),
            y_scale=models.LogScale() if frame.y.log else models.LinearScale(),
            title=models.Title(text_font=FONT, text_font_size="13px", standoff=3) if frame.title else None,
            sizing_mode="stretch_both",
            toolbar_location=None,
            background_fill_color=None,
            border_fill_color=None,
            min_border=4,
            min_border_right=8,
            lod_threshold=None,
        )
        self._labelled = labelled
        self._axes = [_add_axis(plot, axis, i, labelled[i]) for i, axis in enumerate((frame.x, frame.y))]
        self._renderers: dict[type, Any] = {}
        self._hover = models.HoverTool(
            renderers=[], tooltips=_TIP, filters={"@tip": models.CustomJS(code=_HAS_TIP)}, limit=3
        )
        follow = models.CustomJS(args={"plot": plot}, code=_FOLLOW_LINK)
        self._tap = models.TapTool(renderers=[], behavior="inspect", callback=follow)
        zoom, wheel = models.BoxZoomTool(), models.WheelZoomTool(modifiers={"ctrl": True})
        plot.toolbar.update(
            tools=[self._hover, self._tap, zoom, wheel], active_drag=zoom, active_scroll=wheel
        )
        plot.js_on_event("doubletap", models.CustomJS(code="cb_obj.origin.reset.emit()"))
        self._theme = ""
        self._layers: dict[type, list[Any]] = {}

    def show(self, frame: Frame, theme: str) -> None:
        plot = self.plot
        for axis, model, limits, labelled in zip(
            (frame.x, frame.y), self._axes, (plot.x_range, plot.y_range), self._labelled, strict=True
        ):
            limits.update(start=axis.start, end=axis.end, reset_start=axis.start, reset_end=axis.end)
            if model is not None:
                _label_axis(model, axis, labelled)
        if frame.title:
            plot.title.update(text=_plain(frame.title), text_color=colour(frame.colour, theme))
        if theme != self._theme:
            self._paint(theme)
            self._layers.clear()
        for kind, (_, columns) in _KINDS.items():
            layers = [layer for layer in frame.layers if isinstance(layer, kind)]
            # A plot that remembers its layers need not send ten thousand points again to move a mark.
            if list(map(id, layers)) != list(map(id, self._layers.get(kind, []))) or kind not in self._layers:
                self._fill(kind, columns(layers, theme))
                self._layers[kind] = layers

    def _fill(self, kind: type, data: dict[str, Any]) -> None:
        if kind in self._renderers:
            source = self._renderers[kind].data_source
            if data["layer"] or source.data["layer"]:
                source.data = data
        elif data["layer"]:
            source = models.ColumnDataSource(data, name=kind.__name__, syncable=True)
            source.selected.syncable = False
            self._renderers[kind] = renderer = models.GlyphRenderer(
                data_source=source, glyph=_KINDS[kind][0](), selection_glyph=None, nonselection_glyph=None
            )
            self.plot.renderers = [self._renderers[each] for each in _KINDS if each in self._renderers]
            if "tip" in data:
                self._hover.renderers = self._tap.renderers = [*self._hover.renderers, renderer]

    def _paint(self, theme: str) -> None:
        self._theme = theme
        ink, muted, rule = (colour(role, theme) for role in ("ink", "muted", "rule"))
        self.plot.outline_line_color = rule if any(self._axes) else None
        for axis in filter(None, self._axes):
            axis.update(major_tick_line_color=muted, major_label_text_color=muted, axis_label_text_color=ink)
        for grid in self.plot.center:
            grid.grid_line_color = colour("grid", theme)


def _add_axis(plot: Any, axis: Axis, dimension: int, labelled: bool) -> Any:
    if axis.hidden:
        return None
    if axis.ticks is not None:
        ticker, formatter = models.FixedTicker(), models.BasicTickFormatter()
    elif axis.log:
        ticker, formatter = models.LogTicker(), models.CustomJSTickFormatter(code=_LOG_TICK)
    else:
        ticker = models.BasicTicker(desired_num_ticks=5)
        formatter = models.CustomJSTickFormatter(code=_LINEAR_TICK)
    model = (models.LogAxis if axis.log else models.LinearAxis)(
        ticker=ticker,
        formatter=formatter,
        axis_line_color=None,
        minor_tick_line_color=None,
        minor_tick_out=0,
        major_tick_in=0,
        major_tick_out=4 if labelled else 0,
        major_label_standoff=3 if labelled else 0,
        major_label_text_font=FONT,
        major_label_text_font_size="12px" if labelled else "0px",
        major_label_policy=models.NoOverlap(min_distance=4 if axis.ticks is None else 0),
        axis_label_text_font=FONT,
        axis_label_text_font_size="13px",
        axis_label_text_font_style="normal",
    )
    plot.add_layout(model, ("below", "left")[dimension])
    if axis.ticks is None:
        plot.add_layout(models.Grid(dimension=dimension, axis=model))
    return model


def _label_axis(model: Any, axis: Axis, labelled: bool) -> None:
    model.axis_label = _plain(axis.label) if labelled and axis.label else None
    if axis.ticks is not None:
        model.ticker.ticks = sorted(map(float, axis.ticks), reverse=axis.start > axis.end)
        names = {float(position): _plain(text) for position, text in axis.ticks.items()}
        model.major_label_overrides = {int(at) if at.is_integer() else at: text for at, text in names.items()}


# Bokeh's own formatters write an MJD as 5.512e+4, and 30 on a short log axis as 10^1.
_LINEAR_TICK = """
const step = ticks.length > 1 ? Math.abs(ticks[1] - ticks[0]) : Math.abs(tick) || 1
const places = Math.max(0, Math.ceil(-Math.log10(step) - 1e-6))
const plain = places <= 5 && Math.abs(tick) < 1e7
return (plain ? tick.toFixed(places) : tick ? Number(tick.toPrecision(6)).toExponential() : "0").replaceAll("-", "−")
"""
_LOG_TICK = """
const short = Number(tick.toPrecision(5))
return short >= 1e-4 && short < 1e6 ? String(short) : short.toExponential().replace("-", "−").replace("+", "")
"""


def _plain(text: str) -> str:
    """Bokeh typesets what stands between TeX's delimiters, so part their characters with an invisible one."""
    return re.sub(r"([$\\])", "\\1\u2060", text)


def _rgba(role: str, alpha: Any, theme: str, count: int) -> np.ndarray:
    opacity = np.round(255 * np.clip(np.broadcast_to(alpha, count), 0, 1)).astype(np.uint32)
    return opacity + np.uint32(int(colour(role, theme)[1:], 16) << 8)


def _joined(parts: Sequence[dict[str, Any]], numbers: str, lists: str) -> dict[str, Any]:
    """Each layer's columns, end to end. Arrays travel as binary, and so far faster than lists."""
    arrays = {key: np.concatenate([part[key] for part in parts] or [[]]) for key in numbers.split()}
    arrays |= {key: arrays[key].astype(np.uint32) for key in ("colour", "fill") if key in arrays}
    return arrays | {key: [cell for part in parts for cell in part[key]] for key in f"layer {lists}".split()}


def _pointable(layer: Boxes | Points, theme: str) -> dict[str, Any]:
    columns = {key: np.asarray(values, float) for key, values in layer.numbers().items()}
    count = len(next(iter(columns.values())))
    return columns | {
        "layer": [layer.name] * count,
        "colour": _rgba(layer.colour, layer.alpha, theme, count),
        "tip": [""] * count if layer.tips is None else layer.tips,
        "link": [""] * count if layer.links is None else layer.links,
    }


def _box_columns(layers: Sequence[Boxes], theme: str) -> dict[str, Any]:
    return _joined(
        [_pointable(layer, theme) for layer in layers], "x_low x_high y_low y_high colour", "tip link"
    )


def _point_columns(layers: Sequence[Points], theme: str) -> dict[str, Any]:
    parts = [_pointable(layer, theme) for layer in layers]
    for layer, part in zip(layers, parts, strict=True):
        count = len(part["x"])
        part["fill"] = _rgba(layer.colour, layer.alpha * layer.filled, theme, count)
        part |= {"size": np.full(count, layer.size, np.float32), "marker": [layer.marker] * count}
    return _joined(parts, "x y size colour fill", "marker tip link")


def _area_columns(layers: Sequence[Area], theme: str) -> dict[str, Any]:
    parts = []
    for layer in layers:
        x, low, high = (np.asarray(values, float) for values in layer.numbers().values())
        outline = {"xs": [np.concatenate([x, x[::-1]])], "ys": [np.concatenate([low, high[::-1]])]}
        parts.append(outline | {"layer": [layer.name], "colour": _rgba(layer.colour, layer.alpha, theme, 1)})
    return _joined(parts, "colour", "xs ys")


def _line_columns(layers: Sequence[Lines], theme: str) -> dict[str, Any]:
    parts = [
        {"layer": [layer.name], "xs": [x], "ys": [y], "width": [layer.width], "dash": [layer.dash]}
        | {"colour": _rgba(layer.colour, alpha, theme, 1)}
        for layer in layers
        for x, y, alpha in layer.paths()
        if len(x)
    ]
    return _joined(parts, "colour", "xs ys width dash")


def _text_columns(layers: Sequence[Texts], theme: str) -> dict[str, Any]:
    parts = [
        {"layer": [layer.name], "x": [float(x)], "y": [float(y)], "text": [text], "size": [f"{layer.size}px"]}
        | {"align": [layer.align], "baseline": [layer.baseline], "colour": [colour(layer.colour, theme)]}
        for layer in layers
        for x, y, text in zip(*layer.numbers().values(), strict=True)
    ]
    return _joined(parts, "", "x y text size align baseline colour")


def _glyph(model: type, constants: dict[str, Any], **columns: str) -> Callable[[], Any]:
    return functools.partial(
        model, **constants, **{name: {"field": column} for name, column in columns.items()}
    )


_KINDS: dict[type, tuple[Callable[[], Any], Callable[[Any, str], dict[str, Any]]]] = {
    Boxes: (
        _glyph(
            models.Quad,
            {"line_color": None},
            left="x_low",
            right="x_high",
            bottom="y_low",
            top="y_high",
            fill_color="colour",
        ),
        _box_columns,
    ),
    Area: (
        _glyph(models.Patches, {"line_color": None}, xs="xs", ys="ys", fill_color="colour"),
        _area_columns,
    ),
    Lines: (
        _glyph(
            models.MultiLine, {}, xs="xs", ys="ys", line_color="colour", line_width="width", line_dash="dash"
        ),
        _line_columns,
    ),
    Points: (
        _glyph(
            models.Scatter,
            {},
            x="x",
            y="y",
            size="size",
            marker="marker",
            line_color="colour",
            fill_color="fill",
        ),
        _point_columns,
    ),
    Texts: (
        _glyph(
            models.Text,
            {"text_font": {"value": FONT}},
            x="x",
            y="y",
            text="text",
            text_color="colour",
            text_font_size="size",
            text_align="align",
            text_baseline="baseline",
        ),
        _text_columns,
    ),
}
"""The glyph and the columns of each kind of layer, in the order in which they are drawn."""
