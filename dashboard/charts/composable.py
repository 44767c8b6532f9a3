"""Turns a chart into a HoloViews object, to show, restyle and combine in a notebook."""

import functools
import re
import textwrap
import uuid
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the options, which `hv.extension` does only in a notebook.
import numpy as np
import pandas as pd
from anyascii import anyascii
from bokeh.core.properties import value

from snplateau.dashboard.charts.chart import Area, Boxes, Chart, Frame, Layer, Lines, Points, Texts
from snplateau.dashboard.charts.theme import colour

_PIXELS_PER_INCH, _MARGIN, _LEGEND = 105, 40, 160
_LETTER, _LINE = 8, 18  # pixels, in a title
_OWN_DIMENSIONS = ("right", "top", "high", "alpha", "tip", "text")


def to_holoviews(chart: Chart) -> Any:
    """An Overlay, or a Layout of them. Each element's ``label`` is its layer's name.

    ``*`` and ``+`` make new containers, which lose the old ones' options. So the axes, the title and the
    warning are options of the elements, from which any Overlay takes them.
    """
    heights, widths = (np.divide(shares, sum(shares)) for shares in chart.grid)
    width, height = (_PIXELS_PER_INCH * inches for inches in chart.inches)
    keyed = [frame for frame in chart.frames if any(layer.legend for layer in frame.layers)][-1:]
    tags = {id(axis): uuid.uuid4().hex for frame in chart.frames for axis in (frame.x, frame.y)}
    headings = _headings(chart, width * widths)
    cells = {}
    for frame in chart.frames:
        legend = any(frame is each for each in keyed)
        beside_legend = any(frame.column == each.column for each in keyed)
        title = headings[frame.row, frame.column]
        options = {
            "title": plain_title(title),
            "width": int(width * widths[frame.column]) + _MARGIN + _LEGEND * beside_legend,
            "height": int(height * heights[frame.row]) + _MARGIN + _LINE * title.count("\n"),
            "hooks": [functools.partial(_tag_axes, tags[id(frame.x)], tags[id(frame.y)])],
        }
        cells[frame.row, frame.column] = _overlay(frame, options, legend)
    if len(cells) == 1:
        return cells[0, 0]
    ordered = [cells.get(cell, hv.Empty()) for cell in np.ndindex(len(heights), len(widths))]
    return hv.Layout(ordered).cols(len(widths))


def _headings(chart: Chart, widths: np.ndarray) -> dict[tuple[int, int], str]:
    """Each frame's title. The first has the chart's above its own, and its neighbours as many blank lines."""
    headings = {(frame.row, frame.column): frame.title for frame in chart.frames}
    top, left = min(headings)
    columns = max(int(widths[left] / _LETTER), 20)
    above = [line for text in (chart.title, chart.warning) for line in textwrap.wrap(text, columns)]
    for (row, column), own in headings.items():
        if row == top:
            lines = above if column == left else [" "] * len(above)
            headings[row, column] = "\n".join([*lines, *filter(None, [own])])
    return headings


def _tag_axes(x: str, y: str, plot: Any, element: Any) -> None:
    """HoloViews and Panel link any axes with one tag, which is by default their label.

    Two SNe's dates have one label and should not be linked, so each of a chart's axes gets its own tag.
    """
    for axis, tag in ((plot.state.x_range, x), (plot.state.y_range, y)):
        axis.tags = [((tag, None),), *axis.tags[1:]]


def _name_in_legend(words: str, plot: Any, element: Any) -> None:
    """The option ``legend_labels`` would do this, but only an Overlay has it."""
    for item in (item for legend in plot.state.legend for item in legend.items):
        if plot.handles["glyph_renderer"] in item.renderers:
            item.label = value(words)  # Bare text would name a column.


def _dimensions(frame: Frame) -> tuple[Any, Any]:
    """Named as in the tables, or else after their labels: ``mjd`` for MJD, ``t_pt_d`` for "t_pt (d)"."""
    names = [
        axis.name or re.sub(r"\W+", "_", anyascii(axis.label)).strip("_").lower() or otherwise
        for axis, otherwise in ((frame.x, "x"), (frame.y, "y"))
    ]
    labels = [frame.x.label or names[0], frame.y.label or names[1]]
    for words in (names, labels):  # An element's dimensions must differ in both.
        words[0] += "_x" * (words[0] in _OWN_DIMENSIONS)
        words[1] += "_y" * (words[1] in (words[0], *_OWN_DIMENSIONS))
    return hv.Dimension(names[0], label=labels[0]), hv.Dimension(names[1], label=labels[1])


def plain_title(text: str, html: bool = False) -> str:
    """HoloViews formats a title, and puts a Layout's into HTML."""
    text = text.replace("{", "{{").replace("}", "}}")
    return text.replace("&", "&amp;").replace("<", "&lt;") if html else text


def _overlay(frame: Frame, options: dict[str, Any], legend: bool) -> Any:
    for name, axis in (("x", frame.x), ("y", frame.y)):
        options |= {f"{name}label": axis.label, f"{name}lim": tuple(sorted((axis.start, axis.end)))}
        options |= {f"log{name}": axis.log, f"invert_{name}axis": bool(axis.start > axis.end)}
        if axis.hidden:
            options[f"{name}axis"] = None
        elif axis.ticks:
            options[f"{name}ticks"] = list(axis.ticks.items())
    kinds, dimensions, elements = (Boxes, Area, Lines, Points, Texts), _dimensions(frame), []
    for layer in sorted(frame.layers, key=lambda layer: kinds.index(type(layer))):
        own: dict[str, Any] = {"show_legend": legend and bool(layer.legend)}
        if own["show_legend"]:
            own["hooks"] = [*options["hooks"], functools.partial(_name_in_legend, layer.legend)]
        if isinstance(layer, Points | Boxes):  # The others have no such option.
            own["legend_position"] = "right"
        elements.append(_element(layer, *dimensions).opts(**options | own, backend="bokeh"))
    return hv.Overlay(elements).opts(legend_position="right", backend="bokeh")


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
