"""The fit that ships with the product."""

from pathlib import Path

from snplateau.model.registry import SHIPPED


def example_path() -> Path:
    """The file of a small fit of a simulated survey."""
    return SHIPPED / "example.nc"
