"""A fit with the groups that ArviZ's model checks need, which are too large to store."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import light_curves, model_of, position_of, posterior_of
from snplateau.model.results.diagnostics import import_arviz
from snplateau.model.results.pointwise import SupernovaDraws, near_the_event


def to_arviz(fit: xr.DataTree, sn: str | Iterable[str] | None = None) -> Any:
    """The fit as ArviZ wants it for ``loo``, ``summary`` and its predictive plots.

    The observations are those of the model's likelihood, which for ``smooth`` are a night's exposures merged,
    from 20 days before each SN's reference date to 220 after, without limits. So use `compare`, and not
    ``arviz.compare``, between ``smooth`` and another model.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    sn : str or list of str, optional
        Only these SNe. Each point takes 8 bytes for each draw, so choose some from a large survey.

    Returns
    -------
    arviz.InferenceData or xarray.DataTree
        The first under ArviZ 0, and the second under ArviZ 1. Besides ``posterior`` and ``sample_stats``, it
        has the luminosity ``lum`` along ``obs`` in ``observed_data``, ``log_likelihood`` and
        ``posterior_predictive``. ``constant_data`` has each point's ``sn_name``, ``band_name``, ``mjd`` and
        ``lum_err``.

    Raises
    ------
    SnplateauError
        If the fit has no such SN.

    Examples
    --------
    >>> from snplateau.model import example_path, load_fit, to_arviz
    >>> data = to_arviz(load_fit(example_path()), sn="SIM-001")
    >>> data["log_likelihood"]["lum"].dims
    ('chain', 'draw', 'obs')
    """
    fit = consistent(fit)
    curves, posterior = light_curves(fit), posterior_of(fit)
    names = curves.constant["sn"].values if sn is None else [sn] if isinstance(sn, str) else sn
    positions = sorted({position_of(fit, "sn", name) for name in names})
    _, points = near_the_event(curves, model_of(fit))
    points = points[points["sn"].isin(positions)]
    if points.empty:
        raise SnplateauError("Those supernovae have no measurement near their reference dates.")
    coords = {dim: posterior[dim].values for dim in ("chain", "draw")} | {"obs": np.arange(len(points))}
    shape = [len(labels) for labels in coords.values()]
    log_likelihood, replicated = np.empty((2, shape[0] * shape[1], shape[2]), np.float32)
    for position, rows in points.reset_index(drop=True).groupby("sn"):
        draws = SupernovaDraws(fit, position, None)
        for block in draws.in_blocks(rows):
            found = draws.at(block)
            log_likelihood[:, block.index], replicated[:, block.index] = (
                found.log_likelihood,
                found.replicated,
            )

    def along_obs(**columns: Any) -> xr.Dataset:
        return xr.Dataset({k: ("obs", np.asarray(x)) for k, x in columns.items()}, {"obs": coords["obs"]})

    groups = {
        "posterior": posterior.isel(sn=positions).assign_attrs(simulated=int(fit.attrs.get("simulated", 0))),
        "sample_stats": fit["sample_stats"].to_dataset().isel(sn=positions, missing_dims="ignore"),
        "log_likelihood": xr.Dataset({"lum": (list(coords), log_likelihood.reshape(shape))}, coords),
        "posterior_predictive": xr.Dataset({"lum": (list(coords), replicated.reshape(shape))}, coords),
        "observed_data": along_obs(lum=points["value"]),
        "constant_data": along_obs(
            sn_name=curves.constant["sn"].values[points["sn"]],
            band_name=curves.constant["band"].values[points["band"]],
            mjd=points["mjd"],
            lum_err=points["error"],
        ),
    }
    arviz = import_arviz()
    is_first_version = arviz.__version__.startswith("0.")
    return arviz.InferenceData(**groups) if is_first_version else xr.DataTree.from_dict(groups)
