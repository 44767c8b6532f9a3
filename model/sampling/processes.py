"""Calling functions in another process, which never outlives the one that started it.

A worker reads its calls from a pipe that closes however its parent ends, even by ``kill -9``. It then ends
with all that it started. ``multiprocessing`` cannot start it: that would run a user's script again unless the
script has a ``__main__`` guard, and it refuses to start anything from inside a pool's or Dask's worker.
"""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import psutil

from snplateau.data.errors import SnplateauError
from snplateau.data.writing import NO_ROOM

Result = TypeVar("Result")


class Worker:
    """A process, started at once, with a temporary folder of its own that ends with it.

    If its parent is killed, it also removes the folder ``scratch``. What it prints goes to ``log``, or else
    to the parent's standard error. ``environment`` adds to the parent's variables.
    """

    def __init__(
        self,
        *,
        niceness: int = 0,
        scratch: Path | None = None,
        log: IO[bytes] | None = None,
        environment: Mapping[str, str] = {},
    ) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="snplateau-", ignore_cleanup_errors=True)
        self._stopping = threading.Lock()
        folders: list[Any] = [self._temporary.name, *([scratch] if scratch else [])]
        # In a session of its own it does not hear the terminal's Ctrl-C: its parent stops it, in order.
        self._child: Any = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", __name__, str(niceness), *folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, "TMPDIR": self._temporary.name, **environment},
            start_new_session=True,
        )

    @property
    def status(self) -> int | None:
        """Its exit status, or None while it can take a call."""
        return self._child.poll()

    def call(
        self, function: Callable[..., Result], *arguments: Any, report: Callable[[Any], None] | None = None
    ) -> Result:
        """Wait for ``function(*arguments)``. With ``report``, the function is given one that relays to it."""
        with suppress(OSError, ValueError):  # A worker that has gone shows as no reply.
            _send(self._child.stdin, (function, arguments, report is not None))
        while reply := _receive(self._child.stdout):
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
        """End it and everything that it started, even in the middle of another thread's call."""
        with self._stopping:
            if self._child.returncode is None:
                _kill_descendants(self._child.pid)
                _kill_group(self._child.pid)
                self._child.wait()
            self._child.stdout.close()
            with suppress(OSError):
                self._child.stdin.close()
            self._temporary.cleanup()


def unexpected(error: Exception) -> str:
    """What a browser is told of a fault of ours, or of a lack of room that no other code has named."""
    if isinstance(error, MemoryError):
        return "The server ran out of memory."
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return f"The server could not write a file: {error.strerror}."
    return f"An unexpected {type(error).__name__} stopped it; the server's log has the details."


def _kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def _kill_group(leader: int) -> None:
    """A worker's group also holds what it has only just started, and what it left behind by dying."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(leader, signal.SIGTERM)
        else:
            os.killpg(leader, signal.SIGKILL)


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes | None:
    """One message, still pickled, or None once the other side has gone."""
    with suppress(EOFError, ValueError, pickle.UnpicklingError):
        return pickle.load(pipe)
    return None


def _answer(request: bytes, replies: IO[bytes]) -> tuple[str, Any]:
    try:
        function, arguments, reports = pickle.loads(request)
        options = {"report": lambda state: _send(replies, ("progress", state))} if reports else {}
        return "result", function(*arguments, **options)
    except SnplateauError as error:
        return "error", str(error)
    except Exception as error:
        traceback.print_exc()
        return "error", unexpected(error)


def _give_way(niceness: int) -> None:
    """Most Linux desktops share the cores by session, and count a process's niceness only within its own."""
    if sys.platform != "win32":
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(os.nice(niceness)))


def _serve(niceness: str, *folders: str) -> None:
    """The worker's side: its main thread makes the calls, while another listens for more, or for the end."""
    _give_way(int(niceness))
    # Libraries print on standard output. On Windows, importing NumPy hangs while a thread waits on standard
    # input (numpy/numpy#24290). So both pipes move aside.
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        while request := _receive(pipe):
            requests.put(request)
        leave()

    def leave() -> None:
        _kill_descendants(os.getpid())
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        _kill_group(os.getpid())

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            _send(replies, _answer(requests.get(), replies))
    leave()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
