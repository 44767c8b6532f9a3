"""What the classifier says of a fit's objects, worked out once.

It needs Numba, which is slow to import, so it is imported only when it is first asked for.
"""

import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.table import Estimate, cell_of
from snplateau.dashboard.plots.fits import per_fit, sample_constants
from snplateau.data.errors import SnplateauError
from snplateau.model.classes.definition import CLASSES, class_of, is_other
from snplateau.model.results.contents import learned_types

if TYPE_CHECKING:
    from snplateau.model.classes.transients import Transient
    from snplateau.model.classes.weighing import Weighing

CHANCES = [f"p_{name}" for name in CLASSES]
ROLES = {name: f"class{position}" for position, name in enumerate(CLASSES)}
OTHER = "other"
"""Stands for a given type that is none of the classes, such as TDE."""


@dataclass(frozen=True, eq=False)
class Classified:
    """One object: its ``row`` of `classify`, and its ``history`` of probabilities.

    ``by_light`` is the weighing in which its redshift is free: ``weighing`` itself, unless one was given.
    """

    transient: "Transient"
    weighing: "Weighing"
    by_light: "Weighing"
    row: dict[str, Any]
    history: pd.DataFrame

    @property
    def chances(self) -> np.ndarray:
        return np.array([self.row[key] for key in CHANCES], float)


@per_fit
def classified(fit: xr.DataTree, sn: str) -> Classified:
    """It takes up to a second."""
    from snplateau.model.classes import fits, stored, table
    from snplateau.model.classes.weighing import weigh_honestly

    transient, classes = fits.transient_of(fit, sn), stored.classes_of(fit)
    if not len(transient.points) or (row := table.row_or_none(transient, classes)) is None:
        raise SnplateauError(table.NOT_CLASSIFIED)
    if learned_types(fit):  # So that its figures are those of the file, to the last digit.
        row = {str(key): value for key, value in type_rows(fit).loc[sn].to_dict().items()}
    weighing = by_light = weigh_honestly(transient, classes)
    if not transient.is_free:
        cosmology = sample_constants(fit).attrs.get("cosmology") or None
        by_light = weigh_honestly(transient.without_redshift(cosmology), classes)
    return Classified(transient, weighing, by_light, row, table.history(transient, classes))


def type_rows(fit: xr.DataTree) -> pd.DataFrame:
    """Every object's row of `classify`, with its ``given`` type and the ``given_class`` that has it."""
    with _lock(fit):  # A second browser waits for the first's work, and does not repeat it.
        return _type_rows(fit)


@per_fit
def _lock(fit: xr.DataTree) -> threading.Lock:
    return threading.Lock()


@per_fit
def _type_rows(fit: xr.DataTree) -> pd.DataFrame:
    from snplateau.model.classes.fits import types_of

    given = given_types(fit)
    return types_of(fit).assign(given=given, given_class=given.map(_class_or_other))


@per_fit
def given_types(fit: xr.DataTree) -> pd.Series:
    """The types that came with the photometry, by name."""
    return sample_constants(fit)["type"].to_series().astype(str)


def has_known_types(fit: xr.DataTree) -> bool:
    return any(map(_class_or_other, given_types(fit).unique()))


def _class_or_other(spelling: str) -> str:
    return class_of(spelling) or (OTHER if is_other(spelling) else "")


def redshift_of(row: Any) -> Estimate | float:
    """From a row of `classify`. One that was taken as given has no interval."""
    return cell_of(float(row["redshift_lo"]), float(row["redshift"]), float(row["redshift_hi"]))
