"""The models that are made of effects, as the Stan engine runs them."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath
from snplateau.model.curves.noise import background_unit, likelihood_points, noise_unit
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.stan.starts import starting_values
from snplateau.model.stan.program import StanProgram


class PiecewiseProgram(StanProgram):
    model: PiecewiseModel

    def data(self, curves: LightCurves) -> dict[str, Any]:
        return stan_data(curves)

    def starts(
        self, curves: LightCurves, chains: int, seed: int, init: FilePath | None = None
    ) -> list[dict[str, Any]]:
        return starting_values(curves, self.model, chains, seed, init)

    def sn_shapes(self, curves: LightCurves) -> dict[str, tuple[int, ...]]:
        n_sn, n_bands = curves.constant.sizes["sn"], curves.constant.sizes["band"]
        return {**dict.fromkeys(PARAMETERS, (n_sn, n_bands)), "delay": (n_sn,)}

    def supernovae(
        self, read: Callable[[str], np.ndarray], written: Collection[str], curves: LightCurves
    ) -> xr.Dataset:
        dims = ("chain", "draw", "sn", "band")
        horseshoes = dict.fromkeys(e.parameter for e in self.model.effects if e.family == Family.HORSESHOE)
        local = [name for p in horseshoes for name in (f"{p}_z", f"{p}_lambda") if name in written]
        arrays = {name: read(name).astype(np.float32) for name in (*PARAMETERS, *local)}
        arrays["plateau"] = (read("tp") + read("t2")).astype(np.float32)
        arrays["t0"] = curves.constant["reference_mjd"].values - read("delay")
        return xr.Dataset({name: (dims[: x.ndim], x) for name, x in arrays.items()})


def stan_data(curves: LightCurves) -> dict[str, Any]:
    """The data block of data.stan."""
    observed, constant = curves.observed, curves.constant
    shape = constant.sizes["sn"], constant.sizes["band"]
    sn, limit = observed["sn_index"].values.astype(int), observed["is_limit"].values.astype(bool)
    curve = sn * shape[1] + observed["band_index"].values
    order = np.lexsort((limit, curve))
    n_points, n_measured = (np.bincount(c, minlength=np.prod(shape)) for c in (curve, curve[~limit]))
    redshift = constant["redshift"].values
    day = (observed["mjd"].values - constant["reference_mjd"].values[sn]) / (1 + redshift[sn])
    lum, lum_err = likelihood_points(curves)
    return {
        "S": shape[0],
        "B": shape[1],
        "N": len(order),
        "first": (np.cumsum(n_points) - n_points + 1).reshape(shape),
        "n_points": n_points.reshape(shape),
        "n_measured": n_measured.reshape(shape),
        "day": day[order],
        "lum": lum[order].astype(float),
        "lum_err": lum_err[order].astype(float),
        "redshift": redshift,
        "during": constant["during_season"].values.astype(float),
        "wavelength": constant["wavelength"].values,
        "unit": noise_unit(curves).astype(float),
        "Yb_unit": background_unit(curves).astype(float),
        "knots": constant["phase"].values.astype(float),
        "kcorrection": constant["kcorrection"].transpose("sn", "band", "phase").values.astype(float),
    }
