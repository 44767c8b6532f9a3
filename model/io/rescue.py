"""A finished result that cannot be saved where it was asked for is kept somewhere else."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_data_path

from snplateau.data.writing import WriteError


def save_somewhere(write: Callable[[Path], None], output: str | os.PathLike[str], what: str = "fit") -> None:
    """Calls ``write(output)``. If that cannot be written, the error says where the result went instead."""
    try:
        write(Path(output))
    except WriteError as error:
        cause = str(error).removesuffix(".")
        # The user's data folder comes first, since a cluster's node may clear its temporary one after a job.
        for parent in (user_data_path("snplateau") / "rescued", None):
            if kept := _kept_in(parent, Path(output).name, write):
                raise WriteError(f"{cause}, so the {what} is kept as {kept}.") from error
        raise WriteError(f"{cause}, and neither your data folder nor the temporary one took it.") from error


def _kept_in(parent: Path | None, name: str, write: Callable[[Path], None]) -> Path | None:
    """The file, in a new private folder under ``parent`` or the system's temporary folder."""
    with contextlib.suppress(OSError):
        if parent is not None:
            parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="snplateau-", dir=parent))
        with contextlib.suppress(WriteError):
            write(folder / name)
            return folder / name
        folder.rmdir()
    return None
