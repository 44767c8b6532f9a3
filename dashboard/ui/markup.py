"""The page's two building blocks: a Panel HTML pane, and a Panel column that CSS lays out."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any
from urllib.parse import urlencode

import panel as pn

from snplateau.dashboard.styles import stylesheet


def markup(html: str = "", kind: str = "", **styles: str) -> pn.pane.HTML:
    """Raw HTML in the page's style: escape what comes from a file.

    A click on an element with ``data-ask="query"``, such as a table's row, asks the selection for that query.
    """
    return pn.pane.HTML(
        html,
        css_classes=kind.split(),
        stylesheets=[stylesheet("markup")],
        styles=_css(styles),
        disable_math=True,
        sizing_mode="stretch_width",
        margin=0,
    )


def box(kind: str, *children: Any, **styles: str) -> pn.Column:
    """``kind`` is its class in ``boxes.css``, and ``styles`` are CSS properties."""
    return pn.Column(
        *children,
        css_classes=kind.split(),
        stylesheets=[stylesheet("boxes")],
        styles=_css(styles),
        sizing_mode="stretch_both",  # The stylesheet has the last word, but any other mode makes Panel warn.
        margin=0,
    )


def restyle(panel: Any, **styles: str) -> None:
    """Change some CSS properties. Unlike ``visible`` or a size, that does not lay out the whole page anew."""
    if (changed := panel.styles | _css(styles)) != panel.styles:
        panel.styles = changed


def reveal(panel: Any, shown: bool) -> None:
    """Show or hide a box, a pane or a widget, by `restyle`."""
    restyle(panel, display="" if shown else "none")


def fill(parent: pn.Column, children: Sequence[Any]) -> None:
    """Give a box these children, unless it has them."""
    if parent.objects != list(children):
        parent.objects = list(children)


def paragraph(text: str, kind: str = "note") -> str:
    """Plain text as HTML. A ``"warning"`` is announced to screen readers."""
    role = ' role="alert"' if kind == "warning" else ""
    return f'<p class="{kind}"{role}>{escape(text)}</p>'


def ask_button(
    text: str, query: Mapping[str, str], kind: str = "", *, current: bool = False, label: str = ""
) -> str:
    """A button, as HTML, that asks the selection for a query. ``label`` names one whose text is a sign."""
    more = ' aria-current="page"' * current + f' aria-label="{label}" title="{label}"' * bool(label)
    return f'<button class="{kind}" data-ask="{escape(urlencode(query))}"{more}>{escape(text)}</button>'


def _css(styles: dict[str, str]) -> dict[str, str]:
    return {name.replace("_", "-"): value for name, value in styles.items()}
