"""Where the work of a long run waits until its result is written, so that a repeated run can take it up.

- A continued run repeats about 15 s of sampling, the batches under way, or one of the four rounds in which
  `mixture` learns its classes. Stan repeats an unfinished warm-up.
- A run takes up only the work of the same data and options, also after an upgrade, unless the model or the
  sampler's moves have changed. Other work stays in the folder, and the run says so: repeat its command to
  finish it, or delete the folder.
- With `--resume`, `fit` refuses to start if the folder holds only other runs' work, and names what differs.
  Batches are judged one by one, so those whose data have changed are simply fitted again.

On shared and full disks:

- The file system cannot lock, or another program holds the file: the fit is read and written without a lock.
  For xarray and ArviZ themselves, set `HDF5_USE_FILE_LOCKING=FALSE`.
- Two runs have one output where nothing can be locked: neither is refused, and the whole result of the one
  that ends last stays.
- A finished fit or table of types cannot be saved: the command fails and names the cause. The finished work
  stays in the checkpoint: make room and repeat the command, which then only writes the file.
- A checkpoint cannot be written: the work goes on, with a warning. Make room before it ends, or only the last
  checkpoint that fitted is kept. Under a stored population the run stops, and keeps its finished batches.
- The temporary folder is full: Stan's chains, the rows of a large survey and the dashboard's uploads go
  there. The work stops and says so. `TMPDIR` names another folder.
- A report, a table, a survey or a review mark cannot be written: the cause is named, and an older file stays
  as it was.
- The compiled sampler cannot be cached, as on a full home quota: the fit goes on, and compiles it every time.
  `NUMBA_CACHE_DIR` names another folder.
"""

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
