"""Real processes that meet: two with one output, and one with Ctrl-C. Pipes set their order, and no clock."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import xarray as xr

from snplateau.model import fit, load_fit, simulate
from snplateau.model.sampling.batches import scheduling as batch_run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

# Once it has kept its first batch, the command says so and waits for a line, inside a finalizer.
PAUSING = """
import signal, sys
from snplateau.cli import main
from snplateau.model.sampling.batches import scheduling as run
from snplateau.model.sampling.batches import store

class Pause:
    def __del__(self):
        print("paused", flush=True)
        sys.stdin.readline()

def keep_and_pause(*arguments, keep=store.BatchStore.keep):
    keep(*arguments)
    store.BatchStore.keep = keep
    Pause()

signal.signal(signal.SIGINT, signal.default_int_handler)
store.BatchStore.keep, run.BATCH_SIZES = keep_and_pause, (1, 1)
main(sys.argv[1:])
"""
UNDER = {"population": "ps1", "effort": "quick", "chains": 2}
OPTIONS = [word for name, value in UNDER.items() for word in (f"--{name}", str(value))]


@pytest.fixture
def output(tmp_path, monkeypatch):
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (1, 1))
    (tmp_path / "out").mkdir()
    return tmp_path / "out/fit.nc"


@pytest.fixture(scope="module")
def surveys(tmp_path_factory):
    return [simulate(2, seed=seed, population="ps1").write(tmp_path_factory.mktemp("in")) for seed in (1, 2)]


@contextmanager
def paused(survey, output, **environment):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", PAUSING, "fit", survey, *OPTIONS, "-o", output]
    with subprocess.Popen(command, text=True, env=os.environ | environment, **pipes) as process:
        assert process.stdout.readline() == "paused\n", process.stderr.read()
        yield process


def is_the_fit_of(output, survey):
    for found, expected in zip(load_fit(output).subtree, fit(survey, **UNDER).subtree, strict=True):
        xr.testing.assert_equal(found.to_dataset(), expected.to_dataset())
    return list(output.parent.iterdir()) == [output]


def test_a_second_run_with_the_same_output_is_refused(run, surveys, output):
    with paused(surveys[0], output) as first:
        second = run("fit", surveys[1], *OPTIONS, "-o", output)
        first.communicate("\n")
    assert (first.returncode, second.exit_code) == (0, 1)
    assert (
        second.stderr
        == f"Error: Another run is writing {output}: wait for it to end, or choose another name.\n"
    )
    assert is_the_fit_of(output, surveys[0])


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler")
def test_where_nothing_can_be_locked_one_whole_fit_wins(run, surveys, output, tmp_path):
    source = Path(__file__).parents[1] / "support/no_locks.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", tmp_path / "no_locks.so", source], check=True)
    with paused(surveys[0], output, LD_PRELOAD="no_locks.so", LD_LIBRARY_PATH=str(tmp_path)) as first:
        assert run("fit", surveys[1], *OPTIONS, "-o", output).exit_code == 0
        said = first.communicate("\n")[1]
    assert first.returncode == 0, said
    assert is_the_fit_of(output, surveys[0])


def test_ctrl_c_in_a_finalizer_stops_the_run_and_repeating_it_continues(run, surveys, output, caplog):
    with paused(surveys[0], output) as process:
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in said and not output.exists()
    assert said.endswith(f"the same command continues from {output}.checkpoint.\n")
    assert run("fit", surveys[0], *OPTIONS, "-o", output).exit_code == 0
    assert "Continuing from the checkpoint" in caplog.text and is_the_fit_of(output, surveys[0])


def test_a_fit_needs_no_cache_folder(surveys, output, tmp_path):
    (tmp_path / "file").touch()  # No folder can be made under it, even by root.
    script = "import sys, snplateau.cli as c; c.main(standalone_mode=False); sys.exit('arviz' in sys.modules)"
    command = ["fit", surveys[0], "--model", "coupled", "--effort", "quick", "--no-individual", "-o", output]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "file/cache")}
    subprocess.run([sys.executable, "-c", script, *command], env=environment, check=True)
    assert load_fit(output)["posterior"].sizes["sn"] == 2
