"""A plot that is written in HoloViews, for pages that do not change with each step from SN to SN."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from snplateau.dashboard.charts.theme import FONT, colour

Palette = Callable[[str], str]
"""From a role, such as ``"hierarchical"``, to its colour in the theme that is drawn."""


@dataclass(frozen=True)
class Figure:
    """``draw`` gives an Overlay, or a Layout of them, and ``table`` has the numbers for its CSV.

    ``note``, ``warning`` and ``hint`` are as for a `Chart`. ``pixels`` is each panel's size in a notebook.
    """

    title: str
    draw: Callable[[Palette], Any]
    table: pd.DataFrame
    note: str = ""
    warning: str = ""
    hint: str = ""
    pixels: tuple[int, int] = (560, 380)

    def numbers(self) -> pd.DataFrame:
        return self.table.copy()

    def on_page(self, theme: str) -> Any:
        """In the page's colours, and as large as its card."""
        return self._styled(theme, responsive=True, toolbar=None, active_tools=[])

    def in_notebook(self) -> Any:
        """Its title carries the warning."""
        import holoviews as hv

        from snplateau.dashboard.charts.composable import plain_title

        drawn = self._styled("light", width=self.pixels[0], height=self.pixels[1])
        title = ". ".join(filter(None, [self.title, self.warning]))
        return drawn.opts(title=plain_title(title, html=isinstance(drawn, hv.Layout)), backend="bokeh")

    def _styled(self, theme: str, **options: Any) -> Any:
        import holoviews as hv  # It takes a second or two, which a page spends only if it needs it.
        import holoviews.plotting.bokeh  # Registers the options.

        palette = partial(colour, theme=theme)
        drawn = self.draw(palette)
        for panel in drawn.values() if isinstance(drawn, hv.Layout) else [drawn]:
            if not isinstance(panel, hv.Empty):
                panel.opts(hooks=[partial(_paint, palette)], backend="bokeh", **options)
        if isinstance(drawn, hv.Layout) and options.get("responsive"):
            drawn.opts(sizing_mode="stretch_both", toolbar=None, backend="bokeh")
        return drawn


def named_ticks(names: Iterable[str]) -> list[tuple[int, str]]:
    """Ticks at 0, 1 and so on. A space of no width keeps Bokeh from reading a name as mathematics."""
    return list(enumerate(name.replace("$", "$\u200b").replace("\\", "\\\u200b") for name in names))


def _paint(palette: Palette, plot: Any, element: Any) -> None:
    """HoloViews' own themes would restyle every figure of the document."""
    figure, ink, rule = plot.state, palette("ink"), palette("rule")
    figure.output_backend = "canvas"  # For so few points, WebGL costs more than it saves.
    figure.update(background_fill_alpha=0, border_fill_alpha=0, outline_line_color=rule)
    lines = dict.fromkeys(("axis_line_color", "major_tick_line_color"), rule) | {
        "minor_tick_line_color": None
    }
    for axis in figure.axis:
        axis.update(axis_label_text_color=ink, axis_label_text_font=FONT, axis_label_text_font_style="normal")
        axis.update(major_label_text_color=palette("muted"), major_label_text_font=FONT, **lines)
    for legend in figure.legend:
        legend.update(
            label_text_color=ink, label_text_font=FONT, background_fill_alpha=0, border_line_alpha=0
        )
        legend.update(margin=2, padding=2)
