"""The standard distributions that an effect can follow."""

from enum import IntEnum

import numpy as np
import scipy

STUDENT_DOF = 4.0
"""Stored models name `Family.STUDENT` and mean this by it, so another number needs another family."""


class Family(IntEnum):
    """A distribution with centre 0 and scale 1. `FIXED` is always 0."""

    FIXED = 0
    NORMAL = 1
    STUDENT = 2
    HORSESHOE = 3
    LOG_HALF_CAUCHY = 4

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        match self:
            case Family.NORMAL:
                return rng.standard_normal(shape)
            case Family.STUDENT:
                return rng.standard_t(STUDENT_DOF, shape)
            case Family.HORSESHOE:
                return rng.standard_normal(shape) * np.abs(rng.standard_cauchy(shape))
            case Family.LOG_HALF_CAUCHY:
                return np.log(np.abs(rng.standard_cauchy(shape)))
        return np.zeros(shape)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        """Up to a constant. The horseshoe's local scale is integrated out."""
        match self:
            case Family.NORMAL:
                return -(value**2) / 2
            case Family.STUDENT:
                return -(STUDENT_DOF + 1) / 2 * np.log1p(value**2 / STUDENT_DOF)
            case Family.HORSESHOE:
                return np.log(_scaled_e1(value**2 / 2))
            case Family.LOG_HALF_CAUCHY:
                return -np.logaddexp(value, -value)
        return np.zeros_like(value)


def _scaled_e1(x: np.ndarray) -> np.ndarray:
    """exp(x) E1(x), by its asymptotic form where the factors overflow."""
    small = np.minimum(x, 600.0)
    return np.where(x < 600, np.exp(small) * scipy.special.exp1(small), 1 / (x + 1 - 1 / (x + 3)))


def draw_local_scale(value: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The horseshoe's half-Cauchy local scale, given the standardised effect ``value``.

    Its inverse square η has density ∝ exp(−a η) / (1 + η), a = value² / 2. The envelope for rejection is
    1 / (1 + η) below η = 1 / a, and an exponential above.
    """
    a = np.maximum(np.asarray(value, float).ravel() ** 2 / 2, 1e-30)
    eta = np.empty_like(a)
    waiting = np.arange(a.size)
    while waiting.size:
        rate = a[waiting]
        head, tail = np.log1p(1 / rate), np.exp(-1.0) / (1 + rate)
        choice, u, test = rng.random((3, waiting.size))
        in_head = choice * (head + tail) < head
        trial = np.where(in_head, np.expm1((1 - u) * head), (1 - np.log1p(-u)) / rate)
        kept = test < np.where(in_head, np.exp(-rate * trial), (1 + 1 / rate) / (1 + trial))
        eta[waiting[kept]] = trial[kept]
        waiting = waiting[~kept]
    return eta.reshape(np.shape(value)) ** -0.5
