"""Draws a chart with Matplotlib, as a file fit for a paper."""

import functools
import io
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from snplateau.dashboard.charts.chart import Area, Axis, Boxes, Chart, Frame, Layer, Lines, Points, Texts
from snplateau.dashboard.charts.symbols import SYMBOL, mathematics
from snplateau.dashboard.charts.theme import colour

_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.minor.visible": True,
    "ytick.minor.visible": True,
    "text.parse_math": True,
    "text.usetex": False,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.fonttype": "none",
}
_MARKERS = {
    "circle": "o", "square": "s", "diamond": "d", "hex": "H", "plus": "P", "star": "*", "x": "x",
    "triangle": "^", "inverted_triangle": "v",
}  # fmt: skip
_POINTS_PER_PIXEL = 0.62
_FOOT_LINE = 0.135  # inches


def image(chart: Chart, format: str, *, dpi: int = 300) -> bytes:
    """The chart as ``"png"``, ``"svg"`` or ``"pdf"``, on white, above its note and warning."""
    (width, height), (heights, widths) = chart.inches, chart.grid
    remarks = [(text, role) for text, role in ((chart.note, "muted"), (chart.warning, "warning")) if text]
    lines = [(line, role) for text, role in remarks for line in textwrap.wrap(text, int(18 * width))]
    foot = _FOOT_LINE * len(lines)
    with mpl.rc_context(_STYLE):
        whole = Figure(figsize=(width, height + foot), layout="constrained", facecolor="white")
        figure = whole.add_subfigure(whole.add_gridspec(2, height_ratios=(height, foot + 1e-3), hspace=0)[0])
        for place, (line, role) in enumerate(reversed(lines)):
            at = 0.02, (place + 0.4) * _FOOT_LINE / (height + foot)
            # Mathematics is set letter by letter, and a warning should be found by a search of the file.
            whole.text(*at, (_plain if role == "warning" else _typeset)(line), size=7, color=colour(role))
        grid = figure.add_gridspec(len(heights), len(widths), height_ratios=heights, width_ratios=widths)
        for frame in chart.frames:
            _draw_frame(figure.add_subplot(grid[frame.row, frame.column]), frame, chart.labelled(frame))
        if chart.title:
            figure.suptitle(_typeset(textwrap.fill(chart.title, int(13 * width))), fontsize=9.5)
        if entries := chart.legend():
            longest = max(len(layer.legend) for layer in entries)
            columns = max(1, int(17 * width / (longest + 8)))
            handles, labels = list(map(_handle, entries)), [_typeset(layer.legend) for layer in entries]
            figure.legend(
                handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=7.5
            )
        file = io.BytesIO()
        whole.savefig(file, format=format, dpi=dpi)
    return file.getvalue()


def _typeset(text: str) -> str:
    """Symbols become mathematics, and nothing else can."""
    parts = enumerate(SYMBOL.split(text))
    return "".join(mathematics(part) if place % 2 else _plain(part) for place, part in parts)


def _plain(text: str) -> str:
    """What the font lacks is spelled in Latin letters."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    drawable = (each if each.isascii() or font.get_char_index(ord(each)) else anyascii(each) for each in text)
    return "".join(drawable).replace("$", r"\$")


def _draw_frame(axes: Any, frame: Frame, labelled: tuple[bool, bool]) -> None:
    axes.set(xscale="log" if frame.x.log else "linear", yscale="log" if frame.y.log else "linear")
    axes.set(xlim=(frame.x.start, frame.x.end), ylim=(frame.y.start, frame.y.end))
    for layer in frame.layers:
        _draw(layer, axes)
    for drawn, axis, has_text in zip((axes.xaxis, axes.yaxis), (frame.x, frame.y), labelled, strict=True):
        _draw_axis(drawn, axis, has_text)
    axes.set_title(_typeset(frame.title), loc="left", color=colour(frame.colour))
    axes.set_frame_on(not (frame.x.hidden and frame.y.hidden))


def _draw_axis(drawn: Any, axis: Axis, labelled: bool) -> None:
    if axis.ticks is not None:
        drawn.set_ticks(list(axis.ticks), list(map(_typeset, axis.ticks.values())), fontsize=7)
        drawn.set_minor_locator(NullLocator())
        drawn.set_tick_params(length=0)
    elif axis.log:
        decades = abs(np.log10(axis.end / axis.start))
        ticks = LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5), numticks=9)
        drawn.set_major_locator(ticks if decades > 0.8 else MaxNLocator(5))
        drawn.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        drawn.set_minor_formatter(NullFormatter())
    else:
        dates = abs(axis.end) > 1e4  # Their long labels would touch.
        drawn.set_major_locator(MaxNLocator(4 if dates else "auto", steps=[1, 2, 5, 10]))
    drawn.set_label_text(_typeset(axis.label) if labelled else "")
    drawn.set_tick_params(which="both", label1On=labelled)


@functools.singledispatch
def _draw(layer: Layer, axes: Any) -> None:
    raise NotImplementedError(type(layer))


@_draw.register
def _(layer: Boxes, axes: Any) -> None:
    left, right, bottom, top = layer.numbers().values()
    corners = np.transpose([[left, bottom], [right, bottom], [right, top], [left, top]], (2, 0, 1))
    colours = to_rgba_array([colour(layer.colour)] * len(left), np.broadcast_to(layer.alpha, len(left)))
    axes.add_collection(PolyCollection(list(corners), facecolors=colours, linewidths=0, zorder=1))


@_draw.register
def _(layer: Area, axes: Any) -> None:
    axes.fill_between(
        *layer.numbers().values(), color=colour(layer.colour), alpha=layer.alpha, lw=0, zorder=1.5
    )


@_draw.register
def _(layer: Lines, axes: Any) -> None:
    for x, y, alpha in layer.paths():
        axes.plot(x, y, **_line_style(layer) | {"alpha": alpha}, zorder=2)


@_draw.register
def _(layer: Points, axes: Any) -> None:
    axes.plot(*layer.numbers().values(), **_point_style(layer), zorder=3)


@_draw.register
def _(layer: Texts, axes: Any) -> None:
    style = {
        "ha": layer.align,
        "va": layer.baseline.replace("middle", "center"),
        "color": colour(layer.colour),
    }
    for x, y, text in zip(*layer.numbers().values(), strict=True):
        axes.text(
            x, y, _typeset(text), size=_POINTS_PER_PIXEL * layer.size, zorder=4, in_layout=False, **style
        )


def _line_style(layer: Lines) -> dict[str, Any]:
    return {
        "color": colour(layer.colour),
        "linewidth": _POINTS_PER_PIXEL * layer.width,
        "linestyle": layer.dash,
    }


def _point_style(layer: Points) -> dict[str, Any]:
    return {
        "color": colour(layer.colour),
        "alpha": layer.alpha,
        "linestyle": "none",
        "marker": _MARKERS[layer.marker],
        "markersize": _POINTS_PER_PIXEL * layer.size,
        "markeredgewidth": 0.6,
        "fillstyle": "full" if layer.filled else "none",
    }


def _handle(layer: Layer) -> Any:
    if isinstance(layer, Points):
        return Line2D([], [], **_point_style(layer))
    alpha = float(np.max(layer.alpha, initial=0))
    if isinstance(layer, Lines):
        return Line2D([], [], alpha=alpha, **_line_style(layer))
    return Patch(facecolor=colour(layer.colour), alpha=alpha)
