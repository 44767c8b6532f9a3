"""Ctrl-C that always stops the work."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Raises a `KeyboardInterrupt` again that Python has dropped.

    Python drops any exception in a finalizer (``__del__``, or a weak reference's callback), and reading HDF5
    files runs thousands of those. It reports each to `sys.unraisablehook`, which cannot raise either. A
    profile function can: it runs at the program's next call or return, and is removed once it has raised.
    """
    before = sys.unraisablehook

    def dropped(report: Any) -> None:
        if issubclass(report.exc_type, KeyboardInterrupt):
            sys.setprofile(interrupt)
        else:
            before(report)

    def interrupt(frame: FrameType, *_: Any) -> None:
        if frame.f_code is not dropped.__code__:
            raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():  # Only that one is ever interrupted.
        yield
        return
    sys.unraisablehook = dropped
    try:
        yield
    finally:
        sys.unraisablehook = before
