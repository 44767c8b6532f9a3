"""Joins the fit files of batches of supernovae into one, with no more than one batch in memory.

xarray writes only arrays that it holds whole. So the file is laid out with h5netcdf, and filled with h5py.
"""

import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.disks import check_room
from snplateau.data.lightcurves import UNFITTED, input_hash
from snplateau.data.writing import replacing
from snplateau.model.io import netcdf
from snplateau.model.io.fitfile import read_tree, storable
from snplateau.model.results.caveats import caveats
from snplateau.model.results.contents import light_curves
from snplateau.model.results.rows import names_as_text

_GROWING = {"sn": "constant_data/sn", "obs": "observed_data/mjd"}
"""The dimensions along which batches are joined, and a variable whose length is each one's size."""


def join_fits(
    parts: Sequence[Path], output: Path, attrs: Mapping[str, Any], report: Callable[[float], None]
) -> None:
    """Writes ``output`` whole or not at all, with the first part's attributes under ``attrs``.

    The parts have the same groups, bands, chains and draws. ``report`` is told the share that is done.
    """
    # Batches that an earlier release left lack the newer variables. Estimates are then computed on demand.
    in_all = set.intersection(*map(_variables, parts))
    sizes = [_sizes(part) for part in parts]
    with replacing(output) as scratch:
        # HDF5 does not recover from a failed write, and may crash later. So the room is asked for first.
        check_room(scratch, int(1.2 * sum(part.stat().st_size for part in parts)))
        with _writing(scratch, "w") as file:
            axes = _lay_out(file, parts[0], in_all, sum(sizes, Counter()))
            starts: Counter[str] = Counter()
            for number, part in enumerate(parts):
                report(number / len(parts))
                _copy(part, file, axes, starts)
                starts += sizes[number]
            for dim in ("sn", "band"):
                names = names_as_text(file[f"constant_data/{dim}"].asstr()[...])
                file[f"observed_data/{dim}_index"].attrs["names"] = names
            file.attrs.update(attrs)
            _join_unfitted(parts, file)
        with read_tree(scratch, lazy=True) as whole:
            digest = input_hash(light_curves(whole))
            notes = [*json.loads(whole.attrs["notes"]), *caveats(whole)]
        with _writing(scratch, "r+") as file:
            file.attrs.update(storable({"input_hash": digest, "notes": notes}))


def _variables(part: Path) -> set[str]:
    with netcdf.open_file(part) as file:
        return {f"{group}/{name}" for group in file for name in file[group]}


def _sizes(part: Path) -> Counter[str]:
    with netcdf.open_file(part) as file:
        return Counter({dim: len(file[name]) for dim, name in _GROWING.items()})


def _lay_out(
    file: h5py.File, first: Path, wanted: set[str], sizes: Mapping[str, int]
) -> dict[str, tuple[str, int]]:
    """Copies the first part's layout, with room for all. Gives each growing variable's dimension and axis."""
    axes = {}
    with (
        netcdf.open_file(first) as stored,
        h5netcdf.File(stored) as source,
        h5netcdf.File(file, "a") as target,
    ):
        target.attrs.update(source.attrs)
        for title, group in source.groups.items():
            if title == UNFITTED:
                continue
            copy = target.create_group(title)
            copy.attrs.update(group.attrs)
            copy.dimensions = {dim: sizes.get(dim, len(n)) for dim, n in group.dimensions.items()}
            for name, variable in group.variables.items():
                if (path := f"{title}/{name}") not in wanted:
                    continue
                dims = variable.dimensions
                _create_like(variable, stored[path].dtype, copy, rounded="thinning" in source.attrs)
                if growing := [(dim, dims.index(dim)) for dim in _GROWING if dim in dims]:
                    axes[path] = growing[0]
                else:
                    file[path][...] = stored[path][...]
    return axes


