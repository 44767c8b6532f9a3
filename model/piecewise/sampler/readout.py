"""The kernels' effects as the variables of a posterior."""

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.noise import background_unit, noise_unit
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.piecewise.families import Family, draw_local_scale
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.paper import LOCAL_SCALE
from snplateau.model.piecewise.sampler.kernels.blocks import COLUMNS, column_of
from snplateau.model.piecewise.sampler.layout import PopulationLayout

_DIMS = ("chain", "draw", "sn", "band")


def curve_parameters(curves: LightCurves, model: PiecewiseModel, located: np.ndarray) -> xr.Dataset:
    """From each effect plus its location, over (chain, draw, sn, row, column)."""
    names = ["plateau" if name == "t2" and model.shares_plateau else name for name in COLUMNS]
    totals = {
        name: located[..., :-1, column] + located[..., -1:, column] for column, name in enumerate(names)
    }
    p = model.natural(totals, *(unit(curves).astype(np.float32) for unit in (noise_unit, background_unit)))
    t0 = curves.constant["reference_mjd"].values - p["delay"][..., 0].astype(float)
    return xr.Dataset(
        {name: (_DIMS, p[name]) for name in (*PARAMETERS, "plateau")} | {"t0": (_DIMS[:-1], t0)}
    )


def supernovae(
    curves: LightCurves, layout: PopulationLayout, value: np.ndarray, effect: np.ndarray, seed: int
) -> xr.Dataset:
    """From population vectors (chain, draw, parameter) and effects, which are overwritten."""
    tables, kind = layout.tables(value), curves.constant["during_season"].values.astype(int)
    horseshoes = _horseshoes(layout.model, effect, tables.scale, kind, np.random.default_rng(seed))
    for located, location in zip(effect, tables.location, strict=True):
        located += location[:, kind]
    return curve_parameters(curves, layout.model, effect).assign(horseshoes)


def _horseshoes(
    model: PiecewiseModel, effect: np.ndarray, scale: np.ndarray, kind: np.ndarray, rng: np.random.Generator
) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """The paper's z and λ. The sampler integrates λ out, so it is drawn here given their product."""
    variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for name, level in {e.parameter: e.level for e in model.effects if e.family == Family.HORSESHOE}.items():
        place = (..., slice(-1) if level == "curve" else -1, column_of(name))
        standard = effect[place] / scale[place][:, :, kind]
        local, dims = draw_local_scale(standard, rng).astype(np.float32), _DIMS[: standard.ndim]
        variables |= {f"{name}_z": (dims, standard / local), f"{name}_lambda": (dims, LOCAL_SCALE * local)}
    return variables
