"""What we add to xarray's reader and writer."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.model.io.netcdf import open_tree, write_tree


@pytest.fixture(params=["h5netcdf", "netCDF4"])
def engine(request):
    return pytest.importorskip(request.param).__name__.lower()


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


@pytest.fixture
def path(tree, tmp_path):
    write_tree(tree, tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_xarray_reads_what_we_write_while_we_have_it_open(tree, path, engine):
    with open_tree(path, lambda _: False) as ours:
        for _ in range(2):
            with xr.open_datatree(path, engine=engine) as theirs:
                xr.testing.assert_identical(theirs, tree)
                assert list(theirs.children) == list(tree.children)
                open_tree(path, lambda _: True).close()
        xr.testing.assert_identical(ours, tree)


@pytest.mark.parametrize("in_memory", [True, False])
def test_we_read_what_xarray_writes(tree, tmp_path, in_memory, engine):
    tree.to_netcdf(tmp_path / "theirs.nc", engine=engine, encoding={"/z": {"x": {"zlib": True}}})
    with open_tree(tmp_path / "theirs.nc", lambda _: in_memory) as read:
        picked = {"draw": [5, 2, 2], "sn": [2, 0]}
        xr.testing.assert_identical(read["z"]["x"].isel(picked), tree["z"]["x"].isel(picked))
        xr.testing.assert_identical(read.copy(deep=True), tree)
        xr.testing.assert_identical(pickle.loads(pickle.dumps(read["z"]["x"])), tree["z"]["x"])
        assert read["a"]["seen"].dtype == bool and type(read["z"].attrs["n"]) is int
        assert read["z"].variables["x"]._in_memory is in_memory


def test_we_read_a_compression_that_only_h5py_has(tree, tmp_path):
    tree.to_netcdf(tmp_path / "lzf.nc", engine="h5netcdf", encoding={"/z": {"x": {"compression": "lzf"}}})
    with open_tree(tmp_path / "lzf.nc", lambda _: False) as read:
        xr.testing.assert_identical(read, tree)


def test_threads_may_open_read_and_close_at_once(tree, path):
    def read(sn):
        with open_tree(path, lambda _: False) as own:
            return [each["z"]["x"][:, sn].values for each in (own, shared)]

    with open_tree(path, lambda _: False) as shared, ThreadPoolExecutor(6) as pool:
        for sn, columns in zip([0, 1, 2] * 10, pool.map(read, [0, 1, 2] * 10), strict=True):
            np.testing.assert_array_equal(columns, [tree["z"]["x"][:, sn]] * 2)


def test_damage_met_later_is_one_sentence(tree, path):
    with h5py.File(path) as file:
        position = file["z/x"].id.get_chunk_info(1).byte_offset
    with path.open("r+b") as file:
        file.seek(position)
        file.write(b"damage")
    with open_tree(path, lambda _: False) as read:
        np.testing.assert_array_equal(read["z"]["x"][:, 0], tree["z"]["x"][:, 0])
        with pytest.raises(SnplateauError, match=r"fit\.nc is damaged"):
            read["z"]["x"][:, 1].load()
