"""From photometry or a fit to tonight's list: the one call behind ``snplateau forecast``."""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import seasons
from snplateau.data.dates import as_mjd, calendar_date, check_not_before, usual_date
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath
from snplateau.data.reading.read import read_survey
from snplateau.data.sntypes import DEFAULT_TYPES, type_key
from snplateau.data.survey import Survey
from snplateau.model.fitting.fit import fit as fit_of
from snplateau.model.fitting.refitting import curves_of, is_fit_file
from snplateau.model.io.fitfile import load_fit
from snplateau.model.io.populations import PopulationSource
from snplateau.model.registry import DEFAULT_POPULATION
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import last_date, require_supernovae
from snplateau.model.sampling.settings import Report
from snplateau.model.tonight.table import list_of

DAYS = 21.0
FOUND_SIGMA = 4.0
"""An SN with no such point by a date was not yet known. Years of forced fluxes have several at 3σ."""
_PREPARED = "The fit's baselines and dates of discovery were set with all its data: its files hide those too."


def forecasts(
    data: Survey | xr.DataTree | FilePath | Iterable[FilePath],
    *,
    as_of: float | str | date | None = None,
    days: float = DAYS,
    population: PopulationSource | None = None,
    effort: Literal["quick", "standard"] = "standard",
    progress: Report | None = None,
) -> pd.DataFrame:
    """A row for each supernova: its phase, the chance that it falls soon, and its next magnitude.

    Parameters
    ----------
    data : Survey, path, list of paths, or a fit
        Photometry is fitted first. A fit is used as it is, unless ``as_of`` hides some of its data or a
        ``population`` is given.
    as_of : float, str or datetime.date, optional
        The MJD or date of the forecast, after which all data are hidden. A date with no time means its end,
        in UTC. By default it is now; or the last point's, if that is over 60 days old.
    days : float
        How far ahead ``p_fall`` looks, in observed days.
    population : str, path or xarray.DataTree, optional
        A stored population. By default it is ``snii``, or the one that a fit was made under.
    effort : {"standard", "quick"}
        How long to sample.
    progress : callable, optional
        It is told how far the work has come.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``sn``, with the likeliest to fall first. docs/tasks/tonight.md has the columns. Its
        ``attrs`` have ``as_of``, ``days``, ``population``, ``simulated`` and ``notes``.

    Raises
    ------
    SnplateauError
        If the data cannot be read, the date is none or comes before all the data, or ``days`` is not
        positive.

    Examples
    --------
    >>> from snplateau.model import forecasts, simulate
    >>> survey = simulate(2, seed=1)
    >>> table = forecasts(survey, as_of=float(survey.truth["t0"].max()) + 60, effort="quick")
    >>> bool((table["p_fallen"] + table["p_fall"] <= 1).all())
    True
    """
    if not 0 < days < np.inf:
        raise SnplateauError(f"--days must be a positive number, not {days:g}.")
    today = None if as_of is None else as_mjd(as_of)
    options: dict[str, Any] = {"effort": effort, "progress": progress}
    survey = None
    if isinstance(data, xr.DataTree) or is_fit_file(data):
        fit = consistent(data) if isinstance(data, xr.DataTree) else load_fit(data, lazy=True)  # type: ignore[arg-type]
        require_supernovae(fit)
        notes = []
        if population is not None or (today is not None and today < last_date(fit)):
            own = fit if "population" in fit.attrs else DEFAULT_POPULATION  # A learned one has seen it all.
            notes = [_PREPARED] * (today is not None and today < last_date(fit))
            fit = fit_of(
                _until(curves_of(fit), today), population=own if population is None else population, **options
            )
    else:
        survey = data if isinstance(data, Survey) else read_survey(data, until=today, skip_bad=True)
        survey = survey if today is None else _survey_until(survey, today)
        fit = fit_of(survey, population=DEFAULT_POPULATION if population is None else population, **options)
        notes = json.loads(fit.attrs["notes"])
    today = usual_date(last_date(fit)) if today is None else today
    if as_of is None and today == last_date(fit):
        notes.append(f"Forecast from the last point, on {calendar_date(today)}: --as-of gives another date.")
    table = list_of(fit, today, days)
    table = table if survey is None else _with_unfitted(table, survey, notes)
    table.attrs = {"as_of": today, "days": days, "population": fit.attrs.get("population"), "notes": notes}
    table.attrs["simulated"] = bool(fit.attrs.get("simulated"))
    return table


def _survey_until(survey: Survey, today: float) -> Survey:
    """The SNe that had been detected by then. A date in the table of objects that is later was not known."""
    check_not_before(survey.photometry["mjd"], today)
    rows = survey.photometry[survey.photometry["mjd"] <= today]
    seen = rows["sn"][rows["flux_ujy"] >= FOUND_SIGMA * rows["flux_err_ujy"]]
    objects = survey.objects[survey.objects.index.isin(seen) & ~(survey.objects["reference_mjd"] > today)]
    if objects.empty:
        raise SnplateauError(f"No SN had been detected by {calendar_date(today)}, MJD {today:.1f}.")
    dated = [name for name in ("explosion_after", "explosion_before", seasons.FIRST_SEEN) if name in objects]
    objects = objects.assign(**{name: objects[name].mask(objects[name] > today) for name in dated})
    rows = rows[rows["sn"].isin(objects.index)].reset_index(drop=True)
    return replace(survey, photometry=rows, objects=objects)


def _until(curves: LightCurves, today: float | None) -> LightCurves:
    """The SNe that had been detected by then, without what came later."""
    if today is None:
        return curves
    constant, rows = curves.constant, curves.observed.isel(obs=curves.observed["mjd"].values <= today)
    known = np.bincount(rows["sn_index"].values[rows["detected"].values], minlength=constant.sizes["sn"]) > 0
    if not (known := known & (constant["reference_mjd"].values <= today)).any():
        first = float(constant["reference_mjd"].min())
        raise SnplateauError(
            f"The first SN was detected on {calendar_date(first)}, MJD {first:.1f}: --as-of is before that."
        )
    return replace(curves, observed=rows, unfitted=None).take(np.flatnonzero(known))


def _with_unfitted(table: pd.DataFrame, survey: Survey, notes: list[str]) -> pd.DataFrame:
    """An SN that was detected and could not be fitted gets a row too, with only a note."""
    rows, objects = survey.photometry, survey.objects
    seen = rows["sn"][rows["flux_ujy"] >= seasons.SECURE_SIGMA * rows["flux_err_ujy"]]
    wanted = survey.chosen | objects["type"].map(type_key).isin(["", *DEFAULT_TYPES])
    names = objects.index[wanted & objects.index.isin(seen) & ~objects.index.isin(table.index)]
    reasons = [note for note in notes if note.startswith(("Left out", "Could not fit"))]

    def why(name: str) -> str:
        named = (note for note in reasons if re.search(rf"[:,] {re.escape(name)}(,|\.$| \()", note))
        return "No forecast" + re.sub(
            r"^Left out [\d,]+ SNe? with (.*?): .*",
            r": it has \1.",
            next((x for x in named if x.startswith("Left")), "."),
        )

    whole = table.reindex(pd.Index([*table.index, *names], name="sn"))
    whole.loc[names, "note"] = [why(name) for name in names]
    return whole.assign(
        surprise=whole["surprise"].eq(True), **{x: whole[x].fillna("") for x in ("band", "inherited")}
    )
