"""The other process: it makes the calls that arrive on standard input, and ends when that closes.

Only the server that started it can write there. Since the pipe closes however the server ends, even by
``kill -9``, a worker never outlives its server.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO, Any

import psutil

from snplateau.data.disks import NO_ROOM
from snplateau.data.errors import SnplateauError

GRACE_SECONDS = 3.0
"""How long an interrupted call has to tidy up before it is killed."""


def send(pipe: IO[bytes], message: Any) -> None:
    """Write one message."""
    body = pickle.dumps(message)
    pipe.write(len(body).to_bytes(8) + body)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """One message, still pickled, or None once the other side has gone."""
    size = int.from_bytes(pipe.read(8))
    body = pipe.read(size)
    return body if body and len(body) == size else None


def descendants(pid: int) -> list[psutil.Process]:
    """Every process that ``pid`` started, such as Stan's chains."""
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def kill(processes: list[psutil.Process]) -> None:
    """End those that still run."""
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def unexpected(error: Exception) -> str:
    """What a browser is told of a fault of ours, or of a full disk that no other code has named."""
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return f"The server could not write a file: {error.strerror}."
    return f"An unexpected {type(error).__name__} stopped it; the server's log has the details."


def _answer(request: bytes, replies: IO[bytes]) -> tuple[str, Any]:
    try:
        function, arguments, reports = pickle.loads(request)
        options = {"report": lambda state: send(replies, ("progress", state))} if reports else {}
        return "result", function(*arguments, **options)
    except SnplateauError as error:
        return "error", str(error)
    except MemoryError:
        return "error", "The server ran out of memory."
    except BrokenPipeError:
        raise
    except Exception as error:
        traceback.print_exc()
        return "error", unexpected(error)


def _listen(pipe: IO[bytes], requests: queue.Queue[bytes], scratch: str) -> None:
    while (request := receive(pipe)) is not None:
        requests.put(request)
    if os.name == "posix":
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        time.sleep(GRACE_SECONDS)
    _leave(scratch)


def _leave(scratch: str) -> None:
    kill(descendants(os.getpid()))
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _give_way(niceness: int) -> None:
    """Most Linux desktops share the cores by session, and count a process's niceness only within its own."""
    if hasattr(os, "nice"):
        lowered = os.nice(niceness)
        if os.getsid(0) == os.getpid():
            with contextlib.suppress(OSError):
                Path("/proc/self/autogroup").write_text(str(lowered))


def main(niceness: str, scratch: str) -> None:
    """Serve calls at a lower priority. The folder ``scratch``, if any, is removed at the end."""
    _give_way(int(niceness))
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not land among the replies.
    # On Windows, importing NumPy hangs while a thread waits on standard input (numpy/numpy#24290).
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    requests: queue.Queue[bytes] = queue.Queue()
    try:
        threading.Thread(target=_listen, args=(pipe, requests, scratch), daemon=True).start()
        while True:
            send(replies, _answer(requests.get(), replies))
    except (KeyboardInterrupt, BrokenPipeError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    finally:
        _leave(scratch)


if __name__ == "__main__":
    main(*sys.argv[1:])
