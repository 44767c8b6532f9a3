"""The choice of supernova and band, which heads the sidebar of every view of a fit."""

import panel as pn
import xarray as xr

from snplateau.dashboard.plots.fits import band_names, labels, per_fit
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.widgets import request


def list_chooser(controls: Controls, selection: Selection) -> None:
    names = labels(selection.fit, "sn")
    controls.caption(f"Supernova {names.get_loc(selection.sn) + 1:,} of {len(names):,}")
    with controls.group("sn", "stepper"):
        controls.link("previous", "‹", {"step": "-1"}, "step")
        # The box stays empty, with the SN's name as its placeholder, so that typing starts a new search.
        controls.widget(
            "sn",
            pn.widgets.AutocompleteInput,
            lambda name: request(selection, {"sn": name or ""}),
            label="Supernova",
            value="",
            placeholder=selection.sn,
            options=_shortest_first(selection.fit),
            restrict=False,
            case_sensitive=False,
            search_strategy="includes",
            min_characters=1,
        )
        controls.link("next", "›", {"step": "1"}, "step")
    controls.buttons("band", "Band", band_names(selection.fit), selection.band)


@per_fit
def _shortest_first(fit: xr.DataTree) -> list[str]:
    """Enter takes the first suggestion, so a whole name must come before the names that hold it."""
    return sorted(labels(fit, "sn"), key=len)
