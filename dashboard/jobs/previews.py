"""What a fit of a source would see, cut down in the worker to what a page can show."""

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.dashboard.jobs.sources import Source
from snplateau.data.lightcurves import LightCurves
from snplateau.data.plans import FilePlan
from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import load_population
from snplateau.model.registry import DEFAULT_MODEL, PRIORS, SHIPPED_POPULATIONS

if TYPE_CHECKING:
    from snplateau.data import Survey

MOST_LISTED = 200
MOST_DRAWN = 6

READER = WarmProcess(idle_seconds=60)
"""Reads every browser's uploads."""


@dataclass(frozen=True)
class Intake:
    """Which SNe a fit takes besides the SNe II that have a redshift."""

    without_redshift: bool
    of_every_type: bool
    covers: tuple[float, float] | None

    def prepare(self, survey: "Survey") -> LightCurves:
        """Without K-corrections, which are slow and choose nothing."""
        from snplateau.data.prepare import prepare

        survey = replace(survey, chosen=survey.chosen or self.of_every_type)
        return prepare(survey, kcorrect=False, free_redshift=self.without_redshift, covers=self.covers)


@functools.cache
def intake_of(choice: str | None) -> Intake:
    """For a model or a shipped population, by name; or else for the default fit."""
    if choice in SHIPPED_POPULATIONS:
        model = load_population(choice).model
    else:
        model = get_model(choice if choice and choice in PRIORS else DEFAULT_MODEL)
    return Intake(model.fits_redshifts, model.takes_every_type, model.preparation["covers"])


@dataclass(frozen=True)
class Preview:
    """``sne`` has a row for each of the first SNe to be fitted, and ``some`` a few from all of them."""

    n_sn: int
    n_points: int
    sne: pd.DataFrame
    some: LightCurves
    plans: tuple[FilePlan, ...]


def preview(source: Source, intake: Intake) -> Preview:
    """Read a source and choose its SNe and seasons, as a fit will."""
    survey = source.read()
    curves = intake.prepare(survey)
    rows = curves.observed[["sn_index", "band_index", "detected"]].to_dataframe().groupby("sn_index")
    sne = curves.constant[["redshift", "type", "reference_mjd"]].to_dataframe()
    nominal = np.isinf(curves.constant["redshift_err"].values)
    sne["redshift"] = sne["redshift"].astype(object).mask(nominal, "to be fitted")
    sne["points"] = rows.size().to_numpy()
    sne["detections"] = rows["detected"].sum().to_numpy()
    sne["bands"] = rows["band_index"].nunique().to_numpy()
    some = curves.take(np.unique(np.linspace(0, len(sne) - 1, MOST_DRAWN).round().astype(int)))
    return Preview(
        len(sne), curves.observed.sizes["obs"], sne[:MOST_LISTED].reset_index(), some, survey.plans
    )
