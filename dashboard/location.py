"""What is in the page's address, and nothing else. A value that cannot be used gets a notice."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import urlencode

import param

from snplateau.dashboard.charts.theme import THEMES
from snplateau.data.wording import listing

MARK_FILTERS = {
    "": "any",
    "none": "not yet",
    "good": "good",
    "doubtful": "doubtful",
    "bad": "bad",
    "disputed": "disputed",
    "usable": "not bad",
}
LISTING = ("sort", "search", "marked", "region")
"""The sample's sort and filters. The arrows follow them on every page."""
_DEPENDS_ON = {
    "slice": {"fit", "sn", "band", "posterior", "x", "y", "y_sn", "y_band"},
    "page": {"fit", "view", "cell", "order", *LISTING},
    "day": {"sn", "from", "upload", "which"},
    "which": {"upload"},
    **{key: {"fit"} for key in ("search", "marked", "region", "cell", "sne", "y_sn")},
}
"""A key loses its meaning, and so is forgotten, when one of these others changes without it."""
_MOST_CHOICES = 40


class Location(param.Parameterized):
    """The parameters are the keys that all pages share. Any other key is one of a tab's `choices`.

    A page reads a choice through `one_of`, `number` or `text`, which give it its type. ``tabs`` has the tab
    of each view. ``changed`` are the keys that the last request changed.
    """

    fit = param.String()
    sn = param.String()
    band = param.String()
    view: Any = param.Selector()
    compare = param.String()
    theme: Any = param.Selector(objects=list(THEMES))
    sort = param.String()
    search = param.String()
    marked: Any = param.Selector(objects=list(MARK_FILTERS))
    region = param.String()
    upload = param.String()
    tour = param.String()

    def __init__(self, tabs: Mapping[str, str]) -> None:
        super().__init__()
        self.param.view.objects, self.param.view.check_on_set = list(tabs), True
        self.view = next(iter(tabs))
        self.notices: list[str] = []
        self.changed: set[str] = set()
        self._tabs, self._shared = tabs, [key for key in self.param if key != "name"]
        self._choices: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._asked: set[str] = set()
        self._read: set[str] = set()

    @property
    def choices(self) -> dict[str, str]:
        """The pages of a tab share them, so that a chosen parameter stays from one page to the next."""
        return self._choices[self._tabs[self.view]]

    def begin_request(self, keys: Iterable[str]) -> None:
        self.notices, self.changed, self._asked, self._read = [], set(), set(keys), set()

    def change(self, /, **values: str) -> None:
        """An empty value restores the default."""
        changed = {key for key, value in values.items() if self._set(key, value)}
        self.changed |= changed
        for key, others in _DEPENDS_ON.items():
            if changed & others and key not in self._asked | set(values):
                self._set(key, "")
                for choices in self._choices.values() if "fit" in changed else ():
                    choices.pop(key, None)

    def text(self, key: str) -> str:
        self._read.add(key)
        return getattr(self, key) if key in self._shared else self.choices.get(key, "")

    def one_of(self, key: str, options: Iterable[str], default: str = "") -> str:
        """The default is the first option, unless it is given."""
        offered, wanted = list(options), self.text(key)
        if wanted and wanted not in offered:
            self.refuse(key, f"choose from {listing([each for each in offered if each], 8)}")
        return wanted if wanted and wanted in offered else default if default in offered else offered[0]

    def number(self, key: str, default: float, low: float = -math.inf, high: float = math.inf) -> float:
        try:
            value = float(self.text(key) or default)
        except ValueError:
            value = math.nan
        if self.text(key) and not (math.isfinite(value) and low <= value <= high):
            self.refuse(key, "it must be a number" + f" from {low:g} to {high:g}" * math.isfinite(high))
            return default
        return value

    def refuse(self, key: str, reason: str) -> None:
        """Forget a value, and say why."""
        self.notices.append(f"This page cannot show {key}={self.text(key)}: {reason}.")
        self._set(key, "")

    def refuse_unread(self) -> None:
        """Once the page is drawn: a key that was asked for, and that nothing read, had no effect."""
        for key in sorted((self._asked & set(self.choices)) - self._read):
            self.notices.append(f"This page does not use {key}={self.choices.pop(key)}.")

    def query(self) -> str:
        """The query of a URL that restores the page."""
        values = {key: getattr(self, key) for key in self._shared}
        values["theme"] = "" if self.theme == THEMES[0] else self.theme
        values["upload"] = self.upload * ("upload" in self._read)
        values |= {key: value for key, value in self.choices.items() if key in self._read | self._asked}
        return urlencode({key: value for key, value in values.items() if value}, safe=":;,")

    def _set(self, key: str, value: str) -> bool:
        """Whether that changed it."""
        if key not in self._shared:
            before = self.choices.pop(key, "")
            if value and len(self.choices) < _MOST_CHOICES:
                self.choices[key] = value
            return value != before
        before, options = getattr(self, key), list(getattr(self.param[key], "objects", [""]))
        try:
            setattr(self, key, value or options[0])
        except ValueError:
            known = ", ".join(filter(None, options))
            self.notices.append(f"This page cannot show {key}={value}: choose from {known}.")
        return getattr(self, key) != before
