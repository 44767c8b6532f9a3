"""The fits that ship with the product."""

from pathlib import Path

from snplateau.data.errors import SnplateauError
from snplateau.model.registry import DEFAULT_MODEL, SHIPPED

_EXAMPLES = {"smooth": "example_smooth.nc", "coupled": "example.nc"}


def example_path(model: str = DEFAULT_MODEL) -> Path:
    """The file of a small fit of a simulated survey, which ships with the package.

    Parameters
    ----------
    model : {"smooth", "coupled"}
        The model of the fit. Its SNe were drawn from the population ``snii`` or ``ps1``.

    Returns
    -------
    pathlib.Path
        A converged fit of simulated SNe in grizy, with their individual fits.

    Raises
    ------
    SnplateauError
        If no example of that model ships.

    Examples
    --------
    >>> from snplateau.model import example_path
    >>> example_path().name
    'example_smooth.nc'
    """
    if model not in _EXAMPLES:
        raise SnplateauError(f"There is no example of {model!r}: choose from {', '.join(_EXAMPLES)}.")
    return SHIPPED / _EXAMPLES[model]
