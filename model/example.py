"""The fit that ships with the product."""

from pathlib import Path

SHIPPED = Path(__file__).parent / "shipped"


def example_path() -> Path:
    """The file of a small fit of a simulated survey."""
    return SHIPPED / "example.nc"
