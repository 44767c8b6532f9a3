"""Draws a chart as compact inline SVG, in the page's theme.

A report has a chart for every SN. Matplotlib's SVG would make it ten times larger and slower to write.
"""

import functools
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from snplateau.dashboard.charts.chart import Area, Axis, Boxes, Chart, Frame, Layer, Lines, Points, Texts

_FINE = 2  # Inside a frame, coordinates are whole numbers of half pixels.
_FEW_VERTICES = 12
_DASHES = {"solid": "", "dashed": ' stroke-dasharray="12 8"', "dotted": ' stroke-dasharray="3 6"'}
_POLYGONS = {"square": (4, 45), "diamond": (4, 0), "triangle": (3, -90), "inverted_triangle": (3, 90)}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_BASELINES = {"top": "hanging", "middle": "central", "bottom": "auto"}


@dataclass(frozen=True)
class _Canvas:
    """A frame's axes, over this many pixels."""

    frame: Frame
    width: float
    height: float

    def place(self, x: Any, y: Any) -> np.ndarray:
        """Rows of (x, y) in half pixels. What is far outside is brought near, where it is still clipped."""
        along = np.broadcast_arrays(_fraction(self.frame.x, x), 1 - _fraction(self.frame.y, y))
        return np.column_stack(along).clip(-20, 20) * [_FINE * self.width, _FINE * self.height]


def svg(chart: Chart, width: int, height: int) -> str:
    """The chart without its title and legend. It scales with the element that holds it."""
    rows, columns = chart.grid
    above, below = np.full((2, len(rows)), 5)
    before, after = np.full((2, len(columns)), 5)
    for frame in chart.frames:
        x_text, y_text = chart.labelled(frame)
        above[frame.row] = max(above[frame.row], 21 * bool(frame.title))
        below[frame.row] = max(below[frame.row], 38 * (x_text and not frame.x.hidden))
        before[frame.column] = max(before[frame.column], 56 * (y_text and not frame.y.hidden))
    tops, heights = _tracks(height, rows, above, below)
    lefts, widths = _tracks(width, columns, before, after + 4)
    frames = "".join(
        f'<g transform="translate({lefts[f.column]} {tops[f.row]})">'
        f"{_frame(_Canvas(f, widths[f.column], heights[f.row]), *chart.labelled(f))}</g>"
        for f in chart.frames
    )
    return f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(chart.title)}">{frames}</svg>'


def swatch(layer: Layer) -> str:
    """What stands for a layer in a legend."""
    style: dict[str, Any] = {"colour": layer.colour, "alpha": float(np.max(layer.alpha, initial=0))}
    sample: Layer = Boxes("", 0, 1, 0.1, 0.9, **style)
    if isinstance(layer, Points):
        sample = Points("", 0.5, 0.5, layer.marker, layer.size, layer.filled, **style)
    elif isinstance(layer, Lines):
        sample = Lines("", [0, 1], 0.5, layer.width, layer.dash, **style)
    canvas = _Canvas(Frame(Axis("", 0, 1), Axis("", 0, 1), []), 20, 12)
    return f'<svg viewBox="0 0 {20 * _FINE} {12 * _FINE}">{_draw(sample, canvas)}</svg>'


