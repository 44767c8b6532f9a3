"""Drawing views before they are asked for, since building figures costs several times what refilling does."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import ClassVar

from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views import VIEWS
from snplateau.dashboard.views.base import CardsView, View
from snplateau.data.errors import SnplateauError

_VIEWS = [name for name, view in VIEWS.items() if issubclass(view, CardsView) and view.drawn_ahead]
_MOST_SNE = 1000
"""Past this, cards that nobody asked for would keep the server from its visitors for too long."""
_QUIET_SECONDS = 0.5


class Prefetcher:
    """Adds to a page's ``views`` a card at a time, so that a click never waits for more than one.

    ``attach`` puts a new view on the page, out of sight.
    """

    _quiet_from: ClassVar[float] = 0.0

    @classmethod
    def give_way(cls) -> None:
        """Some visitor has asked for something. A server that is busy draws ahead for nobody."""
        cls._quiet_from = time.monotonic() + _QUIET_SECONDS

    def __init__(self, selection: Selection, views: dict[str, View], attach: Callable[[View], None]) -> None:
        self._selection, self._views, self._attach = selection, views, attach
        self._steps = self._every_step()

    def step(self) -> bool:
        """Add an empty view or fill one card, and say whether that was done."""
        if time.monotonic() < self._quiet_from or self._selection.view not in _VIEWS:
            return False
        try:
            n_sn = len(labels(self._selection.fit, "sn"))
        except SnplateauError:
            return False
        return n_sn <= _MOST_SNE and next(self._steps, False)

    def _every_step(self) -> Iterator[bool]:
        for name in _VIEWS:
            if name in self._views:
                continue
            view = self._views[name] = VIEWS[name](self._selection)
            assert isinstance(view, CardsView)
            for area in _areas(view):
                # A visit will meet the same error, and say so.
                with self._selection.as_if_in(name), contextlib.suppress(Exception):
                    view.show_only(area)
                self._attach(view)
                yield True


def _areas(view: CardsView) -> Iterator[str]:
    """First none, which lays the view out for its fit, and then each card that it has by then."""
    yield ""
    yield from list(view.cards)
