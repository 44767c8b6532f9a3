"""A worker process that stays between short calls."""

import atexit
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from snplateau.model.sampling.processes import Worker

Result = TypeVar("Result")


class WarmProcess:
    """A worker for short calls from any browser, one at a time.

    It stays, with its imports and compiled code, until it has been idle for ``idle_seconds``.
    """

    def __init__(self, *, idle_seconds: float) -> None:
        self._idle_seconds = idle_seconds
        self._process: Worker | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()
        atexit.register(self.stop)

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Wait for ``function(*arguments)``."""
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._process is None or self._process.status is not None:
                self.stop()
                self._process = Worker(niceness=5)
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
                self._process.stop()
                self._process = None
