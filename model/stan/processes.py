"""Running Stan's jobs side by side, and finding the cause when one fails."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from snplateau.data.errors import SnplateauError
from snplateau.data.writing import NO_ROOM
from snplateau.model.sampling.processes import Worker
from snplateau.model.stan.worker import attempt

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


def run_jobs(
    jobs: Sequence[Callable[[], Any]], folder: Path, failure: str, tick: Callable[[], bool | None]
) -> list[Any]:
    """Runs all jobs at once in a `scratch` folder, until they are done, one fails or ``tick`` returns true.

    Returns the results of those that finished. Job 0 prints into ``0.log``, and so on. ``tick`` is called
    about once a second. ``failure`` opens the sentence that reports a failed job.
    """
    running: dict[Future[Any], tuple[Worker, Path]] = {}
    results = []
    with ThreadPoolExecutor(max(len(jobs), 1)) as waiters, ExitStack() as stack:
        for i, job in enumerate(jobs):
            with (log := folder / f"{i}.log").open("wb") as file:
                worker = Worker(scratch=folder, log=file, environment={"OMP_NUM_THREADS": "1"})
            stack.callback(worker.stop)
            running[waiters.submit(worker.call, attempt, job)] = worker, log
        while running and not tick():
            for future in wait(running, TICK_SECONDS, FIRST_EXCEPTION).done:
                worker, log = running.pop(future)
                if error := future.exception():
                    (folder / "room").write_bytes(bytes(2**20))  # Raises if the disk is full: Stan does not.
                    raise SnplateauError(f"{failure}: {_cause(error, worker.status, log)}.")
                results.append(future.result())
                worker.stop()
    return results


def _cause(error: BaseException, status: int | None, log: Path) -> str:
    if status is None:
        return gist(str(error))
    last_words = gist(log.read_text(encoding="utf-8", errors="replace")) if status > 0 else ""
    return last_words or f"its process ended with status {status}"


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
