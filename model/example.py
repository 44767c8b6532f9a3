"""The fit that ships with the product."""

from pathlib import Path

from snplateau.model.registry import SHIPPED


def example_path() -> Path:
    """The file of a small fit of a simulated survey, which ships with the package.

    Returns
    -------
    pathlib.Path
        A converged `coupled` fit of 20 simulated SNe in grizy, with their individual fits.

    Examples
    --------
    >>> from snplateau.model import example_path
    >>> example_path().name
    'example.nc'
    """
    return SHIPPED / "example.nc"
