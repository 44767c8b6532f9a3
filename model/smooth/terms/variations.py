"""The terms that say how the curve's parameters vary between SNe and between bands."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from snplateau.model.curves.model import Hyperparameter, Hyperprior
from snplateau.model.smooth.terms.base import Coefficient, Column, Loading, RandomEffect, Sample, Term


@dataclass(frozen=True)
class Variation:
    """An effect that each SN adds to one parameter in all its bands: to its log, if the parameter is `log`.

    A ``tilted`` one is multiplied by each band's blueness. The population's mean has the normal prior
    ``centre`` ± ``width``, and is fixed if the width is 0. ``spread`` is the scatter between SNe.
    """

    parameter: str
    meaning: str
    centre: float
    width: float
    spread: float
    tilted: bool = False

    @property
    def name(self) -> str:
        return f"{self.parameter}_tilt" if self.tilted else self.parameter


@dataclass(frozen=True, kw_only=True)
class Independent(Term):
    """Effects that are normal, each by itself, with a fixed spread."""

    kind = "independent"

    variations: tuple[Variation, ...]

    def effects(self) -> list[RandomEffect]:
        return [RandomEffect(v.name, v.spread, 0.0 if v.width else v.centre) for v in self.variations]

    def loadings(self, sample: Sample) -> list[Loading]:
        blueness = sample.noise.blueness
        return [Loading(v.name, v.parameter, 1.0, blueness if v.tilted else None) for v in self.variations]

    def coefficients(self) -> list[Coefficient]:
        learned = (v for v in self.variations if v.width)
        return [Coefficient(f"{v.name}_mean", f"Mean {v.meaning}", v.centre, v.width) for v in learned]

    def columns(self, sample: Sample) -> list[Column]:
        return [Column(f"{v.name}_mean", v.name) for v in self.variations if v.width]

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        return self._with(name.removesuffix("_mean"), centre=new.centre, width=new.width)

    def _with(self, effect: str, **changes: float) -> Self:
        changed = (replace(v, **changes) if v.name == effect else v for v in self.variations)  # type: ignore[arg-type]
        return replace(self, variations=tuple(changed))


@dataclass(frozen=True, kw_only=True)
class Wiggles(Independent):
    """The coefficients of `WiggleNoise`."""

    kind = "wiggles"
    applied_by_noise = True


@dataclass(frozen=True)
class Kind:
    """SNe with no plateau: their ``offset`` from the plateaus in each correlated effect, and ``spread``.

    ``count`` is the kind's weight in the Dirichlet prior of the kinds' shares.
    """

    name: str
    count: float
    offset: dict[str, float]
    spread: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Correlated(Independent):
    """Effects that vary together. Each SN has a plateau, or is one of the ``other_kinds``.

    Within a kind they have a multivariate Student distribution with ``dof`` degrees of freedom. The plateaus'
    scale matrix has an inverse-Wishart prior about the variations' spreads, which is worth
    ``covariance_count`` uncorrelated SNe. An effect in ``spread_widths`` has instead a lognormal prior for
    its own spread, of that width in ln. ``plateau_count`` is the plateaus' weight in the prior of the shares.
    """

    kind = "correlated"

    dof: int
    covariance_count: float
    spread_widths: dict[str, float]
    plateau_count: float
    other_kinds: tuple[Kind, ...]
    individual_spreads: dict[str, float]

    @property
    def names(self) -> list[str]:
        return [v.name for v in self.variations]

    @cached_property
    def spreads(self) -> np.ndarray:
        return np.array([v.spread for v in self.variations])

    @property
    def kind_counts(self) -> np.ndarray:
        return np.array([self.plateau_count, *(kind.count for kind in self.other_kinds)])

    @cached_property
    def kind_tables(self) -> np.ndarray:
        """The other kinds' offsets and spreads, over (2, kind, effect)."""
        rows = [[(kind.offset[x], kind.spread[x]) for x in self.names] for kind in self.other_kinds]
        return np.reshape(rows, (len(rows), len(self.names), 2)).transpose(2, 0, 1)

    @property
    def wishart_width(self) -> float:
        """The standard deviation that the inverse-Wishart prior gives the ln of each spread."""
        return math.sqrt(scipy.special.polygamma(1, self.covariance_count / 2 + 1)) / 2

    @cached_property
    def lognormal_widths(self) -> np.ndarray:
        """`spread_widths` for each effect, with 0 for the others."""
        return np.array([self.spread_widths.get(name, 0.0) for name in self.names])

    def reweighting(self, covariance: np.ndarray) -> tuple[float, np.ndarray]:
        """ln of the prior over the inverse-Wishart, and its derivative by the ln of each spread.

        It is the lognormal density of a spread over the inverse-gamma that the inverse-Wishart gives its
        square, so the prior of the rest of the matrix, given that spread, is unchanged.
        """
        changed, count = self.lognormal_widths > 0, self.covariance_count
        x = np.log(covariance.diagonal()[changed]) / 2 - np.log(self.spreads[changed])
        precision, slopes = self.lognormal_widths[changed] ** -2.0, np.zeros(len(changed))
        slopes[changed] = count + 2 - count * np.exp(-2 * x) - precision * x
        return float(np.sum((count + 2) * x + count / 2 * np.exp(-2 * x) - precision * x**2 / 2)), slopes

    def hypers(self) -> Iterator[Hyperparameter]:
        yield from super().hypers()
        for v in self.variations:
            yield Hyperparameter(f"{v.name}_spread", f"Spread in {v.meaning}", positive=True)
        yield Hyperparameter("correlation", "Correlation among plateau SNe", dims=("effect", "other_effect"))
        yield Hyperparameter("kind_share", "Share of the SNe", dims=("kind",), positive=True)

    def hyperpriors(self) -> dict[str, Hyperprior]:
        widths = dict.fromkeys(self.names, self.wishart_width) | self.spread_widths
        return super().hyperpriors() | {
            f"{v.name}_spread": Hyperprior(v.spread, v.spread * widths[v.name], positive=True)
            for v in self.variations
        }

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        if not name.endswith("_spread"):
            return super().with_hyperprior(name, new)
        effect = name.removesuffix("_spread")
        widths = self.spread_widths | {effect: new.width / new.centre}
        return replace(self._with(effect, spread=new.centre), spread_widths=widths)

    def individual(self) -> Self:
        wide = (replace(v, width=0.0, spread=self.individual_spreads[v.name]) for v in self.variations)
        return replace(self, variations=tuple(wide), spread_widths={}, other_kinds=(), individual_spreads={})


