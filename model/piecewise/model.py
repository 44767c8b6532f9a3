"""Models of the paper's curve, made of population parameters and of effects that add up."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import DensityOfSupernova, Hyperparameter, Model, Node
from snplateau.model.curves.noise import IndependentNoise
from snplateau.model.curves.observation import Samples
from snplateau.model.piecewise.curve import PARAMETERS, PiecewiseCurve
from snplateau.model.piecewise.families import Family
from snplateau.model.registry import PRIORS

GRIZY_WAVELENGTHS = (4900.0, 6241.0, 7564.0, 8690.0, 9645.0)
"""Effective wavelengths of the Pan-STARRS1 bands, in Å."""

GRIZY_KNOTS = tuple(centre + side for centre in GRIZY_WAVELENGTHS for side in (-60.0, 60.0))
"""Two for each band, so that a band within 60 Å of one of them takes exactly its values."""

_PLATEAU = ("plateau", "tp", "t2")
_LAWS = {"FIXED": "no scatter", "STUDENT": "Student-t₄", "LOG_HALF_CAUCHY": "half-Cauchy"}
_SEASONS = {True: "during a season", False: "between seasons"}


def grizy(*values: float) -> np.ndarray:
    """A value for each of g, r, i, z and y, as a table over `GRIZY_KNOTS`."""
    return np.repeat(np.array(values, float), 2)


@dataclass(frozen=True)
class Hyper(Hyperparameter):
    """A population parameter with its own prior. ``centre`` is an array if it is per band.

    Chains start a positive one about ``start``, or else about its width. A ``tamed`` half-Cauchy is
    half-normal for most of the native engine's first warm-up.
    """

    family: Literal["normal", "half_normal", "half_cauchy"]
    width: float
    centre: float | np.ndarray = 0.0
    start: float | None = None
    tamed: bool = False
    dims: tuple[str, ...] = field(init=False)
    positive: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "dims", ("band",) if self.by_band else ())
        object.__setattr__(self, "positive", self.family != "normal")

    @property
    def by_band(self) -> bool:
        return np.ndim(self.centre) == 1

    @property
    def node(self) -> Node:
        law = {"normal": "normal", "half_normal": "half-normal", "half_cauchy": "half-Cauchy"}[self.family]
        level = "each band" if self.by_band else "population"
        return Node(self.name, f"{law} {self.width:g}", level, self.meaning)

    @property
    def distribution(self) -> Any:
        stats = scipy.stats
        families = {"normal": stats.norm, "half_normal": stats.halfnorm, "half_cauchy": stats.halfcauchy}
        return families[self.family](self.centre, self.width)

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

    @property
    def hypers(self) -> tuple[str, ...]:
        """The population parameters on which it depends."""
        spread = (self.spread,) if self.spread else ()
        return (*(name for term in self.terms for name in term), *self.gains, *spread)

    @property
    def node(self) -> Node:
        level = {"sn": "SN", "curve": "curve"}[self.level]
        key = f"{level} effect" if self.during_season is None else _SEASONS[self.during_season]
        law = _LAWS.get(self.family.name, self.family.name.lower()) + ", fixed prior" * (not self.hypers)
        return Node(key, law, f"each {level}", f"One for each {level}", list(dict.fromkeys(self.hypers)))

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


@dataclass(frozen=True, kw_only=True, eq=False)
class PiecewiseModel(Model):
    """A model in which the log of each parameter is a sum of effects.

    Effects act on the paper's `PARAMETERS` and on ``delay``, the observed days from the explosion to the
    reference date. Effects on ``plateau`` in place of ``t2`` give all bands the same end: see `natural`.

    Arrays in ``hyper_table`` and ``effect_table`` are over the wavelengths ``knots``, so that a stored model
    serves any bands. `hypers` and `effects` are the same, interpolated to this model's bands.

    ``tempering`` says when the sampler tempers the SNe that mix poorly: for the rest of the run, or only
    during a warm-up, to find their main mode.
    """

    kind = "effects"

    curve: PiecewiseCurve = field(default_factory=PiecewiseCurve)
    noise: IndependentNoise
    hyper_table: tuple[Hyper, ...]
    effect_table: tuple[Effect, ...]
    knots: tuple[float, ...] = GRIZY_KNOTS
    tempering: Literal["throughout", "warmup"] = "throughout"

    def __post_init__(self) -> None:
        super().__post_init__()
        for one, other in combinations(self.effect_table, 2):
            if (one.parameter, one.level) != (other.parameter, other.level):
                continue
            # The sampler keeps one number, of one family, for each parameter at each level.
            if {one.during_season, other.during_season} != {True, False} or one.family != other.family:
                raise SnplateauError(
                    f"The model {self.name} has two effects on {one.parameter} for each {one.level}: merge "
                    "them, or give them one family and opposite values of during_season."
                )
        needed = {"plateau" if name == "t2" and self.shares_plateau else name for name in PARAMETERS}
        if odd := {effect.parameter for effect in self.effects} ^ {*needed, "delay"}:
            fault = "no effect on the" if min(odd) in (*needed, "delay") else "an effect on the unknown"
            raise SnplateauError(f"The model {self.name} has {fault} parameter {min(odd)}.")
        used = {*self.noise.population_variables, *(name for each in self.effects for name in each.hypers)}
        if unknown := used - {hyper.name for hyper in self.hypers}:
            raise SnplateauError(f"The model {self.name} uses {min(unknown)}, which it does not define.")

    @cached_property
    def hypers(self) -> tuple[Hyper, ...]:
        return tuple(replace(hyper, centre=self._in_bands(hyper.centre)) for hyper in self.hyper_table)

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(
            replace(effect, base=self._in_bands(effect.base), width=self._in_bands(effect.width))
            for effect in self.effect_table
        )

    def _in_bands(self, value: float | np.ndarray) -> float | np.ndarray:
        return np.interp(self.wavelengths, self.knots, value) if np.ndim(value) else value

    def marginal_priors(self) -> dict[str, Any]:
        return {hyper.name: hyper.distribution for hyper in self.hypers}

    @property
    def held(self) -> frozenset[str]:
        learned = {effect.parameter for effect in self.effects if effect.hypers}
        return frozenset(effect.parameter for effect in self.effects) - learned

    @property
    def graphs(self) -> dict[str, list[list[Node]]]:
        return {effect.parameter: self._graph(effect.parameter) for effect in self.effects}

    def _graph(self, parameter: str) -> list[list[Node]]:
        effects = [effect.node for effect in self.effects if effect.parameter == parameter]
        hypers = {hyper.name: hyper for hyper in self.hypers}
        used = dict.fromkeys(name for effect in effects for name in effect.parents)
        meaning = next(p.meaning for p in self.parameters if p.name == parameter.replace("delay", "t0"))
        level = "each curve" if any(effect.level == "each curve" for effect in effects) else "each SN"
        rules = {"delay": "first detection − delay", "Yb": "sum of effects"}
        rule = rules.get(parameter, "exp(sum of effects)")
        total = Node(parameter, rule, level, meaning, [effect.key for effect in effects])
        noise = "normal noise" if np.isinf(self.noise.dof) else f"Student-t noise, ν = {self.noise.dof:g}"
        data = Node("Photometry", noise, "data", "Scatters about the K-corrected curve", [parameter])
        return [row for row in ([hypers[name].node for name in used], effects, [total], [data]) if row]

    def individual(self) -> Model | None:
        return PRIORS["individual"](self.wavelengths) if self.hypers else None

    @property
    def assumed_alone(self) -> str:
        t2 = next((e for e in self.effects if e.parameter == "t2" and not np.ndim(e.base + e.width)), None)
        if t2 is None:
            return super().assumed_alone
        return (
            "Alone, a supernova is still assumed to be an SN IIP. In each band separately, the plateau after "
            f"the peak has the fixed prior {np.exp(t2.base):.0f} d ± {t2.width:.0%}, and it can only fade. "
            "The rise and the fall have priors too. Where the explosion was not seen, these assumptions date "
            "it, and the intervals can be too narrow."
        )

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
        return xr.Dataset({h.name: (h.dims, h.draw(rng)) for h in self.hypers})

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

    def new_sne(self, population: xr.Dataset, band: int, n_sn: int) -> Mapping[str, np.ndarray]:
        """Where the noise is ``relative``, Yb and V are in units of the curve's median error."""
        return _NewSupernovae(self, population, band, n_sn)

    def density_of_sn(self, population: xr.Dataset, curves: LightCurves) -> DensityOfSupernova | None:
        """Of the plateau and the fall's length, where each is one effect that the SN's bands share.

        Under `paper` there is none: its horseshoe has a pole, at which importance weights have no variance.
        """
        effects = [effect for effect in self.effects if effect.parameter in ("plateau", "td")]
        if not self.shares_plateau or any(effect.level != "sn" for effect in effects):
            return None
        laws = [
            [np.reshape(np.asarray(x), (-1, 1)) for x in (each.location(population), each.scale(population))]
            for each in effects
        ]

        def log_density(position: int, draws: Samples) -> np.ndarray:
            factors = [
                each.family.log_density((np.log(draws[each.parameter][:, 0, 0]) - location) / scale)
                - np.log(scale)
                for each, (location, scale) in zip(effects, laws, strict=True)
            ]
            return np.sum(np.broadcast_arrays(*factors), axis=0)

        return log_density

    @property
    def recipes(self) -> tuple[str, ...]:
        needed = {f"{name}_{role}" for name in self.curve.names for role in ("tau", "sigF")}
        return ("new", "paper") if needed <= {hyper.name for hyper in self.hypers} else ("new",)

    def paper_recipe(self, population: xr.Dataset, parameter: str, band: int, n_sn: int) -> np.ndarray:
        """Each duration or rate is lognormal with width τ σF, and the plateau is the sum of two."""
        if "paper" not in self.recipes or parameter not in ("plateau", *self.curve.names):
            return super().paper_recipe(population, parameter, band, n_sn)
        effects, rng = {effect.parameter: effect for effect in self.effects}, np.random.default_rng(0)
        values = np.zeros((population.sizes["sample"], n_sn))
        for name in ("tp", "t2") if parameter == "plateau" else (parameter,):
            location = effects[name].location(population).isel(band=band).values
            width = (population[f"{name}_tau"] * population[f"{name}_sigF"]).isel(band=band).values
            deviates = rng.permutation(scipy.special.ndtri((np.arange(n_sn) + 0.5) / n_sn))
            values += np.exp(np.minimum(location[:, None] + width[:, None] * deviates, 30))
        return values

    def with_plateau(self, population: xr.Dataset, centre: float | None, spread: float | None) -> xr.Dataset:
        if "plateau_top" not in population:
            raise SnplateauError("The plateau's centre and spread can be set only in a 'coupled' population.")
        if centre is not None:
            population = population.assign(plateau_top=np.log(centre))
        if spread is not None:
            centre = float(np.exp(population["plateau_top"]))
            if not 0 <= spread <= centre:
                raise SnplateauError(
                    f"The plateau's spread must be from 0 to {centre:.0f} days, not {spread:g}."
                )
            # Half the central 68% interval of a lognormal is its median times sinh σ.
            population = population.assign(plateau_sn_sd=np.arcsinh(spread / centre))
        return population

    @property
    def feature_names(self) -> tuple[str, ...]:
        return ("plateau", *self.curve.summarised)

    def features(self, draws: Samples) -> np.ndarray:
        return super().features({name: np.log(draws[name]) for name in self.feature_names})


