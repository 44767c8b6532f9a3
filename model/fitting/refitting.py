"""A fit as the input of another: its photometry, and how it was made."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.data.reading.read import with_columns
from snplateau.data.survey import PHOTOMETRY_COLUMNS, Survey
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.io.fitfile import load_fit
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import light_curves

_EARLIER = "In the earlier fit: "


@dataclass(frozen=True)
class Refit:
    """A ``fit`` or its file, to be made again for the SNe that ``choice`` picks, as in `Survey.select`.

    The table of ``objects`` adds columns, which may be covariates.
    """

    fit: xr.DataTree | str | os.PathLike[str]
    choice: Mapping[str, Any] = field(default_factory=dict)
    objects: str | os.PathLike[str] | None = None

    def recipe(self) -> Recipe:
        if isinstance(self.fit, xr.DataTree):
            return Recipe.of_fit(self.fit)
        with load_fit(self.fit, lazy=True) as opened:
            return Recipe.of_fit(opened)

    def curves(self, *, whole: bool) -> LightCurves:
        curves = select_curves(curves_of(self.fit, whole=whole), **self.choice)
        return curves if self.objects is None else with_columns(curves, self.objects)


@dataclass(frozen=True, kw_only=True)
class Prepared(Refit):
    """``light_curves`` that no earlier fit holds, to be fitted ``by`` a recipe that options cannot state."""

    light_curves: LightCurves
    by: Recipe
    fit: xr.DataTree = field(default_factory=xr.DataTree)

    def recipe(self) -> Recipe:
        return self.by

    def curves(self, *, whole: bool) -> LightCurves:
        return self.light_curves


def is_fit_file(path: Any) -> bool:
    """Whether a path names a fit and not photometry, which is never in netCDF."""
    if not isinstance(path, str | os.PathLike) or Path(path).is_dir():
        return False
    return Path(path).suffix.lower() == ".nc" or (Path(path).is_file() and h5py.is_hdf5(path))


def curves_of(fit: xr.DataTree | str | os.PathLike[str], *, whole: bool = False) -> LightCurves:
    """The fit's light curves, with the distances, dust and K-corrections that it used. See `light_curves`."""
    if not isinstance(fit, xr.DataTree):
        with load_fit(fit, lazy=True) as opened:
            return curves_of(opened, whole=whole)
    curves = light_curves(consistent(fit), whole=whole)
    # A fit that was cut to some of its bands may have SNe with no rows.
    curves = curves.take(np.unique(curves.observed["sn_index"].values))
    earlier = [_EARLIER + note.removeprefix(_EARLIER) for note in curves.notes]
    source = Path(fit.encoding.get("source", "a fit")).name
    taken = f"Took the photometry of {source}, with the distances, dust and K-corrections that it used."
    unfitted = None if curves.unfitted is None else curves.unfitted.compute()
    return LightCurves(curves.observed.compute(), curves.constant.compute(), (*earlier, taken), unfitted)


def earlier_files(notes: Iterable[str]) -> list[str]:
    """The names of the fits whose photometry a fit took, by the notes of `curves_of`: the latest first."""
    taken = (
        re.search(r"Took the photometry of ([^/\\]+\.\w+), with the distances", str(note)) for note in notes
    )
    return [match[1] for match in taken if match][::-1]


def select_curves(curves: LightCurves, **choice: Any) -> LightCurves:
    """As `Survey.select`, for light curves that are prepared already. A band that is left empty goes."""
    if not any(choice.values()):
        return curves
    objects = curves.constant[["type"]].to_dataframe()
    chosen = Survey(pd.DataFrame(columns=PHOTOMETRY_COLUMNS), objects, notes=curves.notes).select(**choice)
    if len(chosen.objects) == len(objects):
        return replace(curves, notes=chosen.notes)
    kept = curves.take(objects.index.get_indexer(chosen.objects.index))
    return replace(kept.without_empty_bands(), notes=chosen.notes)
