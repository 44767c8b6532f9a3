"""What the smooth model is made of: a list of terms, each with its own name, data, prior and columns.

Every SN has a vector of random *effects*, and the population has *coefficients*. The model is linear in both:

    the mean of an SN's effects  =  their centres + Σ coefficient × its `Column`s
    a light curve's parameters   =  Σ effect × its `Loading`s

Columns and loadings may differ by SN. The NumPy density, the kernels and the Stan program are all given the
two matrices that `smooth.design` builds from them, so a new term needs no change in any of the three.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Hyperparameter, Hyperprior
from snplateau.model.registry import Registry
from snplateau.model.smooth.noise import WiggleNoise

TERMS = Registry(
    "term",
    correlated="snplateau.model.smooth.terms.variations:Correlated",
    independent="snplateau.model.smooth.terms.variations:Independent",
    wiggles="snplateau.model.smooth.terms.variations:Wiggles",
    band_shapes="snplateau.model.smooth.terms.variations:BandShapes",
    spectrum="snplateau.model.smooth.terms.spectrum:Spectrum",
    explosion="snplateau.model.smooth.terms.explosion:Explosion",
    rise="snplateau.model.smooth.terms.explosion:Rise",
    sightline="snplateau.model.smooth.terms.sightlines:Sightline",
    covariates="snplateau.model.smooth.terms.covariates:Covariates",
    telescopes="snplateau.model.smooth.terms.telescopes:Telescopes",
)
"""The classes that a stored term may name, each under its ``kind``."""


class RandomEffect(NamedTuple):
    """A number that each SN has, or with ``by_band`` each of its light curves: normal about its mean."""

    name: str
    spread: float
    centre: float = 0.0
    by_band: bool = False


@dataclass(frozen=True)
class Coefficient:
    """A parameter of the population, with the normal prior ``centre`` ± ``width``.

    An array of them has ``labels`` along each of its dimensions, and flat tuples for the two numbers.
    """

    name: str
    meaning: str
    centre: float | tuple[float, ...]
    width: float | tuple[float, ...]
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels.values()))


class Loading(NamedTuple):
    """A ``parameter`` of each light curve gains the ``effect`` times ``weight``, which is over (sn, band).

    That is before the parameter is made positive, so for some it is their log that gains. ``wiggle3`` names
    the multiple of the third wiggle: one of the slow departures from the curve in `smooth.noise`.

    A weight that is one number may be multiplied by a function of the wavelength in Å, ``by_wavelength``. A
    model with a spectrum takes that in the rest frame, and averages it over each filter.
    """

    effect: str
    parameter: str
    weight: Any = 1.0
    by_wavelength: Callable[[Any], Any] | None = None


class Column(NamedTuple):
    """The mean of an ``effect`` gains the ``coefficient`` times ``values``, which are over (sn, band).

    ``element`` is a place in an array of coefficients.
    """

    coefficient: str
    effect: str
    values: Any = 1.0
    element: tuple[int, ...] = ()


class Sample(NamedTuple):
    """What a term may look at. With no ``curves`` it is one typical SN, as for a summary or a simulation."""

    wavelengths: np.ndarray  # (band,): in Å, as observed
    noise: WiggleNoise
    curves: LightCurves | None
    extinction: dict[
        str, np.ndarray
    ]  # by parameter, over (sn, band): its gain for an E(B−V) of 1 in the host

    def of_each_sn(self, name: str, *, typical: float) -> np.ndarray:
        """A variable of `LightCurves.constant`, over (sn, 1). An SN that lacks it is ``typical``."""
        if self.curves is None or name not in self.curves.constant:
            return np.full((1, 1), typical)
        return np.nan_to_num(self.curves.constant[name].values.astype(float), nan=typical)[:, None]


@dataclass(frozen=True, kw_only=True)
class Term:
    """A subclass is a frozen dataclass that is listed in `TERMS`. A fit file stores its fields."""

    kind: ClassVar[str]
    registry: ClassVar[Registry] = TERMS

    applied_by_noise: ClassVar[bool] = False
    """Whether a posterior keeps its effects apart from the curve's parameters, for `WiggleNoise` to apply."""

    name: str

    def effects(self) -> Iterable[RandomEffect]:
        return ()

    def loadings(self, sample: Sample) -> Iterable[Loading]:
        return ()

    def coefficients(self) -> Iterable[Coefficient]:
        """By default, its fields of that type."""
        return self._coefficient_fields().values()

    def columns(self, sample: Sample) -> Iterable[Column]:
        return ()

    def hypers(self) -> Iterable[Hyperparameter]:
        """The parameters that it adds to the population."""
        return [Hyperparameter(c.name, c.meaning, dims=tuple(c.labels)) for c in self.coefficients()]

    def hyperpriors(self) -> dict[str, Hyperprior]:
        """The priors that a user may change, by the names of their `hypers`."""
        return {
            each.name: Hyperprior(each.centre, each.width)
            for each in self.coefficients()
            if not isinstance(each.centre, tuple) and not isinstance(each.width, tuple)
        }

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        """The same term, with another prior for one of its `hyperpriors`."""
        changed: dict[str, Any] = {
            key: replace(each, centre=new.centre, width=new.width)
            for key, each in self._coefficient_fields().items()
            if each.name == name
        }
        return replace(self, **changed)

    def individual(self) -> Self:
        """The term as the individual fits have it. They integrate any coefficients over their prior."""
        return self

    def _coefficient_fields(self) -> dict[str, Coefficient]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {key: value for key, value in values.items() if isinstance(value, Coefficient)}
