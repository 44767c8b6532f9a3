"""The light curve, its priors, the samplers and the fit file."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from snplateau.model.classifying import classify
    from snplateau.model.example import example_path
    from snplateau.model.fitting import fit
    from snplateau.model.forecasting import forecast
    from snplateau.model.io.fitfile import load_fit, save_fit
    from snplateau.model.results.comparison import compare
    from snplateau.model.results.diagnostics import verdict
    from snplateau.model.results.for_arviz import to_arviz
    from snplateau.model.results.prediction import predict
    from snplateau.model.results.summary import sn_table, summarise
    from snplateau.model.simulation import simulate

__all__ = [
    "classify",
    "compare",
    "example_path",
    "fit",
    "forecast",
    "load_fit",
    "predict",
    "save_fit",
    "simulate",
    "sn_table",
    "summarise",
    "to_arviz",
    "verdict",
]

# Imported on first use, so that reading a fit does not wait for the samplers.
_MODULES = {
    "classify": "classifying",
    "compare": "results.comparison",
    "example_path": "example",
    "fit": "fitting",
    "forecast": "forecasting",
    "load_fit": "io.fitfile",
    "predict": "results.prediction",
    "save_fit": "io.fitfile",
    "simulate": "simulation",
    "sn_table": "results.summary",
    "summarise": "results.summary",
    "to_arviz": "results.for_arviz",
    "verdict": "results.diagnostics",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
