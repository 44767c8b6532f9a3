"""What every model provides. A `Model` is a curve, its noise, and the priors of their parameters."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snplateau.data.covariates import Covariate
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.passbands import Passband
from snplateau.model.curves.base import EXPLOSION, Curve, Parameter, Values
from snplateau.model.curves.flux import observe
from snplateau.model.curves.nights import nights
from snplateau.model.curves.observation import Noise, Rows, Samples
from snplateau.model.registry import PRIORS

ONE_RED_BAND = (6200.0,)
"""The wavelengths with which to ask what a model can do, before a survey's bands are known."""

_SAMPLES_AT_ONCE = 50  # of the population, so that new SNe in every band need little memory

DensityOfSupernova = Callable[[int, Samples], np.ndarray]
"""From an SN's position and its draws, to their log density over (the population's sample, draw)."""
GainsOfSupernova = Callable[[int, Samples], dict[str, float]]
"""From an SN's position and its draws, which pair with the population's samples, to a number by column."""


@dataclass(frozen=True)
class Standard:
    """The population's worst R-hat and bulk ESS allowed, and the share of per-SN R-hats that must pass."""

    rhat: float
    ess: float
    sn_share: float


@dataclass(frozen=True)
class Hyperparameter:
    """A parameter of the population, under its name in the fit file, where it is over (chain, draw, *dims).

    A dimension is ``band``, or one of `Model.coords`.
    """

    name: str
    meaning: str
    _: KW_ONLY
    dims: tuple[str, ...] = ()
    positive: bool = False


@dataclass(frozen=True)
class Node:
    """One box in the graph of a prior. ``key`` is a parameter's or a hyperparameter's name, or else words.

    ``law`` is its distribution or formula, and ``level`` says what has one: ``population``, ``each band``,
    ``each SN``, ``each curve`` or ``data``. ``parents`` are the keys of those on which it depends.
    """

    key: str
    law: str
    level: str
    meaning: str
    parents: Sequence[str] = ()


class Hyperprior(NamedTuple):
    """The prior of one parameter of the population: a ``centre`` and a ``width``, in its own unit."""

    centre: float
    width: float
    positive: bool = False


