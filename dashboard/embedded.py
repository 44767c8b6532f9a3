"""The dashboard, or one page of it, as a part of the user's notebook or Panel app."""

from collections.abc import Mapping
from typing import Any, ClassVar
from urllib.parse import parse_qsl

import panel as pn
import param

from snplateau.dashboard.library import Library
from snplateau.dashboard.page import Page
from snplateau.data.errors import SnplateauError

_NOT_CHOICES = ("fit", "compare", "sn", "band")


class Embedded(pn.Column):
    """Its parameters follow the visitor's clicks, and setting one changes what is shown."""

    sn = param.String(doc="The chosen supernova.")
    band = param.String(doc="The chosen band.")
    choices = param.Dict(default={}, doc="The URL's other keys that have been set, as text.")
    listed = param.List(constant=True, doc="The SNe that pass the sample's filters and box, in its order.")

    _rename: ClassVar[Mapping[str, str | None]] = {
        **pn.Column._rename,
        **dict.fromkeys(("sn", "band", "choices", "listed")),
    }

    def __init__(self, library: Library, query: dict[str, str], *, tabs: bool) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._page = Page(library, query, embedded=True, tabs=tabs)
        self._follow()
        self._raise_notice()
        self._page.on_drawn = self._follow
        self.objects = [self._page.panel]
        self.param.watch(self._ask, ["sn", "band", "choices"])

    def _follow(self) -> None:
        selection = self._page.selection
        choices = {
            key: text for key, text in parse_qsl(selection.location.query()) if key not in _NOT_CHOICES
        }
        listed = selection.listed().index.tolist() if selection.sn else []
        self._shown = {"sn": selection.shown, "band": selection.band, "choices": dict(choices)}
        with param.edit_constant(self):
            self.param.update(sn=selection.shown, band=selection.band, choices=choices, listed=listed)

    def _ask(self, *events: Any) -> None:
        query = {
            name: getattr(self, name) for name in ("sn", "band") if getattr(self, name) != self._shown[name]
        }
        if self.choices != self._shown["choices"]:
            query |= dict.fromkeys(self._shown["choices"], "") | as_query(self.choices)
        if query:
            self._page.selection.ask(**query)
            self._raise_notice()

    def _raise_notice(self) -> None:
        if notices := self._page.selection.notices:
            raise SnplateauError(notices[0])


def as_query(choices: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(int(value) if isinstance(value, bool) else value) for key, value in choices.items()}
