"""Whether an uploaded file holds a posterior. It is opened in a worker first, since damage can crash HDF5."""

import contextlib
import os
import re
from pathlib import Path

import h5py

from snplateau.dashboard.library import safe_name
from snplateau.data.errors import SnplateauError

_MOST_PACKING = 10  # A fit's draws compress by about a third.
_SLACK_BYTES = 100_000_000


def vet_upload(files: list[Path]) -> Path:
    """The one file to keep: that which was uploaded, or one made of CmdStan's CSV files beside them."""
    from snplateau.model.stan.foreign import is_stan_output

    if len(files) == 1 and not is_stan_output(files[0]):
        vet_fit(files[0])
        return files[0]
    try:
        return join_chains(files, files[0].parent)
    except SnplateauError as error:
        raise SnplateauError(str(error).replace(f"{files[0].parent}{os.sep}", "")) from error


def join_chains(chains: list[Path], folder: Path) -> Path:
    """Writes the CSV files of a run of Stan as one netCDF file, which is named after them."""
    from snplateau.model import load_posterior, save_fit

    file = folder / f"{safe_name(re.sub(r'[-_][0-9]+$', '', chains[0].resolve().stem))}.nc"
    save_fit(load_posterior(chains), file)
    return file


def vet_fit(path: Path) -> None:
    """Raise unless every byte reads, none lies in another file, and the draws can be summarised."""
    from snplateau.model.io.netcdf import open_file
    from snplateau.model.opening import load_posterior, not_a_posterior
    from snplateau.model.results.summary import summarise

    try:
        with open_file(path) as file:
            _read_through(file, path)
        with contextlib.chdir(path.parent), load_posterior(Path(path.name), lazy=True) as fit:
            summarise(fit)
    except (SnplateauError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage with half a dozen kinds of exception.
        raise SnplateauError(f"{path.name} is damaged, or {not_a_posterior(path)}.") from error


def _read_through(file: h5py.File, path: Path) -> None:
    from snplateau.model.io.netcdf import check_self_contained

    arrays = check_self_contained(file, path)
    if sum(array.nbytes for array in arrays) > _MOST_PACKING * path.stat().st_size + _SLACK_BYTES:
        raise SnplateauError(f"{path.name} unpacks to far more than a fit of its size would.")
    for array in arrays:
        for part in array.iter_chunks() if array.chunks and array.size else [()]:
            array[part]
