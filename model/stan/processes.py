"""Running workers so that none outlives its caller."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from snplateau.data.disks import NO_ROOM, check_room
from snplateau.data.errors import SnplateauError
from snplateau.model.stan import worker

TICK_SECONDS = 1.0


@contextmanager
def scratch(*, for_make: bool = False) -> Iterator[Path]:
    """A folder for workers. make cannot build under a path with spaces; on Windows cmdstanpy sees to that."""
    parent = (
        "/tmp" if for_make and os.name == "posix" and re.search(r"[\s~]", tempfile.gettempdir()) else None
    )
    try:
        with tempfile.TemporaryDirectory(
            prefix="snplateau-stan-", dir=parent, ignore_cleanup_errors=True
        ) as folder:
            yield Path(folder)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise SnplateauError(
            f"Cannot write Stan's files to {parent or 'the temporary folder, which TMPDIR names'}: "
            f"{os.strerror(error.errno).lower()}."
        ) from error


def run_jobs(jobs: Sequence[worker.Job], folder: Path, failure: str, tick: Callable[[], bool | None]) -> None:
    """Runs all jobs at once in a `scratch` folder, until they are done, one fails or ``tick`` returns true.

    ``tick`` is called about once a second. ``failure`` opens the sentence that reports a failed job.
    """
    with ExitStack() as stack:
        paths = [folder / f"{job['action']}-{i}.json" for i, job in enumerate(jobs)]
        running = {
            stack.enter_context(_started(job, path)): path for job, path in zip(jobs, paths, strict=True)
        }
        while running and not tick():
            with suppress(subprocess.TimeoutExpired):
                next(iter(running)).wait(TICK_SECONDS)
            for process in [process for process in running if process.poll() is not None]:
                path = running.pop(process)
                if process.returncode:
                    check_room(folder / "room", 2**20)  # On a full disk, a worker cannot write why it failed.
                    raise SnplateauError(f"{failure}: {_cause(path, process.returncode)}.")


@contextmanager
def _started(job: worker.Job, path: Path) -> Iterator[subprocess.Popen[bytes]]:
    path.write_text(json.dumps(job, default=os.fspath), encoding="utf-8")
    environment = os.environ | {"TMPDIR": str(path.parent), "OMP_NUM_THREADS": "1"}
    with path.with_suffix(".log").open("wb") as log:
        command = [sys.executable, "-P", "-u", worker.__file__, str(path)]
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True
        )
    with process:
        try:
            yield process
        finally:
            if process.poll() != 0:
                with suppress(ProcessLookupError, PermissionError):
                    worker.end_group(process.pid)
                process.wait()


def _cause(path: Path, code: int) -> str:
    for file in (path.with_suffix(".error"), path.with_suffix(".log")):
        if (
            code > 0
            and file.exists()
            and (text := file.read_text(encoding="utf-8", errors="replace")).strip()
        ):
            return gist(text)
    return f"its process ended with status {code}"


def gist(text: str) -> str:
    """The cause of a failure, out of pages of a compiler's or a sampler's output."""
    if stanc := re.search(
        r"((?:Syntax|Semantic) error).*?(line \d+).*?\n\s*-{9,}\n.*?-{9,}\n(.*)", text, re.S
    ):
        message = re.split(r"\n\s*\n|\nmake", stanc[3].strip())[0]
        cause = f"{stanc[1].lower()} in {stanc[2]}: {message}"
    else:
        lines = [line for line in text.splitlines() if line.strip()]
        telling = (line for mark in ("Exception: ", "error: ", "***") for line in lines if mark in line)
        cause = next(telling, " ".join(lines[-3:]))
    return " ".join(cause.replace("Exception: ", "").split())[:400].rstrip(".")
