"""The classifier applied to the objects that a fit holds, whatever its model."""

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.stored import classes_of
from snplateau.model.classes.table import COLUMNS, NOT_CLASSIFIED, as_table, row_or_none
from snplateau.model.classes.transients import Transient, transients_of
from snplateau.model.results.contents import learned_types, light_curves


def transient_of(fit: xr.DataTree, sn: str) -> Transient:
    """It may be one that a `mixture` fit left out of its posterior."""
    curves = light_curves(fit, whole=True)
    if sn not in (names := curves.constant.indexes["sn"]):
        raise SnplateauError(f"The fit has no supernova {sn!r}.")
    return transients_of(curves.take(np.flatnonzero(names == sn)))[0]


def chances_of(fit: xr.DataTree, sn: str) -> dict[str, float] | None:
    """Its probability by class, unless it cannot be classified."""
    transient = transient_of(fit, sn)
    row = row_or_none(transient, classes_of(fit)) if len(transient.points) else None
    return None if row is None else {name: float(row[f"p_{name}"]) for name in CLASSES}


def types_of(fit: xr.DataTree) -> pd.DataFrame:
    """The rows of `classify`: those that a `mixture` fit stored, or else new ones."""
    if learned_types(fit):
        return fit["types"].to_dataset()[list(COLUMNS)].to_dataframe()[list(COLUMNS)]
    classes = classes_of(fit)
    return as_table(
        {
            each.name: (row_or_none(each, classes) if len(each.points) else None) or {"note": NOT_CLASSIFIED}
            for each in transients_of(light_curves(fit))
        }
    )
