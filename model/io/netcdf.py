"""Trees of arrays as netCDF-4 files, which xarray writes and decodes.

Only the listing of a file's arrays is ours. Of xarray's two engines, h5netcdf takes three times as long,
and netCDF4 needs a file lock, is not safe in threads, and crashes on some damaged files.
"""

import errno
import math
import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray, CachingFileManager
from xarray.core import indexing

from snplateau.data.errors import SnplateauError

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_BOOKKEEPING = {
    "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates",
    "_NCProperties",
}  # fmt: skip


def open_tree(path: Path, wanted: Callable[[tuple[Hashable, ...]], bool]) -> xr.DataTree:
    """The file's groups. Variables whose dimensions are not ``wanted`` stay on disk."""
    manager, groups = CachingFileManager(open_file, path.resolve(), mode="r"), {}
    try:
        for group in _groups(manager.acquire()):
            groups[group.name] = decoded = xr.decode_cf(_listed(group, manager), decode_timedelta=False)
            for variable in decoded.variables.values():
                variable.encoding = {}  # How this file was packed is not for the next to inherit.
                if wanted(variable.dims):
                    variable.load()
        tree = xr.DataTree.from_dict(groups)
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


def check_self_contained(file: h5py.File, path: Path) -> list[h5py.Dataset]:
    """The file's arrays. HDF5 would follow a link in it to any other file on this machine, so none may."""
    names: list[str] = []
    file.visit_links(names.append)
    elsewhere = SnplateauError(f"{path.name} keeps some of its data in other files, which a fit never does.")
    if not all(isinstance(file.get(name, getlink=True), h5py.HardLink) for name in names):
        raise elsewhere
    arrays = [item for name in names if isinstance(item := file[name], h5py.Dataset)]
    if any(array.external or array.is_virtual for array in arrays):
        raise elsewhere
    return arrays


def _listed(group: h5py.Group, manager: CachingFileManager) -> xr.Dataset:
    """The group's variables as they are stored. netCDF keeps each dimension as an HDF5 dimension scale."""
    stored = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
    scales, variables = {item.id: name for name, item in stored.items() if item.is_scale}, {}
    for name, item in stored.items():
        if item.id not in scales:
            references = item.attrs["DIMENSION_LIST"] if item.ndim else ()
            dims = tuple(scales[h5py.h5r.dereference(axis[0], group.id)] for axis in references)
        elif str(_plain(item.attrs["NAME"])).startswith(_BARE_DIMENSION):
            continue
        else:
            dims = (name,)
        values: Any = indexing.LazilyIndexedArray(_OnDisk(manager, item))
        if item.dtype.kind == "O":
            values = np.asarray(item.asstr("utf-8")[()], str)
        variables[name] = xr.Variable(dims, values, _attributes(item.attrs))
    return xr.Dataset(variables, attrs=_attributes(group.attrs))


class _OnDisk(BackendArray):
    """An array that is read when it is used, perhaps long after the file was opened."""

    def __init__(self, manager: CachingFileManager, item: h5py.Dataset) -> None:
        self.manager, self.file, self.name = manager, Path(item.file.filename).name, item.name
        self.shape, self.dtype = item.shape, item.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        try:
            return np.asarray(self.manager.acquire()[self.name][key])
        except (OSError, KeyError) as error:
            if cause := system_cause(error):
                raise SnplateauError(f"Cannot read {self.file}: {cause}.") from error
            raise SnplateauError(f"{self.file} is damaged or gone: {self.name} cannot be read.") from error


def write_tree(tree: xr.DataTree, path: Path, *, compress: bool = False) -> None:
    """The file is made in memory, since HDF5 needs a lock on a disk, and may crash if that is full."""
    tree, rounded = tree.copy(), "thinning" in tree.attrs
    for node in tree.subtree:
        node.attrs, node.encoding = _attributes(node.attrs), {}
        for variable in node.variables.values():
            variable.encoding = {"_FillValue": None} | storage(
                variable.sizes, variable.dtype, compress=compress, rounded=rounded
            )
    path.write_bytes(tree.to_netcdf(engine="h5netcdf"))


def storage(
    sizes: Mapping[Any, int], dtype: np.dtype, *, compress: bool = False, rounded: bool = False
) -> dict[str, Any]:
    """Draws are stored an SN at a time, so that one is read without the rest, and with checksums.

    The draws of a large survey are ``rounded``, and its file is then lightly compressed.
    """
    is_small = math.prod(sizes.values()) * dtype.itemsize < 4096 and not (
        rounded and {"draw", "sn"} <= set(sizes)
    )
    if dtype.kind not in "fiub" or is_small:
        return {}
    most = {"sn": 1 if "draw" in sizes and not compress else 256}
    chunks = tuple(min(n, most.get(dim, 2**14)) for dim, n in sizes.items())
    packing = {"compression": "gzip", "compression_opts": 9 if compress else 2, "shuffle": True}
    return {"chunksizes": chunks, "fletcher32": True} | (packing if compress or rounded else {})


def copy_sne(source: h5py.Dataset, target: h5py.Dataset, axis: int, places: Mapping[int, int]) -> None:
    """The draws of the SNe at some positions, to others. Chunks that are alike are never unpacked."""
    packing = [(x.chunks, x.compression, x.shuffle, x.fletcher32, x.dtype) for x in (source, target)]
    whole = (*source.shape[:axis], 1, *source.shape[axis + 1 :])
    before, after = (0,) * axis, (0,) * (source.ndim - axis - 1)
    for old, new in places.items():
        if packing[0] == packing[1] and source.chunks == whole:
            skipped, data = source.id.read_direct_chunk((*before, old, *after))
            target.id.write_direct_chunk((*before, new, *after), data, skipped)
        else:
            target[(slice(None),) * axis + (new,)] = source[(slice(None),) * axis + (old,)]


def _attributes(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {name: _plain(attrs[name]) for name in attrs if name not in _BOOKKEEPING}


def _plain(value: Any) -> Any:
    """netCDF keeps one number as an array and text as bytes, and has no yes or no."""
    if isinstance(value, h5py.Empty):
        return ""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bool):
        return int(value)
    return value.decode("utf-8") if isinstance(value, bytes) else value


def open_file(path: Path, mode: str = "r") -> h5py.File:
    """Opens an HDF5 file, also where it cannot be locked or another process has locked it.

    We never change a file in place, so we need no lock. It is tried first all the same, since HDF5 refuses to
    open a file both ways in one process, and xarray and ArviZ take the lock.
    """
    try:
        return h5py.File(path, mode)
    except OSError:
        return h5py.File(path, mode, locking=False)


def system_cause(error: BaseException) -> str | None:
    """What the file system said, if the fault is its own. A damaged file may ask for an invalid address."""
    number = getattr(error, "errno", None)
    return os.strerror(number).lower() if number and number not in (errno.EINVAL, errno.EOVERFLOW) else None
