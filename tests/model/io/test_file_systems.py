"""A group's disks: no locks, other people's locks, and no room."""

import errno
import os
import queue
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import xarray as xr

from snplateau.dashboard import save_plot, write_report
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.sources import Uploaded
from snplateau.dashboard.jobs.uploads import Upload
from snplateau.dashboard.library import Library
from snplateau.dashboard.views.fit import files as fit_files
from snplateau.dashboard.views.sample import publishing
from snplateau.data import SnplateauError
from snplateau.data.reading import spilling
from snplateau.data.reading.parts import read_in_parts
from snplateau.data.review import add_mark, read_marks
from snplateau.model import example_path, fit, load_fit, save_fit, simulate
from snplateau.model.classes import classifying
from snplateau.model.io import netcdf
from snplateau.model.piecewise.sampler import gibbs as native_run
from snplateau.model.sampling import checkpoint
from snplateau.model.sampling.batches import joining
from snplateau.model.sampling.batches import scheduling as batch_run
from snplateau.model.sampling.batches.store import BatchStore
from snplateau.model.sampling.simd import compiling
from snplateau.model.stan import StanOptions

fcntl, resource = pytest.importorskip("fcntl"), pytest.importorskip("resource")
SMALL = Path(__file__).parents[2] / "released/coupled.nc"
COUPLED = {"model": "coupled", "effort": "quick", "chains": 2, "individual": False}
UNDER = {"population": "ps1", "effort": "quick"}
COPY = """
import sys, h5py
from snplateau.model import load_fit, save_fit
from snplateau.model.sampling.batches.joining import join_fits
from pathlib import Path
try:
    h5py.File(sys.argv[1])
except OSError:
    save_fit(load_fit(sys.argv[1], lazy=True), "copy.nc")
    join_fits([Path("copy.nc")], Path("joined.nc"), {}, print)
"""


def same_draws(one, other):
    xr.testing.assert_equal(one["posterior"].to_dataset(), other["posterior"].to_dataset())


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture
def fill(monkeypatch):
    """Fills the disk of these folders, as a write finds on being flushed."""

    def filling(*folders):
        fsync = os.fsync

        def flush(descriptor):
            written = os.fstat(descriptor)
            for path in (path for folder in folders for path in Path(folder).rglob("partial")):
                if os.path.samestat(written, path.stat()):
                    full()
            fsync(descriptor)

        monkeypatch.setattr(os, "fsync", flush)

    return filling


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler")
def test_fits_are_read_written_and_joined_where_nothing_can_be_locked(tmp_path):
    library, under = tmp_path / "no_locks.so", SMALL.with_name("under.nc")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", library, Path(__file__).parents[2] / "support/no_locks.c"],
        check=True,
    )
    environment = os.environ | {"LD_PRELOAD": library.name, "LD_LIBRARY_PATH": "."}
    environment.pop("HDF5_USE_FILE_LOCKING", None)
    subprocess.run([sys.executable, "-c", COPY, under], cwd=tmp_path, env=environment, check=True)
    same_draws(load_fit(tmp_path / "joined.nc"), load_fit(under))


