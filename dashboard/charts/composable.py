"""Turns a chart into a HoloViews object, to show, restyle and combine in a notebook."""

import functools
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the options, which `hv.extension` does only in a notebook.
import numpy as np
import pandas as pd

from snplateau.dashboard.charts.chart import Area, Boxes, Chart, Frame, Layer, Lines, Points, Texts
from snplateau.dashboard.charts.theme import colour

_PIXELS_PER_INCH, _MARGIN, _LEGEND = 105, 40, 160


def to_holoviews(chart: Chart) -> Any:
    """An Overlay, or a Layout of them. Each element's ``label`` is its layer's name."""
    heights, widths = (np.divide(shares, sum(shares)) for shares in chart.grid)
    width, height = (_PIXELS_PER_INCH * inches for inches in chart.inches)
    axes = [id(axis) for frame in chart.frames for axis in (frame.x, frame.y)]
    keyed = [frame for frame in chart.frames if any(layer.legend for layer in frame.layers)][-1:]
    cells, title = {}, ". ".join(filter(None, [chart.title, chart.warning]))
    for frame in chart.frames:
        # HoloViews links the axes that have the same dimension.
        x, y = (hv.Dimension(f"axis{axes.index(id(axis))}") for axis in (frame.x, frame.y))
        legend = any(frame is each for each in keyed)
        beside_legend = any(frame.column == each.column for each in keyed)
        size = {"width": int(width * widths[frame.column]) + _MARGIN + _LEGEND * beside_legend}
        size["height"] = int(height * heights[frame.row]) + _MARGIN
        cells[frame.row, frame.column] = _overlay(frame, x, y, legend).opts(**size, backend="bokeh")
    if len(cells) == 1:
        return cells[0, 0].opts(title=plain_title(title), backend="bokeh")
    ordered = [cells.get(cell, hv.Empty()) for cell in np.ndindex(len(heights), len(widths))]
    return hv.Layout(ordered).cols(len(widths)).opts(title=plain_title(title, html=True), backend="bokeh")


def plain_title(text: str, html: bool = False) -> str:
    """HoloViews formats a title, and puts a Layout's into HTML."""
    text = text.replace("{", "{{").replace("}", "}}")
    return text.replace("&", "&amp;").replace("<", "&lt;") if html else text


def _overlay(frame: Frame, x: Any, y: Any, legend: bool) -> Any:
    kinds = (Boxes, Area, Lines, Points, Texts)
    layers = sorted(frame.layers, key=lambda layer: kinds.index(type(layer)))
    elements = [
        _element(layer, x, y).opts(show_legend=bool(layer.legend), backend="bokeh") for layer in layers
    ]
    options: dict[str, Any] = {
        "title": plain_title(frame.title),
        "show_legend": legend,
        "legend_position": "right",
    }
    options["legend_labels"] = {layer.name: layer.legend for layer in layers if layer.legend}
    for name, axis in (("x", frame.x), ("y", frame.y)):
        options |= {f"{name}label": axis.label, f"{name}lim": tuple(sorted((axis.start, axis.end)))}
        options |= {f"log{name}": axis.log, f"invert_{name}axis": bool(axis.start > axis.end)}
        if axis.hidden:
            options[f"{name}axis"] = None
        elif axis.ticks:
            options[f"{name}ticks"] = list(axis.ticks.items())
    return hv.Overlay(elements).opts(**options, backend="bokeh")


@functools.singledispatch
def _element(layer: Layer, x: Any, y: Any) -> Any:
    raise NotImplementedError(type(layer))


@_element.register
def _(layer: Boxes, x: Any, y: Any) -> Any:
    left, right, bottom, top = layer.numbers().values()
    data = (left, bottom, right, top, np.broadcast_to(layer.alpha, len(left)))
    boxes = hv.Rectangles(data, [x, y, "right", "top"], "alpha", label=layer.name)
    return boxes.opts(color=colour(layer.colour), fill_alpha="alpha", line_alpha=0, backend="bokeh")


@_element.register
def _(layer: Area, x: Any, y: Any) -> Any:
    area = hv.Area(tuple(layer.numbers().values()), x, [y, "high"], label=layer.name)
    return area.opts(color=colour(layer.colour), fill_alpha=layer.alpha, line_alpha=0, backend="bokeh")


@_element.register
def _(layer: Lines, x: Any, y: Any) -> Any:
    style = {"color": colour(layer.colour), "line_width": layer.width, "line_dash": layer.dash}
    if not np.ndim(layer.alpha):
        curve = hv.Curve(layer.paths()[0][:2], x, y, label=layer.name)
        return curve.opts(alpha=layer.alpha, **style, backend="bokeh")
    paths = [{x.name: xs, y.name: ys, "alpha": alpha} for xs, ys, alpha in layer.paths()]
    return hv.Contours(paths, [x, y], "alpha", label=layer.name).opts(alpha="alpha", **style, backend="bokeh")


@_element.register
def _(layer: Points, x: Any, y: Any) -> Any:
    columns = dict(zip((x.name, y.name), layer.numbers().values(), strict=True))
    table = pd.DataFrame(columns).assign(tip="" if layer.tips is None else layer.tips)
    style: dict[str, Any] = {"marker": layer.marker, "size": layer.size, "line_alpha": layer.alpha}
    if layer.tips is not None:
        style["hover_tooltips"] = "@tip"
    points = hv.Points(table, [x, y], "tip", label=layer.name)
    return points.opts(
        color=colour(layer.colour), fill_alpha=layer.alpha * layer.filled, **style, backend="bokeh"
    )


@_element.register
def _(layer: Texts, x: Any, y: Any) -> Any:
    style = {"text_align": layer.align, "text_baseline": layer.baseline, "text_font_size": f"{layer.size}px"}
    labels = hv.Labels(tuple(layer.numbers().values()), [x, y], "text", label=layer.name)
    return labels.opts(text_color=colour(layer.colour), **style, backend="bokeh")
