"""A frame's layers as Bokeh glyphs: one glyph for each kind of layer, with every style in its columns.

So a new chart changes only the columns of data sources, and never the figure that draws them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import MultiLine, Patches, Quad, Scatter, Text

from snplateau.dashboard.charts.chart import Area, Boxes, Lines, Points, Texts
from snplateau.dashboard.charts.theme import FONT, colour

Columns = dict[str, Any]
_SHORT = 100
_DASHES = {"dotted": "2 3"}  # Bokeh's own dots run together in a thick line.


@dataclass(frozen=True)
class GlyphKind:
    """``columns`` turns layers of the class ``layer`` into a source's data, whose columns ``fields`` name."""

    layer: type
    glyph: type
    columns: Callable[[Any, str], Columns | None]
    fields: Mapping[str, Any]


def for_sending(columns: Columns) -> Columns:
    """With short arrays as lists. Each array is two messages of its own, which cost more than 100 numbers."""

    def light(cells: Any) -> Any:
        if isinstance(cells, np.ndarray):
            return cells if len(cells) > _SHORT else cells.tolist()
        return [light(cell) for cell in cells] if len(cells) and isinstance(cells[0], np.ndarray) else cells

    return {name: light(cells) for name, cells in columns.items()}


def _rgba(role: str, alpha: Any, theme: str, count: int) -> np.ndarray:
    """Colours packed as 0xRRGGBBAA, which Bokeh reads without parsing."""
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
            {"layer": [layer.name], "xs": [x], "ys": [y], "width": [layer.width], "dash": [dash]}
            | {"colour": _rgba(layer.colour, alpha, theme, 1)}
            for layer in layers
            for dash in [_DASHES.get(layer.dash, layer.dash)]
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
            "font_size": f"{layer.size}px",
            "align": layer.align,
            "baseline": layer.baseline,
        }
        parts.append(
            {"x": x.astype(float), "y": y.astype(float), "text": list(texts)}
            | {"colour": _rgba(layer.colour, layer.alpha, theme, len(x))}
            | {key: [value] * len(x) for key, value in style.items()}
        )
    return _joined(parts)


GLYPH_KINDS = {
    "boxes": GlyphKind(
        Boxes,
        Quad,
        _boxes,
        {"left": "x_low", "right": "x_high", "bottom": "y_low", "top": "y_high"}
        | {"fill_color": "colour", "line_color": None},
    ),
    "areas": GlyphKind(Area, Patches, _areas, {"fill_color": "colour", "line_color": None}),
    "lines": GlyphKind(
        Lines, MultiLine, _lines, {"line_color": "colour", "line_width": "width", "line_dash": "dash"}
    ),
    "points": GlyphKind(
        Points,
        Scatter,
        _points,
        {"size": "size", "marker": "marker", "line_color": "colour", "fill_color": "fill"},
    ),
    "texts": GlyphKind(
        Texts,
        Text,
        _texts,
        {"text_color": "colour", "text_font": {"value": FONT}}
        | {f"text_{name}": {"field": name} for name in ("font_size", "align", "baseline")},
    ),
}
"""In the order of drawing."""
