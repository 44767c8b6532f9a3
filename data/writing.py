"""Writing files whole or not at all: they are made in a scratch folder, and then moved into place."""

import errno
import io
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from snplateau.data.errors import SnplateauError
from snplateau.data.locking import SCRATCH_PREFIX, scratch_prefix, sole_writer

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""A full disk, a full quota, and a limit on the size of a file."""


class WriteError(SnplateauError):
    """The system refused to write a file."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch file that takes the place of ``path`` if the block succeeds, and vanishes otherwise."""
    with _scratch_beside(Path(path)) as scratch:
        yield scratch / "partial"
        _move({scratch / "partial": Path(path).resolve()})


@contextmanager
def replacing_in(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into ``folder``, which may be new, only once all are written."""
    with naming_errors(folder), sole_writer(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=folder) as scratch:
            yield Path(scratch)
            _move({file: folder / file.name for file in Path(scratch).iterdir()})


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises unless a file can be written here, so that no work is done only to be lost."""
    with _scratch_beside(Path(path)):
        pass


def check_replaceable(
    path: str | os.PathLike[str],
    what: str,
    is_same_kind: Callable[[Path], bool],
    inputs: Iterable[str | os.PathLike[str]] = (),
) -> None:
    """As `check_writable`, and a file that is there must be empty or of the same kind, and not an input."""
    check_writable(path)
    if not (old := Path(path)).exists():
        return
    for source in inputs:
        with suppress(OSError):
            if old.samefile(os.path.expanduser(source)):  # noqa: PTH111 (Path's raises on an unknown user)
                raise SnplateauError(f"Will not replace {path} with {what} made from it: name another file.")
    with suppress(OSError):
        if not old.stat().st_size or is_same_kind(old):
            return
    raise SnplateauError(f"Will not replace {path} with {what}: it is another kind of file, or damaged.")


def first_bytes(path: Path, n: int = 4096) -> bytes:
    with path.open("rb") as file:
        return file.read(n)


def write_whole(file: io.FileIO, content: bytes) -> None:
    """An unbuffered write takes what fits without complaint, and only the next one fails."""
    while content:
        content = content[file.write(content) :]


def _move(targets: dict[Path, Path]) -> None:
    """All are flushed before any is moved, since a network's disk may say only then that it is full."""
    for path in targets:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    for path, target in targets.items():
        path.replace(target)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    with naming_errors(path):
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise WriteError(f"Cannot write {path}: it is {'a folder' if path.is_dir() else 'not a file'}.")
        if target.exists() and not os.access(target, os.W_OK):
            raise WriteError(f"Cannot write {path}: it is read-only.")
        if not target.parent.is_dir():
            raise WriteError(f"Cannot write {path}: there is no folder {path.parent}.")
        with (
            sole_writer(path),
            tempfile.TemporaryDirectory(prefix=scratch_prefix(target), dir=target.parent) as folder,
        ):
            yield Path(folder)


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Turns the system's error into a `WriteError` that names this path."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else "the write failed"
        raise WriteError(f"Cannot write {path}: {cause}.") from error
