"""Running work on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from snplateau.data.errors import SnplateauError

CONNECT_SECONDS = 10


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A ``distributed.Client`` for a scheduler's address. A Client, or None, is passed through and left open."""
    if not isinstance(scheduler, str):
        yield scheduler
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
        yield client
