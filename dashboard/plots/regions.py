"""A brushed box as text for the URL: ``plateau:80:90;m50:-17:-16.5``."""

import math
from collections.abc import Mapping

Bounds = Mapping[str, tuple[float, float]]
"""The least and greatest value of each named quantity."""


def write_region(bounds: Bounds) -> str:
    """Each end to a thousandth of the width, which is finer than a hand can drag."""
    parts = []
    for name, (low, high) in bounds.items():
        scale = min(high - low, low) if low > 0 else high - low  # On a log axis the low end may be tiny.
        places = max(3 - math.floor(math.log10(scale)), 0) if scale > 0 else 6
        parts.append(f"{name}:{low:.{places}f}:{high:.{places}f}")
    return ";".join(parts)


def read_region(text: str) -> dict[str, tuple[float, float]]:
    """A part that is not a name and two numbers is passed over, like any choice that is not on offer."""
    bounds = {}
    for part in text.split(";"):
        name, *ends = part.rsplit(":", 2)
        try:
            low, high = sorted(map(float, ends))
        except ValueError:
            continue
        if math.isfinite(low + high):
            bounds[name] = low, high
    return bounds
