"""What a fit may take the place of."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from snplateau.data import writing


def check_replaceable(path: str | os.PathLike[str], inputs: Iterable[Any] = ()) -> None:
    """Raises unless a fit can be written here, over nothing but an earlier fit that is not among ``inputs``.

    Those are paths, or fits that were read from a file. Anything else among them is ignored.
    """
    files = [each.encoding.get("source") if isinstance(each, xr.DataTree) else each for each in inputs]
    writing.check_replaceable(
        path, "a fit", _is_fit, [each for each in files if isinstance(each, str | os.PathLike)]
    )


def _is_fit(path: Path) -> bool:
    """A stored population has no photometry, and the light curves of a Stan job have no draws."""
    with path.open("rb") as stream, h5py.File(stream) as file:  # HDF5 takes no lock on a stream.
        return "format_version" in file.attrs and "posterior" in file and "observed_data" in file
