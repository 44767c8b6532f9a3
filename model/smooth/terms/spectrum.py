"""The term that gives `smooth` a spectrum: the mean SN's at every phase, and how each SN's departs from it.

At each rest-frame wavelength the light follows the smooth curve, with parameters and wiggles of its own. So
a spectrum is a table of those, and its change through the fall keeps step with each SN's own t_pt.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from snplateau.model.smooth.terms.base import Coefficient, Column, Loading, RandomEffect, Sample, Term


@dataclass(frozen=True)
class Feature:
    """An effect that each SN adds to a ``parameter`` over part of its spectrum, with this ``spread``.

    It has these ``heights`` at these ``wavelengths`` in Å, is linear in ln wavelength between them, and is
    level beyond. It also ``follows`` other effects, by so much for each unit that they are above the mean.
    """

    parameter: str
    wavelengths: tuple[float, ...]
    heights: tuple[float, ...]
    spread: float
    follows: dict[str, float] = field(default_factory=dict)

    @property
    def peak(self) -> float:
        return self.wavelengths[int(np.argmax(self.heights))]

    @property
    def name(self) -> str:
        return f"{self.parameter}_at_{self.peak:.0f}"

    def __call__(self, wavelength: Any) -> Any:
        return np.interp(np.log(wavelength), np.log(self.wavelengths), self.heights)


@dataclass(frozen=True, kw_only=True)
class Spectrum(Term):
    """It serves the bands whose effective wavelengths lie within ``covers``, in rest-frame Å.

    The mean SN has the effects in ``reference``. Its ``continuum`` gives the sum for each parameter and
    wiggle at the ``knots``, and is smoothed over ``smoothing`` in ln wavelength. Its ``lines`` add to those
    on the `grid`, from the point ``first_line`` on. The grid has ``n_points`` from ``bluest``, ``step`` apart
    in ln wavelength. A survey may move the mean of each of the ``features`` by about its spread.

    `smooth.synthetic` explains ``phases`` to ``negligible_spill``, and `smooth.mangling` the rest.
    """

    kind = "spectrum"

    covers: tuple[float, float]
    reference: dict[str, float]
    knots: tuple[float, ...]
    continuum: dict[str, tuple[float, ...]]
    first_line: int
    lines: dict[str, tuple[float, ...]]
    features: tuple[Feature, ...]

    smoothing: float = 0.04
    bluest: float = 1000.0
    step: float = 0.005
    n_points: int = 783

    phases: tuple[tuple[float, float, float], ...] = (
        (2.0, 24.0, 2.0),
        (25.0, 150.0, 5.0),
        (150.0, 351.0, 25.0),
    )
    rise_day: float = 4.0
    wiggle_ridge: float = 0.1
    negligible: float = 0.002
    negligible_spill: float = 0.01

    bump_spacing: float = 0.15
    bump_heights: tuple[tuple[float, float], ...] = ((3000.0, 0.15), (4200.0, 0.04))
    match_to: float = 0.003
    leaks_below: float = 3000.0
    match_leaks_to: float = 0.025

    @cached_property
    def grid(self) -> np.ndarray:
        """Rest-frame wavelengths in Å."""
        return self.bluest * np.exp(self.step * np.arange(self.n_points))

    @cached_property
    def tents(self) -> np.ndarray:
        """The weight of each knot at each point of the grid, over (knot, wavelength)."""
        reach = round(4 * self.smoothing / self.step)
        places = np.log(self.bluest) + self.step * np.arange(-reach, self.n_points + reach)
        window = np.exp(-0.5 * (np.arange(-reach, reach + 1) * self.step / self.smoothing) ** 2)
        sharp = (np.interp(places, np.log(self.knots), row) for row in np.eye(len(self.knots)))
        return np.array([np.convolve(row, window / window.sum(), "valid") for row in sharp])

    @cached_property
    def continuum_on_grid(self) -> dict[str, np.ndarray]:
        return {name: np.array(values) @ self.tents for name, values in self.continuum.items()}

    @cached_property
    def lines_on_grid(self) -> dict[str, np.ndarray]:
        return {
            name: np.pad(values, (self.first_line, self.n_points - self.first_line - len(values)))
            for name, values in self.lines.items()
        }

    def effects(self) -> list[RandomEffect]:
        return [RandomEffect(feature.name, feature.spread) for feature in self.features]

    def loadings(self, sample: Sample) -> Iterator[Loading]:
        for feature in self.features:
            for effect, slope in ({feature.name: 1.0} | feature.follows).items():
                yield Loading(effect, feature.parameter, slope, by_wavelength=feature)

    def coefficients(self) -> Iterator[Coefficient]:
        yield Coefficient(
            self.name,
            "How the mean spectrum departs from that of snii",
            centre=(0.0,) * len(self.features),
            width=tuple(feature.spread for feature in self.features),
            labels={"feature": tuple(feature.name for feature in self.features)},
        )

    def columns(self, sample: Sample) -> list[Column]:
        return [Column(self.name, feature.name, element=(i,)) for i, feature in enumerate(self.features)]
