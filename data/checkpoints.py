"""Where the work of a long run waits until its result is written, so that a repeated run can take it up."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from snplateau.data.errors import SnplateauError
from snplateau.data.locking import sole_writer
from snplateau.data.writing import WriteError, naming_errors, replacing

FilePath = str | os.PathLike[str]

_OUR_FILES = ("*.npz", "batch-*.json", "types-*.json")
_say = logging.getLogger(__name__).warning


class Checkpoint:
    """One run's files in a folder.

    Each is named by a hash of all that it depends on. So a run finds the work of the same data and options,
    and never reads, replaces or removes any other. With ``resume``, the user counts on there being some.
    """

    def __init__(self, folder: Path, *, resume: bool = False) -> None:
        self.folder, self.resume = folder, resume
        self.taken_up = False
        self._own: set[Path] = set()
        self._warned = False

    def own(self, name: str) -> Path:
        """A file of this run, which may not exist yet."""
        self._own.add(self.folder / name)
        return self.folder / name

    def take_up(self) -> None:
        """Says, once, that work was found here."""
        if not self.taken_up:
            _say(f"Continuing from the checkpoint {self.folder}.")
        self.taken_up = True

    @property
    def notes(self) -> list[str]:
        """For a fit, whose wall time is only that of its last run."""
        return ["Continued from the checkpoint of an earlier run."] if self.taken_up else []

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """As `replacing`, for a file of this run."""
        with naming_errors(self.folder):
            self.folder.mkdir(exist_ok=True)
        with replacing(self.own(name)) as scratch:
            yield scratch

    @contextmanager
    def if_there_is_room(self) -> Iterator[None]:
        """Around a write that the run can finish without: its failure costs one warning."""
        try:
            yield
        except WriteError as error:
            if not self._warned:
                _say(f"{error} The work goes on without that checkpoint.")
            self._warned = True

    def has_work(self) -> bool:
        return any(path.exists() for path in self._own)

    def clear(self) -> None:
        """Removes this run's files and what a kill left half written, and the folder if that empties it."""
        with suppress(OSError):
            for path in self._own:
                with sole_writer(path):  # Which clears its scratch and its lock.
                    path.unlink(missing_ok=True)
            self.folder.rmdir()
        if any(any(self.folder.glob(pattern)) for pattern in _OUR_FILES):
            _say(
                f"{self.folder} still holds the work of a run with other data or options: "
                "repeat that run to finish it, or delete the folder."
            )


def folder_beside(output: FilePath) -> Path:
    """The checkpoint of a run that names none."""
    return Path(f"{output if Path(output).name not in ('', '..') else Path(output).resolve()}.checkpoint")


@contextmanager
def long_run(output: FilePath | None, folder: FilePath | None, resume: bool) -> Iterator[Checkpoint | None]:
    """A run that has its ``output`` and its checkpoint to itself.

    The checkpoint is in ``folder``, or else beside the output. With neither, the run has none.
    """
    with ExitStack() as locks:
        if output is not None:
            locks.enter_context(sole_writer(output))
            folder = folder or folder_beside(output)
        if folder is None:
            if resume:
                raise SnplateauError("To resume, name the checkpoint or the output.")
            yield None
            return
        checkpoint = Checkpoint(Path(folder), resume=resume)
        if checkpoint.folder.exists() and not checkpoint.folder.is_dir():
            raise SnplateauError(f"The file {folder} is in the way of the checkpoint: move it.")
        if not checkpoint.folder.parent.is_dir():
            raise SnplateauError(f"Cannot write {folder}: there is no folder {checkpoint.folder.parent}.")
        locks.enter_context(sole_writer(folder))
        if resume and not checkpoint.folder.exists():
            _say(f"There is no checkpoint {folder}, so the work starts from the beginning.")
        try:
            yield checkpoint
        except WriteError as error:
            if not checkpoint.has_work():
                raise
            cause = str(error).removesuffix(".")
            raise WriteError(f"{cause}, but the work is kept in {folder}: run again to finish.") from error
        if checkpoint.has_work():
            _say(f"The checkpoint {folder} is kept, so that the same run with more time can continue.")
