"""Trees of plain arrays as netCDF-4 files, through h5py.

xarray's own back end reads and writes the same files, but spends about 10 ms on each variable, and a fit has
250: longer than it takes to fit a new supernova. The tests hold the two to each other.
"""

import errno
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray, CachingFileManager
from xarray.core import indexing

from snplateau.data.disks import check_room
from snplateau.data.errors import SnplateauError

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_BOOKKEEPING = {
    "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates",
    "_NCProperties", "_FillValue", "coordinates", "dtype",
}  # fmt: skip

Storage = Callable[[Mapping[str, int], np.dtype], dict[str, Any]]
"""From a variable's sizes and type to the options of h5py's ``create_dataset``."""


def open_file(path: Path, mode: str = "r", **options: Any) -> h5py.File:
    """Opens an HDF5 file, also where it cannot be locked or another process has locked it.

    We never change a file in place, so we need no lock. It is tried first all the same, since HDF5 refuses to
    open a file both ways in one process, and xarray and ArviZ take the lock.
    """
    try:
        return h5py.File(path, mode, **options)
    except OSError:
        return h5py.File(path, mode, locking=False, **options)


@contextmanager
def writing(path: Path, mode: str, **options: Any) -> Iterator[h5py.File]:
    """As `open_file`, and a failed write is an OSError. On closing, h5py gives its cause only as text."""
    try:
        with open_file(path, mode, **options) as file:
            yield file
    except RuntimeError as error:
        if found := re.search(r"errno = (\d+)", f"{error} {error.__context__}"):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from error
        raise


@contextmanager
def creating(
    path: Path, tree: xr.DataTree, storage: Storage, sizes: Mapping[str, int] | None = None
) -> Iterator[h5py.File]:
    """Writes the tree. Along a dimension in ``sizes``, room is left for the caller to fill."""
    # HDF5 does not recover from a failed write, and may crash later. So the room is asked for beforehand.
    check_room(path, _size_bound(tree, sizes or {}))
    with writing(path, "w", track_order=True, rdcc_nbytes=0) as file:
        file.attrs["_NCProperties"] = np.bytes_(f"version=2,hdf5={h5py.version.hdf5_version}")
        numbers = count()
        for node in tree.subtree:
            group = file if node is tree else file.create_group(node.relative_to(tree), track_order=True)
            ids = {str(dim): next(numbers) for dim in node.dims}
            whole = {dim: (sizes or {}).get(dim, node.sizes[dim]) for dim in ids}
            _write_group(group, node.to_dataset(), whole, ids, storage)
        yield file


def _size_bound(tree: xr.DataTree, sizes: Mapping[str, int]) -> int:
    """A little more than the file's size in bytes: chunks are padded, and each variable has a header."""
    return sum(
        int(1.2 * v.dtype.itemsize * math.prod(sizes.get(str(dim), n) for dim, n in v.sizes.items())) + 8192
        for node in tree.subtree
        for v in node.variables.values()
    )


def _write_group(
    group: h5py.Group, content: xr.Dataset, sizes: Mapping[str, int], ids: Mapping[str, int], storage: Storage
) -> None:
    _write_attributes(group, content.attrs)
    if labels := [str(name) for name in content.coords if name not in ids]:
        group.attrs["coordinates"] = " ".join(labels)
    scales = {}
    for dim, size in sizes.items():
        if dim in content.variables:
            scales[dim] = _write_variable(group, dim, content.variables[dim], sizes, storage)
            scales[dim].make_scale(dim)
        else:
            scales[dim] = group.create_dataset(dim, (size,), ">f4", track_order=True)
            scales[dim].make_scale(f"{_BARE_DIMENSION}{size:10d}")
        scales[dim].attrs["_Netcdf4Dimid"] = np.int32(ids[dim])
    for name, variable in content.variables.items():
        if name not in ids:
            stored = _write_variable(group, str(name), variable, sizes, storage)
            for axis, dimension in enumerate(variable.dims):
                h5py.h5ds.attach_scale(stored.id, scales[str(dimension)].id, axis)


