"""What a report or a page must not name: folders, and the SNe that were not chosen or were excluded."""

import json
import os
from collections.abc import Iterable

import xarray as xr

from snplateau.data.privacy import for_showing
from snplateau.model.fitting.refitting import select_curves
from snplateau.model.results.contents import light_curves


def shown_notes(fit: xr.DataTree, gone: Iterable[str] = ()) -> list[str]:
    gone = set(gone)
    names = {name for group in fit.children.values() for name in group.indexes.get("sn", ())}
    return for_showing([str(note) for note in json.loads(fit.attrs.get("notes", "[]"))], names - gone, gone)


def anonymised(
    fit: xr.DataTree, exclude: Iterable[str], exclude_from: str | os.PathLike[str] | None
) -> tuple[xr.DataTree, set[str]]:
    """A copy of the fit in which the excluded SNe have stand-in names, and those names.

    They still count in the charts, and may be the worst mixed, so no section gets their real names.
    """
    curves = light_curves(fit, whole=True)
    kept = select_curves(curves, exclude=exclude, exclude_from=exclude_from).constant.indexes["sn"]
    gone = curves.constant.indexes["sn"].difference(kept, sort=False)
    stand_ins = {name: f"excluded SN {number}" for number, name in enumerate(gone, start=1)}

    def renamed(group: xr.Dataset) -> xr.Dataset:
        if "sn" not in group.indexes:
            return group
        return group.assign_coords(sn=[stand_ins.get(name, name) for name in group.indexes["sn"]])

    copy = fit.map_over_datasets(renamed)
    copy.attrs = {**fit.attrs, "notes": json.dumps(shown_notes(fit, gone))}
    return copy, set(stand_ins.values())
