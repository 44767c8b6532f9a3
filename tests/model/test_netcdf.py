"""Our reader and writer against xarray's."""

import h5py
import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.model.io import netcdf
from snplateau.model.io.fitfile import write_tree


@pytest.fixture(scope="module")
def tree():
    rng = np.random.default_rng(0)
    draws = xr.Dataset(
        {"x": (("draw", "sn"), rng.random((600, 3), np.float32), {"units": "d"}), "scalar": 2.5},
        coords={"sn": ["000123", "SN α/β", ""], "lp": ("draw", rng.random(600))},
        attrs={"note": "µJy", "empty": "", "n": 3, "x": 0.5},
    )
    rows = xr.Dataset(
        {"seen": ("obs", [True, False]), "type": ("obs", ["II", "IIP"]), "y": ("obs", [np.nan, 1])}
    )
    nothing = xr.Dataset({"lp": (("chain", "draw"), np.empty((2, 0)))})
    root = xr.Dataset(attrs={"model": "paper", "long": "x" * 100_000})
    return xr.DataTree.from_dict({"/": root, "z": draws, "a": rows, "empty": nothing, "deep/er": rows})


def test_xarray_reads_what_we_write(tree, tmp_path):
    write_tree(tree, tmp_path / "ours.nc")
    with xr.open_datatree(tmp_path / "ours.nc", engine="h5netcdf") as read:
        xr.testing.assert_identical(read, tree)
        assert read["a"]["seen"].dtype == bool


@pytest.mark.parametrize("in_memory", [True, False])
def test_we_read_what_xarray_writes(tree, tmp_path, in_memory):
    tree.to_netcdf(tmp_path / "theirs.nc", engine="h5netcdf")
    with netcdf.open_tree(tmp_path / "theirs.nc", lambda _: in_memory) as read:
        picked = {"draw": [5, 2, 2], "sn": [2, 0]}
        xr.testing.assert_identical(read["z"]["x"].isel(picked), tree["z"]["x"].isel(picked))
        xr.testing.assert_identical(read.copy(deep=True), tree)
        assert read["a"]["seen"].dtype == bool


def test_damage_met_later_is_one_sentence(tree, tmp_path):
    write_tree(tree, path := tmp_path / "fit.nc")
    with h5py.File(path) as file:
        position = file["z/x"].id.get_chunk_info(1).byte_offset
    with path.open("r+b") as file:
        file.seek(position)
        file.write(b"damage")
    with netcdf.open_tree(path, lambda _: False) as read:
        np.testing.assert_array_equal(read["z"]["x"][:, 0], tree["z"]["x"][:, 0])
        with pytest.raises(SnplateauError, match=r"fit\.nc is damaged"):
            read["z"]["x"][:, 1].load()
