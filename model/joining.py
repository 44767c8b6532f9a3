"""Joins the fit files of batches of supernovae into one, with no more than one batch in memory."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import h5py

from snplateau.model.fitfile import load_fit, replacing, write_tree

_GROWING = ("sn", "obs")


def join_fits(parts: Sequence[Path], output: Path, attrs: Callable[[Any], dict[str, Any]]) -> None:
    """Writes ``output`` whole or not at all. ``attrs`` makes its attributes from those of the first part.

    The parts have the same groups, bands, chains and draws.
    """
    first = load_fit(parts[0])
    first.attrs = attrs(first.attrs)
    growing = {node.path: dim for node in first.children.values() for dim in _GROWING if dim in node.dims}
    axes = {
        f"{group}/{name}": variable.dims.index(dim)
        for group, dim in growing.items()
        for name, variable in first[group].variables.items()
        if dim in variable.dims
    }
    sizes = [_sizes(part, growing) for part in parts]
    with replacing(output) as scratch:
        write_tree(first, scratch, unlimited_dims={group: [dim] for group, dim in growing.items()})
        with h5netcdf.File(scratch, "a") as file:
            for group, dim in growing.items():
                file[group].resize_dimension(dim, sum(size[group] for size in sizes))
        with h5py.File(scratch, "a", rdcc_nbytes=0) as file:
            starts = sizes[0]
            for part, size in zip(parts[1:], sizes[1:], strict=True):
                _copy(part, file, axes, starts)
                starts = {group: starts[group] + size[group] for group in growing}


def _sizes(part: Path, growing: Mapping[str, str]) -> dict[str, int]:
    with h5py.File(part) as file:
        return {group: len(file[group]["mjd" if dim == "obs" else dim]) for group, dim in growing.items()}


def _copy(part: Path, target: h5py.File, axes: Mapping[str, int], starts: Mapping[str, int]) -> None:
    with h5py.File(part) as source:
        for name, axis in axes.items():
            values, start = source[name][...], starts[name.rpartition("/")[0]]
            if name == "/observed_data/sn_index":
                values += starts["/constant_data"]
            target[name][(slice(None),) * axis + (slice(start, start + values.shape[axis]),)] = values
