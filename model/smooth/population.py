"""The population's parameters as arrays, and under their names in a fit file."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from snplateau.model.smooth.prior import SmoothPrior


class Population(NamedTuple):
    """One value of the population, or many behind the same leading axes."""

    means: np.ndarray  # (..., mean): see `Effects`
    covariance: np.ndarray  # (..., effect, effect): the scale matrix of the plateaus' correlated effects
    shares: np.ndarray  # (..., kind)
    discovery: np.ndarray  # (..., 2): the mean wait, and the share of SNe found late
    dust: np.ndarray  # (...): the mean E(B−V) of hosts for which none was given


def prior_centre(prior: "SmoothPrior") -> Population:
    """The mean of the population's prior."""
    layout, counts, late = prior.layout, kind_counts(prior), prior.discovery.late_counts
    return Population(
        layout.centre,
        np.diag(layout.spread[: layout.n_core] ** 2),
        counts / counts.sum(),
        np.array([prior.discovery.wait, late[0] / sum(late)]),
        np.array(prior.dust.centre),
    )


def kind_counts(prior: "SmoothPrior") -> np.ndarray:
    return np.array([prior.plateau_count, *(kind.count for kind in prior.other_kinds)])


def named(prior: "SmoothPrior", population: Population, dims: tuple[str, ...]) -> xr.Dataset:
    """`Prior.hypers`, behind the leading axes ``dims``."""
    learned, means = prior.layout.learned, population.means
    spread = np.sqrt(np.diagonal(population.covariance, axis1=-2, axis2=-1))
    correlation = population.covariance / (spread[..., None] * spread[..., None, :])
    diagonal = np.eye(len(prior.correlated), dtype=bool)
    shape = (*means.shape[:-1], len(prior.coords["band_effect"]), len(prior.coords["shape"]))
    values = {f"{effect.name}_mean": means[..., i] for i, effect in enumerate(learned)}
    values |= {f"{effect.name}_spread": spread[..., i] for i, effect in enumerate(prior.correlated)}
    values |= {
        "correlation": np.where(diagonal, 1.0, correlation),
        "band_shape": means[..., len(learned) :].reshape(shape),
        "kind_share": population.shares,
        "wait": population.discovery[..., 0],
        "late_share": population.discovery[..., 1],
        "host_ebv_mean": population.dust,
    }
    labels = {dim: prior.coords[dim] for hyper in prior.hypers for dim in hyper.dims}
    return xr.Dataset({h.name: ((*dims, *h.dims), values[h.name]) for h in prior.hypers}, labels)


def from_named(prior: "SmoothPrior", hypers: xr.Dataset) -> Population:
    """The inverse of `named`."""

    def side_by_side(names: list[str]) -> np.ndarray:
        return np.stack([hypers[name].values for name in names], axis=-1, dtype=float)

    means = side_by_side([f"{effect.name}_mean" for effect in prior.layout.learned])
    spread = side_by_side([f"{effect.name}_spread" for effect in prior.correlated])
    shares = hypers["kind_share"].values.astype(float)
    return Population(
        np.concatenate([means, hypers["band_shape"].values.reshape(*means.shape[:-1], -1)], axis=-1),
        hypers["correlation"].values * spread[..., None] * spread[..., None, :],
        shares / shares.sum(axis=-1, keepdims=True),
        side_by_side(["wait", "late_share"]),
        hypers["host_ebv_mean"].values.astype(float),
    )


def kind_tables(prior: "SmoothPrior") -> tuple[np.ndarray, np.ndarray]:
    """The other kinds' offsets and spreads, over (kind, correlated effect)."""
    shape = (len(prior.other_kinds), len(prior.correlated))
    offsets = np.reshape([kind.offset for kind in prior.other_kinds], shape)
    return offsets, np.reshape([kind.spread for kind in prior.other_kinds], shape)