def _write_variable(
    group: h5py.Group, name: str, variable: xr.Variable, sizes: Mapping[str, int], storage: Storage
) -> h5py.Dataset:
    values, attrs = variable.values, dict(variable.attrs)
    if values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype(np.int8), "bool"
    elif values.dtype.kind in "OUT":
        values = values.astype(h5py.string_dtype())
    own = {str(dim): sizes[str(dim)] for dim in variable.dims}
    stored = group.create_dataset(
        name, tuple(own.values()), values.dtype, track_order=True, **storage(own, values.dtype)
    )
    stored[tuple(map(slice, values.shape))] = values
    _write_attributes(stored, attrs)
    return stored


def _write_attributes(item: h5py.HLObject, attrs: Mapping[Any, Any]) -> None:
    for name, value in attrs.items():
        plain = _plain(value)
        item.attrs[name] = int(plain) if isinstance(plain, bool) else plain


def system_cause(error: BaseException) -> str | None:
    """What the file system said, if the fault is its own. A damaged file may ask for an invalid address."""
    number = getattr(error, "errno", None)
    return os.strerror(number).lower() if number and number not in (errno.EINVAL, errno.EOVERFLOW) else None


def open_tree(path: Path, wanted: Callable[[tuple[str, ...]], bool]) -> xr.DataTree:
    """The file's groups. Variables whose dimensions are not ``wanted`` stay on disk."""
    manager = CachingFileManager(open_file, path.resolve(), mode="r")
    try:
        groups = _groups(manager.acquire())
        tree = xr.DataTree.from_dict({group.name: _read_group(group, manager, wanted) for group in groups})
    except BaseException:
        manager.close()
        raise
    tree.set_close(manager.close)
    tree.encoding["source"] = str(path)
    return tree


def _groups(group: h5py.Group) -> Iterator[h5py.Group]:
    yield group
    for name in group:
        if group.get(name, getclass=True) is h5py.Group:
            yield from _groups(group[name])


def _read_group(group: h5py.Group, manager: CachingFileManager, wanted: Any) -> xr.Dataset:
    stored = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
    scales = {item.id: name for name, item in stored.items() if item.is_scale}
    variables, labels = {}, _text(group.attrs.get("coordinates", "")).split()
    for name, item in stored.items():
        attrs = item.attrs
        if item.id not in scales:
            references = attrs["DIMENSION_LIST"] if item.ndim else ()
            dims = tuple(scales[h5py.h5r.dereference(axis[0], group.id)] for axis in references)
        elif _text(attrs["NAME"]).startswith(_BARE_DIMENSION):
            continue
        else:
            dims = (name,)
        labels += _text(attrs["coordinates"]).split() if "coordinates" in attrs else []
        dtype = np.dtype(bool) if "dtype" in attrs and _text(attrs["dtype"]) == "bool" else item.dtype
        values: Any
        if h5py.check_string_dtype(dtype):
            values = np.asarray(item.asstr("utf-8")[()], str)
        elif dims == (name,) or wanted(dims):
            values = np.asarray(item[()], dtype)
        else:
            values = indexing.LazilyIndexedArray(_OnDisk(manager, item, dtype))
        variables[name] = xr.Variable(dims, values, _attributes(attrs))
    return xr.Dataset(variables, attrs=_attributes(group.attrs)).set_coords(set(labels) & set(variables))


def _attributes(attrs: h5py.AttributeManager) -> dict[str, Any]:
    return {name: _plain(attrs[name]) for name in attrs if name not in _BOOKKEEPING}


def _plain(value: Any) -> Any:
    """The netCDF library keeps one number as an array, and text as bytes."""
    if isinstance(value, h5py.Empty):
        return ""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode("utf-8") if isinstance(value, bytes) else value


def _text(value: Any) -> str:
    return str(_plain(value))


class _OnDisk(BackendArray):
    def __init__(self, manager: CachingFileManager, item: h5py.Dataset, dtype: np.dtype) -> None:
        self.manager, self.file, self.name = manager, Path(item.file.filename).name, item.name
        self.shape, self.dtype = item.shape, dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        try:
            return np.asarray(self.manager.acquire()[self.name][key], self.dtype)
        except (OSError, KeyError) as error:
            if cause := system_cause(error):
                raise SnplateauError(f"Cannot read {self.file}: {cause}.") from error
            raise SnplateauError(f"{self.file} is damaged or gone: {self.name} cannot be read.") from error
