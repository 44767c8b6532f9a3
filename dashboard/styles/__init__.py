"""The stylesheets of the page and the report."""

import functools
from pathlib import Path


@functools.cache
def stylesheet(name: str) -> str:
    """The text of ``name.css`` in this folder."""
    return Path(__file__).with_name(f"{name}.css").read_text("utf-8")
