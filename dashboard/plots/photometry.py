"""One supernova's points and model curves, in luminosity, and the window of dates that frames it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from snplateau.dashboard.plots.fits import Posterior, labels, place_of
from snplateau.data.telescopes import telescope_names
from snplateau.model.curves.flux import pooled
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import OF_EACH_SN, Rows
from snplateau.model.results.contents import model_of
from snplateau.model.results.draws import arriving_light, rest_frame_light

SIGMAS = (0.02275, 0.15866, 0.5, 0.84134, 0.97725)
"""The quantiles at −2σ, −1σ, the median, +1σ and +2σ."""
_FIRST_DAY, _DARK = 0.5, 1e-20  # Earlier or fainter, a ratio of luminosities is lost in rounding.
_USUAL_DAYS = 120.0  # to the tail, for a curve that does not say
_LONGEST = 420.0  # rest-frame days after the explosion, past which a detection does not widen the window


@dataclass(frozen=True)
class Photometry:
    """Rows of the fit's ``observed_data``."""

    band_index: np.ndarray
    mjd: np.ndarray
    lum: np.ndarray
    lum_err: np.ndarray
    is_limit: np.ndarray
    detected: np.ndarray
    telescope: np.ndarray

    @classmethod
    def of(cls, fit: xr.DataTree, sn: str) -> "Photometry":
        observed, position = fit["observed_data"].variables, place_of(fit, "sn", sn)
        sn_index = observed["sn_index"].values
        rows = slice(*np.searchsorted(sn_index, np.array([position, position + 1], sn_index.dtype)))
        columns = {name: observed[name].values[rows] for name in list(cls.__dataclass_fields__)[:-1]}
        return cls(**columns, telescope=telescope_names(observed, rows))

    def where(self, kept: np.ndarray) -> "Photometry":
        return Photometry(*(getattr(self, name)[kept] for name in self.__dataclass_fields__))


@dataclass(frozen=True, eq=False)
class CurveDraws:
    """Draws of one SN's curves under one posterior, in the luminosity of the fit ``frame``.

    A compared fit may have used another distance or dust, so its curves are rescaled to the same points.
    """

    posterior: Posterior
    sn: str
    frame: xr.DataTree
    max_draws: int = 300
    positions: np.ndarray | None = None
    """Just these draws, counted through all chains in turn."""

    @cached_property
    def model(self) -> Model:
        return model_of(self.posterior.fit, individual=self.posterior.individual)

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        position = place_of(self.posterior.fit, "sn", self.sn)
        group, names = self.posterior.group("posterior"), self.model.sn_variables
        if self.positions is None:
            return pooled(group, names, self.max_draws, position)
        return {name: values[self.positions] for name, values in pooled(group, names, None, position).items()}

    @cached_property
    def t0(self) -> np.ndarray:
        """The explosion date's 16th, 50th and 84th percentiles."""
        first_band = labels(self.posterior.fit, "band")[0]
        return self.posterior.intervals("t0", first_band)[:, place_of(self.posterior.fit, "sn", self.sn)]

    @property
    def stretch(self) -> float:
        """1 + z, for the median redshift if that was fitted."""
        if "redshift" in self.model.sn_variables:
            return 1 + float(np.median(self.draws["redshift"]))
        return 1 + float(_constant(self.frame, "redshift", self.sn)[0])

    def curves(self, band: str, mjd: np.ndarray) -> np.ndarray:
        """Over (draw, date), K-corrected and on the background, as the points are."""
        return self.model.observe(self.draws, self._rows(band, mjd)) * self._rescaling(band)

    def rest_frame(self, band: str, phase: np.ndarray) -> np.ndarray:
        """The SN's own light over (draw, phase), with no K-correction, from each draw's explosion."""
        return rest_frame_light(self.model, self.draws, self._rows(band, phase), phase)

    def on_the_way(self, band: str, phase: np.ndarray) -> np.ndarray:
        """The magnitudes by which K, dust and distance make the median curve fainter than `rest_frame`'s."""
        phase = np.maximum(phase, _FIRST_DAY)
        rows = self._rows(band, phase)
        arriving, own = arriving_light(self.model, self.draws, rows, phase), self.rest_frame(band, phase)
        return -2.5 * np.log10(np.median(arriving + _DARK, axis=0) / np.median(own + _DARK, axis=0))

    def background(self, band: str) -> np.ndarray:
        """Draws of the light that is not the SN's."""
        draws = self.model.noise.background(self.draws, self._rows(band, self.t0[1:2]))
        return np.ravel(draws) * self._rescaling(band)

    def fall_ends(self) -> float:
        """The median MJD at which the radioactive tail begins: as long after mid-fall as the fall's start."""
        curve, p = self.model.curve, {name: self.draws[name] for name in self.model.curve.names}
        start, middle = curve.plateau_end(p), curve.t_pt(p)
        days = next((each for each in (middle, start) if each is not None), np.array(_USUAL_DAYS))
        if start is not None and middle is not None:
            days = middle + np.nan_to_num(middle - start)
        days = np.asarray(days)[np.isfinite(days)]
        return float(self.t0[1] + min(np.median(days) if days.size else _USUAL_DAYS, _LONGEST) * self.stretch)

    def _rows(self, band: str, mjd: np.ndarray) -> Rows:
        fit = self.posterior.fit
        stored = fit["constant_data"].variables
        constant = {name: _constant(fit, name, self.sn) for name in OF_EACH_SN if name in stored}
        constant |= {name: stored[name].values for name in ("wavelength", "phase")}
        return Rows(constant, np.array([0]), np.array([place_of(fit, "band", band)]), mjd)

    def _rescaling(self, band: str) -> float:
        own, frame = (ujy_per_lum(fit, self.sn, band) for fit in (self.posterior.fit, self.frame))
        return own / frame


def _constant(fit: xr.DataTree, name: str, sn: str) -> np.ndarray:
    return fit["constant_data"].variables[name].values[[place_of(fit, "sn", sn)]]


def ujy_per_lum(fit: xr.DataTree, sn: str, band: str) -> float:
    return float(_constant(fit, "ujy_per_lum", sn)[0, place_of(fit, "band", band)])


def window(models: list[CurveDraws], points: Photometry) -> tuple[float, float]:
    """From a little before the explosion to the tail or the last detection: the same in every band."""
    stretch = models[0].stretch
    start = min(max(model.t0[0], model.t0[1] - 40) for model in models)
    end = max(model.fall_ends() for model in models) + 35 * stretch
    for date in np.sort(points.mjd[points.detected]):
        if end - 8 < date < min(end + 60, start + _LONGEST * stretch):
            end = date + 8
    return start - 0.08 * (end - start), end


def percentiles(curves: np.ndarray) -> np.ndarray:
    """`SIGMAS` of draws over (draw, date). Sorting is several times quicker than `np.quantile`."""
    ordered = np.sort(np.ascontiguousarray(curves.T), axis=1).T
    position = np.multiply(SIGMAS, len(ordered) - 1)
    below, above = (ordered[side(position).astype(int)] for side in (np.floor, np.ceil))
    return below + (above - below) * (position % 1)[:, None]
