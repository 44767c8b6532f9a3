"""A chart is layers of numbers on axes, and knows nothing of how it is drawn.

The page redraws by putting a new chart's numbers into figures that already exist, which is many times
quicker than building figures anew. The same chart gives a paper's figure, the CSV and the HoloViews object.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

SELECTED = "selected"
"""Layers whose names begin so mark what is selected on the page. The page's files leave them out."""
Box = tuple[tuple[float, float], tuple[float, float]]
"""The least and greatest x, and the least and greatest y."""


@dataclass(frozen=True)
class Axis:
    """It runs from ``start`` to ``end``, backwards for magnitudes. Frames with the same object zoom together.

    ``ticks`` places and names the ticks; an empty one hides the axis. ``name`` is that of its quantity in
    the tables, if it has one, and of its dimension in HoloViews.
    """

    label: str
    start: float
    end: float
    log: bool = False
    ticks: Mapping[float, str] | None = None
    name: str = ""

    @property
    def hidden(self) -> bool:
        return self.ticks is not None and not self.ticks

    def at(self, fraction: float) -> float:
        """The value that lies this far along."""
        if self.log:
            return self.start * (self.end / self.start) ** fraction
        return self.start + fraction * (self.end - self.start)


@dataclass(frozen=True)
class Layer:
    """``name`` labels its numbers in the CSV, ``colour`` is a role of the theme, and ``legend`` its entry."""

    name: str
    _: KW_ONLY
    colour: str = "ink"
    alpha: Any = 1.0
    legend: str = ""

    def numbers(self) -> dict[str, Any]:
        """Columns for the CSV."""
        raise NotImplementedError


@dataclass(frozen=True)
class Boxes(Layer):
    """``alpha`` may be one a box. ``tips`` show on hovering, and a click asks for the query in ``links``."""

    left: Any
    right: Any
    bottom: Any
    top: Any
    tips: Sequence[str] | None = None
    links: Sequence[str] | None = None

    def numbers(self) -> dict[str, Any]:
        edges = np.broadcast_arrays(*map(np.atleast_1d, (self.left, self.right, self.bottom, self.top)))
        return dict(zip(("x_low", "x_high", "y_low", "y_high"), edges, strict=True))


@dataclass(frozen=True)
class Area(Layer):
    """The region between two curves."""

    x: Any
    low: Any
    high: Any

    def numbers(self) -> dict[str, Any]:
        return dict(
            zip(("x", "y_low", "y_high"), np.broadcast_arrays(self.x, self.low, self.high), strict=True)
        )


