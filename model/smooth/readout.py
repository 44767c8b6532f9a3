"""From draws of the effects to the variables of a fit file."""

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.observation.noise import background_unit
from snplateau.model.smooth.explosion import windows_of
from snplateau.model.smooth.prior import SmoothPrior
from snplateau.model.smooth.sightlines import sightlines_of


def supernovae(curves: LightCurves, prior: SmoothPrior, effects: np.ndarray) -> xr.Dataset:
    """`Prior.sn_variables`, for ``effects`` over (chain, draw, sn, effect)."""
    layout, windows, dims = prior.layout, windows_of(curves), ("chain", "draw", "sn")
    values = layout.curves(effects)
    values["Yb"] = values["Yb"] * background_unit(curves).astype(np.float32)
    variables = {name: ((*dims, "wiggle" if name == "wiggles" else "band"), x) for name, x in values.items()}
    delay, distance, dust = np.moveaxis(effects[..., layout.n_core : layout.normal.start], -1, 0)
    of_sn = {"t0": windows.latest - windows.days_before_latest(delay)}
    of_sn |= sightlines_of(curves).values(distance, dust)
    labels = {dim: curves.constant[dim].values for dim in ("sn", "band")}
    return xr.Dataset(variables, labels | {"wiggle": prior.coords["wiggle"]}).assign(
        {name: (dims, x) for name, x in of_sn.items()}
    )
