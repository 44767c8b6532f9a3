"""From draws of the effects to the variables of a fit file."""

from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.noise import background_unit
from snplateau.model.smooth.design import LAST_DIMENSION, Design
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.terms.explosion import windows_of
from snplateau.model.smooth.terms.sightlines import sightlines_of
from snplateau.model.smooth.terms.telescopes import OFFSETS


def supernovae(curves: LightCurves, model: SmoothModel, effects: np.ndarray) -> xr.Dataset:
    """`Model.sn_variables`, for ``effects`` over (chain, draw, sn, effect)."""
    layout, dims = model.layout, ("chain", "draw", "sn")
    windows, values = windows_of(curves, layout.explosion), Design(model, curves).curves(effects)
    values["Yb"] = values["Yb"] * background_unit(curves).astype(np.float32)
    variables: dict[str, Any] = {
        name: ((*dims, LAST_DIMENSION.get(name, "band")), x) for name, x in values.items()
    }
    of_sn = {"t0": windows.latest - windows.days_before_latest(effects[..., layout.delay])}
    of_sn |= sightlines_of(curves, layout.sightline).values(
        effects[..., layout.distance], effects[..., layout.dust]
    )
    labels: dict[str, Any] = {dim: curves.constant[dim].values for dim in ("sn", "band")}
    labels |= {dim: model.coords[dim] for name, dim in LAST_DIMENSION.items() if name in values}
    if model.n_telescopes > 1:
        variables[OFFSETS] = (*dims, "band", "telescope"), effects[..., layout.of_telescope]
        labels["telescope"] = model.coords["telescope"]
    return xr.Dataset(variables, labels).assign({name: (dims, x) for name, x in of_sn.items()})
