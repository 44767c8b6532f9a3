"""What a prior is made of: population parameters, and effects that add up to each curve's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from snplateau.model.curves.piecewise import PARAMETERS
from snplateau.model.observation.noise import Noise
from snplateau.model.priors.families import Family

GRIZY_WAVELENGTHS = (4900.0, 6241.0, 7564.0, 8690.0, 9645.0)
"""Effective wavelengths of the Pan-STARRS1 bands, in Å."""


def by_wavelength(grizy: tuple[float, ...], wavelengths: np.ndarray) -> np.ndarray:
    """Values given for grizy, interpolated to other bands. Within 60 Å of one counts as that band."""
    knots = np.add.outer(GRIZY_WAVELENGTHS, [-60.0, 60.0]).ravel()
    return np.interp(wavelengths, knots, np.repeat(grizy, 2))


@dataclass(frozen=True)
class Hyper:
    """A population parameter, under its name in the fit file. ``centre`` is an array if it is per band.

    Chains start a positive one about ``start``, or else about its width. A ``tamed`` half-Cauchy is
    half-normal for most of the native engine's first warm-up.
    """

    name: str
    family: Literal["normal", "half_normal", "half_cauchy"]
    width: float
    meaning: str
    centre: float | np.ndarray = 0.0
    start: float | None = None
    tamed: bool = False

    @property
    def by_band(self) -> bool:
        return np.ndim(self.centre) == 1

    @property
    def positive(self) -> bool:
        return self.family != "normal"

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...] = ()) -> np.ndarray:
        shape = shape + np.shape(self.centre)
        unit = rng.standard_cauchy(shape) if self.family == "half_cauchy" else rng.standard_normal(shape)
        return self.centre + self.width * (np.abs(unit) if self.positive else unit)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        squared = ((value - self.centre) / self.width) ** 2
        return -np.log1p(squared) if self.family == "half_cauchy" else -squared / 2


@dataclass(frozen=True)
class Effect:
    """A random term in the log of a parameter (in Yb itself, which has a sign), per SN or per curve.

    Its location is ``base`` + the sum over ``terms`` of the product of the named population parameters
    + the logs of ``gains``. Its scale is ``width``, times the population parameter ``spread`` if given.
    ``during_season`` restricts it to SNe of one kind.
    """

    parameter: str
    level: Literal["sn", "curve"]
    family: Family
    base: float | np.ndarray = 0.0
    width: float | np.ndarray = 1.0
    terms: tuple[tuple[str, ...], ...] = ()
    gains: tuple[str, ...] = ()
    spread: str | None = None
    during_season: bool | None = None

    def location(self, population: Mapping[Any, Any]) -> Any:
        total = _over_bands(self.base) + sum(np.log(population[name]) for name in self.gains)
        for first, *others in self.terms:
            product = population[first]
            for name in others:
                product = product * population[name]
            total = total + product
        return total

    def scale(self, population: Mapping[Any, Any]) -> Any:
        return _over_bands(self.width) * (population[self.spread] if self.spread else 1.0)


def _over_bands(value: float | np.ndarray) -> xr.DataArray:
    return xr.DataArray(value, dims=("band",) if np.ndim(value) else ())


@dataclass(frozen=True)
class Prior:
    """A prior for one set of bands.

    Effects act on the curve's `PARAMETERS` and on ``delay``, the observed days from the explosion to the
    reference date. Effects on ``plateau`` in place of ``t2`` give all bands the same end: see `natural`.
    """

    name: str
    n_bands: int
    hypers: tuple[Hyper, ...]
    effects: tuple[Effect, ...]
    noise: Noise

    @property
    def shares_plateau(self) -> bool:
        return any(effect.parameter == "plateau" for effect in self.effects)

    def natural(self, totals: Mapping[str, Any], unit: Any = 1.0, Yb_unit: Any = None) -> dict[str, Any]:
        """`PARAMETERS`, ``plateau`` and ``delay`` from the sum of each parameter's effects.

        ``unit`` is the curve's `noise_unit`, and ``Yb_unit`` its `background_unit` if that differs.
        With a shared plateau P, the effects on tp give a time q, and
        tp = q P / (q + P): close to q, but always inside the plateau.
        """
        # The bound keeps the far tails of a horseshoe inside single precision.
        p = {name: x if name == "Yb" else np.exp(np.clip(x, -30, 30)) for name, x in totals.items()}
        if self.shares_plateau:
            share = p["plateau"] / (p["tp"] + p["plateau"])
            p["tp"], p["t2"] = p["tp"] * share, p["plateau"] * share
        p["plateau"] = p["tp"] + p["t2"]
        if self.noise.relative:
            p["Yb"], p["V"] = p["Yb"] * (unit if Yb_unit is None else Yb_unit), p["V"] * unit
        return p

    def draw_population(self, rng: np.random.Generator) -> xr.Dataset:
        """One draw of the population parameters from their prior."""
        return xr.Dataset({h.name: (("band",) if h.by_band else (), h.draw(rng)) for h in self.hypers})

    def draw_sne(
        self, population: xr.Dataset, during_season: np.ndarray, rng: np.random.Generator, unit: Any = 1.0
    ) -> xr.Dataset:
        """New SNe, one for each entry of ``during_season``, under every draw in ``population``.

        The result has `PARAMETERS` and ``plateau`` over (the population's dimensions, sn, band), and
        ``delay`` without band. ``unit`` is a number or a DataArray over (sn, band).
        """
        sizes = {dim: n for dim, n in population.sizes.items() if dim != "band"} | {"sn": len(during_season)}
        kind = xr.DataArray(np.asarray(during_season, bool), dims="sn")
        totals: dict[str, Any] = {}
        for effect in self.effects:
            shape = sizes | ({"band": self.n_bands} if effect.level == "curve" else {})
            deviate = xr.DataArray(effect.family.draw(rng, tuple(shape.values())), dims=tuple(shape))
            value = deviate * effect.scale(population) + effect.location(population)
            if effect.during_season is not None:
                value = value.where(kind == effect.during_season, 0.0)
            totals[effect.parameter] = totals.get(effect.parameter, 0.0) + value
        p = self.natural(totals, unit)
        curves = {name: p[name].broadcast_like(p["Mp"]) for name in (*PARAMETERS, "plateau")}
        return xr.Dataset(curves | {"delay": p["delay"]}).transpose(*sizes, "band")
