"""Writing where the disk may be full."""

import errno
import os
import shutil
import sys
from pathlib import Path

from snplateau.data.writing import NO_ROOM


def check_room(path: Path, n_bytes: int) -> None:
    """Raises OSError unless the scratch file ``path``, which it may empty, could grow to this size."""
    if sys.platform == "linux":
        with path.open("wb") as file:
            try:
                os.posix_fallocate(file.fileno(), 0, n_bytes)  # Unlike the free space, this heeds a quota.
            except OSError as error:
                if error.errno in NO_ROOM:
                    raise
            file.truncate(0)
    elif shutil.disk_usage(path.parent).free < n_bytes:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
