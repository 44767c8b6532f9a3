"""A view's controls. Each call lists one Panel widget, and returns its value in the selection."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape
from typing import Any

import panel as pn
from bokeh.models import PrintfTickFormatter

from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import box, fill, markup
from snplateau.dashboard.ui.widgets import request, respond, styled
from snplateau.data.errors import SnplateauError

_DOUBLE_CLICK_SECONDS = 0.7


class Controls:
    """A view lists its controls anew for every selection, inside `listing`, and ``panel`` shows them.

    The widget of a key is made once, and then only updated. A value that is not on offer gives the default.
    """

    def __init__(self, selection: Selection, kind: str = "controls") -> None:
        self.panel = box(kind)
        self._selection = selection
        self._made: dict[Any, Any] = {}
        self._parts: list[Any] = []
        self._callbacks: dict[Any, Callable[[Any], None]] = {}
        self._pressed_at: dict[str, float] = {}
        self._updating = False
        self._n_passages = 0

    @contextlib.contextmanager
    def listing(self) -> Iterator[None]:
        self._parts, self._n_passages = [], 0
        try:
            yield
        finally:
            fill(self.panel, self._parts)

    @contextlib.contextmanager
    def group(self, key: str, kind: str = "pair") -> Iterator[None]:
        """The controls listed inside share a box of this class in ``boxes.css``: by default, a row."""
        outer, self._parts = self._parts, []
        try:
            yield
        finally:
            if (key, kind) not in self._made:
                self._made[key, kind] = box(kind)
            fill(self._made[key, kind], self._parts)
            self._parts = [*outer, self._made[key, kind]]

    def add(self, panel: Any) -> None:
        """Any Panel object. Keep it, and list the same one each time."""
        self._parts.append(panel)

    def html(self, html: str, kind: str = "") -> None:
        """A passage of HTML, unless it is empty: escape what comes from a file."""
        if html:
            key, self._n_passages = (self._n_passages, kind), self._n_passages + 1
            if key not in self._made:
                self._made[key] = markup(kind=kind)
            self._made[key].object = html
            self.add(self._made[key])

    def heading(self, text: str) -> None:
        self.html(f"<h3>{escape(text)}</h3>")

    def caption(self, text: str) -> None:
        """The label of the control that follows."""
        self.html(escape(text), "caption")

    def widget(
        self, key: str, widget: type, on_change: Callable[[Any], None], kind: str = "", /, **state: Any
    ) -> Any:
        """List a widget in this state. ``on_change`` is given each value that the visitor sets."""
        self._callbacks[key] = on_change
        if (key, widget) not in self._made:
            made: Any = styled(widget, f"control-{key} {kind}", **state)
            self._made[key, widget] = made
            heard = "value_input" if "live" in kind else "clicks" if widget is pn.widgets.Button else "value"
            made.param.watch(lambda event: self._updating or self._callbacks[key](event.new), heard)
        made, self._updating = self._made[key, widget], True
        try:
            if changed := {name: value for name, value in state.items() if getattr(made, name) != value}:
                made.param.update(**changed)
        finally:
            self._updating = False
        self.add(made)
        return made

    def buttons(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        """A few options side by side. The default is the first, unless it is given."""
        value = self._chosen(key, options, default)
        self.caption(label)
        self.widget(
            key,
            pn.widgets.RadioButtonGroup,
            self._asker(key),
            "segmented",
            options=_by_text(options),
            value=value,
        )
        return value

    def menu(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        return self.grouped_menu(key, label, {"": options}, default)

    def grouped_menu(
        self, key: str, label: str, groups: Mapping[str, Mapping[str, str]], default: str = ""
    ) -> str:
        value = self._chosen(key, [option for group in groups.values() for option in group], default)
        offered = {title: _by_text(group) for title, group in groups.items() if group}
        listed = {"options": offered[""]} if "" in offered else {"groups": offered}
        self.widget(key, pn.widgets.Select, self._asker(key), label=label, value=value, **listed)
        return value

    def switch(self, key: str, label: str, default: bool) -> bool:
        value = self._chosen(key, ("0", "1"), str(int(default))) == "1"
        self.widget(key, pn.widgets.Checkbox, self._asker(key, "{:d}"), "switch", label=label, value=value)
        return value

    def slider(
        self, key: str, label: str, span: tuple[float, float, float], default: float, unit: str = ""
    ) -> float:
        """``span`` is the least value, the greatest and the step."""
        low, high, step = map(float, span)
        try:
            value = float(self._selection.choices[key])
        except (KeyError, ValueError):
            value = math.nan
        value = float(f"{round(default / step) * step:.6g}") if math.isnan(value) else value
        value = min(max(value, low), high)
        reading = f"%.6g {unit}".replace(" per ", "/").replace(" %", "%%").strip()
        if reading not in self._made:
            self._made[reading] = PrintfTickFormatter(format=reading)
        ends = {"start": low, "end": max(high, low + step), "step": step, "format": self._made[reading]}
        self.widget(key, pn.widgets.FloatSlider, self._asker(key, "{:.6g}"), label=label, value=value, **ends)
        return value

    def text(self, key: str, label: str, hint: str = "", *, live: bool = False) -> str:
        """With ``live`` it asks after every letter, and otherwise on Enter or on leaving the box."""
        value = self._selection.choices.get(key, "")
        state = {"label": label, "placeholder": hint, "value_input" if live else "value": value}
        if live and (key, pn.widgets.TextInput) not in self._made:
            state["value"] = value
        self.widget(key, pn.widgets.TextInput, self._asker(key), "live" if live else "", **state)
        return value.strip()

    def pager(self, key: str, pages: int, default: int) -> int:
        """Pages count from 1."""
        page = int(self._chosen(key, map(str, range(1, pages + 1)), str(default)))
        turns = {"«": 1, "‹": max(page - 1, 1), "›": min(page + 1, pages), "»": pages}
        self.links(f"Page {page:,} of {pages:,}", {sign: {key: str(to)} for sign, to in turns.items()}, key)
        return page

    def link(self, key: str, text: str, query: Mapping[str, str], kind: str = "") -> None:
        """A button that asks for a query."""
        self.widget(key, pn.widgets.Button, lambda _: request(self._selection, query), kind, label=text)

    def links(self, label: str, links: Mapping[str, Mapping[str, str]], key: str = "") -> None:
        """Buttons that each ask for a query. A ``label`` that varies needs a ``key``."""
        if links:
            key = key or "-".join(label.lower().split()) or "links"
            self.caption(label)
            with self.group(key, "links"):
                for place, (text, query) in enumerate(links.items()):
                    self.link(f"{key}-{place}", text, query, "link")

    def action(
        self,
        key: str,
        text: str,
        act: Callable[[], None],
        *,
        primary: bool = False,
        enabled: bool = True,
        kind: str = "",
    ) -> None:
        """A button that does something and then redraws. No link can press it.

        A ``primary`` one starts something, so it takes a double click for one press.
        """

        def press() -> None:
            if time.monotonic() < self._pressed_at.get(key, -math.inf) + _DOUBLE_CLICK_SECONDS:
                return
            try:
                act()
            except SnplateauError as error:
                self._selection.complain(str(error))
            else:
                self._selection.ask()
            if primary:
                self._pressed_at[key] = time.monotonic()

        state = {"label": text, "disabled": not enabled}
        self.widget(key, pn.widgets.Button, lambda _: respond(press), "primary" if primary else kind, **state)

    def _asker(self, key: str, written: str = "{}") -> Callable[[Any], None]:
        return lambda value: request(self._selection, {key: written.format(value)})

    def _chosen(self, key: str, options: Iterable[str], default: str) -> str:
        offered = list(options)
        wanted = self._selection.choices.get(key)
        return wanted if wanted in offered else default if default in offered else offered[0]


def _by_text(options: Mapping[str, str]) -> dict[str, str]:
    """Panel's form: from what is shown to its value."""
    return {text: value for value, text in options.items()}
