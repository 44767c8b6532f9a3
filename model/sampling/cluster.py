"""Running work on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from snplateau.data.errors import SnplateauError

CONNECT_SECONDS = 10

Key = TypeVar("Key")
Result = TypeVar("Result")


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A Dask client for a scheduler's address. A Client or None is passed through, and left open."""
    if not isinstance(scheduler, str):
        yield None if scheduler is None else _checked(scheduler)
        return
    try:
        from distributed import Client
    except ImportError:
        raise SnplateauError(
            "A scheduler needs Dask: install snplateau with its extra, as in pip install '.[cluster]'."
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SnplateauError(f"No Dask scheduler answered at {scheduler}.") from error
    with client:
        yield _checked(client)


def _checked(client: Any) -> Any:
    """Tasks are pickled, and the scheduler unpickles them too. Workers that join later go unchecked."""
    if client.status != "running":
        raise SnplateauError(f"The Dask client is not connected to a scheduler: it is {client.status}.")
    with _cluster_failures(client):
        workers = client.run(version, "snplateau", on_error="return")
        found = {f"worker at {address}": theirs for address, theirs in workers.items()}
        try:
            found["scheduler"] = client.run_on_scheduler(version, "snplateau")
        except PackageNotFoundError as error:
            found["scheduler"] = error
    for who, theirs in found.items():
        if not isinstance(theirs, str | PackageNotFoundError):
            raise SnplateauError(
                f"The Dask {who} did not answer its scheduler: restart it, or open its port to it."
            ) from theirs
        if theirs != (ours := version("snplateau")):
            has = f"snplateau {theirs}" if isinstance(theirs, str) else "no snplateau"
            raise SnplateauError(f"The Dask {who} has {has}: install version {ours} there.")
    return client


def threads(client: Any = None) -> int:
    """How many tasks can run at once: on the cluster, or else on the cores that this process may use."""
    if client is not None:
        with _cluster_failures(client):
            return sum(client.nthreads().values())
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_thread_each() -> threadpool_limits:
    """A context for our own threads. Our matrices are small, and BLAS's threads would double the CPU time."""
    import scipy.linalg  # noqa: F401 - SciPy has a BLAS of its own, which must be loaded to be limited.

    return threadpool_limits(1, "blas")


def as_finished(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Key, tuple[Any, ...]]],
    client: Any,
    waiting: Callable[[], None],
) -> Iterator[tuple[Key, Result]]:
    """For each (key, arguments), the key and ``function(*arguments)``, in the order that they finish.

    Tasks are taken only as there is room for them, so memory does not grow with their number. ``waiting`` is
    called at least once a second. Dask runs the task of a lost worker again on another.
    """
    executor = ThreadPoolExecutor(threads()) if client is None else client.get_executor(pure=False)
    call = function if client is None else partial(_on_worker, function)
    tasks, running = iter(tasks), dict[Future[Result], Key]()
    try:
        while True:
            room = 2 * max(threads(client), 1) - len(running)
            taken = list(islice(tasks, max(room, 0)))  # It may read files, which is not the cluster's job.
            with _cluster_failures(client):
                for key, arguments in taken:
                    running[executor.submit(call, *arguments)] = key
                finished = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
                results = [(running.pop(future), future.result()) for future in finished]
            if not running and not results:
                return
            yield from results
            waiting()
    finally:
        if client is None or client.status == "running":  # Otherwise Dask has dropped the tasks.
            for future in running:
                future.cancel()
            executor.shutdown(wait=False)


def _on_worker(function: Callable[..., Result], *arguments: Any) -> Result:
    """Dask reports a lost scheduler as an OSError, so a task's own must reach the client as another kind."""
    try:
        return function(*arguments)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        raise SnplateauError(f"A Dask worker could not read or write ({cause}).") from error


@contextmanager
def _cluster_failures(client: Any) -> Iterator[None]:
    if client is None:
        yield
        return
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker as error:
        raise SnplateauError("Several workers in turn died on one task: they may lack memory.") from error
    except ImportError as error:
        raise SnplateauError(f"A worker has no {error.name}: install snplateau on each.") from error
    except Exception as error:
        # A client with no connection fails in many ways, such as by an AttributeError.
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        closed = ", and the client is closed" if client.status in ("closing", "closed") else ""
        raise SnplateauError(f"The connection to the Dask scheduler was lost{closed}.") from error
