"""The classes, and what is assumed of them before any are seen. docs/types.md gives the reasons."""

from functools import cache
from typing import NamedTuple

import numpy as np

from snplateau.data.sntypes import type_key
from snplateau.model.classes.grid import Grid
from snplateau.model.smooth.noise import Blueness

CLASSES = ("Ia", "II", "Ibc", "IIn", "SLSN")

N_MODES = 31
"""With the distance's, they fill two vectors."""


class Sketch(NamedTuple):
    """A class in round numbers: r and g − r on `_DAYS`, and its further dimming at `_ULTRAVIOLET`.

    ``spread`` scales how its members differ, and ``families`` is the number of Gaussians that describe them.
    """

    r: tuple[float, ...]
    colour: tuple[float, ...]
    blanketing: tuple[float, ...]
    spread: float
    families: int


_DAYS = (0, 8, 18, 35, 60, 90, 130, 260)
_ULTRAVIOLET = (2400, 2800, 3200, 3600, 4100)
SKETCHES = {
    "Ia": Sketch(
        r=(-15.5, -18.3, -19.1, -18.5, -17.4, -16.5, -15.4, -13),
        colour=(0, -0.1, -0.1, 0.3, 0.8, 0.4, 0, -0.4),
        blanketing=(3.5, 2.4, 1.3, 0.5, 0),
        spread=0.5,
        families=6,
    ),
    "II": Sketch(
        r=(-16.6, -17.4, -17.5, -17.3, -17, -16.5, -15, -13.6),
        colour=(-0.2, -0.1, 0.2, 0.5, 0.8, 1, 1.1, 0.9),
        blanketing=(2.2, 1.6, 1, 0.5, 0),
        spread=0.9,
        families=6,
    ),
    "Ibc": Sketch(
        r=(-15.3, -17.2, -17.9, -17.3, -16.4, -15.9, -15.3, -13.3),
        colour=(0.1, 0.2, 0.4, 0.9, 0.9, 0.8, 0.7, 0.6),
        blanketing=(2.8, 2.1, 1.3, 0.7, 0),
        spread=0.9,
        families=5,
    ),
    "IIn": Sketch(
        r=(-16.8, -18.4, -19, -19, -18.7, -18.4, -18, -16.8),
        colour=(-0.1, -0.1, 0, 0.1, 0.3, 0.4, 0.5, 0.6),
        blanketing=(0.9, 0.5, 0.25, 0.1, 0),
        spread=1.1,
        families=3,
    ),
    "SLSN": Sketch(
        r=(-18, -19.8, -20.6, -21.1, -21, -20.6, -20, -18.2),
        colour=(-0.3, -0.3, -0.25, -0.2, 0, 0.2, 0.3, 0.4),
        blanketing=(0.9, 0.4, 0.15, 0.05, 0),
        spread=1.0,
        families=2,
    ),
}

RIVALS = {
    "tidal disruption": Sketch(
        r=(-16.5, -18, -19, -19.5, -19.3, -18.8, -18.3, -17.2),
        colour=(-0.28,) * 8,
        blanketing=(0,) * 5,
        spread=0.7,
        families=1,
    ),
    "fast and blue, as SNe Ibn": Sketch(
        r=(-16.5, -19, -18.6, -16.9, -15.2, -14, -13, -11),
        colour=(-0.2, -0.15, 0, 0.1, 0.1, 0.1, 0.1, 0.1),
        blanketing=(0.9, 0.5, 0.25, 0.1, 0),
        spread=0.8,
        families=1,
    ),
    "a star's outburst": Sketch(
        r=(-11, -12.8, -13.5, -13.4, -13.1, -12.5, -11.5, -9.5),
        colour=(0.3, 0.4, 0.5, 0.7, 0.9, 1, 1, 1),
        blanketing=(2.2, 1.6, 1, 0.5, 0),
        spread=1.2,
        families=1,
    ),
}
"""What is none of the classes. Nothing is learned of these: they only sharpen p_typical."""


