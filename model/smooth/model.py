"""The smooth model as a `Prior`: what it is made of, and the way to its sampler and its new SNe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.constraints import CONSTRAINING
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Hyperparameter, Hyperprior, Prior, Standard
from snplateau.model.curves.observation import Samples
from snplateau.model.sampling.settings import Draws, Report, Settings
from snplateau.model.smooth import new_supernovae
from snplateau.model.smooth.curve import LEAST_POSITIVE, SmoothCurve, softplus
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.layout import Layout
from snplateau.model.smooth.noise import WiggleNoise
from snplateau.model.smooth.points import merged_points
from snplateau.model.smooth.terms.base import Term


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothPrior(Prior):
    """The sum of its ``terms`` gives each parameter of each light curve, by way of `natural`.

    A parameter in ``softness`` is kept positive by a softplus of that scale, and tau levels off at
    ``longest_tau`` days. Unless it is ``hierarchical`` it learns nothing, and fits each SN alone.
    """

    kind = "smooth"
    work_limit = 8_000_000
    object_columns = CONSTRAINING
    stan_model: ClassVar[str | None] = "snplateau.model.smooth.stan:SmoothStanModel"

    curve: SmoothCurve
    noise: WiggleNoise
    terms: tuple[Term, ...]
    softness: dict[str, float]
    longest_tau: float
    hierarchical: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.typical, self.layout.correlated.kind_tables  # Terms that do not fit together fail here.

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.terms, self.n_bands)

    @cached_property
    def typical(self) -> Design:
        """The design of an SN of which nothing is known."""
        return Design(self)

    @property
    def parameter_names(self) -> list[str]:
        return [each.name for each in (*self.curve.parameters, *self.noise.parameters)]

    @property
    def sn_variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*super().sn_variables, *self.typical.variables]))

    @property
    def hypers(self) -> Sequence[Hyperparameter]:
        """The single coefficients come first, as menus and files list them."""
        hypers = [hyper for term in self.terms for hyper in term.hypers()] if self.hierarchical else []
        return sorted(hypers, key=lambda hyper: bool(hyper.dims) or hyper.name not in self.layout.place)

    def hyperpriors(self) -> dict[str, Hyperprior]:
        terms = self.terms if self.hierarchical else ()
        return {name: own for term in terms for name, own in term.hyperpriors().items()}

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        terms = (
            term.with_hyperprior(name, new) if name in term.hyperpriors() else term for term in self.terms
        )
        return replace(self, terms=tuple(terms))

    @property
    def coords(self) -> dict[str, Sequence[Any]]:
        labels: dict[str, Sequence[Any]] = {"wiggle": list(self.noise.labels)}
        if self.hierarchical:
            correlated = self.layout.correlated
            labels |= {"effect": correlated.names, "other_effect": correlated.names}
            labels |= {dim: list(x) for each in self.layout.coefficients for dim, x in each.labels.items()}
            labels["kind"] = ["plateau", *(kind.name for kind in correlated.other_kinds)]
        return labels

    @property
    def held(self) -> frozenset[str]:
        return frozenset({"Yb", "tau", "alpha"})

    def individual(self) -> "SmoothPrior | None":
        if not self.hierarchical:
            return None
        return replace(
            self,
            name=f"{self.name}-individual",
            label="Each supernova alone, with the smooth curve under a wide fixed prior",
            standard=Standard(rhat=np.inf, ess=0, sn_share=0.97),
            n_draws=200,
            terms=tuple(term.individual() for term in self.terms),
            hierarchical=False,
        )

    def natural(self, totals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The parameters and ``plateau``, from the sum of each parameter's effects. Yb stays in its unit."""
        values = dict(totals)
        for parameter in (*self.curve.parameters, *self.noise.parameters):
            if parameter.name in self.softness:
                softened = softplus(totals[parameter.name], self.softness[parameter.name])
                values[parameter.name] = softened + LEAST_POSITIVE
            elif parameter.log:
                values[parameter.name] = np.exp(totals[parameter.name])
        # A rise that lasted into the plateau would trade with its slope and bend, along a curved ridge.
        values["tau"] = values["tau"] / np.sqrt(1 + (values["tau"] / self.longest_tau) ** 2)
        return values | {"plateau": self.curve.plateau(values)}

    def kind_odds(self, curves: LightCurves) -> np.ndarray:
        """Over (sn, kind): the chance that it is an SN II, and then that it is not but is like each kind."""
        return np.tile(np.eye(len(self.layout.correlated.kind_counts))[0], (curves.constant.sizes["sn"], 1))

    def points(self, curves: LightCurves) -> pd.DataFrame:
        merged = merged_points(curves)
        return merged.assign(night=merged.index)

    # Sampling. These imports wait, since Numba takes a second to load and reading a fit does not need it.

    def sample(self, curves: LightCurves, settings: Settings, report: Report | None = None) -> Draws:
        from snplateau.model.sampling.loop import drive
        from snplateau.model.smooth.sampler.alone import sample_each
        from snplateau.model.smooth.sampler.hierarchical import Run

        if not self.hierarchical:
            return sample_each(curves, self, None, settings, report)
        return drive(Run, curves, self, settings, report)

    def sample_under(self, curves: LightCurves, population: xr.Dataset, settings: Settings) -> Draws:
        from snplateau.model.smooth.sampler.alone import sample_each

        return sample_each(curves, self, population, settings, None)

    def is_compiled(self) -> bool:
        from snplateau.model.sampling.simd.compiling import is_cached

        return is_cached(Path(__file__).parent / "sampler" / "kernels")

    # The population

    def draw_sne(
        self, population: xr.Dataset, during_season: np.ndarray, rng: np.random.Generator
    ) -> xr.Dataset:
        return new_supernovae.of_all_kinds(self, population, len(during_season), rng)

    def new_sne(self, population: xr.Dataset, band: int, n_sn: int) -> Mapping[str, np.ndarray]:
        """Of the kind that has a plateau."""
        return new_supernovae.plateaus(self, population, band, n_sn)

    def typical_population(self, population: xr.Dataset) -> xr.Dataset:
        """The mean, since the medians of correlations need not form a correlation matrix."""
        return population.astype(float).mean("draw")

    def with_plateau(self, population: xr.Dataset, centre: float | None, spread: float | None) -> xr.Dataset:
        if spread is not None and not 5 <= spread <= 50:
            raise SnplateauError(
                f"Under {self.name}, the plateau's spread must be 5 to 50 days, not {spread:g}."
            )
        return new_supernovae.with_plateau(self, population, centre, spread)

    def population_in_bands(
        self, population: xr.Dataset, own: xr.DataArray, other: xr.DataArray
    ) -> xr.Dataset:
        """The population is a function of wavelength, so it serves any bands as it is."""
        return population

    # What it says of each SN

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.curve.names if name != "alpha")

    def features(self, draws: Samples) -> np.ndarray:
        """The mean of each parameter over the bands, and the colour between the outermost bands."""
        means, magnitudes = super().features(draws), draws["m_plateau"]
        colour = magnitudes[..., :1] - magnitudes[..., -1:]
        return means if self.n_bands == 1 else np.concatenate([means, colour], axis=-1)

    def sn_facts(self, draws: Draws) -> dict[str, np.ndarray]:
        chances = draws.groups.get("sample_stats", xr.Dataset()).get("p_plateau")
        return {} if chances is None else {"p_plateau": chances.astype(float).mean(("chain", "draw")).values}
