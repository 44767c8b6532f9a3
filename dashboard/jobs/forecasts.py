"""Forecasts, made in a worker that stays warm, and cut down there to the numbers that a page draws."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.dashboard.jobs.sources import Source
from snplateau.dashboard.plots.facts import numbers_of
from snplateau.dashboard.plots.forecast import EVENT_DAYS, NIGHTS, ForecastSummary
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves

_DATES = 160

FORECASTER = WarmProcess(idle_seconds=600)
"""Makes every browser's forecasts."""


def read_one(source: Source, sn: str) -> tuple[list[str], LightCurves | str]:
    """The names of a source's SNe, and the curves of the one called ``sn``, or else of the first.

    A sentence stands in for curves that cannot be fitted, so that another SN can still be chosen.
    """
    from snplateau.data.prepare import prepare

    survey = source.read()
    names = [str(name) for name in survey.objects.index]
    one = survey.select(sn=sn if sn in names else names[0]) if len(names) > 1 else survey
    try:
        return names, prepare(replace(one, chosen=True), free_redshift=True)
    except SnplateauError as error:
        return names, str(error)


def summarise_forecast(curves: LightCurves, until: float, population: str | Path) -> ForecastSummary:
    """The forecast of one SN from its data up to the MJD ``until``."""
    from snplateau.model.forecasting import earliest, forecast
    from snplateau.model.io.populations import load_population
    from snplateau.model.results.diagnostics import verdict

    stored = load_population(population)
    if np.isinf(curves.constant["redshift_err"].values[0]) and not stored.model.fits_redshifts:
        raise SnplateauError(
            f"Type in the redshift of {curves.constant['sn'].values[0]}: none came with its photometry. "
            "Or choose the population snii, which fits one."
        )
    made = forecast(curves, until=until, population=stored)
    estimates = xr.Dataset({"t0": made.t0, "plateau": made.plateau, "plateau_end": made.plateau_end})
    start = float(made.t0.sel(quantile=0.025))
    last = max(float(made.plateau_end.sel(quantile=0.95).max()), earliest(curves) + EVENT_DAYS)
    # The rise takes a day or so, which an even grid would step over.
    rise = float(made.t0.sel(quantile=0.5)) + np.linspace(-1, 6, 15)
    dates = np.union1d(np.linspace(start, last + 40, _DATES), rise)
    return ForecastSummary(
        sn=made.sn,
        first_detection=earliest(curves),
        until=until,
        points=made.points,
        estimates=estimates,
        curves=made.magnitude(dates),
        nights=made.magnitude(until + np.array(NIGHTS)),
        wavelength=curves.constant["wavelength"],
        simulated=bool(curves.constant.attrs["simulated"]),
        converged=verdict(made.fit).converged,
        notes=made.notes,
        numbers=numbers_of(made.fit, made.sn),
        chances={str(name): chance for name, chance in made.class_probabilities.items()},
        population=Path(population).stem,
        inherited=made.inherited,
    )
