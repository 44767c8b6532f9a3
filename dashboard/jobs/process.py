"""The server's handle on a worker process."""

import atexit
import contextlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from snplateau.dashboard.jobs import worker
from snplateau.data.errors import SnplateauError

Result = TypeVar("Result")


class Process:
    """A worker, started at once. It removes the folder ``scratch`` when it ends."""

    def __init__(self, *, niceness: int, scratch: Path | None = None) -> None:
        # In a session of its own it does not hear the terminal's Ctrl-C: the server stops it, in order.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", worker.__name__, str(niceness), str(scratch or "")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    @property
    def alive(self) -> bool:
        """Whether it can take a call."""
        return self._child.poll() is None

    def call(
        self, function: Callable[..., Result], *arguments: Any, report: Callable[[Any], None] | None = None
    ) -> Result:
        """Wait for ``function(*arguments)``. With ``report``, the function is given one that relays to it."""
        assert self._child.stdin and self._child.stdout
        with contextlib.suppress(OSError, ValueError):  # A worker that has gone shows as no reply.
            worker.send(self._child.stdin, (function, arguments, report is not None))
        while (reply := worker.receive(self._child.stdout)) is not None:
            kind, content = pickle.loads(reply)
            if kind == "result":
                return content
            if kind == "error":
                raise SnplateauError(content)
            if report is not None:
                report(content)
        self.stop()
        raise SnplateauError("Its process was ended from outside, as happens when memory runs out.")

    def stop(self) -> None:
        """End it and everything that it started, and wait until they have gone."""
        assert self._child.stdin
        family = worker.descendants(self._child.pid) if self.alive else []
        with contextlib.suppress(OSError):
            self._child.stdin.close()
        try:
            self._child.wait(worker.GRACE_SECONDS + 1)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        worker.kill(family)

    def close(self) -> None:
        """`stop`, from the thread that makes the calls, and let go of the pipes."""
        assert self._child.stdout
        self.stop()
        self._child.stdout.close()


class WarmProcess:
    """A worker for short calls from any browser, one at a time.

    It stays, with its imports and compiled code, until it has been idle for ``idle_seconds``.
    """

    def __init__(self, *, idle_seconds: float) -> None:
        self._idle_seconds = idle_seconds
        self._process: Process | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()
        atexit.register(self.stop)

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Wait for ``function(*arguments)``."""
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._process is None or not self._process.alive:
                self._process = Process(niceness=5)
            try:
                return self._process.call(function, *arguments)
            finally:
                self._timer = threading.Timer(self._idle_seconds, self._retire)
                self._timer.daemon = True
                self._timer.start()

    def stop(self) -> None:
        """End the worker, even in the middle of a call."""
        if (process := self._process) is not None:
            process.stop()

    def _retire(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.close()
                self._process = None
