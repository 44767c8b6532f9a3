"""The smooth model as a `Prior`: what it is made of, and the way to its sampler and its new SNe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.constraints import CONSTRAINING
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.smooth import SmoothCurve
from snplateau.model.engine import Draws, Report, Settings
from snplateau.model.observation.base import Samples
from snplateau.model.observation.wiggles import WIGGLES, WiggleNoise
from snplateau.model.priors.base import Hyperparameter, Prior, Standard
from snplateau.model.smooth import new_supernovae
from snplateau.model.smooth.description import BandEffect, Discovery, Dust, Effect, Kind
from snplateau.model.smooth.effects import Effects
from snplateau.model.smooth.points import merged_points


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothPrior(Prior):
    """Each SN is a plateau, or one of the ``other_kinds``.

    The ``correlated`` effects of a plateau SN have a multivariate Student distribution with ``dof`` degrees
    of freedom. Its scale matrix has an inverse-Wishart prior that is worth ``covariance_count`` uncorrelated
    SNe. ``plateau_count`` is that kind's weight in the prior of the shares. ``bumps`` are the centres, in Å,
    of the Gaussians in ln wavelength that `BandEffect` speaks of. A parameter in ``softness`` is kept
    positive by a softplus of that scale, and tau levels off at ``longest_tau`` days. With no
    ``individual_spreads`` this is the prior of the individual fits, which learns nothing.
    """

    kind = "smooth"
    work_limit = 8_000_000
    object_columns = CONSTRAINING
    stan_model: ClassVar[str | None] = "snplateau.model.smooth.stan:SmoothStanModel"

    curve: SmoothCurve
    noise: WiggleNoise
    correlated: tuple[Effect, ...]
    independent: tuple[Effect, ...]
    by_band: tuple[BandEffect, ...]
    bumps: tuple[float, ...]
    bump_width: float
    softness: dict[str, float]
    longest_tau: float
    dof: int
    covariance_count: float
    plateau_count: float
    other_kinds: tuple[Kind, ...]
    discovery: Discovery
    dust: Dust
    individual_spreads: tuple[float, ...] | None

    @cached_property
    def layout(self) -> Effects:
        return Effects(self)

    @property
    def hypers(self) -> Sequence[Hyperparameter]:
        if self.individual_spreads is None:
            return ()
        return (
            *(Hyperparameter(f"{e.name}_mean", f"Mean {e.meaning}") for e in self.layout.learned),
            *(
                Hyperparameter(f"{e.name}_spread", f"Spread in {e.meaning}", positive=True)
                for e in self.correlated
            ),
            Hyperparameter("correlation", "Correlation among plateau SNe", dims=("effect", "other_effect")),
            Hyperparameter("band_shape", "How the mean bends with wavelength", dims=("band_effect", "shape")),
            Hyperparameter("kind_share", "Share of the SNe", dims=("kind",), positive=True),
            Hyperparameter("wait", "Mean wait for a first detection, d", positive=True),
            Hyperparameter("late_share", "Share of SNe found late", positive=True),
            Hyperparameter("host_ebv_mean", "Mean E(B−V) of hosts for which none was given", positive=True),
        )

    @property
    def coords(self) -> dict[str, Sequence[Any]]:
        effects = [effect.name for effect in self.correlated]
        of_population: dict[str, Sequence[Any]] = {
            "effect": effects,
            "other_effect": effects,
            "band_effect": [effect.parameter for effect in self.by_band if effect.doubt],
            "shape": ["curvature", *(f"{centre:.0f} Å" for centre in self.bumps)],
            "kind": ["plateau", *(kind.name for kind in self.other_kinds)],
        }
        return {"wiggle": list(WIGGLES)} | (of_population if self.hypers else {})

    @property
    def held(self) -> frozenset[str]:
        return frozenset({"Yb", "tau", "alpha"})

    def individual(self) -> "SmoothPrior | None":
        if self.individual_spreads is None:
            return None
        wide = zip(self.correlated, self.individual_spreads, strict=True)
        return replace(
            self,
            name=f"{self.name}-individual",
            label="Each supernova alone, with the smooth curve under a wide fixed prior",
            standard=Standard(rhat=np.inf, ess=0, sn_share=0.97),
            n_draws=200,
            correlated=tuple(replace(effect, spread=spread, doubt=0.0) for effect, spread in wide),
            other_kinds=(),
            individual_spreads=None,
        )

    def kind_odds(self, curves: LightCurves) -> np.ndarray:
        """Over (sn, kind): the chance that it is an SN II, and then that it is not but is like each kind."""
        return np.tile(np.eye(1 + len(self.other_kinds))[0], (curves.constant.sizes["sn"], 1))

    def points(self, curves: LightCurves) -> pd.DataFrame:
        merged = merged_points(curves)
        return merged.assign(night=merged.index)

    # Sampling. These imports wait, since Numba takes a second to load and reading a fit does not need it.

    def sample(self, curves: LightCurves, settings: Settings, report: Report | None = None) -> Draws:
        from snplateau.model.sampling.loop import drive
        from snplateau.model.smooth.alone import sample_each
        from snplateau.model.smooth.run import Run

        if not self.hypers:
            return sample_each(curves, self, None, settings, report)
        return drive(Run, curves, self, settings, report)

    def sample_under(self, curves: LightCurves, population: xr.Dataset, settings: Settings) -> Draws:
        from snplateau.model.smooth.alone import sample_each

        return sample_each(curves, self, population, settings, None)

    def is_compiled(self) -> bool:
        from snplateau.model.native.kernels.compiling import is_cached

        return is_cached(Path(__file__).parent / "kernels")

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
