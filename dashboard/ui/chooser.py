"""The choice of supernova and band, which heads the sidebar."""

import panel as pn
import xarray as xr

from snplateau.dashboard.plots.fits import band_names, labels, per_fit, sample_constants
from snplateau.dashboard.plots.sample import every_property
from snplateau.dashboard.selection import TYPE_VIEWS, Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.widgets import request

_MOST_BUTTONS = 10


def list_band(controls: Controls, selection: Selection) -> None:
    bands = band_names(selection.fit)
    (controls.buttons if len(bands) <= _MOST_BUTTONS else controls.menu)("band", "Band", bands)


def list_supernova(controls: Controls, selection: Selection) -> None:
    controls.caption(_place(selection))
    with controls.group("sn", "stepper"):
        controls.link("previous", "‹", {"step": "-1"}, "step")
        # The box stays empty, with the SN's name as its placeholder, so that typing starts a new search.
        controls.widget(
            "sn",
            pn.widgets.AutocompleteInput,
            lambda name: request(selection, {"sn": name or ""}),
            label="Supernova",
            value="",
            placeholder=selection.shown,
            options=_shortest_first(selection.fit, selection.location.view in TYPE_VIEWS),
            restrict=False,
            case_sensitive=False,
            search_strategy="includes",
            min_characters=1,
        )
        controls.link("next", "›", {"step": "1"}, "step")


def _place(selection: Selection) -> str:
    """Where the SN stands in the order that the arrows follow."""
    if selection.location.view == "types":
        names = selection.reachable() if selection.by_type is None else selection.by_type
        if selection.shown not in names:
            return f"Not among the {len(names):,} listed"
        return f"Object {names.get_loc(selection.shown) + 1:,} of {len(names):,}"
    names, sort = selection.listed().index, selection.location.sort
    key, all_sne = sort.removeprefix("-"), len(names) == len(labels(selection.fit, "sn"))
    if selection.sn not in names:
        return f"Not among the {len(names):,} listed"
    place = f"{names.get_loc(selection.sn) + 1:,} of {len(names):,}{'' if all_sne else ' listed'}"
    by = every_property()[key].short if key in every_property() else ""
    return f"{place}, by {by} {'▲' if key == sort else '▼'}" if by else f"Supernova {place}"


@per_fit
def _shortest_first(fit: xr.DataTree, whole: bool) -> list[str]:
    """Enter takes the first suggestion, so a whole name must come before the names that hold it."""
    return sorted(sample_constants(fit).indexes["sn"] if whole else labels(fit, "sn"), key=len)
