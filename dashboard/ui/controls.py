"""A page's controls. Each call lists one Panel widget, and returns its value in the location."""

import contextlib
import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from html import escape
from typing import Any

import panel as pn
from bokeh.models import PrintfTickFormatter

from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import ask_button, box, fill, markup
from snplateau.dashboard.ui.widgets import request, respond, styled
from snplateau.data.errors import SnplateauError

_DOUBLE_CLICK_SECONDS = 0.7
_Part = Callable[[], Any]


class Controls:
    """A page lists its controls anew for every selection, inside `listing`, and ``panel`` shows them.

    The widget of a key is made when it first comes into sight, and then only updated.
    """

    def __init__(self, selection: Selection, kind: str = "controls", **styles: str) -> None:
        self.panel = box(kind, **styles)
        self._selection, self._location = selection, selection.location
        self._made: dict[Any, Any] = {}
        self._parts: list[_Part] = []
        self._set: list[str] = []
        self._values: dict[str, str] | None = None
        self._callbacks: dict[str, Callable[[Any], None]] = {}
        self._unfolded: dict[str, bool] = {}
        self._pressed_at: dict[str, float] = {}
        self._updating = False
        self._n_passages = 0

    @contextlib.contextmanager
    def listing(self) -> Iterator["Controls"]:
        self._parts, self._set, self._n_passages = [], [], 0
        try:
            yield self
        finally:
            _filled(self.panel, self._parts)
            self._parts = []

    @contextlib.contextmanager
    def group(self, key: str, kind: str = "pair") -> Iterator[None]:
        """The controls listed inside share a box of this class in ``boxes.css``: by default, a row."""
        outer, self._parts = self._parts, (inner := list[_Part]())
        try:
            yield
        finally:
            self._parts = [*outer, lambda: _filled(self._once((key, kind), partial(box, kind)), inner)]

    @contextlib.contextmanager
    def fold(self, title: str) -> Iterator[None]:
        """The controls listed inside are behind a button. It starts open if one of them has been set."""
        outer, self._parts, first = self._parts, [], len(self._set)
        try:
            yield
        finally:
            inner, self._parts = self._parts, outer
            n_set = len(self._set) - first
            is_open = self._unfolded.setdefault(title, n_set > 0)
            text = f"▾ {title}" if is_open else f"▸ {title}" + f" ({n_set} set)" * bool(n_set)
            if inner:
                key = "-".join(title.lower().split())
                self.action(key, text, lambda: self._unfolded.update({title: not is_open}), kind="fold")
                self._parts += inner * is_open

    @contextlib.contextmanager
    def kept_in(self, values: dict[str, str]) -> Iterator[None]:
        """The controls listed inside keep their values there, as an upload's do, and not in the URL."""
        self._values = values
        try:
            yield
        finally:
            self._values = None

    def add(self, panel: Any) -> None:
        """Any Panel object. Keep it, and list the same one each time."""
        self._parts.append(lambda: panel)

    def html(self, html: str, kind: str = "") -> None:
        """A passage of HTML, unless it is empty: escape what comes from a file."""

        def passage() -> Any:
            pane = self._once(key, partial(markup, html, kind))
            pane.object = html
            return pane

        if html:
            key, self._n_passages = (self._n_passages, kind), self._n_passages + 1
            self._parts.append(passage)

    def heading(self, text: str) -> None:
        self.html(f"<h3>{escape(text)}</h3>")

    def caption(self, text: str) -> None:
        """The label of the control that follows."""
        self.html(escape(text), "caption")

    def widget(
        self, key: str, widget: type, on_change: Callable[[Any], None], kind: str = "", /, **state: Any
    ) -> None:
        """List a widget in this state. ``on_change`` is given each value that the visitor sets."""

        def make() -> Any:
            made: Any = styled(widget, f"control-{key} {kind}", **state)
            heard = "value_input" if "live" in kind else "clicks" if widget is pn.widgets.Button else "value"
            made.param.watch(lambda event: self._updating or self._callbacks[key](event.new), heard)
            return made

        def updated() -> Any:
            made, self._updating = self._once((key, widget), make), True
            try:
                if changed := {name: value for name, value in state.items() if getattr(made, name) != value}:
                    made.param.update(**changed)
            finally:
                self._updating = False
            return made

        self._callbacks[key] = on_change
        self._set += [key] * bool(self._text(key))
        self._parts.append(updated)

    def buttons(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        """A few options side by side. The default is the first, unless it is given."""
        value = self._one_of(key, options, default)
        self.caption(label)
        state = {"options": _by_text(options), "value": value}
        self.widget(key, pn.widgets.RadioButtonGroup, self._asker(key), "segmented", **state)
        return value

    def menu(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        return self.grouped_menu(key, label, {"": options}, default)

    def grouped_menu(
        self, key: str, label: str, groups: Mapping[str, Mapping[str, str]], default: str = ""
    ) -> str:
        value = self._one_of(key, [option for group in groups.values() for option in group], default)
        offered = {title: _by_text(group) for title, group in groups.items() if group}
        listed = {"options": offered[""]} if "" in offered else {"groups": offered}
        self.widget(key, pn.widgets.Select, self._asker(key), label=label, value=value, **listed)
        return value

    def switch(self, key: str, label: str, default: bool) -> bool:
        value = self._one_of(key, ("0", "1"), str(int(default))) == "1"
        ask = self._asker(key, "{:d}")
        state = {"options": [label], "value": [label] * value}  # A lone Checkbox's label takes no click.
        self.widget(key, pn.widgets.CheckBoxGroup, lambda ticked: ask(len(ticked)), "switch", **state)
        return value

    def slider(
        self, key: str, label: str, span: tuple[float, float, float], default: float, unit: str = ""
    ) -> float:
        """``span`` is the least value, the greatest and the step."""
        low, high, step = map(float, span)
        default = min(max(float(f"{round(default / step) * step:.6g}"), low), high)
        value = self._location.number(key, default, low, high)
        reading = f"%.6g {unit}".replace(" per ", "/").replace(" %", "%%").strip()
        written = self._once(reading, partial(PrintfTickFormatter, format=reading))
        ends = {"start": low, "end": max(high, low + step), "step": step, "format": written}
        self.widget(key, pn.widgets.FloatSlider, self._asker(key, "{:.6g}"), label=label, value=value, **ends)
        return value

    def number(
        self, key: str, label: str, default: float, low: float = -math.inf, high: float = math.inf
    ) -> float:
        """A box to type a number in."""
        value = self._location.number(key, default, low, high)
        self.widget(key, pn.widgets.TextInput, self._asker(key), "number", label=label, value=f"{value:g}")
        return value

    def text(self, key: str, label: str, hint: str = "", *, live: bool = False) -> str:
        """With ``live`` it asks after every letter, and otherwise on Enter or on leaving the box."""
        value = self._text(key)
        state = {"label": label, "placeholder": hint, "value_input" if live else "value": value}
        if live and ((key, pn.widgets.TextInput) not in self._made or not value):
            state["value"] = value
        self.widget(key, pn.widgets.TextInput, self._asker(key), "live" if live else "", **state)
        return value.strip()

    def pager(self, key: str, n_rows: int, size: int, current: int | None) -> range:
        """The rows to show. A new SN, whose row is ``current``, turns to its own page."""
        location, pages = self._location, max(-(-n_rows // size), 1)
        if current is not None and "sn" in location.changed and key not in location.changed:
            location.change(**{key: str(current // size + 1) if current >= size else ""})
        page = int(location.one_of(key, map(str, range(1, pages + 1))))
        turns = {"«": 1, "‹": max(page - 1, 1), "›": min(page + 1, pages), "»": pages}
        if pages > 1:
            self.links(
                f"Page {page:,} of {pages:,}", {sign: {key: str(to)} for sign, to in turns.items()}, key
            )
        return range(n_rows)[size * (page - 1) : size * page]

    def link(self, key: str, text: str, query: Mapping[str, str], kind: str = "") -> None:
        """A button that asks for a query."""
        self.widget(key, pn.widgets.Button, lambda _: request(self._selection, query), kind, label=text)

    def links(self, label: str, links: Mapping[str, Mapping[str, str]], key: str = "") -> None:
        """Buttons that each ask for a query. ``key`` names them in the page."""
        if links:
            buttons = "".join(ask_button(text, query, "link") for text, query in links.items())
            caption = f'<p class="label">{escape(label)}</p>' * bool(label)
            self.html(f'{caption}<div class="links links-{key}">{buttons}</div>')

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

    def _text(self, key: str) -> str:
        return self._location.text(key) if self._values is None else self._values.get(key, "")

    def _one_of(self, key: str, options: Collection[str], default: str) -> str:
        if self._values is None:
            return self._location.one_of(key, options, default)
        return next(each for each in (self._text(key), default, *options) if each in options)

    def _asker(self, key: str, written: str = "{}") -> Callable[[Any], None]:
        def ask(value: Any) -> None:
            if values is not None:
                values[key] = written.format(value)
            request(self._selection, {key: written.format(value)} if values is None else {})

        values = self._values
        return ask

    def _once(self, key: Any, make: _Part) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]


def _filled(panel: Any, parts: list[_Part]) -> Any:
    fill(panel, [part() for part in parts])
    return panel


def _by_text(options: Mapping[str, str]) -> dict[str, str]:
    """Panel's form: from what is shown to its value."""
    return {text: value for value, text in options.items()}
