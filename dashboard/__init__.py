"""The dashboard, and its plots and views for a notebook."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from snplateau.dashboard.notebook import plot, save_plot, view
    from snplateau.dashboard.report.document import write_report

__all__ = ["plot", "save_plot", "view", "write_report"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that a command which draws nothing does not wait for Panel."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "report.document" if name == "write_report" else "notebook"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
