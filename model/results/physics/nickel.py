"""The mass of nickel-56 from the radioactive tail, by Rodríguez et al. (2021, MNRAS 505, 1742):

    log M_Ni = −0.4 (M + BC) + 0.0039 t − 3.076 − log f

M is a dust-free absolute magnitude t rest-frame days after the explosion, BC its bolometric correction, and
f the share of the decay's energy that stays in the ejecta.
"""

from typing import Any, NamedTuple

import numpy as np

from snplateau.data.physics.luminosity import AB_ZERO_CGS, LIGHT_SPEED
from snplateau.data.physics.passbands import Passband
from snplateau.model.curves.base import Curve

TAIL_DAYS = (95.0, 320.0)
"""The phases over which the corrections were calibrated."""
ZERO_POINT_ERROR = 0.04
"""In mag. All bands and all SNe share it."""
BAND_CORRELATION = 0.5
"""Assumed between one SN's errors of BC in two bands."""
LONGEST_ESCAPE = 2000.0
"""In days. With this escape time T₀, no γ rays escape."""

_POSITRONS = 0.03  # their share of the energy, which never escapes


class TailCorrection(NamedTuple):
    """BC = ``value`` + ``drift`` × t / 100 ± ``error``.

    It serves bands within the fraction ``tolerance`` of ``wavelength``, in Å. That only sorts the bands, and
    the results of stored fits depend on it. ``vega`` is the AB magnitude of the paper's zero of magnitudes.
    """

    wavelength: float
    value: float
    error: float
    vega: float = 0.0
    drift: float = 0.0
    tolerance: float = 0.05


# For AB magnitudes, BC is 11.86 to 11.93 from r to I, so any band there is served. Near V it changes fast.
CORRECTIONS = {
    "V": TailCorrection(5536.0, 11.15, 0.18, vega=0.02, tolerance=0.02),
    "r": TailCorrection(6206.0, 11.89, 0.16),
    "ZTF r": TailCorrection(6462.0, 11.93, 0.14),
    "R": TailCorrection(6648.0, 12.07, 0.14, vega=0.21),
    "i": TailCorrection(7526.0, 11.91, 0.12),
    "I": TailCorrection(8086.0, 12.37, 0.10, vega=0.45, drift=0.036),
}


def corrections_for(wavelengths: Any) -> dict[int, TailCorrection]:
    """The nearest correction for each band that has one, by the band's position."""
    found = {}
    for position, wavelength in enumerate(wavelengths):
        near = [c for c in CORRECTIONS.values() if abs(wavelength / c.wavelength - 1) <= c.tolerance]
        if near:
            found[position] = min(near, key=lambda c: abs(wavelength - c.wavelength))
    return found


def bolometric_band(first: float, last: float) -> tuple[Passband, TailCorrection]:
    """The band whose AB magnitude measures all the light between two wavelengths in Å, and its exact BC."""
    frequency = LIGHT_SPEED / np.geomspace(first, last, 200)
    passband = Passband(float(np.sqrt(first * last)), first, last, tuple(-np.diff(frequency)))
    correction = AB_ZERO_CGS - 2.5 * np.log10(frequency[0] - frequency[-1])
    return passband, TailCorrection(passband.wavelength, float(correction), error=0.0)


def log_mass_if_trapped(magnitude: Any, phase: Any, correction: TailCorrection) -> Any:
    """log M_Ni in solar masses from an absolute AB magnitude, if no γ rays escape."""
    bolometric = magnitude - correction.vega + correction.value + correction.drift * phase / 100
    return -0.4 * bolometric + 0.0039 * phase - 3.076


def log_deposited(phase: Any, escape_days: Any) -> Any:
    """log f (Clocchiatti & Wheeler 1997)."""
    return np.log10(1 - (1 - _POSITRONS) * np.exp(-np.minimum((escape_days / phase) ** 2, 50)))


def escape_time(early: Any, late: Any, loss: Any, *, short_escapes: bool) -> Any:
    """The T₀ for which log f falls by ``loss`` from one phase to the other, by bisection in its logarithm.

    It is at least 100 days, or with ``short_escapes`` 55, as in the author's own code (fdep_cor in
    github.com/olrodrig/SNII_nickel). So short a T₀ no longer steepens the tail, because of the positrons. Of
    two that fit it is then the longer, and for a tail that is too steep for any, the one that comes nearest.
    """

    def loss_for(escape: Any) -> Any:
        return log_deposited(early, escape) - log_deposited(late, escape)

    low, high = 55.0 if short_escapes else 100.0, LONGEST_ESCAPE
    escape, step = np.full_like(loss, np.sqrt(low * high)), (high / low) ** 0.25
    for _ in range(9):
        is_short = (own := loss_for(escape)) > np.maximum(loss, 0)
        if short_escapes:
            is_short |= loss_for(1.02 * escape) > own + 1e-6
        escape, step = np.where(is_short, escape * step, escape / step), step**0.5
    return np.where(loss > 0, escape, high)


def log_mass(trapped: np.ndarray, phases: np.ndarray, weights: Any, curve: Curve) -> np.ndarray:
    """log M_Ni from `log_mass_if_trapped` at an early and a late phase, both over (2, ..., band).

    The bands are averaged with these ``weights``. They share one T₀, from how much faster than cobalt-56 the
    tail fades.
    """
    (early, late), (before, after) = (np.sum(weights * each, axis=-1) for each in (phases, trapped))
    escape = escape_time(early, late, before - after, short_escapes=curve.allows_short_escapes)
    return np.sum(weights * (trapped - log_deposited(phases, escape[..., None])), axis=-1).mean(axis=0)


def weights_and_error(errors: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inverse-variance weights of the bands ``used``, over (sn, band), and the mean's error of BC in dex."""
    weights = used / errors**2
    weights /= weights.sum(axis=-1, keepdims=True)
    shared, own = np.sum(weights * errors, axis=-1) ** 2, np.sum((weights * errors) ** 2, axis=-1)
    variance = BAND_CORRELATION * shared + (1 - BAND_CORRELATION) * own + ZERO_POINT_ERROR**2
    return weights, 0.4 * np.sqrt(variance)
