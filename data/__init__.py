"""Photometry in: readers, the Survey, bands, K-corrections and downloads."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from snplateau.data.errors import SnplateauError

if TYPE_CHECKING:
    from snplateau.data.brokers.fetching import fetch_survey
    from snplateau.data.reading.read import read_survey
    from snplateau.data.survey import Survey

__all__ = ["SnplateauError", "Survey", "fetch_survey", "read_survey"]

_HOMES = {"Survey": "survey", "read_survey": "reading.read", "fetch_survey": "brokers.fetching"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command's help does not wait for pandas."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