@dataclass(frozen=True)
class BandVariation:
    """What a parameter does in one band, beyond a straight line in blueness.

    The population's mean adds blueness² times ``curvature`` ± ``width``, and bumps in wavelength whose
    heights are 0 ± ``width``. Each light curve scatters about that by ``spread``.
    """

    parameter: str
    curvature: float
    width: float
    spread: float

    @property
    def name(self) -> str:
        return f"{self.parameter}_in_band"


@dataclass(frozen=True, kw_only=True)
class BandShapes(Term):
    """Each light curve's own effects. The ``bumps`` are Gaussians in ln wavelength, centred at so many Å.

    ``slope_ridge`` keeps a straight line through the bands finite, where one band or two alike give no slope.
    """

    kind = "band_shapes"

    variations: tuple[BandVariation, ...]
    bumps: tuple[float, ...] = ()
    bump_width: float = 0.12
    slope_ridge: float = 0.05

    def effects(self) -> list[RandomEffect]:
        return [RandomEffect(v.name, v.spread, by_band=True) for v in self.variations]

    def loadings(self, sample: Sample) -> list[Loading]:
        return [Loading(v.name, v.parameter) for v in self.variations]

    def coefficients(self) -> Iterator[Coefficient]:
        if not (learned := [v for v in self.variations if v.width]):
            return
        shapes = ("curvature", *(f"{centre:.0f} Å" for centre in self.bumps))
        yield Coefficient(
            self.name,
            "How the mean bends with wavelength",
            centre=tuple(v.curvature if shape == "curvature" else 0.0 for v in learned for shape in shapes),
            width=tuple(v.width for v in learned for _ in shapes),
            labels={"band_effect": tuple(v.parameter for v in learned), "shape": shapes},
        )

    def columns(self, sample: Sample) -> Iterator[Column]:
        """The SN's own effects take the best straight line through each shape, and each band's the remainder.

        The curves are the same however it is divided, but so the bands' narrow priors need not move when the
        line does.
        """
        blueness = sample.noise.blueness(sample.wavelengths)
        wavelengths = np.append(sample.wavelengths, sample.noise.blueness.reference)
        bumps = np.exp(-0.5 * (np.log(np.divide.outer(self.bumps, wavelengths)) / self.bump_width) ** 2)
        line = np.column_stack([np.ones_like(blueness), blueness])
        for k, shape in enumerate([blueness**2, *(bumps[:, :-1] - bumps[:, -1:])]):  # 0 at the reference
            straight = np.linalg.solve(line.T @ line + np.diag([0.0, self.slope_ridge]), line.T @ shape)
            for j, v in enumerate(v for v in self.variations if v.width):
                yield Column(self.name, v.parameter, straight[0], (j, k))
                yield Column(self.name, f"{v.parameter}_tilt", straight[1], (j, k))
                yield Column(self.name, v.name, shape - line @ straight, (j, k))