class _NewSupernovae(Mapping[str, np.ndarray]):
    """Each parameter over (sample, sn), drawn when it is first asked for.

    Every sample uses the same deviates, each set at evenly spaced quantiles, so that samples differ by their
    hyperparameters and not by chance.
    """

    _NAMES = (*PARAMETERS, "plateau")

    def __init__(self, model: PiecewiseModel, population: xr.Dataset, band: int, n_sn: int) -> None:
        self._model, self._population, self._band, self._n_sn = model, population, band, n_sn
        self._drawn: dict[str, np.ndarray] = {}

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self:
            raise KeyError(name)
        if name not in self._drawn:
            together = _PLATEAU if name in _PLATEAU else (name,)
            with_effects = {effect.parameter for effect in self._model.effects}
            totals = {each: self._total(each) for each in together if each in with_effects}
            # `natural` wants these, whether or not they matter here.
            p = self._model.natural(dict.fromkeys((*_PLATEAU, "Yb", "V"), 0.0) | totals)
            self._drawn |= {each: p[each] for each in together}
        return self._drawn[name]

    def __contains__(self, name: object) -> bool:
        return name in self._NAMES

    def __iter__(self) -> Iterator[str]:
        return iter(self._NAMES)

    def __len__(self) -> int:
        return len(self._NAMES)

    def _total(self, parameter: str) -> np.ndarray:
        """The sum of a parameter's effects."""
        total = np.zeros((self._population.sizes["sample"], self._n_sn))
        for seed, effect in enumerate(self._model.effects):
            if effect.parameter == parameter and effect.during_season is not False:
                rng = np.random.default_rng(seed)
                # The middle one of each 50 sorted deviates stands for a quantile.
                deviates = rng.permutation(np.sort(effect.family.draw(rng, (50 * self._n_sn,)))[25::50])
                location, scale = (
                    np.reshape(value.isel(band=self._band, missing_dims="ignore").values, (-1, 1))
                    for value in (effect.location(self._population), effect.scale(self._population))
                )
                total += location + scale * deviates
        return total
