"""What a fit may take the place of."""

import os
from pathlib import Path

import h5py

from snplateau.data.errors import SnplateauError
from snplateau.data.writing import check_writable


def check_replaceable(path: str | os.PathLike[str]) -> None:
    """As `check_writable`, and a file of another kind, such as the photometry, is not to be written over."""
    check_writable(path)
    target = Path(path)
    if target.is_file() and target.suffix != ".nc" and target.stat().st_size and not h5py.is_hdf5(target):
        raise SnplateauError(f"Will not replace {path} with a fit: it is another kind of file.")
