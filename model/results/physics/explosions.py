"""Draws of each SN's nickel mass, luminosity, energy and ejected mass, from the draws of its curve.

Errors of explosion date, distance and dust are in those draws, or in the ``offsets`` to their magnitudes.
The errors of the relations are added here.

For the nickel:

- A band takes the nearest correction within 5% of its effective wavelength, or within 2% for V. For AB
  magnitudes the corrections from r to I agree to 0.1 mag. So every r and i is served, and ATLAS o and c count
  as R and V. B, g, z and y have none.
- The tail runs from the end of the fall, or day 95 if that is later, to day 320. In each band, the fitted
  tail with its wiggles is read at the mean date of the detections ± their standard deviation, or ± 10 days if
  that is more.
- A tail that fades faster than ⁵⁶Co between those dates gives the escape time T₀, of 55 days or
  more, as in the author's own code. If two fit, it is the longer. Under the paper's curve and `snii@1` it is
  100 days or more. The bands share it.
- The bands are averaged by the inverse variance of their corrections, whose errors are taken to be
  correlated by 0.5. A zero point adds 0.04 mag.
- A tail that was not seen is read 20 and 60 days after its start. It is the population's, given the SN's
  plateau and any non-detections.

The luminosity uses the corrections for SNe II of Lyman et al. (2014), from B − I, g − r or B − V. Each SN
takes the first of these in which it is best observed. Bands within 5% in wavelength stand in, for which 0.05
mag is added to the relation's scatter. With none of those colours, the luminosity, the energy and the mass
are blank.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import MAG_PER_EFOLD, Curve, Values, absolute_magnitude
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import OF_EACH_SN
from snplateau.model.results.physics import nickel, plateau

LEAST_TAIL_POINTS = 2
"""With fewer detections the tail counts as not seen, since one may be noise."""
_UNSEEN_DAYS = (20.0, 60.0)  # into a tail that was not seen, at which it is read
_LEAST_HALF_SPAN = 10.0  # days either side of the points' mean, over which the slope is taken
_LATEST_START = 1000.0  # days: a wide prior draws plateaus so long that the mass would overflow
_FEW = 24
_RED = 6241.0  # Å


class Explosions:
    """``p`` is over (chain, draw, sn, ...), and so is each result. None is what the bands cannot give."""

    def __init__(
        self, model: Model, p: Values, curves: LightCurves, offsets: np.ndarray | None = None
    ) -> None:
        self._constant = curves.constant
        self._model, self._p, self._offsets = model, p, offsets
        curve = self._curve = model.curve
        self._wavelengths = curves.constant["wavelength"].values
        self._corrections = nickel.corrections_for(self._wavelengths) if curve.gives("tail_start") else {}
        redshift = p["redshift"] if "redshift" in p else curves.constant["redshift"].values
        self._stretch = np.broadcast_to(1 + redshift[..., None], p["t0"].shape)
        self._detections = _detections(curves.observed)

    @cached_property
    def tail_points(self) -> np.ndarray:
        """How many detections each SN has on its tail, in bands with a bolometric correction."""
        return self._seen_tail[0].sum(axis=-1) if self._corrections else np.zeros(self._p["t0"].shape[2], int)

    @cached_property
    def log_nickel(self) -> np.ndarray | None:
        if not self._corrections:
            return None
        bands, corrections = list(self._corrections), list(self._corrections.values())
        phases, used = self._tail_phases
        magnitudes = self._magnitude(self._curve.tail_luminosity, phases, bands)
        trapped = [
            nickel.log_mass_if_trapped(magnitudes[..., i], phases[..., i], correction)
            for i, correction in enumerate(corrections)
        ]
        weights, error = nickel.weights_and_error(np.array([each.error for each in corrections]), used)
        return nickel.log_mass(
            np.stack(trapped, axis=-1), phases, weights, self._curve
        ) + error * self._deviates(0)

    @cached_property
    def bolometric_nickel(self) -> np.ndarray | None:
        """In M☉, on the same days as `log_nickel`, with the model's whole spectrum as one band.

        That is to first order. Where the tail was seen, the full integral of a few draws corrects them all.
        """
        if (spectral := self._model.spectral) is None or not self._corrections:
            return None
        passband, correction = nickel.bolometric_band(spectral.covers[0], spectral.grid[-1])
        phases, used = self._tail_phases
        phases = np.average(phases, -1, np.broadcast_to(used, phases.shape), keepdims=True).astype(
            phases.dtype
        )
        p = self._model.through(passband, self._p)
        departure = self._model.noise.departure(phases, p, np.array([passband.wavelength]), [0])
        magnitudes = _magnitude(self._curve.tail_luminosity(phases, p)) - MAG_PER_EFOLD * departure
        first_order = self._curve.luminosity(phases, p) * np.exp(departure)
        for sn in np.flatnonzero(self.tail_points >= LEAST_TAIL_POINTS).tolist():
            exact = self._integrals(sn, passband.on_grid(spectral.grid), phases[:, :, :, sn, 0])
            short_by = _magnitude(exact) - _magnitude(_few(np.moveaxis(first_order[:, :, :, sn, 0], 0, -1)))
            magnitudes[:, :, :, sn, 0] += np.median(short_by, axis=0)[:, None, None]
        return 10 ** nickel.log_mass(
            nickel.log_mass_if_trapped(magnitudes, phases, correction), phases, 1.0, self._curve
        )

    def _integrals(self, sn: int, weights: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """Of a `_few` of one SN's spectra, for phases over (2, chain, draw)."""
        draws = {name: _few(self._p[name][:, :, [sn]]) for name in self._model.sn_variables}
        facts = {name: self._constant[name].values[[sn]] for name in OF_EACH_SN if name in self._constant}
        facts |= {name: self._constant[name].values for name in ("wavelength", "phase")}
        bands = np.unique(self._detections[1][self._detections[0] == sn]).tolist()
        when = _few(np.moveaxis(phases, 0, -1))
        return self._model.spectra(draws | {"t0": draws["t0"][..., 0]}, facts, bands, when) @ weights

    @cached_property
    def _tail_phases(self) -> tuple[np.ndarray, np.ndarray]:
        """An early and a late phase at which to read each band, and which bands to read, over (sn, band)."""
        points, middle, half_span = self._seen_tail
        seen = (points > 0) & (self.tail_points >= LEAST_TAIL_POINTS)[:, None]
        measured = (middle - self._p["t0"]) / self._stretch
        early = np.maximum(np.where(seen, measured - half_span, self._start + _UNSEEN_DAYS[0]), self._start)
        phases = np.stack([early, early + np.where(seen, 2 * half_span, np.diff(_UNSEEN_DAYS))])
        return phases.astype(self._start.dtype), seen | ~seen.any(axis=-1, keepdims=True)

    @cached_property
    def log_l50(self) -> np.ndarray | None:
        """From the tightest colour that each SN has in both bands, or else in one."""
        if not (colours := plateau.colours_among(self._wavelengths)):
            return None
        magnitudes = self._magnitude(
            self._curve.luminosity, np.float32(50), list(range(len(self._wavelengths)))
        )
        points = np.zeros(magnitudes.shape[2:], int)
        np.add.at(points, self._detections[:2], 1)
        enough = np.minimum(points, 5)  # More detections make no better colour.
        best = np.argmax([enough[:, blue] + enough[:, red] for _, blue, red in colours], axis=0)
        found = np.empty(magnitudes.shape[:3])
        for choice in np.unique(best):
            (correction, blue, red), own = colours[choice], best == choice
            error = 0.4 * np.hypot(correction.scatter, plateau.FILTER_ERROR) * self._deviates(1)
            pair = magnitudes[:, :, own, blue], magnitudes[:, :, own, red]
            found[:, :, own] = correction.log_luminosity(*pair) + error
        return found

    def energy_and_mass(self, radius: float) -> tuple[Any, Any]:
        """In 10⁵¹ erg and M☉, if the progenitor had this radius in R☉."""
        if self.log_l50 is None or self.log_nickel is None or not self._curve.gives("t_pt"):
            return None, None
        t_pt = self._curve.t_pt(self._in_bands([int(np.abs(self._wavelengths - _RED).argmin())]))[..., 0]
        of_light, of_time = plateau.MODEL_SCATTER
        log_l50, log_t = self.log_l50 + of_light * self._deviates(2), np.log10(t_pt, dtype=float)
        return plateau.energy_and_mass(log_l50, log_t + of_time * self._deviates(3), self.log_nickel, radius)

    @cached_property
    def _start(self) -> np.ndarray:
        """The first phase that may be read, in the bands that have a correction."""
        start = self._curve.tail_start(self._in_bands(list(self._corrections)))
        return np.clip(start, nickel.TAIL_DAYS[0], _LATEST_START)

    @cached_property
    def _seen_tail(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Over (sn, band): the tail's detections, their mean MJD, and their s.d. in rest-frame days.

        A line through the curve at the mean ± the s.d. is close to the least-squares line through them.
        """
        first, last = (
            np.median(self._p["t0"] + phase * self._stretch, axis=(0, 1))
            for phase in (self._start, nickel.TAIL_DAYS[1])
        )
        sn, band, mjd = self._detections
        served = np.isin(band, list(self._corrections))
        sn, column, mjd = sn[served], np.searchsorted(list(self._corrections), band[served]), mjd[served]
        days = mjd - first[sn, column]
        on_tail = (days >= 0) & (mjd <= last[sn, 0])
        moments = np.zeros((3, *first.shape))
        for power, total in enumerate(moments):
            np.add.at(total, (sn[on_tail], column[on_tail]), days[on_tail] ** power)
        mean, square = moments[1:] / np.maximum(moments[0], 1)
        deviation = np.sqrt(np.maximum(square - mean**2, 0)) / np.median(self._stretch, axis=(0, 1))
        return moments[0].astype(int), first + mean, np.maximum(deviation, _LEAST_HALF_SPAN)

    def _in_bands(self, bands: list[int]) -> Values:
        return {name: self._p[name][..., bands] for name in self._curve.names}

    def _magnitude(
        self, luminosity: Callable[[Any, Values], Any], phase: Any, bands: list[int]
    ) -> np.ndarray:
        """Absolute and in the rest frame, with what the noise model knows of the SN's own light."""
        departure = self._model.noise.departure(
            phase, self._model.with_constants(self._p), self._wavelengths, bands
        )
        magnitude = _magnitude(luminosity(phase, self._in_bands(bands))) - MAG_PER_EFOLD * departure
        return magnitude if self._offsets is None else magnitude + self._offsets[..., bands]

    def _deviates(self, seed: int) -> np.ndarray:
        """The same for every SN, so that its results do not depend on its company."""
        chains, draws = self._p["t0"].shape[:2]
        return normal_deviates(chains * draws, seed).reshape(chains, draws, 1)


def nickel_of_new_sne(curve: Curve, p: Values, correction: nickel.TailCorrection) -> np.ndarray:
    """In M☉, for parameters over (sample, sn) in one band. Each sample has its own zero point."""
    start = np.clip(curve.tail_start(p), nickel.TAIL_DAYS[0], _LATEST_START)
    phases = np.stack([start + days for days in _UNSEEN_DAYS])
    trapped = nickel.log_mass_if_trapped(_magnitude(curve.tail_luminosity(phases, p)), phases, correction)
    zero_point = 0.4 * nickel.ZERO_POINT_ERROR * normal_deviates(len(start), 0)[:, None]
    return 10 ** (nickel.log_mass(trapped[..., None], phases[..., None], 1.0, curve) + zero_point)


def normal_deviates(n: int, seed: int) -> np.ndarray:
    """Evenly spaced quantiles of the standard normal, shuffled."""
    return np.random.default_rng(seed).permutation(scipy.special.ndtri((np.arange(n) + 0.5) / n))


def _few(draws: np.ndarray) -> np.ndarray:
    """From (chain, draw, ...) to (sample, ...), evenly spread over all chains."""
    return draws[
        np.divmod(np.linspace(0, draws.shape[0] * draws.shape[1] - 1, _FEW).astype(int), draws.shape[1])
    ]


def _magnitude(luminosity: np.ndarray) -> np.ndarray:
    faintest = 1e-12  # A curve under a wide prior can fade until it underflows.
    return absolute_magnitude(np.maximum(luminosity, faintest))


def _detections(observed: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The SN, band and date of each."""
    columns = observed.variables
    sn, band, mjd = (columns[n].values[columns["detected"].values] for n in ("sn_index", "band_index", "mjd"))
    return sn, band, mjd