def _colour(grid: Grid) -> np.ndarray:
    """Blueness, at half its slope in the ultraviolet."""
    blueness = Blueness()(grid.wavelengths)
    return np.minimum(blueness, 0.9 + blueness / 2)


def sketched_mean(sketch: Sketch, grid: Grid) -> np.ndarray:
    """Absolute AB magnitudes over (phase, wavelength)."""
    r, colour = (np.interp(grid.phases, _DAYS, values)[:, None] for values in (sketch.r, sketch.colour))
    return r + colour * _colour(grid) + np.interp(grid.wavelengths, _ULTRAVIOLET, sketch.blanketing)


def _smooth(x: np.ndarray, length: float) -> np.ndarray:
    return np.exp(-0.5 * (np.subtract.outer(x, x) / length) ** 2)


def _covariance(grid: Grid, fine: float) -> np.ndarray:
    """A Gaussian process over the flattened grid, in mag²: brightness, colour, and bumps in the spectrum."""
    node, grey = np.arange(grid.n_phases), np.ones((len(grid.wavelengths),) * 2)
    ends = (
        1 + 1.2 * np.exp(-node / 2) + 0.8 * (node / grid.n_phases) ** 2
    )  # The start and the tail differ most.
    brightness = 0.8**2 + np.outer(ends, ends) * (0.35**2 * _smooth(node, 6) + 0.12**2 * _smooth(node, fine))
    colour = 0.15**2 + 0.12**2 * _smooth(node, 7) + 0.05**2 * _smooth(node, 1.5 * fine)
    # Few SNe were seen at the ends of the spectrum, so the mean itself is in doubt there.
    ends_of_spectrum = np.array(
        [np.interp(grid.wavelengths, *end) for end in (((2400, 4200), (1.2, 0)), ((7200, 10000), (0, 0.6)))]
    )
    spectrum = 0.1**2 * _smooth(np.log(grid.wavelengths), 0.2) + ends_of_spectrum.T @ ends_of_spectrum
    return (
        np.kron(brightness, grey)
        + np.kron(colour, np.outer(_colour(grid), _colour(grid)))
        + np.kron(0.6 + 0.4 * _smooth(node, 5), spectrum)
    )


@cache
def modes(grid: Grid) -> np.ndarray:
    """The leading principal components of how SNe may differ, in mag over (node, mode).

    The optical counts most.
    """
    covariance = _covariance(grid, fine=2.0)
    weight = np.tile(np.interp(grid.wavelengths, (3000, 4400, 7000, 10000), (0.15, 1, 1, 0.4)), grid.n_phases)
    values, vectors = np.linalg.eigh(covariance * weight * weight[:, None])
    return (vectors * np.sqrt(np.abs(values)) / weight[:, None])[:, : -N_MODES - 1 : -1]


@cache
def covariance_of_mean(grid: Grid) -> np.ndarray:
    """The covariance of a family's mean about its sketch. It allows finer detail than `modes` do."""
    detail = np.kron(_smooth(np.arange(grid.n_phases), 1.6), _smooth(np.log(grid.wavelengths), 0.14))
    return _covariance(grid, fine=1.3) + 0.1**2 * detail


_PREFIXES = (
    *(("SLSNII", "IIn"), ("SLSN", "SLSN"), ("IIN", "IIn"), ("IIB", "Ibc"), ("II", "II")),
    *(("IBN", None), ("ICN", None), ("IB", "Ibc"), ("IC", "Ibc"), ("IA", "Ia")),
)


def class_of(spelling: str) -> str | None:
    """The class of a catalogue's type; None if it is blank or is none of them."""
    key = type_key(spelling)
    return next((name for prefix, name in _PREFIXES if key.startswith(prefix)), None)


_OTHERS = (
    "IBN",
    "ICN",
    "TDE",
    "NOVA",
    "LBV",
    "ILRT",
    "LRN",
    "AGN",
    "QSO",
    "CV",
    "VARSTAR",
    "CARICH",
    "OTHER",
)


def is_other(spelling: str) -> bool:
    """Whether a type says that the object is of none of the classes, and not just that nobody knows."""
    return type_key(spelling).startswith(_OTHERS)
