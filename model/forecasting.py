"""One supernova's forecast under a stored population, as it stood on any day."""

import json
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.carried import without_unusable
from snplateau.data.errors import SnplateauError
from snplateau.data.free_redshifts import with_known_redshifts
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.prepare import prepare
from snplateau.data.survey import Survey
from snplateau.data.wording import count
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.stored import load_classes
from snplateau.model.classes.transients import transients_of
from snplateau.model.classes.weighing import weigh_honestly
from snplateau.model.io.populations import Population, PopulationSource, load_population
from snplateau.model.registry import DEFAULT_POPULATION
from snplateau.model.results.contents import light_curves
from snplateau.model.results.estimates import QUANTILES, estimates_of
from snplateau.model.results.inheritance import inherited_names
from snplateau.model.results.prediction import flux_draws
from snplateau.model.sampling.batches.scheduling import fit_under
from snplateau.model.sampling.settings import Settings

_COLUMNS = ["mjd", "flux_ujy", "flux_err_ujy", "is_limit", "detected"]


@dataclass(frozen=True, eq=False)
class Forecast:
    """The ``fit`` of what was known by the MJD ``until``. ``points`` has all the data, some ``hidden``.

    Results are over ``quantile``: 0.025, 0.05, 0.16, 0.5, 0.84, 0.95 and 0.975.
    """

    sn: str
    until: float
    fit: xr.DataTree
    points: pd.DataFrame

    @property
    def t0(self) -> xr.DataArray:
        """The MJD of the explosion."""
        return self._estimate("t0")

    @property
    def plateau(self) -> xr.DataArray:
        """The plateau's duration in rest-frame days, over (quantile, band)."""
        return self._estimate("plateau")

    @property
    def plateau_end(self) -> xr.DataArray:
        """The MJD at which the plateau ends, over (quantile, band)."""
        return self._estimate("plateau_end")

    @property
    def inherited(self) -> dict[str, list[str]]:
        """By band, the quantities that are mostly the population's, since the data say little of them."""
        flags = self._estimate("inherited")
        return {
            str(band): names.split()
            for band, names in zip(flags["band"].values, inherited_names(flags.values), strict=True)
        }

    @cached_property
    def class_probabilities(self) -> pd.Series:
        """The chance of each class, as `classify` gives it. The rest of the forecast assumes an SN II."""
        weighing = weigh_honestly(transients_of(light_curves(self.fit))[0], load_classes())
        return pd.Series(weighing.chances, list(CLASSES))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped and assumed, and where the population was extrapolated."""
        return tuple(json.loads(self.fit.attrs["notes"]))

    def flux(self, mjd: ArrayLike) -> xr.DataArray:
        """The flux to expect in µJy, with the SN's scatter but no telescope's, over (quantile, band, mjd)."""
        dates, bands = np.atleast_1d(np.asarray(mjd, float)), self.fit["constant_data"].indexes["band"]
        draws = (flux_draws(self.fit, self.sn, pd.DataFrame({"band": band, "mjd": dates})) for band in bands)
        quantiles = np.stack([np.quantile(one, QUANTILES, axis=0) for one in draws], axis=1)
        return xr.DataArray(
            quantiles, {"quantile": list(QUANTILES), "band": list(bands), "mjd": dates}, name="flux"
        )

    def magnitude(self, mjd: ArrayLike) -> xr.DataArray:
        """As `flux`, in apparent AB magnitudes. It is NaN where the flux is not positive."""
        flux = self.flux(mjd)
        fainter_last = flux.copy(data=flux.values[::-1]).rename("magnitude")
        return AB_ZERO_POINT - 2.5 * xr.apply_ufunc(np.log10, fainter_last.where(fainter_last > 0))

    def _estimate(self, name: str) -> xr.DataArray:
        return estimates_of(self.fit)[name].isel(sn=0, drop=True)


def earliest(curves: LightCurves) -> float:
    """The first MJD on which there is something to forecast from: that of the first detection."""
    return float(curves.constant["reference_mjd"].values[0])


def forecast(
    data: Survey | LightCurves,
    *,
    until: float | None = None,
    population: PopulationSource | Population = DEFAULT_POPULATION,
    effort: Literal["quick", "standard"] = "standard",
    seed: int = 0,
) -> Forecast:
    """Fits one supernova under a stored population, as its data stood on some day.

    Parameters
    ----------
    data : Survey
        The photometry of one SN.
    until : float, optional
        The MJD after which the data are hidden. By default none are.
    population : str, path or xarray.DataTree
        A shipped population, or a hierarchical fit or its file.
    effort : {"standard", "quick"}
        How long to sample.
    seed : int
        The same seed gives the same draws.

    Returns
    -------
    Forecast
        It has quantiles of ``t0`` and ``plateau_end`` (MJD) and of ``plateau`` (rest-frame days), the methods
        ``flux(mjd)`` (µJy) and ``magnitude(mjd)`` (apparent AB), ``class_probabilities``, ``inherited``,
        ``fit``, ``points`` and ``notes``.

    Raises
    ------
    SnplateauError
        If the data hold several SNe, the SN was not detected by ``until``, or there is no such population.

    Examples
    --------
    >>> from snplateau.model import forecast, simulate
    >>> survey = simulate(1, seed=1)
    >>> early = forecast(survey, until=float(survey.truth["t0"][0]) + 70, effort="quick")
    >>> early.flux([early.until + 10, early.until + 20]).dims
    ('quantile', 'band', 'mjd')
    """
    stored = load_population(population)
    covers = stored.model.preparation["covers"]
    prepared = partial(prepare, all_bands=True, free_redshift=stored.model.fits_redshifts, covers=covers)
    curves = without_unusable(data, covers) if isinstance(data, LightCurves) else prepared(data)
    if not stored.model.fits_redshifts:
        curves = with_known_redshifts(curves)
    if (n_sn := curves.constant.sizes["sn"]) != 1:
        raise SnplateauError(f"A forecast is of one supernova, and these data have {count(n_sn, 'SN')}.")
    name, mjd = str(curves.constant["sn"].values[0]), curves.observed["mjd"].values
    until = float(mjd.max() if until is None else until)
    if not until >= earliest(curves):
        raise SnplateauError(f"{name} was first detected on MJD {earliest(curves):.2f}, after {until:.2f}.")
    if isinstance(data, Survey):  # Cut first, so that the hidden data cannot even date the event.
        known = prepared(replace(data, photometry=data.photometry[data.photometry["mjd"] <= until]))
    else:
        known = replace(curves, observed=curves.observed.isel(obs=mjd <= until))
    fit = fit_under(known, stored, Settings(effort=effort, seed=seed), attrs={"engine": "native"})
    points = pd.DataFrame({"band": curves.constant["band"].values[curves.observed["band_index"].values]})
    points = points.assign(**{column: curves.observed[column].values for column in _COLUMNS})
    return Forecast(name, until, fit, points.assign(hidden=mjd > until))