class Spectral(NamedTuple):
    """Of a model that has a spectrum. It ``covers`` a range of rest-frame Å, and is extrapolated past that.

    Its ``grid`` is even in ln wavelength, and has the host's ``extinction`` for an E(B−V) of 1.
    """

    covers: tuple[float, float]
    grid: np.ndarray
    extinction: np.ndarray
    passbands: Sequence[Passband]


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(ABC):
    """A model, for bands of these effective ``wavelengths`` in Å.

    A subclass is a frozen dataclass whose fields hold every constant of the model, which `spec` stores in the
    fit file. ``name`` is what ``--model`` calls it and ``label`` says what it is, in a few words. A run ends
    when it meets the ``standard``, and keeps ``n_draws`` draws a chain.

    A ``population`` is a Dataset of `hypers`, each perhaps behind leading dimensions that count its draws.
    """

    kind: ClassVar[str]
    """Its name in stored models, and in `MODEL_KINDS`, `SAMPLERS` and `STAN_PROGRAMS`."""

    sampler_version: ClassVar[int] = 1
    """Raised when a change to the sampler means that it cannot continue from an older checkpoint."""

    object_columns: ClassVar[tuple[str, ...]] = ()
    """The optional facts about each SN, such as ``explosion_after``, that it takes into account."""

    takes_every_type: ClassVar[bool] = False
    """Whether it is given a survey's SNe of all types, and not just the SNe II."""

    takes_covariates: ClassVar[bool] = False
    """Whether its population can depend on columns of the table of objects."""

    work_limit: ClassVar[int] = 30_000_000
    """Sweeps times SNe, after which a run gives up converging: see `most_sweeps`."""

    name: str
    label: str
    curve: Curve
    noise: Noise
    standard: Standard
    n_draws: int
    wavelengths: tuple[float, ...]

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w-]*", self.name):  # It names checkpoints and Stan programs.
            raise SnplateauError(f"A model's name is made of letters, digits, - and _, unlike {self.name!r}.")

    # What it is made of

    @property
    def n_bands(self) -> int:
        return len(self.wavelengths)

    @property
    @abstractmethod
    def hypers(self) -> Sequence[Hyperparameter]:
        """The population's parameters. A model with none fits each SN alone."""

    def hyperpriors(self) -> dict[str, Hyperprior]:
        """The priors that a user may change, by the names of their `hypers`."""
        return {}

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        """The same model, with another prior for one of its `hyperpriors`."""
        raise KeyError(name)

    def marginal_priors(self) -> dict[str, Any]:
        """The prior of each of `hypers` by itself, as a frozen distribution of SciPy's over its ``dims``."""
        return {}

    def draw_from_prior(self, n_samples: int, rng: np.random.Generator) -> xr.Dataset:
        """The population before any data, over sample. By default its `marginal_priors` are independent."""
        priors, sizes = self.marginal_priors(), {dim: len(labels) for dim, labels in self.coords.items()}
        sizes |= {"sample": n_samples, "band": self.n_bands}
        draws = {}
        for hyper in self.hypers:
            dims = ("sample", *hyper.dims)
            draws[hyper.name] = dims, priors[hyper.name].rvs([sizes[dim] for dim in dims], random_state=rng)
        return xr.Dataset(draws, self.coords)

    @property
    def coords(self) -> dict[str, Sequence[Any]]:
        """The labels along each dimension that its variables have, besides chain, draw, sn and band."""
        return {}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """What tables and menus show of each SN. ``t0`` is per SN, and the others per SN and band."""
        plateau = (self.curve.plateau_parameter,) if self.curve.gives("plateau") else ()
        return (*self.curve.parameters, *self.noise.parameters, *plateau, EXPLOSION)

    @property
    def sn_variables(self) -> tuple[str, ...]:
        """What a posterior must have for each SN: `parameters`, and whatever else the noise reads."""
        return tuple(dict.fromkeys([*(each.name for each in self.parameters), *self.noise.sn_variables]))

    @property
    def held(self) -> frozenset[str]:
        """The parameters whose prior is fixed, so that pooling cannot narrow them."""
        return frozenset()

    @property
    def fits_redshifts(self) -> bool:
        """Whether an SN's redshift may be uncertain or missing."""
        return "redshift_err" in self.object_columns

    @property
    def graphs(self) -> Mapping[str, Sequence[Sequence[Node]]]:
        """For each parameter that has a graph of its own, its rows from the population down to the data."""
        return {}

    @property
    def n_telescopes(self) -> int:
        """How many telescopes that share a band it tells apart."""
        return 1

    @property
    def telescope_spread(self) -> float:
        """The prior width of each one's ``telescope_offset``, in mag."""
        return 0.0

    def individual(self) -> "Model | None":
        """The model under which each SN is also fitted alone, for comparison."""
        return None

    @property
    def assumed_alone(self) -> str:
        """For a model with no population, a few sentences on what its fixed prior assumes."""
        return "Each supernova is fitted by itself, under a fixed prior."

    def observe(self, draws: Samples, rows: Rows) -> np.ndarray:
        """Noiseless luminosity as the survey sees it, over (sample, row). ``draws`` has `sn_variables`."""
        return observe(self.curve, self.noise, draws, rows)

    def measurer(self, p: Values) -> Callable[[str], Any]:
        """Gives each of the curve's measurements by name, for `sn_variables` or for `new_sne`."""
        return lambda name: getattr(self.curve, name)(p)

    def points(self, curves: LightCurves) -> pd.DataFrame:
        """The photometry as its likelihood sees it, with the columns of `exposures`."""
        return exposures(curves)

    def with_constants(self, draws: Samples) -> Samples:
        """Those of `sn_variables`, and what the noise reads that is the same in every draw."""
        return draws

    @property
    def preparation(self) -> dict[str, Any]:
        """The arguments of `prepare` that give the photometry which it can fit."""
        covers = self.spectral.covers if self.spectral and not self.takes_every_type else None
        return {"free_redshift": self.fits_redshifts, "covers": covers}

    def for_bands(self, constant: xr.Dataset) -> Self:
        """The same model, for the filters of this `LightCurves.constant`."""
        return self.in_bands(constant["wavelength"].values)

    # Its spectrum

    @property
    def spectral(self) -> Spectral | None:
        """None if it knows only its bands."""
        return None

    def spectra(
        self, draws: Samples, constant: Mapping[str, Any], bands: Sequence[int], phase: np.ndarray
    ) -> np.ndarray:
        """One SN's own luminosity over (sample, phase, wavelength), for phases over (sample, phase).

        It is on the grid of `spectral`, and agrees with the SN's curves in these ``bands``.
        """
        raise NotImplementedError

    def through(self, passband: Passband, draws: Samples) -> Samples:
        """What the curve and `Noise.departure` read, for one more band in the rest frame."""
        raise NotImplementedError

    # Its covariates

    @property
    def covariates(self) -> tuple[Covariate, ...]:
        """The columns of the table of objects on which its population depends."""
        return ()

    def with_covariates(self, covariates: tuple[Covariate, ...], n_sn: int) -> Self:
        """The same model with these in place of its own, to be learned from so many SNe."""
        raise NotImplementedError

    def population_at(self, population: xr.Dataset, covariate: Covariate, value: float | str) -> xr.Dataset:
        """The population of the SNe that have this value."""
        raise NotImplementedError

    def covariate_gains(self, population: xr.Dataset, curves: LightCurves) -> GainsOfSupernova:
        """What each of an SN's values adds to the log density of its data, when it is left out of the fit."""
        raise NotImplementedError

    # Sampling

    @property
    def finest_needed(self) -> Mapping[str, float]:
        """Roundings of `sn_variables` that move a curve by about 0.001 mag. With none, none is rounded."""
        return {}

    def most_sweeps(self, n_sn: int) -> int:
        """The sweeps after which a run with no time cap stops, converged or not.

        It bounds the work and not the time, so a seed gives the same fit on a busy machine. A large survey
        needs about as many sweeps as a small one, so the limit stops falling at 500 SNe.
        """
        return self.work_limit // min(n_sn, 500)

    # The population

    def draw_sne(
        self, population: xr.Dataset, during_season: np.ndarray, rng: np.random.Generator
    ) -> xr.Dataset:
        """New SNe, one for each entry of ``during_season``, under every draw in ``population``.

        The result has `sn_variables` but for the date, the distance and the redshift. They are over (the
        dimensions that count draws, sn, ...).
        """
        raise SnplateauError(f"The model {self.name} has no population from which to draw supernovae.")

    def new_sne(self, population: xr.Dataset, band: int, n_sn: int) -> Mapping[str, np.ndarray]:
        """The `parameters` of new SNe in one band, over (sample, sn), for a ``population`` over sample."""
        rng, during_season = np.random.default_rng(0), np.ones(n_sn, bool)
        names = [parameter.name for parameter in self.parameters if parameter is not EXPLOSION]
        parts = []
        for start in range(0, population.sizes["sample"], _SAMPLES_AT_ONCE):
            some = population.isel(sample=slice(start, start + _SAMPLES_AT_ONCE))
            sne = self.draw_sne(some, during_season, rng)
            parts.append({name: sne[name].values[..., band].copy() for name in names})
        return {name: np.concatenate([part[name] for part in parts]) for name in names}

    def density_of_sn(self, population: xr.Dataset, curves: LightCurves) -> DensityOfSupernova | None:
        """How likely an SN's parameters are under each sample of the ``population``, if the model can say.

        `results.influence` uses it. It may leave out any factor that has no bearing on the population's t_pt.
        """
        return None

    @property
    def recipes(self) -> tuple[str, ...]:
        """The ways to draw its population's curves: ``new`` for `new_sne`, ``paper`` for `paper_recipe`."""
        return ("new",)

    def paper_recipe(self, population: xr.Dataset, parameter: str, band: int, n_sn: int) -> np.ndarray:
        """One parameter over (sample, sn), as Sanders et al. (2015) drew their population curves."""
        raise SnplateauError("The paper's recipe applies to the durations, rates and peak of a 'paper' fit.")

    def typical_population(self, population: xr.Dataset) -> xr.Dataset:
        """One value of the population's parameters for a simulation, from their draws along ``draw``."""
        return population.median("draw")

    def with_plateau(self, population: xr.Dataset, centre: float | None, spread: float | None) -> xr.Dataset:
        """That value with another median plateau, or half central 68% interval, in days."""
        raise SnplateauError(f"The plateau's centre and spread cannot be set in a {self.name!r} population.")

    def in_bands(self, wavelengths: ArrayLike) -> Self:
        """The same model for other bands."""
        return replace(self, wavelengths=tuple(np.asarray(wavelengths, float).tolist()))

    def population_in_bands(
        self, population: xr.Dataset, own: xr.DataArray, other: xr.DataArray
    ) -> xr.Dataset:
        """A population that was learned at the wavelengths ``own``, over band, at the wavelengths ``other``.

        Whatever is per band is linear in wavelength between its own bands, and constant beyond them.
        """
        names = own["band"].values
        weights = np.array([np.interp(other.values, own.values, row) for row in np.eye(len(names))])
        for column, band in enumerate(other["band"].values):
            if band in names:
                weights[:, column] = names == band

        def moved(variable: xr.DataArray) -> np.ndarray:
            if "band" not in variable.dims:
                return variable.values
            axis = variable.dims.index("band")
            return np.moveaxis(np.moveaxis(variable.values, axis, -1) @ weights, -1, axis)

        labels = {dim: index.values for dim, index in population.indexes.items()}
        return xr.Dataset(
            {name: (variable.dims, moved(variable)) for name, variable in population.items()},
            coords=labels | {"band": other["band"].values},
        )

    # What it says of each SN

    @property
    def feature_names(self) -> tuple[str, ...]:
        """The variables by which an SN is judged to be unusual."""
        return self.curve.names

    def features(self, draws: Samples) -> np.ndarray:
        """From those variables over (..., sn, band) to a few numbers for each SN: (..., sn, feature)."""
        return np.stack([draws[name].mean(axis=-1, dtype=float) for name in self.feature_names], axis=-1)

    def sn_facts(self, groups: Mapping[str, xr.Dataset]) -> dict[str, np.ndarray]:
        """Numbers over sn that have no interval, such as ``p_plateau``. The fit file stores them."""
        return {}


def exposures(curves: LightCurves) -> pd.DataFrame:
    """Every row: the positions sn and band, mjd, value and error in luminosity, is_limit, and its night."""
    names = {"sn": "sn_index", "band": "band_index", "mjd": "mjd", "value": "lum", "error": "lum_err"}
    columns = {new: curves.observed[old].values for new, old in (names | {"is_limit": "is_limit"}).items()}
    return pd.DataFrame(columns).astype({"sn": int, "band": int}).assign(night=nights(curves))


def get_model(name: str, wavelengths: ArrayLike = ONE_RED_BAND) -> Model:
    """The named model as it is today, for bands of these effective wavelengths in Å."""
    return PRIORS.find(name)(np.asarray(wavelengths, float))
