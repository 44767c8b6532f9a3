"""The population by volume, from the population of a magnitude-limited sample.

A hierarchical fit learns p_obs(θ), the distribution among the SNe that were selected. Nature's is
p_vol ∝ p_obs / V, where V is the volume in which an SN of that peak is selected. The likelihood of Mandel,
Farr & Gair (2019), p_vol V / α, is then p_obs itself, so the same draws serve both.

Weights of 1 / V diverge on heavy tails. So the peak magnitude is given its normal form, which is weighted
exactly, and every quantity follows it through the correlation of their normal scores: a Gaussian copula.
"""

from functools import cached_property

import numpy as np
import scipy
import xarray as xr

from snplateau.data.selection import PeakSelection, observed_peaks
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.results.physics.volume import SurveyVolume
from snplateau.model.results.population import NewSupernovae, has_population

N_DRAWS, N_SN = 400, 3000
_TRUSTED_SCORE = 2.0
"""Past this many σ, a distribution goes on as a normal one would."""
_SCORES = np.linspace(-10.0, 10.0, 201)
_MAGNITUDES = np.linspace(-30.0, -2.0, 141)
_PEAK_PHASE = 10.0


def selection_of(fit: xr.DataTree) -> PeakSelection | None:
    """The cut that the fit's SNe passed, if any."""
    return PeakSelection.of(fit.children["constant_data"])


def is_corrected(fit: xr.DataTree) -> bool:
    """Whether the fit has a population by volume. A stored population was not learned from these SNe."""
    return selection_of(fit) is not None and "population" not in fit.attrs and has_population(fit)


def peak_name(fit: xr.DataTree) -> str:
    """The quantity that stands for an SN's peak."""
    return "peak_mag" if model_of(fit).curve.gives("peak_mag") else "m50"


class Sample:
    """A fit's SNe as its ``selection`` sees them. ``band`` is the one in which most of them peak."""

    def __init__(self, fit: xr.DataTree, estimates: xr.Dataset, selection: PeakSelection) -> None:
        curves = light_curves(fit)
        peaks, constant = observed_peaks(curves, selection.peak_band), curves.constant
        position = int(peaks["band"].mode()[0])
        self.band, self.apparent = str(constant["band"].values[position]), peaks["magnitude"].to_numpy()
        redshift = np.nan_to_num(constant["redshift"].values)
        at_peak = constant["kcorrection"].sel(phase=_PEAK_PHASE, method="nearest")
        stretch, k = np.log10(1 + redshift), at_peak.values[:, position]
        slope = float(stretch @ k / max(stretch @ stretch, 1e-12))
        self.volume = SurveyVolume(selection, constant.attrs.get("cosmology"), slope)
        self.per_ebv = float(extinction_per_ebv(constant["wavelength"].values[position]))
        fitted = estimates["distmod"].sel(quantile=0.5).values
        distmod = np.where(np.isnan(fitted), constant["distmod"].values, fitted)
        self.dimmed = self.apparent - distmod - self.volume.kcorrection(redshift)
        """Each SN's absolute peak with all its dust in, which is what sets its volume."""

    @cached_property
    def volumes(self) -> np.ndarray:
        """Each SN's V_max (Schmidt 1968)."""
        return self.volume(self.dimmed)

    @property
    def mean_v_over_vmax(self) -> float:
        """It is 1/2 ± 1/√(12 N) if the selection is right."""
        return float(np.nanmean(self.volume(self.dimmed, self.apparent) / self.volumes))

    def dimming(self, absolute: np.ndarray) -> float:
        """What dust typically adds to the SNe's fitted ``absolute`` peaks, on their way to being observed."""
        return float(np.nanmedian(self.dimmed - absolute))


