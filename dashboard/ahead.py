"""Drawing views before they are asked for, since a first drawing costs four times a later one."""

import contextlib
import time
from collections.abc import Iterator
from typing import ClassVar

from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.body import Body
from snplateau.dashboard.views import view_class
from snplateau.dashboard.views.base import CardsView, View
from snplateau.data.errors import SnplateauError

_VIEWS = ("curves", "population", "traces", "joint", "sample", "model")
_MOST_SNE = 1000
"""Past this, cards that nobody asked for would keep the server from its visitors for too long."""
_QUIET_SECONDS = 0.5


class Ahead:
    """Adds to a page's ``views`` a card at a time, so that a click never waits for more than one."""

    _quiet_from: ClassVar[float] = 0.0

    @classmethod
    def give_way(cls) -> None:
        """Some visitor has asked for something. A server that is busy draws ahead for nobody."""
        cls._quiet_from = time.monotonic() + _QUIET_SECONDS

    def __init__(self, selection: Selection, views: dict[str, View], body: Body) -> None:
        self._selection, self._views, self._body = selection, views, body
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
            view: CardsView = view_class(name)(self._selection)
            self._views[name] = view
            self._body.keep(view.panel)
            yield True
            for area in view.cards:
                # A visit will meet the same error, and say so.
                with self._selection.as_if_in(name), contextlib.suppress(Exception):
                    view.show_only(area)
                yield True
