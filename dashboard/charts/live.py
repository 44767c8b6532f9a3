"""A chart as the JSON from which ``page/chart.js`` builds and refills Bokeh figures in the browser.

Making the figures there spares the server some 250 models a view, which cost it more than all its arithmetic.
"""

import base64
import json
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from snplateau.dashboard.charts.chart import Area, Axis, Boxes, Chart, Lines, Points, Texts
from snplateau.dashboard.charts.theme import FONT, colour

Columns = dict[str, Any]


class LiveChart:
    """Gives the parts in which a chart differs from the last: ``frames``, and one a kind of layer."""

    def __init__(self) -> None:
        self._theme = ""
        self._layers: dict[str, list[list[Any]]] = {}

    def changes(self, chart: Chart, theme: str) -> dict[str, str]:
        parts: dict[str, Any] = {"frames": _frames(chart, theme)}
        for name, (kind, columns) in _KINDS.items():
            layers = [[layer for layer in frame.layers if isinstance(layer, kind)] for frame in chart.frames]
            # A plot that remembers its layers need not send ten thousand points again to move a mark.
            if theme != self._theme or _identities(layers) != _identities(self._layers[name]):
                parts[name] = [columns(each, theme) if each else None for each in layers]
            self._layers[name] = layers
        self._theme = theme
        return {name: json.dumps(part, default=_packed, ensure_ascii=False) for name, part in parts.items()}


def _identities(layers: list[list[Any]]) -> list[list[int]]:
    return [list(map(id, each)) for each in layers]


def _packed(array: np.ndarray) -> dict[str, str]:
    """Binary is several times quicker than digits to write and to read, and JSON has no NaN."""
    colours = array.dtype == np.uint32
    values = np.ascontiguousarray(array, "<u4" if colours else "<f8")
    return {"dtype": "uint32" if colours else "float64", "base64": base64.b64encode(values.data).decode()}


def _frames(chart: Chart, theme: str) -> dict[str, Any]:
    """Figures are built anew only when the ``structure`` changes. Frames that share an axis zoom together."""
    axes = {id(axis): axis for frame in chart.frames for axis in (frame.x, frame.y)}
    cells = [
        {"row": f.row, "column": f.column, "titled": bool(f.title), "labelled": chart.labelled(f)}
        | {"axes": [list(axes).index(id(axis)) for axis in (f.x, f.y)]}
        for f in chart.frames
    ]
    kinds = [
        {"log": axis.log, "fixed": axis.ticks is not None, "hidden": axis.hidden} for axis in axes.values()
    ]
    return {
        "structure": {"shares": chart.grid, "cells": cells, "kinds": kinds, "font": FONT},
        "axes": [_axis(axis) for axis in axes.values()],
        "titles": [{"text": _plain(f.title), "text_color": colour(f.colour, theme)} for f in chart.frames],
        "colours": {role: colour(role, theme) for role in ("ink", "muted", "rule", "grid")},
    }


def _axis(axis: Axis) -> dict[str, Any]:
    start, end = float(axis.start), float(axis.end)
    ticks = sorted(
        ((float(at), _plain(text)) for at, text in (axis.ticks or {}).items()), reverse=start > end
    )
    ends = (start, end) if np.isfinite(start + end) else (1, 10)
    return {
        "label": _plain(axis.label),
        "ends": ends,
        "ticks": [tick for tick in ticks if np.isfinite(tick[0])],
    }


def _plain(text: str) -> str:
    """Bokeh typesets what stands between TeX's delimiters, so part their characters with an invisible one."""
    return re.sub(r"([$\\])", "\\1\u2060", text)


def _rgba(role: str, alpha: Any, theme: str, count: int) -> np.ndarray:
    opacity = np.round(255 * np.clip(np.broadcast_to(alpha, count), 0, 1)).astype(np.uint32)
    return opacity + np.uint32(int(colour(role, theme)[1:], 16) << 8)


def _joined(parts: Sequence[Columns]) -> Columns | None:
    """Each layer's columns, end to end."""
    if not parts:
        return None
    return {
        key: np.concatenate([part[key] for part in parts])
        if isinstance(first, np.ndarray)
        else [cell for part in parts for cell in part[key]]
        for key, first in parts[0].items()
    }


def _pointable(layer: Boxes | Points, theme: str) -> Columns:
    columns = {key: np.asarray(values, float) for key, values in layer.numbers().items()}
    count = len(next(iter(columns.values())))
    return columns | {
        "layer": [layer.name] * count,
        "colour": _rgba(layer.colour, layer.alpha, theme, count),
        "tip": [""] * count if layer.tips is None else layer.tips,
        "link": [""] * count if layer.links is None else layer.links,
    }


def _boxes(layers: Sequence[Boxes], theme: str) -> Columns | None:
    return _joined([_pointable(layer, theme) for layer in layers])


def _points(layers: Sequence[Points], theme: str) -> Columns | None:
    parts = [_pointable(layer, theme) for layer in layers]
    for layer, part in zip(layers, parts, strict=True):
        count = len(part["x"])
        part["fill"] = _rgba(layer.colour, layer.alpha * layer.filled, theme, count)
        part |= {"size": np.full(count, float(layer.size)), "marker": [layer.marker] * count}
    return _joined(parts)


def _areas(layers: Sequence[Area], theme: str) -> Columns | None:
    parts = []
    for layer in layers:
        x, low, high = (np.asarray(values, float) for values in layer.numbers().values())
        outline = {"xs": [np.concatenate([x, x[::-1]])], "ys": [np.concatenate([low, high[::-1]])]}
        parts.append(outline | {"layer": [layer.name], "colour": _rgba(layer.colour, layer.alpha, theme, 1)})
    return _joined(parts)


def _lines(layers: Sequence[Lines], theme: str) -> Columns | None:
    return _joined(
        [
            {"layer": [layer.name], "xs": [x], "ys": [y], "width": [layer.width], "dash": [layer.dash]}
            | {"colour": _rgba(layer.colour, alpha, theme, 1)}
            for layer in layers
            for x, y, alpha in layer.paths()
            if len(x)
        ]
    )


def _texts(layers: Sequence[Texts], theme: str) -> Columns | None:
    parts = []
    for layer in layers:
        x, y, texts = layer.numbers().values()
        style = {
            "layer": layer.name,
            "size": f"{layer.size}px",
            "align": layer.align,
            "baseline": layer.baseline,
        }
        parts.append(
            {"x": x.astype(float), "y": y.astype(float), "text": list(texts)}
            | {"colour": _rgba(layer.colour, layer.alpha, theme, len(x))}
            | {key: [value] * len(x) for key, value in style.items()}
        )
    return _joined(parts)


_KINDS: dict[str, tuple[type, Callable[[Any, str], Columns | None]]] = {
    "boxes": (Boxes, _boxes),
    "areas": (Area, _areas),
    "lines": (Lines, _lines),
    "points": (Points, _points),
    "texts": (Texts, _texts),
}
