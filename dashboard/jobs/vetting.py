"""Whether an uploaded file is a whole fit. It is opened in a worker first, since damage can crash HDF5."""

import contextlib
from pathlib import Path

import h5py

from snplateau.data.errors import SnplateauError

_MOST_PACKING = 10  # A fit's draws compress by about a third.
_SLACK_BYTES = 100_000_000


def vet_fit(path: Path) -> None:
    """Raise unless every byte reads, none lies in another file, and the fit can be summarised."""
    from snplateau.model.io.fitfile import load_fit
    from snplateau.model.io.netcdf import open_file
    from snplateau.model.results.summary import summarise

    try:
        with open_file(path) as file:
            _read_through(file, path)
        with contextlib.chdir(path.parent), load_fit(path.name, lazy=True) as fit:
            summarise(fit)
    except (SnplateauError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage with half a dozen kinds of exception.
        raise SnplateauError(f"{path.name} is damaged, or is not a fit file.") from error


def _read_through(file: h5py.File, path: Path) -> None:
    from snplateau.model.io.netcdf import check_self_contained

    arrays = check_self_contained(file, path)
    if sum(array.nbytes for array in arrays) > _MOST_PACKING * path.stat().st_size + _SLACK_BYTES:
        raise SnplateauError(f"{path.name} unpacks to far more than a fit of its size would.")
    for array in arrays:
        for part in array.iter_chunks() if array.chunks and array.size else [()]:
            array[part]
