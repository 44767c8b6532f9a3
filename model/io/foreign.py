"""Posteriors that snplateau did not make, and that have no model and no photometry.

Each becomes a tree with the groups ``posterior``, ``sample_stats`` and ``diagnostics``, as in a fit.
"""

import json
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.wording import listing
from snplateau.model.results.mixing import diagnose

_SAMPLES = ("chain", "draw")
_RESERVED = ("sn", "band", "statistic")
"""Dimensions that mean something in a fit. Here they gain an underscore, and are like any other."""


def from_arviz(tree: xr.DataTree, path: Path) -> xr.DataTree:
    """The posterior of a file in ArviZ's layout, or of one that holds its posterior group alone."""
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    groups.setdefault("posterior", tree.to_dataset())
    saved_by_us = "snplateau_version" in tree.attrs
    return bare_posterior(
        groups, path, list(map(str, json.loads(tree.attrs["notes"]))) if saved_by_us else ()
    )


def bare_posterior(groups: Mapping[str, xr.Dataset], path: Path, notes: Sequence[str] = ()) -> xr.DataTree:
    """The tree, from groups under ArviZ's names. None of their attributes is taken for one of ours."""
    posterior = _draws_in(groups["posterior"])
    if not posterior.data_vars:
        raise SnplateauError(
            f"{path} is a netCDF file, but not a fit, and it has no posterior draws in ArviZ's layout."
        )
    notes = list(notes)
    if others := [str(name) for name in groups["posterior"].data_vars if _plain(name) not in posterior]:
        notes.append(f"Left out what is not numbers over chain and draw: {listing(others)}.")
    kept = {"posterior": posterior, "diagnostics": diagnose(posterior), "sample_stats": xr.Dataset()}
    if statistics := _statistics(groups.get("sample_stats")):
        if (matched := _of_same_draws(statistics, posterior)) is None:
            notes.append("Left out the sampler's statistics and divergences, which are of other draws.")
        else:
            kept["sample_stats"] = matched
            early = _statistics(groups.get("warmup_sample_stats"))
            if set(early) == set(matched) and early.sizes["chain"] == matched.sizes["chain"]:
                kept["warmup_sample_stats"] = early
    attrs = {"notes": json.dumps(notes, ensure_ascii=False), "chains": posterior.sizes["chain"]}
    attrs["snplateau_version"] = version("snplateau")
    attrs["simulated"] = int(str(groups["posterior"].attrs.get("simulated")) == "1")  # From `to_arviz`.
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **kept})
    tree["posterior"].attrs["simulated"] = attrs["simulated"]
    tree.encoding["source"] = str(path)
    return tree


def _plain(name: object) -> str:
    """Square brackets are for the entries of a vector, as in theta[3]."""
    return str(name).replace("[", "(").replace("]", ")")


def _draws_in(group: xr.Dataset) -> xr.Dataset:
    """The numbers over chain and draw, in memory, with distinct labels along every dimension."""
    if "draw" in group.dims and "chain" not in group.dims:  # As after sel(chain=0).
        sampled = [name for name, x in group.items() if "draw" in x.dims]
        group = group.drop_vars("chain", errors="ignore")[sampled].expand_dims("chain")
    draws = xr.Dataset(
        {
            _plain(name): x.variable.transpose(*_SAMPLES, ...).compute()
            for name, x in group.items()
            if set(_SAMPLES) <= set(x.dims) and x.dtype.kind in "fiub" and x.size
        }
    )
    draws = draws.assign({name: x.astype(float) for name, x in draws.items() if x.dtype.kind != "f"})
    for dim, size in draws.sizes.items():
        distinct = dim in group.indexes and group.indexes[dim].astype(str).is_unique
        draws.coords[dim] = group[dim].values if distinct else np.arange(size)
    return draws.rename({dim: f"{dim}_" for dim in _RESERVED if dim in draws.variables})


def _statistics(group: xr.Dataset | None) -> xr.Dataset:
    """Those with one number a draw."""
    draws = xr.Dataset() if group is None else _draws_in(group)
    draws = draws.drop_dims([dim for dim in draws.dims if dim not in _SAMPLES])
    kinds = {"diverging": bool, "tree_depth": np.int32, "n_steps": np.int32}
    return draws.assign({name: draws[name].fillna(0).astype(kinds[name]) for name in kinds if name in draws})


def _of_same_draws(statistics: xr.Dataset, posterior: xr.Dataset) -> xr.Dataset | None:
    """A posterior may have been thinned by itself, and a divergence must stay with its own draw."""
    if not all(posterior.indexes[dim].isin(statistics.indexes[dim]).all() for dim in _SAMPLES):
        return None
    return statistics.sel({dim: posterior[dim].values for dim in _SAMPLES})