class ByVolume:
    """New SNe of a fit that `is_corrected`, over (sample, sn): as ``observed``, and by volume from `get`."""

    def __init__(self, fit: xr.DataTree, estimates: xr.Dataset, band: str | None) -> None:
        selection, name = selection_of(fit), peak_name(fit)
        assert selection is not None
        self.sample = Sample(fit, estimates, selection)
        self.observed = NewSupernovae(fit, band, max_draws=N_DRAWS, n_sn=N_SN)
        peaks = self.observed.in_band(self.sample.band).get(name)
        assert peaks is not None
        dimming = self.sample.dimming(estimates[name].sel(quantile=0.5, band=self.sample.band).values)
        self._peak_scores, ordered = normal_scores(peaks.values)
        centre, width = np.median(ordered, axis=1), normal_width(ordered)
        log_volume = np.log(self.sample.volume(_MAGNITUDES + dimming))
        log_weight = -np.interp(centre[:, None] + width[:, None] * _SCORES, _MAGNITUDES, log_volume)
        weight = scipy.special.softmax(log_weight - _SCORES**2 / 2, axis=1)
        self._shift = weight @ _SCORES
        self._stretch = np.sqrt(weight @ _SCORES**2 - self._shift**2)
        self._found: dict[str, xr.DataArray | None] = {}
        self._steepness = self._shift / width  # −d ln V / dM, which is 1.382 in flat space

    def get(self, name: str) -> xr.DataArray | None:
        """As `NewSupernovae.get`."""
        if name not in self._found:
            self._found[name] = self._weighted(name)
        return self._found[name]

    def _weighted(self, name: str) -> xr.DataArray | None:
        if (observed := self.observed.get(name)) is None or np.isnan(observed.values).any():
            return None
        if name == "host_ebv":
            return observed.copy(data=self._dust(observed.values))
        scores, ordered = normal_scores(observed.values)
        correlation = np.mean(scores * self._peak_scores, axis=1, keepdims=True)
        moved = self._shift[:, None] + (self._stretch[:, None] - 1) * self._peak_scores
        return observed.copy(data=_at_scores(ordered, scores + correlation * moved))

    def _dust(self, ebv: np.ndarray) -> np.ndarray:
        """It is independent of the SN, and dims it, so it is weighted by itself and resampled."""
        ebv, levels = np.sort(ebv, axis=1), (np.arange(ebv.shape[1]) + 0.5) / ebv.shape[1]
        weights = scipy.special.softmax(self._steepness[:, None] * self.sample.per_ebv * ebv, axis=1)
        below = np.cumsum(weights, axis=1) - weights / 2
        return np.array([np.interp(levels, *row) for row in zip(below, ebv, strict=True)])


def normal_scores(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis: each value's rank as a quantile of the standard normal, and the values sorted."""
    order, scores = np.argsort(values, axis=-1), np.empty(values.shape)
    np.put_along_axis(scores, order, _levels(values.shape[-1]), axis=-1)
    return scores, np.take_along_axis(values, order, axis=-1)


def normal_width(ordered: np.ndarray) -> np.ndarray:
    """The slope of ordered values on their normal scores: an s.d. on which the far tails have no say."""
    levels = _levels(ordered.shape[-1])
    core = np.abs(levels) < 3
    return ordered[..., core] @ levels[core] / np.sum(levels[core] ** 2)


def _levels(n: int) -> np.ndarray:
    return scipy.special.ndtri((np.arange(n) + 0.5) / n)


def _at_scores(ordered: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each row's quantiles. A positive quantity goes on in its logarithm, and so stays positive."""
    if positive := bool((ordered[:, 0] > 0).all()):
        ordered = np.log(ordered)
    levels, found = _levels(ordered.shape[1]), np.empty(scores.shape)
    for row, (values, wanted) in enumerate(zip(ordered, scores, strict=True)):
        knots = np.linspace(-_TRUSTED_SCORE, _TRUSTED_SCORE, 17)
        at = np.interp(knots, levels, values)
        below, above = at[0] - 20 * (at[4] - at[0]), at[-1] + 20 * (at[-1] - at[-5])
        found[row] = np.interp(wanted, [knots[0] - 20, *knots, knots[-1] + 20], [below, *at, above])
    return np.exp(found) if positive else found