def _create_like(variable: Any, dtype: np.dtype, group: Any, *, rounded: bool) -> None:
    """An empty variable of h5netcdf's, with the sizes that ``group`` gives its dimensions."""
    dims = variable.dimensions
    storage = netcdf.storage({dim: len(group.dimensions[dim]) for dim in dims}, dtype, rounded=rounded)
    options = {"chunks": storage.pop("chunksizes", None), **storage}
    group.create_variable(Path(variable.name).name, dims, dtype, **options).attrs.update(variable.attrs)


def write_with_draws(tree: xr.DataTree, sources: Sequence[tuple[Path, pd.Index]], output: Path) -> None:
    """Writes a fit, whole or not at all, with the draws of the SNe that each source names."""
    places = tree["constant_data"].indexes["sn"]
    with replacing(output) as scratch:
        check_room(scratch, int(1.2 * sum(path.stat().st_size for path, _ in sources)))
        netcdf.write_tree(tree, scratch)
        with _writing(scratch, "r+") as file:
            axes = _add_draw_variables(file, sources[0][0])
            for path, names in sources:
                with netcdf.open_file(path) as source:
                    stored = pd.Index(source["constant_data/sn"].asstr()[...])
                    moves = dict(
                        zip(
                            stored.get_indexer(names).tolist(),
                            places.get_indexer(names).tolist(),
                            strict=True,
                        )
                    )
                    for name, axis in axes.items():
                        netcdf.copy_sne(source[name], file[name], axis, moves)


def _add_draw_variables(file: h5py.File, like: Path) -> dict[str, int]:
    """Gives the axis of SNe in each."""
    axes = {}
    with (
        netcdf.open_file(like) as stored,
        h5netcdf.File(stored) as source,
        h5netcdf.File(file, "a") as target,
    ):
        for title, group in source.groups.items():
            for name, variable in group.variables.items():
                if {"draw", "sn"} <= set(variable.dimensions):
                    _create_like(variable, variable.dtype, target[title], rounded="thinning" in source.attrs)
                    axes[f"{title}/{name}"] = variable.dimensions.index("sn")
    return axes


def _copy(
    part: Path, target: h5py.File, axes: Mapping[str, tuple[str, int]], starts: Mapping[str, int]
) -> None:
    with netcdf.open_file(part) as source:
        for name, (dim, axis) in axes.items():
            if name.startswith(("posterior/", "sample_stats/")) and source[name].ndim > 2:
                moves = {i: starts[dim] + i for i in range(source[name].shape[axis])}
                netcdf.copy_sne(source[name], target[name], axis, moves)
                continue
            values, start = source[name][...], starts[dim]
            if name == "observed_data/sn_index":
                values += starts["sn"]
            target[name][(slice(None),) * axis + (slice(start, start + values.shape[axis]),)] = values


def _join_unfitted(parts: Sequence[Path], file: h5py.File) -> None:
    """Only some batches may have points that were not fitted. They are few, and are joined in memory."""
    columns: dict[str, list[np.ndarray]] = {}
    for part in parts:
        with netcdf.open_file(part) as source:
            for name, values in source.get(UNFITTED, {}).items():
                if not values.is_scale:
                    columns.setdefault(name, []).append(values[...])
    if columns:
        with h5netcdf.File(file, "a") as target:
            group = target.create_group(UNFITTED)
            group.dimensions = {"point": sum(map(len, columns["mjd"]))}
            for name, pieces in columns.items():
                dtype = h5py.string_dtype() if pieces[0].dtype.kind == "O" else float
                group.create_variable(name, ("point",), dtype)[...] = np.concatenate(pieces)


@contextmanager
def _writing(scratch: Path, mode: str) -> Iterator[h5py.File]:
    """A failed write is an OSError, although on closing h5py gives its cause only as text."""
    try:
        with h5py.File(scratch, mode, locking=False, track_order=True, rdcc_nbytes=0) as file:
            yield file
    except RuntimeError as error:
        if found := re.search(r"errno = (\d+)", f"{error} {error.__context__}"):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from error
        raise
