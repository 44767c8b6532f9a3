"""The views. Each wires plots to the selection."""

import importlib
from typing import Any

VIEWS = {
    "curves": "Light curves",
    "population": "Population",
    "traces": "Traces",
    "joint": "Joint",
    "sample": "Sample",
    "model": "Model",
    "fit": "New fit",
    "forecast": "Forecast",
}
"""Each view's name in the URL, and on its tab. The view ``joint`` is the class ``joint.JointView``."""


def view_class(name: str) -> Any:
    """Imported when first shown, so that the first page waits for no other."""
    return getattr(importlib.import_module(f"{__name__}.{name}"), f"{name.capitalize()}View")
