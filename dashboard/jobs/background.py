"""Slow work for one page, done off the server's loop."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import panel as pn

from snplateau.data.errors import SnplateauError
from snplateau.model.sampling.processes import unexpected

Result = TypeVar("Result")
_Request = tuple[Callable[[], Any], Callable[[Any], None], Callable[[str], None]]


class BackgroundTask:
    """Only the latest request matters: those that it overtakes are not started, or not answered."""

    def __init__(self) -> None:
        self._latest: _Request | None = None
        self._waiting: _Request | None = None
        self._busy = False
        self._lock = threading.Lock()

    def run(
        self, work: Callable[[], Result], done: Callable[[Result], None], failed: Callable[[str], None]
    ) -> None:
        """Do ``work`` in a thread. Then the page gets its result in ``done``, or a sentence in ``failed``."""
        with self._lock:
            self._latest = self._waiting = (work, done, failed)
            if not self._busy:
                self._busy = True
                threading.Thread(target=self._work, args=(pn.state.curdoc,), daemon=True).start()

    def drop(self) -> None:
        """Answer no request made so far."""
        with self._lock:
            self._latest = self._waiting = None

    def _next(self) -> _Request | None:
        with self._lock:
            request, self._waiting = self._waiting, None
            self._busy = request is not None
            return request

    def _work(self, document: Any) -> None:
        while (request := self._next()) is not None:
            answer = partial(self._answer, request, _outcome(*request))
            if document is None:
                answer()
            elif document.session_context is not None:  # None once the page has closed.
                # Panel drops the changes that are made while a page is still loading.
                document.add_next_tick_callback(partial(pn.state.onload, answer))

    def _answer(self, request: _Request, outcome: Callable[[], None]) -> None:
        if request is self._latest:
            with pn.io.hold():  # In one message, or Panel's changes and Bokeh's could arrive out of order.
                outcome()


def _outcome(
    work: Callable[[], Any], done: Callable[[Any], None], failed: Callable[[str], None]
) -> Callable[[], None]:
    try:
        return partial(done, work())
    except SnplateauError as error:
        return partial(failed, str(error))
    except Exception as error:
        logging.getLogger(__name__).exception("Work for a page failed")
        return partial(failed, unexpected(error))
