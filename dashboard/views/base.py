"""What the page expects of a view."""

from collections.abc import Callable
from typing import Any, ClassVar

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.table import Table
from snplateau.dashboard.plots.fits import Rival, caveat
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box
from snplateau.data.errors import SnplateauError


class View:
    """One browser's view. ``panel`` fills the page's body, and ``controls`` the sidebar.

    A view that ``needs_fit`` is shown only when the chosen fit opens, beside the choice of SN and band.
    """

    needs_fit: ClassVar[bool] = True
    panel: Any

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self.controls = Controls(selection)

    def show(self) -> None:
        """Called when the view becomes visible, and after every change of the selection while it is."""

    def hide(self) -> None:
        """Called when another view is chosen, and when the browser has left."""


class CardsView(View):
    """Cards on a grid. ``grid`` is a CSS ``grid-template``, whose areas name the cards."""

    grid: ClassVar[str]

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.cards = {area: Card(name=area) for area in _areas(self.grid)}
        self.panel = box("cards")
        self._drawn: dict[str, Any] = {}
        self._only: str | None = None
        self.arrange(self.grid)

    def show_only(self, area: str) -> None:
        """As `show`, but the other cards stay as they are."""
        self._only = area
        try:
            self.show()
        finally:
            self._only = None

    def arrange(self, grid: str) -> None:
        """Show only the cards that this grid names."""
        if self.panel.styles != (styles := self.panel.styles | {"grid-template": grid}):
            self.panel.param.update(styles=styles, objects=[self.cards[area].panel for area in _areas(grid)])

    def draw(self, area: str, plot: Callable[..., Chart | Table], *args: Any, **options: Any) -> None:
        """Put ``plot(*args, **options)`` in a card, unless it is there already."""
        if self._only not in (None, area):
            return
        theme = self.selection.theme
        self.cards[area].caveat = caveat(self.selection.fit) if self.needs_fit else ""
        inputs = (plot, theme, [_identity(value) for value in (*args, *options.values())])
        if inputs != self._drawn.get(area):
            try:
                self.cards[area].show(plot(*args, **options), theme)
            except SnplateauError as error:
                self.cards[area].say("", str(error))
            self._drawn[area] = inputs

    def individual(self) -> bool:
        """Offer the individual fits where there are any, and say whether they are chosen."""
        options = {"hierarchical": "Hierarchical", "individual": "Individual"}
        offered = "posterior_individual" in self.selection.fit.children
        return offered and self.controls.buttons("posterior", "Posterior", options) == "individual"

    def rival(self) -> Rival | None:
        """Offer the other fits for comparison, and give the one chosen."""
        selection = self.selection
        if others := {name: name for name in selection.fit_names if name != selection.fit_name}:
            self.controls.menu("compare", "Compare with", {"": "no other fit"} | others, selection.compare)
        try:
            name = selection.compare
            return Rival(name, selection.library.get(name)) if name else None
        except SnplateauError as error:
            selection.notices.append(str(error))
            return None


def _areas(grid: str) -> list[str]:
    return list(dict.fromkeys(" ".join(grid.split('"')[1::2]).split()))


def _identity(value: Any) -> Any:
    """Stands for a fit without keeping it in memory."""
    if isinstance(value, Rival):
        return value.name, _identity(value.fit)
    return (id(value), value.attrs.get("created")) if hasattr(value, "children") else value
