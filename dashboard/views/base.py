"""What the dashboard expects of a page."""

from collections.abc import Callable
from typing import Any, ClassVar

import xarray as xr

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.plots import foreign
from snplateau.dashboard.plots.fits import ComparedFit, caveat
from snplateau.dashboard.plots.parameters import variables_by_level
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box, fill, markup, restyle
from snplateau.dashboard.views.needs import Need, supernovae
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_model


class View:
    """A page of a tab, in one browser. ``panel`` fills the body, and ``controls`` the sidebar.

    ``name`` stands in the URL, ``title`` on its button and ``about`` in the sidebar.
    It is offered only for a file that meets its
    ``needs``. A page ``of_one_sn`` has the choice of SN and its review in the sidebar, and one
    ``of_one_band`` the choice of band. The header gives the fit's verdict only above a page ``of_the_fit``.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    about: ClassVar[str] = ""
    needs: ClassVar[tuple[Need, ...]] = (supernovae,)
    of_one_sn = of_one_band = of_the_fit = True
    panel: Any

    def __init__(self, selection: Selection) -> None:
        self.selection, self.location = selection, selection.location
        self.controls = Controls(selection)

    @classmethod
    def unmet_need(cls, fit: xr.DataTree) -> str:
        return next(filter(None, (need(fit) for need in cls.needs)), "")

    @property
    def may_stay_hidden(self) -> bool:
        """Whether it can wait in the browser at no cost to the other pages."""
        return True

    def show(self) -> None:
        """Called when the page is chosen, and after every change of the selection while it is."""

    def prepare(self, sn: str) -> None:
        """Called while the browser paints, with the SN that the next step will show. It changes no card."""

    def poll(self) -> None:
        """Called every second while the page is chosen."""

    def dropped(self, n_files: int) -> None:
        """Called when so many files have arrived in the page's dropper."""

    def hide(self) -> None:
        """Called when another page is chosen, and when the browser has left."""


class CardsView(View):
    """Cards on a grid. ``grid`` is a CSS ``grid-template``, whose areas name the cards."""

    grid: ClassVar[str]
    introduction: ClassVar[str] = ""
    """HTML for the grid's area ``above``."""
    forms: ClassVar[tuple[str, ...]] = ()
    """Areas that hold controls or text in place of a card. Their `Controls` are in ``form``."""

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.cards: dict[str, Card] = {}
        self.form = {area: Controls(selection, "card form", grid_area=area) for area in self.forms}
        self.panel = box("cards")
        self.above = [markup(self.introduction, grid_area="above")] if self.introduction else []
        self._drawn: dict[str, Any] = {}
        self._by_sn: dict[str, Callable[[str], Any]] = {}
        self._prepared: dict[str, tuple[Any, Any]] = {}
        self.arrange(self.grid)

    @property
    def may_stay_hidden(self) -> bool:
        """Bokeh lays out HoloViews' figures again at every change of page, hidden or not."""
        return all(isinstance(card.item, Chart | ResultTable | None) for card in self.cards.values())

    def arrange(self, grid: str) -> None:
        """Show only the cards that this grid names."""
        areas = [area for area in dict.fromkeys(" ".join(grid.split('"')[1::2]).split()) if area != "above"]
        new = [area for area in areas if area not in self.cards and area not in self.form]
        self.cards |= {area: Card(self.selection, area) for area in new}
        restyle(self.panel, grid_template=grid)
        fill(self.panel, [*self.above, *((self.form.get(area) or self.cards[area]).panel for area in areas)])

    def draw(self, area: str, plot: Callable[..., Any], *args: Any, **options: Any) -> None:
        """Put ``plot(*args, **options)`` in a card, unless it is there already.

        The plot gives a `Chart`, a `ResultTable`, or any Panel or HoloViews object.
        """
        self.cards[area].caveat = caveat(self.selection.fit) if self.needs else ""
        inputs = _inputs(plot, args, options)
        if (inputs, self.location.theme) != self._drawn.get(area):
            expected, item = self._prepared.pop(area, (None, None))
            try:
                self.cards[area].show(item if expected == inputs else plot(*args, **options))
            except SnplateauError as error:
                self.cards[area].say("", str(error))
            self._drawn[area] = inputs, self.location.theme

    def draw_sn(self, area: str, plot: Callable[..., Any], *args: Any, **options: Any) -> None:
        """`draw` with the fit and the SN before ``args``. The next SN's plot is then computed ahead."""

        def compute(sn: str) -> tuple[Any, Any]:
            every = self.selection.fit, sn, *args
            return _inputs(plot, every, options), plot(*every, **options)

        self._by_sn[area] = compute
        self.draw(area, plot, self.selection.fit, self.selection.sn, *args, **options)

    def say(self, area: str, sentence: str) -> None:
        """Put a sentence in a card, in place of its plot."""
        self.cards[area].say("", sentence)
        self._drawn.pop(area, None)

    def prepare(self, sn: str) -> None:
        self._prepared = {area: compute(sn) for area, compute in self._by_sn.items()}

    def hide(self) -> None:
        self._by_sn, self._prepared = {}, {}

    def individual(self) -> bool:
        """Offer the individual fits where there are any, and say whether they are chosen."""
        options = {"hierarchical": "Hierarchical", "individual": "Individual"}
        offered = "posterior_individual" in self.selection.fit.children
        return (
            offered
            and self.controls.buttons("posterior", "Fit: pooled, or each alone", options) == "individual"
        )

    def choose_parameter(self, key: str, label: str, individual: bool, default: str = "") -> str:
        """Offer every variable of the fit, and give the name of the one chosen."""
        if has_model(fit := self.selection.fit):
            return self.controls.grouped_menu(key, label, variables_by_level(fit, individual), default)
        default = foreign.first_pair(fit)[key != "x"]
        groups = foreign.menu(fit, self.location.text(key) or default)
        return self.controls.grouped_menu(key, label, groups, default)

    def compared_fit(self) -> ComparedFit | None:
        """Offer the other fits for comparison, and give the one chosen."""
        selection = self.selection
        if others := {name: name for name in selection.fit_names if name != selection.fit_name}:
            self.controls.menu("compare", "Compare with", {"": "no other fit"} | others)
        try:
            name = self.location.compare
            return ComparedFit(name, selection.library.get(name)) if name else None
        except SnplateauError as error:
            selection.notices.append(str(error))
            return None


def _inputs(plot: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    return plot, [_identity(value) for value in (*args, *options.values())]


def _identity(value: Any) -> Any:
    """Stands for a fit without keeping it in memory."""
    if isinstance(value, ComparedFit):
        return value.name, _identity(value.fit)
    return (id(value), value.attrs.get("created")) if hasattr(value, "children") else value
