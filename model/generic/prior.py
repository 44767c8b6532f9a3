"""Normal populations for the parameters of any curve."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.model import Hyperparameter, Model, Standard
from snplateau.model.curves.noise import IndependentNoise


@dataclass(frozen=True)
class Law:
    """How one parameter is distributed: its log is normal, or with ``log=False`` the parameter itself.

    An SN's value is normal about ``x_top`` with spread ``x_sn_sd``, and its bands scatter about that value by
    ``band_scatter``. ``x_top`` has a normal prior of this ``width`` about the ``typical`` value (or its log),
    and ``x_sn_sd`` a half-normal one. With no population, they are that value and ``width``.
    """

    parameter: str
    typical: float
    width: float
    band_scatter: float = 0.1
    log: bool = True

    @property
    def top(self) -> str:
        return f"{self.parameter}_top"

    @property
    def spread(self) -> str:
        return f"{self.parameter}_sn_sd"

    @property
    def location(self) -> float:
        return math.log(self.typical) if self.log else self.typical

    def natural(self, value: np.ndarray) -> np.ndarray:
        return np.exp(value) if self.log else value


@dataclass(frozen=True, kw_only=True, eq=False)
class NormalPrior(Model):
    """Each of the curve's parameters follows its own `Law`, independently of the others.

    If it is not ``pooled`` there is no population, and each SN is fitted alone. The background Yb and the
    extra scatter V follow fixed laws, in units of the curve's median error. The delay from the explosion to
    the reference date is lognormal about ``delays``, in days: between seasons, then during one.
    """

    kind = "normal"
    sampler_version = 2

    laws: tuple[Law, ...]
    pooled: bool = True
    noise: IndependentNoise = field(
        default_factory=lambda: IndependentNoise(dof=4.0, floor=0.05, relative=True)
    )
    noise_laws: tuple[Law, ...] = (Law("Yb", 0.0, 0.0, 1.0, log=False), Law("V", 0.6, 0.0, 1.0))
    delays: tuple[float, float] = (30.0, 4.0)
    standard: Standard = field(default_factory=lambda: Standard(rhat=1.01, ess=400, sn_share=0.99))
    n_draws: int = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        if sorted(law.parameter for law in self.laws) != sorted(self.curve.names):
            raise SnplateauError(
                f"The model {self.name} needs one law for each of {', '.join(self.curve.names)}."
            )
        if not all(law.width > 0 and law.band_scatter > 0 for law in self.laws):
            raise SnplateauError(
                f"Each law of the model {self.name} needs a positive width and band_scatter."
            )
        if self.noise.fraction or not self.noise.relative:
            raise SnplateauError(f"The noise of the model {self.name} must be relative, with no fraction.")

    @property
    def hypers(self) -> tuple[Hyperparameter, ...]:
        hypers = []
        for law in self.laws if self.pooled else ():
            what = f"ln {law.parameter}" if law.log else law.parameter
            hypers += [
                Hyperparameter(law.top, f"centre of {what}"),
                Hyperparameter(law.spread, f"spread of {what} between supernovae", positive=True),
            ]
        return tuple(hypers)

    def individual(self) -> Model | None:
        return replace(self, name=f"{self.name}-individual", pooled=False) if self.pooled else None

    def draw_sne(
        self, population: xr.Dataset, during_season: np.ndarray, rng: np.random.Generator
    ) -> xr.Dataset:
        """Yb and V are in units of the curve's median error."""
        counts: dict[Any, int] = {dim: n for dim, n in population.sizes.items() if dim != "band"}
        shape = (*counts.values(), len(during_season), self.n_bands)
        p = {}
        for law in (*self.laws, *self.noise_laws):
            top, spread = np.array(law.location), np.array(law.width)
            if law.top in population:
                top, spread = (population[name].values[..., None, None] for name in (law.top, law.spread))
            sn_value = top + spread * rng.standard_normal((*shape[:-1], 1))
            p[law.parameter] = law.natural(sn_value + law.band_scatter * rng.standard_normal(shape))
        if self.curve.gives("plateau"):
            p["plateau"] = self.curve.plateau(p)
        return xr.Dataset({name: ((*counts, "sn", "band"), values) for name, values in p.items()})