def test_a_fit_that_another_holds_is_read_and_replaced(tmp_path):
    path = Path(shutil.copy(SMALL, tmp_path / "held.nc"))
    with path.open("rb+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with load_fit(path, lazy=True) as held:
            same_draws(held, load_fit(path))
            save_fit(held, path)
    same_draws(load_fit(path), load_fit(SMALL))


def test_xarray_opens_a_fit_that_we_have_open():
    with load_fit(example_path("coupled"), lazy=True), xr.open_datatree(example_path("coupled")) as theirs:
        assert theirs.attrs["model"] == "coupled"


def test_a_failing_disk_is_not_called_a_damaged_fit(monkeypatch):
    def stale(*_, **__):
        raise OSError(errno.ESTALE, "Unable to open file")

    monkeypatch.setattr(netcdf.h5py, "File", stale)
    with pytest.raises(SnplateauError, match=r"Cannot read .*coupled\.nc: stale"):
        load_fit(SMALL)


@contextmanager
def files_of_at_most(size):
    """The kernel then refuses a write part of the way through, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with mock.patch.object(sys, "dont_write_bytecode", True):  # An import would leave half a .pyc file.
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


WRITERS = {
    "fit": ("old.nc", save_fit),
    "report": ("old.html", write_report),
    "table": ("old.csv", lambda fit, path: save_plot(fit, "sample", path)),
    "picture": ("old.svg", lambda fit, path: save_plot(fit, "population", path)),
    "survey": ("photometry.csv", lambda _, path: simulate(2, population="ps1").write(path.parent)),
}


@pytest.mark.parametrize("what", WRITERS)
def test_a_full_disk_is_named_and_costs_no_older_file(what, tmp_path):
    (name, write), small = WRITERS[what], load_fit(SMALL)
    write(small, tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(SnplateauError, match=r"^Cannot write .*ile too large\.$"), files_of_at_most(300):
        write(small, tmp_path / name)
    assert contents(tmp_path) == before


def test_no_room_is_found_out_before_hdf5_writes(tmp_path, monkeypatch):
    parts = [SMALL.with_name("under.nc")]
    joining.join_fits(parts, tmp_path / "whole.nc", {}, print)
    monkeypatch.delattr(joining, "_writing")
    with pytest.raises(SnplateauError), files_of_at_most((tmp_path / "whole.nc").stat().st_size - 1):
        joining.join_fits(parts, tmp_path / "cut.nc", {}, print)


def test_a_fit_outlasts_a_checkpoint_with_no_room(fill, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(checkpoint, "CHECKPOINT_SECONDS", 0)
    fill(tmp_path / "state")
    fit(
        simulate(2, seed=1, population="ps1"),
        output=tmp_path / "fit.nc",
        checkpoint=tmp_path / "state",
        **COUPLED,
    )
    assert caplog.text.count("no space left on device. The work goes on") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


@pytest.mark.parametrize(("options", "batch"), [(COUPLED, 8), (UNDER, 1), (UNDER, 8)])
def test_a_fit_that_cannot_be_saved_is_finished_without_sampling(options, batch, tmp_path, monkeypatch):
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (batch, batch))
    survey, output, move = simulate(2, seed=1, population="ps1"), tmp_path / "fit.nc", Path.replace
    whole = fit(survey, **options)
    with (
        mock.patch.object(Path, "replace", lambda old, new: (full if new == output else move)(old, new)),
        pytest.raises(SnplateauError, match=r"fit\.nc: no space left on device, but .*fit\.nc\.checkpoint"),
    ):
        fit(survey, output=output, **options)
    monkeypatch.setattr(native_run.GibbsRun, "advance", lambda *_: pytest.fail("It sampled again."))
    monkeypatch.setattr(batch_run, "fit_batch", lambda *_: pytest.fail("It sampled again."))
    with fit(survey, output=output, **options) as finished:
        same_draws(finished, whole)
        assert "Continued from the checkpoint" in finished.attrs["notes"]
    assert list(tmp_path.iterdir()) == [output]


def test_a_disk_that_fills_between_batches_loses_none_of_them(fill, tmp_path, monkeypatch):
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (1, 1))
    survey, files = (
        simulate(2, seed=1, population="ps1"),
        {"output": tmp_path / "fit.nc", "checkpoint": tmp_path / "state"},
    )
    keep, fsync = BatchStore.keep, os.fsync
    monkeypatch.setattr(BatchStore, "keep", lambda *arguments: (keep(*arguments), fill(tmp_path)))
    with pytest.raises(SnplateauError, match=r"batch-\w+\.nc: no space left"):
        fit(survey, **files, **UNDER)
    assert len(list(files["checkpoint"].glob("*.json"))) == 1
    monkeypatch.setattr(BatchStore, "keep", keep)
    monkeypatch.setattr(os, "fsync", fsync)
    with fit(survey, resume=True, **files, **UNDER) as resumed:
        same_draws(resumed, fit(survey, **UNDER))


def test_a_full_quota_does_not_stop_a_kernel(tmp_path, monkeypatch, caplog):
    def double(x):
        return 2 * x

    monkeypatch.setattr(compiling, "cache_folder", lambda _: tmp_path)
    with files_of_at_most(300):
        assert compiling.entry(double)(2) == 4
    assert "(file too large), so every fit compiles it again" in caplog.text
    compiling._has_room.cache_clear()
    assert compiling.entry(double)(3) == 6 and list(tmp_path.rglob("*.nbc"))


@contextmanager
def no_new_folders():
    """A disk with no block left refuses a folder too."""
    mkdir = os.mkdir
    with mock.patch.object(
        os, "mkdir", lambda path, *rest: (mkdir if Path(path).exists() else full)(path, *rest)
    ):
        yield


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def one_sentence(result, words):
    last = result.stderr.splitlines()[-1]
    return result.exit_code == 1 and not result.stdout and re.search(f"^Error: {words}", last)


@pytest.fixture
def folder(tmp_path):
    return simulate(1, seed=1, population="ps1").write(tmp_path / "survey")


def test_simulate_with_room_for_its_tables_but_not_its_truth(run, folder):
    before = contents(folder)
    assert len(before["truth.nc"]) > 1.2 * len(before["photometry.csv"])
    with files_of_at_most(len(before["truth.nc"]) - 1000):
        result = run("simulate", "--n-sn", 1, "--seed", 1, "--plateau", 70, "-o", folder)
    assert one_sentence(result, "Cannot write .*: file too large") and contents(folder) == before


@pytest.mark.parametrize("share", [0.005, 0.999])  # room for nothing, and for nearly all of the light curves
def test_export_stan_leaves_a_folder_that_it_can_take_again(run, folder, tmp_path, share):
    run("export-stan", folder, "-o", tmp_path / "whole")
    room = int(share * (tmp_path / "whole/lightcurves.nc").stat().st_size)
    with files_of_at_most(room):
        result = run("export-stan", folder, "-o", tmp_path / "job")
    assert one_sentence(result, "Cannot write .*job: file too large")
    assert run("export-stan", folder, "-o", tmp_path / "job").exit_code == 0


@pytest.mark.parametrize("room", [300, 60_000])  # for nothing, and for all but a chain's draws
def test_stans_scratch_files(folder, tmp_path, monkeypatch, room):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    stan = StanOptions(backend="stanli", warmup=5, draws=10**5, max_depth=1)
    with (
        pytest.raises(SnplateauError, match=r"Stan's files.*TMPDIR.*: file too large"),
        files_of_at_most(room),
    ):
        fit(folder, engine="stan", chains=1, stan=stan, model="coupled")
    assert not contents(scratch)


def test_the_scratch_file_of_a_large_survey(folder, monkeypatch):
    monkeypatch.setattr(spilling, "ROWS_IN_MEMORY", 10)
    for piece in (spilling.PIECE_BYTES, 2000):
        monkeypatch.setattr(spilling, "PIECE_BYTES", piece)
        with pytest.raises(SnplateauError, match=r"TMPDIR.*: file too large"), files_of_at_most(300):
            read_in_parts(folder)


def test_a_table_of_types_that_cannot_be_saved_is_resumed(run, folder, tmp_path, monkeypatch):
    output = tmp_path / "types.csv"
    output.write_text("sn,type,p_Ia")
    with mock.patch.object(pd.DataFrame, "to_csv", full):
        result = run("classify", folder, "-o", output)
    assert one_sentence(result, r"Cannot write .*no space left.*types.csv.checkpoint: run again to finish")
    assert output.read_text() == "sn,type,p_Ia"
    monkeypatch.setattr(classifying, "classify_survey", lambda *_: pytest.fail("It classified them again."))
    assert run("classify", folder, "-o", output).exit_code == 0
    assert list(pd.read_csv(output)["sn"]) == ["SIM-001"] and not list(tmp_path.glob("*.checkpoint"))


def test_with_no_room_for_a_checkpoint_none_is_promised(run, folder, fill, tmp_path, caplog):
    fill(tmp_path)
    result = run("classify", folder, "-o", tmp_path / "types.csv")
    assert one_sentence(result, r"Cannot write .*types\.csv: no space left on device\.$")
    assert "no space left on device. The work goes on" in caplog.text + result.stderr


def test_a_checkpoint_with_no_room_for_its_folder_names_that_cause(folder, tmp_path, caplog):
    with no_new_folders():
        assert len(classifying.classify(folder, checkpoint=tmp_path / "types")) == 1
    assert "types: no space left on device. The work goes on" in caplog.text


def test_half_a_mark_is_taken_back(tmp_path):
    path = tmp_path / "fit.review.csv"
    add_mark(path, "A", "good")
    before = path.read_bytes()
    with pytest.raises(SnplateauError, match=r"not saved.*too large"), files_of_at_most(len(before) + 4):
        add_mark(path, "B", "bad")
    assert path.read_bytes() == before
    add_mark(path, "C", "bad")
    assert {sn: last.mark for sn, last in read_marks(path).items()} == {"A": "good", "C": "bad"}


def test_an_upload_with_no_room_costs_no_earlier_one():
    with pytest.raises(SnplateauError, match="No space left"), no_new_folders():
        Upload.of_files({"a.csv": b"a"})
    earlier = Upload.of_files({"a.csv": b"a"})
    with pytest.raises(SnplateauError, match=r"not keep b\.csv: File too large"), files_of_at_most(300):
        Upload.of_files({"b.csv": bytes(999)})
    assert contents(earlier.folder) == {"a.csv": b"a"}


def test_the_dashboards_saved_fits_runs_and_reports(folder, tmp_path, monkeypatch):
    library, upload = Library([], tmp_path / "saved"), Upload.of_files({SMALL.name: SMALL.read_bytes()})
    monkeypatch.setattr(fit_files.READER, "call", lambda _, files: files[0])
    with pytest.raises(SnplateauError, match="No space left"), mock.patch.object(shutil, "move", full):
        fit_files._admit(library, upload)
    with pytest.raises(SnplateauError, match="No space left"), no_new_folders():
        Runs.of(library).start(library, "run", Uploaded(folder, {}), {})
    with pytest.raises(SnplateauError, match="No space left"), mock.patch.object(shutil, "copytree", full):
        Runs.of(library).start(library, "run", Uploaded(folder, {}), {})
    assert not contents(tmp_path / "saved") and not Runs.of(library).all
    said, small = queue.Queue(), load_fit(SMALL)
    with no_new_folders():
        BackgroundTask().run(lambda: publishing._report(small, "small", "ps1::r", [], {}), said.put, said.put)
        assert said.get() == "The server could not write a file: No space left on device."
