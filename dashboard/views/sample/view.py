"""Every supernova, to sort, search and pick from."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.location import LISTING, MARK_FILTERS
from snplateau.dashboard.plots.gallery import gallery
from snplateau.dashboard.plots.sample import default_axes, properties, scatter, table_of
from snplateau.dashboard.reviews import Marks
from snplateau.dashboard.views.base import CardsView

PAGE = 12


class SampleView(CardsView):
    name, title = "sample", "Table"
    grid = """
        "table table" max-content
        "gallery scatter" minmax(400px, 1fr) / minmax(0, 3fr) minmax(0, 2fr)
    """

    def show(self) -> None:
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        with controls.group("filters"):
            controls.text("search", "Search", "name, type", live=True)
            controls.menu("marked", "Marked", MARK_FILTERS)
        names, listing = self.selection.listed().index, {key: self.location.text(key) for key in LISTING}
        current = int(names.get_loc(sn)) if sn in names else None
        arriving = "view" in self.location.changed
        shown = controls.pager("page", len(names), PAGE, None if arriving else current)

        known, usual = (
            {key: each.label for key, each in properties(fit, band).items()},
            default_axes(fit, band),
        )
        worst = "-misfit" if "misfit" in known else "-chi2"
        firsts = {"Worst fitted": worst, "Most unusual": "p_typical", "Worst R̂": "-rhat"}
        shortcuts = {
            text: {"sort": key, "first": "1"} for text, key in firsts.items() if key.lstrip("-") in known
        }
        controls.links("", shortcuts | {"Show all": dict.fromkeys(listing, "")}, "first")
        with controls.fold("Scatter plot"):
            x, y = (
                controls.menu("x", "x axis", known, usual[0]),
                controls.menu("y", "y axis", known, usual[1]),
            )
            errors = controls.switch("errors", "Error bars", True)

        sort = self.location.sort
        self.draw(
            "table", self._page_of_table, fit, band, sort, listing, self.selection.marks(), shown, current
        )
        self.draw("gallery", gallery, fit, tuple(names[shown]), band, sn=sn)
        self.draw("scatter", scatter, fit, x, y, band, sn=sn, region=listing["region"], errors=errors)

    def _page_of_table(
        self,
        fit: xr.DataTree,
        band: str,
        sort: str,
        listing: Mapping[str, str],
        marks: Marks,
        shown: range,
        current: int | None,
    ) -> ResultTable:
        """``listing`` is an argument so that the table is drawn again when it changes."""
        return replace(
            table_of(fit, band, self.selection.listed(), sort, marks), shown=shown, current=current
        )
