"""The sidebar's controls. Each call adds one, and returns its value in the selection."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from urllib.parse import urlencode

from snplateau.dashboard.selection import Selection


class Controls:
    """Plain HTML, written anew for every selection. A value that is not on offer gives the default."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.parts: list[str] = []

    def heading(self, text: str) -> None:
        self.parts.append(f"<h3>{escape(text)}</h3>")

    def buttons(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        """A few options side by side. The default is the first, unless it is given."""
        value = self._chosen(key, options, default)
        self.parts.append(field(label, segmented(key, options, value)))
        return value

    def menu(self, key: str, label: str, options: Mapping[str, str], default: str = "") -> str:
        return self.grouped_menu(key, label, {"": options}, default)

    def grouped_menu(
        self, key: str, label: str, groups: Mapping[str, Mapping[str, str]], default: str = ""
    ) -> str:
        value = self._chosen(key, [option for group in groups.values() for option in group], default)
        self.parts.append(field(label, select(key, label, groups, value)))
        return value

    def switch(self, key: str, label: str, default: bool) -> bool:
        value = self._chosen(key, ("0", "1"), str(int(default))) == "1"
        box = f'<input type="checkbox" name="{key}"{" checked" * value}>'
        self.parts.append(f'<label class="switch">{box}{escape(label)}</label>')
        return value

    def slider(
        self, key: str, label: str, span: tuple[float, float, float], default: float, unit: str = ""
    ) -> float:
        """``span`` is the least value, the greatest and the step."""
        low, high, step = span
        try:
            value = float(self._selection.choices[key])
        except (KeyError, ValueError):
            value = math.nan
        value = float(f"{round(default / step) * step:.6g}") if math.isnan(value) else value
        value = min(max(value, low), high)
        limits = f'min="{low:g}" max="{high:g}" step="{step:g}" value="{value:g}"'
        reading = escape(f"{value:g} {unit}".replace("-", "−").replace(" %", "%"))
        slider = f'<input type="range" name="{key}" {limits} aria-label="{escape(label)}">'
        self.parts.append(
            f'<div class="field slider"><span>{escape(label)}<b>{reading}</b></span>{slider}</div>'
        )
        return value

    def text(self, key: str, label: str, hint: str = "", *, names: bool = False, live: bool = False) -> str:
        """With ``names`` it suggests the fit's SNe, and with ``live`` it asks after every letter."""
        value = self._selection.choices.get(key, "")
        extras = ' list="sne"' * names + " data-live" * live
        attributes = f'name="{key}" value="{escape(value)}" placeholder="{escape(hint)}"{extras}'
        self.parts.append(
            field(label, f'<input {attributes} aria-label="{escape(label)}" autocomplete="off">')
        )
        return value.strip()

    def pager(self, key: str, pages: int, default: int) -> int:
        """Pages count from 1."""
        page = int(self._chosen(key, map(str, range(1, pages + 1)), str(default)))
        turns = {
            "First": ("«", 1),
            "Previous": ("‹", max(page - 1, 1)),
            "Next": ("›", min(page + 1, pages)),
            "Last": ("»", pages),
        }
        buttons = "".join(
            button(sign, {key: str(to)}, title=f"{name} page") for name, (sign, to) in turns.items()
        )
        self.parts.append(field(f"Page {page:,} of {pages:,}", f'<div class="segmented">{buttons}</div>'))
        return page

    def links(self, label: str, links: Mapping[str, Mapping[str, str]]) -> None:
        """Buttons that each ask for a query."""
        if links:
            buttons = "".join(button(text, query) for text, query in links.items())
            self.parts.append(field(label, f'<div class="links">{buttons}</div>'))

    def _chosen(self, key: str, options: Iterable[str], default: str) -> str:
        offered = list(options)
        wanted = self._selection.choices.get(key)
        return wanted if wanted in offered else default if default in offered else offered[0]


def field(label: str, control: str) -> str:
    caption = f"<span>{escape(label)}</span>" * bool(label)
    return f'<div class="field">{caption}{control}</div>'


def button(text: str, query: Mapping[str, str], *, pressed: bool | None = None, title: str = "") -> str:
    state = "" if pressed is None else f' aria-pressed="{str(pressed).lower()}"'
    hint = f' title="{escape(title)}" aria-label="{escape(title)}"' if title else ""
    return f'<button data-ask="{escape(urlencode(query, safe=":"))}"{state}{hint}>{escape(text)}</button>'


def segmented(key: str, options: Mapping[str, str], value: str) -> str:
    buttons = (button(text, {key: option}, pressed=option == value) for option, text in options.items())
    return f'<div class="segmented" role="group">{"".join(buttons)}</div>'


def select(key: str, label: str, groups: Mapping[str, Mapping[str, str]], value: str) -> str:
    def listed(title: str, options: Mapping[str, str]) -> str:
        items = "".join(
            f'<option value="{escape(option)}"{" selected" * (option == value)}>{escape(text)}</option>'
            for option, text in options.items()
        )
        return f'<optgroup label="{escape(title)}">{items}</optgroup>' if title and items else items

    options = "".join(listed(*group) for group in groups.items())
    return f'<select name="{key}" aria-label="{escape(label)}">{options}</select>'
