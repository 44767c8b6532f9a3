"""The fits that ship with the product."""

from pathlib import Path

from snplateau.data.errors import SnplateauError
from snplateau.model.registry import SHIPPED

_EXAMPLES = {"coupled": "example.nc", "smooth": "example_smooth.nc"}


def example_path(model: str = "coupled") -> Path:
    """The file of a small fit of a simulated survey, which ships with the package.

    Parameters
    ----------
    model : {"coupled", "smooth"}
        The model of the fit. Its SNe were drawn from the population ``ps1`` or ``snii``.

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
    'example.nc'
    """
    if model not in _EXAMPLES:
        raise SnplateauError(f"There is no example of {model!r}: choose from {', '.join(_EXAMPLES)}.")
    return SHIPPED / _EXAMPLES[model]
