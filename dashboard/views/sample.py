"""Every supernova, to sort, search and pick from."""

from dataclasses import replace

import xarray as xr

from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.plots.gallery import gallery
from snplateau.dashboard.plots.sample import listed, properties, sample_table, scatter
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views.base import CardsView

PAGE = 12


class SampleView(CardsView):
    name, title = "sample", "Sample"
    grid = """
        "table table" var(--twelve-rows)
        "gallery scatter" minmax(280px, 1fr) / minmax(0, 3fr) minmax(0, 2fr)
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._last: tuple[str, str, str] | None = None

    def show(self) -> None:
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        search, sort = (
            controls.text("search", "Search", "name or type", live=True),
            self.selection.choices.get("sort", ""),
        )
        names = listed(fit, band, sort, search).index
        current = int(names.get_loc(sn)) if sn in names else None
        pages = max(-(-len(names) // PAGE), 1)
        page = controls.pager("page", pages, self._default_page(current, (sn, sort, search)))
        shown = range(len(names))[PAGE * (page - 1) : PAGE * page]

        known = {key: each.label for key, each in properties(fit, band).items()}
        x, y = controls.menu("x", "x axis", known, "plateau"), controls.menu("y", "y axis", known, "peak_mag")
        shortcuts = {
            "Most unusual": "p_typical",
            "Worst fitted": "-chi2",
            "Worst R̂": "-rhat",
            "Longest": "-plateau",
        }
        controls.links(
            "First", {text: {"sort": key} for text, key in shortcuts.items() if key.lstrip("-") in known}
        )
        controls.links("This supernova", {"Light curve": {"view": "curves"}, "Traces": {"view": "traces"}})

        self.draw("table", _page_of_table, fit, band, sort, search, shown, current)
        self.draw("gallery", gallery, fit, tuple(names[shown]), band, sn=sn)
        self.draw("scatter", scatter, fit, x, y, band, sn=sn)

    def _default_page(self, current: int | None, now: tuple[str, str, str]) -> int:
        """A new order or search starts at the top, and a new SN turns to its own page."""
        last, self._last = self._last, now
        if last is not None and last[1:] != now[1:]:
            self.selection.choices["page"] = "1"
        elif last is not None and last[0] != now[0] and current is not None:
            self.selection.choices.pop("page", None)
        return 1 if current is None else current // PAGE + 1


def _page_of_table(
    fit: xr.DataTree, band: str, sort: str, search: str, shown: range, current: int | None
) -> ResultTable:
    return replace(sample_table(fit, band, sort=sort, search=search), shown=shown, current=current)
