"""The priors that are made of effects, as the Stan engine runs them."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.piecewise import PARAMETERS
from snplateau.model.priors.effects import EffectsPrior
from snplateau.model.priors.families import Family
from snplateau.model.stan.model import PathLike, StanModel
from snplateau.model.stan.program import stan_data
from snplateau.model.stan.starts import starting_values


class EffectsStanModel(StanModel):
    prior: EffectsPrior

    def data(self, curves: LightCurves) -> dict[str, Any]:
        return stan_data(curves)

    def starts(
        self, curves: LightCurves, chains: int, seed: int, init: PathLike | None = None
    ) -> list[dict[str, Any]]:
        return starting_values(curves, self.prior, chains, seed, init)

    def sn_shapes(self, curves: LightCurves) -> dict[str, tuple[int, ...]]:
        n_sn, n_bands = curves.constant.sizes["sn"], curves.constant.sizes["band"]
        return {**dict.fromkeys(PARAMETERS, (n_sn, n_bands)), "delay": (n_sn,)}

    def supernovae(
        self, read: Callable[[str], np.ndarray], written: Collection[str], curves: LightCurves
    ) -> xr.Dataset:
        dims = ("chain", "draw", "sn", "band")
        horseshoes = dict.fromkeys(e.parameter for e in self.prior.effects if e.family == Family.HORSESHOE)
        local = [name for p in horseshoes for name in (f"{p}_z", f"{p}_lambda") if name in written]
        arrays = {name: read(name).astype(np.float32) for name in (*PARAMETERS, *local)}
        arrays["plateau"] = (read("tp") + read("t2")).astype(np.float32)
        arrays["t0"] = curves.constant["reference_mjd"].values - read("delay")
        return xr.Dataset({name: (dims[: x.ndim], x) for name, x in arrays.items()})
