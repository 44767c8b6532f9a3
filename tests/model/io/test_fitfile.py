import os
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from snplateau.data import SnplateauError
from snplateau.data.lightcurves import input_hash
from snplateau.data.writing import check_writable
from snplateau.model import example_path, load_fit, save_fit, sn_table
from snplateau.model.io import fitfile
from snplateau.model.io.outputs import check_replaceable
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.results.contents import light_curves

pytestmark = pytest.mark.fast


def test_the_layout_is_the_documented_one(small_fit_path):
    with xr.open_datatree(small_fit_path) as fit:
        for group in ("posterior", "posterior_individual"):
            for name in (*PARAMETERS, "plateau"):
                assert fit[group][name].dims == ("chain", "draw", "sn", "band")
            assert fit[group]["t0"].dims == ("chain", "draw", "sn")
            np.testing.assert_allclose(fit[group]["plateau"], fit[group]["tp"] + fit[group]["t2"], rtol=1e-5)
        assert "lp" in fit["sample_stats"] and "true_plateau" in fit["constant_data"]
        assert {"format_version", "snplateau_version", "seed", "wall_time", "input_hash"} <= set(fit.attrs)


def test_arviz_opens_it_and_finds_our_rhat(small_fit, small_fit_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    rhat = arviz.rhat(arviz.from_netcdf(small_fit_path), var_names=["plateau_top", "t0"])
    for name in ("plateau_top", "t0"):
        np.testing.assert_allclose(
            small_fit["diagnostics"][name].sel(statistic="rhat"), rhat[name], rtol=1e-3
        )


@pytest.mark.parametrize("lazy", [False, True])
def test_what_is_saved_is_what_is_loaded(small_fit, small_fit_path, lazy):
    with load_fit(small_fit_path, lazy=lazy) as fit:
        assert fit["posterior"].variables["Mp"]._in_memory is not lazy
        xr.testing.assert_identical(fit, small_fit)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_fit_that_xarray_packed_is_unpacked(tmp_path, lazy):
    fit = load_fit(Path(__file__).parents[2] / "released/under.nc")
    packing = {"dtype": "int32", "scale_factor": 0.01, "add_offset": 50, "_FillValue": -1, "zlib": True}
    fit.to_netcdf(tmp_path / "packed.nc", encoding={"/posterior": {"plateau": packing}})
    with load_fit(tmp_path / "packed.nc", lazy=lazy) as packed:
        np.testing.assert_allclose(packed["posterior"]["plateau"], fit["posterior"]["plateau"], atol=0.006)


def test_a_loaded_fit_can_replace_its_own_file(small_fit, tmp_path):
    path = tmp_path / "fit.nc"
    save_fit(small_fit, path, compress=True)
    save_fit(load_fit(path), path)
    xr.testing.assert_identical(load_fit(path), small_fit)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "full")])
def test_a_failed_write_leaves_the_old_file_and_no_other(small_fit, tmp_path, monkeypatch, failure):
    def half_written(tree, path, **_):
        path.write_bytes(b"half")
        raise failure

    (path := tmp_path / "fit.nc").write_bytes(old := example_path("coupled").read_bytes())
    monkeypatch.setattr(fitfile, "write_tree", half_written)
    with pytest.raises(SnplateauError if isinstance(failure, OSError) else KeyboardInterrupt):
        save_fit(small_fit, path)
    assert [p.read_bytes() for p in tmp_path.iterdir()] == [old]


def test_an_unwritable_output_names_the_cause(tmp_path):
    with pytest.raises(SnplateauError, match="there is no folder"):
        check_writable(tmp_path / "absent" / "fit.nc")
    with pytest.raises(SnplateauError, match="it is a folder"):
        check_writable(tmp_path)
    with pytest.raises(SnplateauError, match="too long"):
        check_writable(tmp_path / ("x" * 300))


def test_a_read_only_fit_is_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "fit.nc").write_bytes(b"old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Permission bits do not bind root.
    with pytest.raises(SnplateauError, match="read-only"):
        check_writable(path)


def test_photometry_is_not_replaced_by_a_fit(tmp_path):
    (path := tmp_path / "photometry.csv").write_text("sn,mjd\n")
    with pytest.raises(SnplateauError, match="another kind of file"):
        check_replaceable(path)


@pytest.mark.parametrize("kept", [0.0, 0.001, 0.5, 0.99])
def test_a_truncated_file_is_called_damaged(small_fit_path, tmp_path, kept):
    content = small_fit_path.read_bytes()
    (path := tmp_path / "cut.nc").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(SnplateauError, match=r"cut\.nc is damaged"):
        load_fit(path)


def test_one_changed_byte_among_the_draws_is_noticed(small_fit_path, tmp_path):
    with h5py.File(small_fit_path) as file:
        position = file["posterior/Mp"].id.get_chunk_info(0).byte_offset + 10
    content = bytearray(small_fit_path.read_bytes())
    content[position] ^= 0x10
    (path := tmp_path / "flipped.nc").write_bytes(content)
    with pytest.raises(SnplateauError, match="damaged"):
        load_fit(path)


def test_other_files_are_told_apart(small_fit, tmp_path):
    xr.Dataset({"x": ("i", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    save_fit(small_fit.drop_nodes("observed_data"), tmp_path / "part.nc")
    causes = {
        "absent.nc": "There is no file",
        "": "a folder",
        "other.nc": "not a fit made by",
        "part.nc": "whole",
    }
    for name, cause in causes.items():
        with pytest.raises(SnplateauError, match=cause):
            load_fit(tmp_path / name)


def test_a_newer_format_asks_for_an_upgrade(small_fit, tmp_path):
    newer = small_fit.copy()
    newer.attrs = newer.attrs | {"format_version": fitfile.FORMAT_VERSION + 1}
    save_fit(newer, tmp_path / "newer.nc")
    with pytest.raises(SnplateauError, match=r"format version 2 .* upgrade snplateau"):
        load_fit(tmp_path / "newer.nc")


def test_the_hash_follows_the_data(small_fit):
    curves = light_curves(small_fit.copy(deep=True))
    assert input_hash(curves) == small_fit.attrs["input_hash"]
    curves.observed["lum"].values[5] += 1e-6
    assert input_hash(curves) != small_fit.attrs["input_hash"]


def test_a_version_1_file_opens(run):
    """The fixture is never rebuilt: it stands for the files that users already have."""
    path = Path(__file__).parents[2] / "released/format-1.nc"
    fit = load_fit(path)
    assert fit.attrs["format_version"] == 1
    plateau = fit["posterior"]["plateau"].sel(band="ps1::r").median(("chain", "draw"))
    np.testing.assert_allclose(sn_table(fit)["plateau"], plateau, rtol=1e-5)
    assert "Plateau" in run("summary", path).stdout.title()