@dataclass(frozen=True)
class Lines(Layer):
    """``x`` and ``y`` broadcast to (line, vertex). ``alpha`` may be one a line."""

    x: Any
    y: Any
    width: float = 1.5
    dash: Literal["solid", "dashed", "dotted"] = "solid"

    def vertices(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.broadcast_arrays(np.atleast_2d(self.x), np.atleast_2d(self.y))
        return x.astype(float), y.astype(float)

    def paths(self) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """(x, y, alpha) of each stroke. Lines of one opacity make one stroke, with NaN between them."""
        x, y = self.vertices()
        if np.ndim(self.alpha):
            return list(zip(x, y, self.alpha, strict=True))
        gap = np.full((len(x), 1), np.nan)
        return [(np.hstack([x, gap]).ravel()[:-1], np.hstack([y, gap]).ravel()[:-1], self.alpha)]

    def numbers(self) -> dict[str, Any]:
        x, y = self.vertices()
        return {"line": np.repeat(np.arange(len(x)), x.shape[1]), "x": x.ravel(), "y": y.ravel()}


@dataclass(frozen=True)
class Points(Layer):
    """Markers, under Bokeh's names. ``tips`` and ``links`` are as for `Boxes`."""

    x: Any
    y: Any
    marker: str = "circle"
    size: float = 6.0
    filled: bool = True
    tips: Sequence[str] | None = None
    links: Sequence[str] | None = None

    def numbers(self) -> dict[str, Any]:
        x, y = np.broadcast_arrays(np.atleast_1d(self.x), np.atleast_1d(self.y))
        return {"x": x, "y": y}


@dataclass(frozen=True)
class Texts(Layer):
    """Plain text: never markup or mathematics. ``size`` is in pixels."""

    x: Any
    y: Any
    texts: Sequence[str]
    align: Literal["left", "center", "right"] = "center"
    baseline: Literal["top", "middle", "bottom"] = "middle"
    size: int = 12

    def numbers(self) -> dict[str, Any]:
        x, y, texts = np.broadcast_arrays(self.x, self.y, np.array(self.texts, dtype=object))
        return {"x": x, "y": y, "text": texts}


@dataclass(frozen=True)
class Frame:
    """One pair of axes, at ``row`` and ``column`` of its chart.

    Boxes are drawn first, then areas, lines, points and texts. On the page a drag zooms, unless there is a
    ``brush``: that turns the dragged box, or None for a double click, into a query for the selection.
    """

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    title: str = ""
    colour: str = "ink"
    row: int = 0
    column: int = 0
    brush: Callable[[Box | None], str] | None = None


@dataclass(frozen=True)
class Chart:
    """Frames on a grid, whose rows and columns are equal unless ``heights`` and ``widths`` say otherwise.

    ``inches`` is its size in a paper. ``table`` gives the CSV where the drawn coordinates would mean little.
    ``note`` says in a sentence what to see in it, and ``warning`` why to doubt it. A file with no title still
    has the warning and the legend, so those must say what was left out. ``facts`` are labelled figures that
    stand above it on a page, and ``hint`` says what to click there.
    """

    title: str
    frames: Sequence[Frame]
    heights: Sequence[float] = ()
    widths: Sequence[float] = ()
    inches: tuple[float, float] = (5.0, 3.6)
    table: Callable[[], pd.DataFrame] | None = None
    note: str = ""
    warning: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    hint: str = ""

    def with_layers(self, *layers: Layer) -> "Chart":
        """With more layers in its first frame."""
        first, *others = self.frames
        return replace(self, frames=[replace(first, layers=[*first.layers, *layers]), *others])

    def without_selection(self) -> "Chart":
        frames = [
            replace(frame, layers=[layer for layer in frame.layers if not layer.name.startswith(SELECTED)])
            for frame in self.frames
        ]
        return replace(self, frames=frames)

    @property
    def grid(self) -> tuple[Sequence[float], Sequence[float]]:
        """The relative heights of the rows, and widths of the columns."""
        return (
            self.heights or [1] * (1 + max(frame.row for frame in self.frames)),
            self.widths or [1] * (1 + max(frame.column for frame in self.frames)),
        )

    def legend(self) -> list[Layer]:
        """A layer for each distinct entry."""
        return list({layer.legend: layer for f in self.frames for layer in f.layers if layer.legend}.values())

    def labelled(self, frame: Frame) -> tuple[bool, bool]:
        """Whether its x and y axes carry text: not if a frame below it, or on its left, has the same axis."""
        below = any(f.x is frame.x and f.row > frame.row for f in self.frames)
        left = any(f.y is frame.y and f.row == frame.row and f.column < frame.column for f in self.frames)
        return not below, not left

    def numbers(self) -> pd.DataFrame:
        """Everything that is drawn, a row for each point."""
        if self.table is not None:
            return self.table()
        parts = [
            pd.DataFrame({"panel": frame.title, "layer": layer.name} | layer.numbers()).assign(
                x_axis=frame.x.label, y_axis=frame.y.label
            )
            for frame in self.frames
            for layer in frame.layers
            if not isinstance(layer, Texts)
        ]
        table = pd.concat([part for part in parts if len(part)] or [pd.DataFrame()], ignore_index=True)
        order = ["panel", "layer", "line", "x", "y", "x_low", "x_high", "y_low", "y_high", "x_axis", "y_axis"]
        table = table[[column for column in order if column in table]]
        return table.astype({"line": "Int64"}) if "line" in table else table


def segments(name: str, x0: Any, y0: Any, x1: Any, y1: Any, **style: Any) -> Lines:
    """Straight lines from (x0, y0) to (x1, y1), such as error bars."""
    x0, y0, x1, y1 = np.broadcast_arrays(*map(np.atleast_1d, (x0, y0, x1, y1)))
    return Lines(name, np.stack([x0, x1], axis=1), np.stack([y0, y1], axis=1), **style)


def vertical(name: str, x: Any, across: Axis, **style: Any) -> Lines:
    return segments(name, x, across.start, x, across.end, **style)


def horizontal(name: str, y: Any, across: Axis, **style: Any) -> Lines:
    return segments(name, across.start, y, across.end, y, **style)


def crosshair(name: str, x: float, y: float, frame: Frame) -> list[Layer]:
    """Marks the selected SN. The legend names it, since a name in the frame might lie beside another SN."""
    style: dict[str, Any] = {"width": 1.2, "dash": "dotted", "legend": name}
    return [vertical(SELECTED, x, frame.y, **style), horizontal(SELECTED, y, frame.x, **style)]


def outline(x: Sequence[float] | None, y: Sequence[float] | None, across: tuple[Axis, Axis]) -> list[Layer]:
    """Marks a brushed box. On a side that has no bounds it spans the axis."""
    if x is None and y is None:
        return []
    (left, right), (bottom, top) = (ends or (a.start, a.end) for ends, a in zip((x, y), across, strict=True))
    corners = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
    return [Lines(f"{SELECTED} box", *corners, 1.5, "dashed", colour="slice")]


def steps(name: str, edges: np.ndarray, heights: np.ndarray, **style: Any) -> Lines:
    """The outline of a histogram."""
    return Lines(name, np.repeat(edges, 2), np.pad(np.repeat(heights, 2), 1), **style)


def framing(label: str, values: Iterable[Any], *, log: bool = False, pad: float = 0.05) -> Axis:
    """An axis that holds every finite number in these arrays, with a margin."""
    flat = np.concatenate([np.ravel(np.asarray(part, float)) for part in values] or [np.empty(0)])
    flat = flat[np.isfinite(flat) & ((flat > 0) | (not log))]
    flat = np.log(flat) if log else flat
    low, high = (float(flat.min()), float(flat.max())) if flat.size else (0.0, 1.0)
    margin = pad * (high - low) if high > low else 0.05 * abs(high) or 0.5
    start, end = np.exp([low - margin, high + margin]) if log else (low - margin, high + margin)
    return Axis(label, float(start), float(end), log)


def from_zero(label: str, values: Iterable[Any], headroom: float = 1.08) -> Axis:
    """An axis for counts or densities."""
    return Axis(label, 0.0, headroom * max(framing("", values, pad=0).end, 1e-30))
