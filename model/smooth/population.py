"""The population's parameters as arrays, and under their names in a fit file."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from snplateau.model.smooth.design import SumOfTerms


class PopulationState(NamedTuple):
    """One value of the population, or many behind the same leading axes."""

    means: np.ndarray  # (..., mean): the coefficients, placed as `Layout` says
    covariance: np.ndarray  # (..., effect, effect): the scale matrix of the plateaus' correlated effects
    shares: np.ndarray  # (..., kind)
    discovery: np.ndarray  # (..., 2): the mean wait, and the share of SNe found late
    dust: np.ndarray  # (...): the mean E(B−V) of hosts for which none was given


def prior_centre(model: SumOfTerms) -> PopulationState:
    """The mean of the population's prior."""
    layout = model.layout
    counts, late = layout.correlated.kind_counts, layout.explosion.late_counts
    return PopulationState(
        layout.centre,
        np.diag(layout.correlated.spreads**2),
        counts / counts.sum(),
        np.array([layout.explosion.wait, late[0] / sum(late)]),
        np.array(layout.sightline.dust_centre),
    )


def named(model: SumOfTerms, population: PopulationState, dims: tuple[str, ...]) -> xr.Dataset:
    """`Model.hypers`, behind the leading axes ``dims``."""
    layout, hypers, coords = model.layout, model.hypers, model.coords
    spread = np.sqrt(np.diagonal(population.covariance, axis1=-2, axis2=-1))
    correlation = population.covariance / (spread[..., None] * spread[..., None, :])
    values = {name: population.means.take(place, axis=-1) for name, place in layout.place.items()}
    values |= {f"{name}_spread": spread[..., i] for i, name in enumerate(layout.correlated.names)}
    values |= {
        "correlation": np.where(np.eye(layout.n_correlated, dtype=bool), 1.0, correlation),
        "kind_share": population.shares,
        "wait": population.discovery[..., 0],
        "late_share": population.discovery[..., 1],
        "host_ebv_mean": population.dust,
    }
    labels = {dim: coords[dim] for hyper in hypers for dim in hyper.dims}
    return xr.Dataset({h.name: ((*dims, *h.dims), values[h.name]) for h in hypers}, labels)


def from_named(model: SumOfTerms, hypers: xr.Dataset) -> PopulationState:
    """The inverse of `named`."""

    def side_by_side(names: Iterable[str]) -> np.ndarray:
        flat = [hypers[name].values.reshape(*hypers["wait"].shape, -1) for name in names]
        return np.concatenate(flat, axis=-1, dtype=float)

    spread = side_by_side(f"{name}_spread" for name in model.layout.correlated.names)
    shares = hypers["kind_share"].values.astype(float)
    return PopulationState(
        side_by_side(model.layout.place),
        hypers["correlation"].values * spread[..., None] * spread[..., None, :],
        shares / shares.sum(axis=-1, keepdims=True),
        side_by_side(["wait", "late_share"]),
        hypers["host_ebv_mean"].values.astype(float),
    )
