"""Joins the fit files of batches of supernovae into one, with no more than one batch in memory."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py

from snplateau.data.writing import replacing
from snplateau.model.io import netcdf
from snplateau.model.io.fitfile import input_hash, load_fit, storable, storage
from snplateau.model.results.caveats import caveats
from snplateau.model.results.contents import light_curves

_GROWING = {"sn": "constant_data/sn", "obs": "observed_data/mjd"}
"""The dimensions along which batches are joined, and a variable whose length is each one's size."""


def join_fits(
    parts: Sequence[Path], output: Path, attrs: Mapping[str, Any], report: Callable[[float], None]
) -> None:
    """Writes ``output`` whole or not at all, with the first part's attributes under ``attrs``.

    The parts have the same groups, bands, chains and draws. ``report`` is told the share that is done.
    """
    first = load_fit(parts[0])
    first.attrs.update(attrs)
    # Batches that an earlier release left lack the newer variables. Estimates are then computed on demand.
    in_all = set.intersection(*map(_variables, parts))
    for group, node in list(first.children.items()):
        if lacking := [name for name in node.data_vars if f"{group}/{name}" not in in_all]:
            first[group] = node.to_dataset().drop_vars(lacking)
    axes = {
        f"{group}/{name}": (dim, variable.dims.index(dim))
        for group, node in first.children.items()
        for name, variable in node.variables.items()
        for dim in _GROWING
        if dim in variable.dims
    }
    sizes = [_sizes(part) for part in parts]
    with replacing(output) as scratch:
        with netcdf.creating(scratch, first, storage, sum(sizes, Counter())) as file:
            starts = sizes[0]
            for number in range(1, len(parts)):
                report(number / len(parts))
                _copy(parts[number], file, axes, starts)
                starts = starts + sizes[number]
        with load_fit(scratch, lazy=True) as whole:
            digest = input_hash(light_curves(whole))
            notes = storable({"notes": [*json.loads(whole.attrs["notes"]), *caveats(whole)]})["notes"]
        with netcdf.writing(scratch, "r+") as file:
            file.attrs.modify("input_hash", digest)
            file.attrs.modify("notes", notes)


def _variables(part: Path) -> set[str]:
    with netcdf.open_file(part) as file:
        return {f"{group}/{name}" for group in file for name in file[group]}


def _sizes(part: Path) -> Counter[str]:
    with netcdf.open_file(part) as file:
        return Counter({dim: len(file[name]) for dim, name in _GROWING.items()})


def _copy(
    part: Path, target: h5py.File, axes: Mapping[str, tuple[str, int]], starts: Mapping[str, int]
) -> None:
    with netcdf.open_file(part) as source:
        for name, (dim, axis) in axes.items():
            values, start = source[name][...], starts[dim]
            if name == "observed_data/sn_index":
                values += starts["sn"]
            target[name][(slice(None),) * axis + (slice(start, start + values.shape[axis]),)] = values
