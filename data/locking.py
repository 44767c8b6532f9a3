"""One run at a time writes to a place."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from snplateau.data.errors import SnplateauError

SCRATCH_PREFIX = ".snplateau-"


def scratch_prefix(target: Path) -> str:
    """How the names of this file's lock and scratch folders begin. Its own name may be too long for that."""
    return f"{SCRATCH_PREFIX}{hashlib.sha256(os.fsencode(os.path.normcase(target.name))).hexdigest()[:12]}-"


def _remove_scratch(target: Path) -> None:
    """Removes what a killed run left half written of this file."""
    for scratch in target.parent.glob(f"{scratch_prefix(target)}*/"):
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def sole_writer(path: str | os.PathLike[str]) -> Iterator[None]:
    """Refuses other processes and threads that would write this file or folder, by any path to it.

    The lock is the system's, so it ends with its process, however that ends. Where the file system has no
    locks the work goes on without one: files are replaced whole, so the run that ends last then wins.
    """
    target = Path(os.path.realpath(path))
    file = target.parent / f"{scratch_prefix(target)}lock"
    # As a singleton it lets its own thread in again. A soft lock, which is a mere file, would outlast a kill.
    lock = FileLock(file, mode=0o666, blocking=False, is_singleton=True, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        raise SnplateauError(
            f"Another run is writing {path}: wait for it to end, or choose another name."
        ) from None
    except OSError:
        pass
    try:
        if lock.lock_counter == 1:
            _remove_scratch(target)
        yield
    finally:
        if lock.lock_counter <= 1:
            with suppress(OSError):
                file.unlink()
        lock.release()