def _tracks(total: int, shares: Any, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each row or column begins and how long it is, given the margins around each."""
    sizes = ((total - before.sum() - after.sum()) * np.divide(shares, sum(shares))).astype(int)
    return np.cumsum(before + sizes + after) - sizes - after, sizes


def _frame(canvas: _Canvas, x_text: bool, y_text: bool) -> str:
    frame, w, h = canvas.frame, canvas.width, canvas.height
    xs = [(round(at * w), text) for at, text in _ticks(frame.x, w / 60)]
    ys = [(round((1 - at) * h), text) for at, text in _ticks(frame.y, h / 32)]
    grid = "".join([*(f"M{x} 0v{h}" for x, _ in xs), *(f"M0 {y}h{w}" for y, _ in ys)])
    kinds = (Boxes, Area, Lines, Points, Texts)
    layers = "".join(
        _draw(each, canvas) for each in sorted(frame.layers, key=lambda it: kinds.index(type(it)))
    )
    parts = [f'<path class="grid" d="{grid}"/><rect class="box" width="{w}" height="{h}"/>']
    parts += [f'<svg width="{w}" height="{h}" viewBox="0 0 {_FINE * w} {_FINE * h}">{layers}</svg>']
    if frame.title:
        parts += [_text(frame.title, 0, -6, f'class="title" fill="var(--{frame.colour})"')]
    if x_text and not frame.x.hidden:
        parts += ['<g class="x">', *(_text(text, x, h + 15) for x, text in xs), "</g>"]
        parts += [_text(frame.x.label, w // 2, h + 32, 'class="label"')]
    if y_text and not frame.y.hidden:
        parts += ['<g class="y">', *(_text(text, -5, y + 4) for y, text in ys), "</g>"]
        parts += [_text(frame.y.label, -h // 2, -43, 'class="label" transform="rotate(-90)"')]
    return "".join(parts)


def _text(text: str, x: float, y: float, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{" " * bool(attributes)}{attributes}>{escape(text)}</text>'


def _fraction(axis: Axis, values: Any) -> np.ndarray:
    values = np.atleast_1d(np.asarray(values, float))
    if not axis.log:
        return (values - axis.start) / (axis.end - axis.start)
    return np.log(np.maximum(values, 1e-300) / axis.start) / np.log(axis.end / axis.start)


def _ticks(axis: Axis, room: float) -> list[tuple[float, str]]:
    """How far along the axis each tick is, and its text. There is room for about this many."""
    from matplotlib.ticker import LogLocator, MaxNLocator  # The page draws swatches without waiting for it.

    ticks = axis.ticks
    if ticks is None:
        low, high = sorted((axis.start, axis.end))
        decades = np.log10(high / low) if axis.log else 0
        locator: Any = MaxNLocator(max(int(room), 2), steps=[1, 2, 5, 10])
        if decades > 0.8:
            locator = LogLocator(subs=(1,) if 3 * decades > room else (1, 2, 5), numticks=int(room) + 2)
        ticks = {at: f"{round(at, 12):z.7g}".replace("-", "−") for at in locator.tick_values(low, high)}
    placed = zip(_fraction(axis, list(ticks)), ticks.values(), strict=True)
    return [(at, text) for at, text in placed if -1e-9 <= at <= 1 + 1e-9]


def _outline(vertices: np.ndarray) -> str:
    """Path data through the vertices. NaN lifts the pen."""
    vertices = _simplified(vertices) if len(vertices) > _FEW_VERTICES else vertices
    drawn = np.isfinite(vertices).all(axis=1)
    if drawn.sum() < 2:
        return ""
    steps = np.diff(np.round(vertices[drawn]).astype(int), axis=0, prepend=0).tolist()
    pens = np.where(np.append(False, drawn[:-1])[drawn], "l", "m")
    return "".join(f"{pen}{dx} {dy}" for pen, (dx, dy) in zip(pens, steps, strict=True)).replace(" -", "-")


def _simplified(vertices: np.ndarray) -> np.ndarray:
    """Less the vertices that the eye would not miss."""
    from matplotlib.path import Path

    if not np.isfinite(vertices).all():
        return vertices
    path = Path(vertices)
    path.simplify_threshold = 0.7
    path = path.cleaned(simplify=True)
    return np.asarray(path.vertices)[np.asarray(path.codes) != Path.STOP]


def _path(data: str, paint: str, layer: Layer, alpha: float, more: str = "") -> str:
    opacity = f' opacity="{alpha:.2f}"' if alpha < 1 else ""
    return f'<path {paint}="var(--{layer.colour})"{opacity}{more} d="{data}"/>' if data else ""


@functools.singledispatch
def _draw(layer: Layer, canvas: _Canvas) -> str:
    raise NotImplementedError(type(layer))


@_draw.register
def _(layer: Boxes, canvas: _Canvas) -> str:
    left, right, bottom, top = layer.numbers().values()
    corners = np.hstack([canvas.place(left, top), canvas.place(right, bottom)])
    boxes = np.array([f"M{x0:.0f} {y0:.0f}H{x1:.0f}V{y1:.0f}H{x0:.0f}z" for x0, y0, x1, y1 in corners])
    alphas = np.round(np.broadcast_to(layer.alpha, len(boxes)), 2)
    return "".join(
        _path("".join(boxes[alphas == alpha]), "fill", layer, alpha) for alpha in np.unique(alphas)
    )


@_draw.register
def _(layer: Area, canvas: _Canvas) -> str:
    x, low, high = layer.numbers().values()
    vertices = np.vstack([canvas.place(x, low), canvas.place(x, high)[::-1]])
    return _path(_outline(vertices[np.isfinite(vertices).all(axis=1)]), "fill", layer, layer.alpha)


@_draw.register
def _(layer: Lines, canvas: _Canvas) -> str:
    style = f' fill="none" stroke-width="{_FINE * layer.width:g}"{_DASHES[layer.dash]}'
    strokes = ((_outline(canvas.place(x, y)), alpha) for x, y, alpha in layer.paths())
    return "".join(_path(data, "stroke", layer, alpha, style) for data, alpha in strokes)


@_draw.register
def _(layer: Points, canvas: _Canvas) -> str:
    centres = canvas.place(*layer.numbers().values())
    centres = centres[
        ((centres >= 0) & (centres <= [_FINE * canvas.width, _FINE * canvas.height])).all(axis=1)
    ]
    radius = round(_FINE * layer.size * 0.4)
    shape = f"m-{radius} 0a1 1 0 0 0 {2 * radius} 0a1 1 0 0 0-{2 * radius} 0"
    if layer.marker in _POLYGONS:
        corners, start = _POLYGONS[layer.marker]
        angles = np.radians(start + np.arange(corners) * 360 / corners)
        shape = _outline(1.25 * radius * np.column_stack([np.cos(angles), np.sin(angles)])) + "z"
    elif layer.marker == "x":
        shape = f"m-{radius}-{radius}l{2 * radius} {2 * radius}m0-{2 * radius}l-{2 * radius} {2 * radius}"
    data = "".join(f"M{x:.0f} {y:.0f}{shape}" for x, y in centres)
    filled = layer.filled and layer.marker != "x"
    hollow = "" if filled else ' fill="none" stroke-width="2"'
    return _path(data, "fill" if filled else "stroke", layer, layer.alpha, hollow)


@_draw.register
def _(layer: Texts, canvas: _Canvas) -> str:
    x, y, texts = layer.numbers().values()
    style = f'fill="var(--{layer.colour})" font-size="{_FINE * layer.size}"'
    style += f' text-anchor="{_ANCHORS[layer.align]}" dominant-baseline="{_BASELINES[layer.baseline]}"'
    placed = zip(canvas.place(x, y), texts, strict=True)
    return "".join(_text(text, across, down, style) for (across, down), text in placed)
