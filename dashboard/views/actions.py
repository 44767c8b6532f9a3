"""Buttons that do something, where other controls only choose what is shown."""

import secrets
from html import escape

from snplateau.dashboard.selection import Selection


class Actions:
    """A press travels in order with the choices before it, and carries a ticket that serves once.

    So neither a link nor a double click can start or cancel a fit.
    """

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._ticket = secrets.token_hex(8)

    def button(self, text: str, action: str, *, primary: bool = False, enabled: bool = True) -> str:
        looks = ' class="primary"' * (primary and enabled) + ' disabled style="opacity:.5"' * (not enabled)
        return f'<button data-ask="do={self._ticket}.{action}"{looks}>{escape(text)}</button>'

    def pressed(self) -> str:
        """The action just asked for, if any. Call it before any `button` is made."""
        ticket, _, action = self._selection.choices.pop("do", "").partition(".")
        if ticket != self._ticket or self._selection.library.read_only:
            return ""
        self._ticket = secrets.token_hex(8)
        return action
