"""A long command is killed while it writes a checkpoint, and loses nothing when it is repeated."""

import signal
import subprocess
import sys
from pathlib import Path

import classes_reference
import numpy as np
import pytest
import xarray as xr

from snplateau.model import load_fit, simulate
from snplateau.model.classes import classifying
from snplateau.model.classes.rounds import Rounds
from snplateau.model.piecewise.sampler import gibbs as native_run
from snplateau.model.sampling.batches import scheduling as batch_run
from snplateau.model.smooth.sampler import hierarchical as smooth_run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")

# The process kills itself on its nth flush, so the moment depends on no clock.
DOOMED = """
import itertools, os, signal, sys
from snplateau.cli import main
from snplateau.model.classes import classifying
from snplateau.model.sampling.batches import scheduling as run
from snplateau.model.sampling import checkpoint, loop

def flush(descriptor, flushes=itertools.count(1)):
    if next(flushes) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = flush
checkpoint.CHECKPOINT_SECONDS, checkpoint.CHECKPOINT_SHARE, loop.LEG_SECONDS = 0, 1e9, 0
classifying.BATCH, run.BATCH_SIZES = 1, (1, 1)
main(sys.argv[2:])
"""
EARLIER = Path(__file__).parents[1] / "released/under.nc"
QUICK = ("--effort", "quick", "--chains", 2, "--no-individual")


@pytest.fixture
def killed(run, tmp_path, monkeypatch, caplog):
    """Runs a command to its end, and again with a kill. It gives the work that each counter saw left out."""
    monkeypatch.setattr(classifying, "BATCH", 1)
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (1, 1))

    def both_ways(command, survey, name, *options, at_flush, counters):
        arguments = [command, survey.write(tmp_path / "survey"), *options, "-o"]
        (tmp_path / "out").mkdir()
        whole, output = tmp_path / name, tmp_path / "out" / name
        assert run(*arguments, whole).exit_code == 0
        output.write_bytes(older := b"sn,type,p_Ia,older" if command == "classify" else EARLIER.read_bytes())
        doomed = [sys.executable, "-c", DOOMED, *map(str, [at_flush, *arguments, output])]
        process = subprocess.run(doomed, capture_output=True, text=True)
        assert process.returncode == -signal.SIGKILL, process.stderr
        assert output.read_bytes() == older
        unbroken = [sum(counter) for counter in counters]
        result = run(*arguments, output)
        assert result.exit_code == 0 and f"Continuing from the checkpoint {output}.checkpoint." in caplog.text
        assert list(output.parent.iterdir()) == [output]
        if command == "classify":
            assert output.read_bytes() == whole.read_bytes()
        else:
            for resumed, expected in zip(load_fit(output).subtree, load_fit(whole).subtree, strict=True):
                xr.testing.assert_equal(resumed.to_dataset(), expected.to_dataset())
        return [2 * n - sum(counter) for n, counter in zip(unbroken, counters, strict=True)]

    return both_ways


@pytest.fixture
def counting(monkeypatch):
    """A list that grows by the work of each call."""

    def count(owner, name, work=lambda result: 1):
        function, done = getattr(owner, name), []

        def counted(*arguments):
            done.append(work(result := function(*arguments)))
            return result

        monkeypatch.setattr(owner, name, counted)
        return done

    return count


# Before the third checkpoint, a run has made a leg of four sweeps and a leg of one.
@pytest.mark.parametrize(
    ("model", "sampler"), [("coupled", native_run.GibbsRun), ("smooth", smooth_run.HierarchicalRun)]
)
def test_a_hierarchical_fit(killed, counting, model, sampler):
    sweeps = counting(sampler, "advance", int)
    survey = simulate(2, seed=1, population="ps1")
    assert killed("fit", survey, "fit.nc", "--model", model, *QUICK, at_flush=3, counters=[sweeps]) == [5]


@pytest.mark.parametrize(("at_flush", "rounds", "n_sweeps"), [(3, 2, 0), (7, 4, 5)])
def test_a_mixture_while_it_learns_and_while_it_samples(killed, counting, at_flush, rounds, n_sweeps):
    counters = [counting(Rounds, "finish_one"), counting(smooth_run.HierarchicalRun, "advance", int)]
    survey = classes_reference.survey(["II", "Ia", "II"], seed=1, cadence=8.0)
    survey.objects.loc["T002", "type"] = ""
    survey.photometry.loc[survey.photometry["sn"] == "T002", "flux_err_ujy"] /= 4  # These get enlarged.
    options = ("--model", "mixture", *QUICK)
    assert killed("fit", survey, "fit.nc", *options, at_flush=at_flush, counters=counters) == [
        rounds,
        n_sweeps,
    ]


def test_a_fit_under_snii(killed, counting):
    batches, options = counting(batch_run, "fit_batch"), ("--population", "snii", "--effort", "quick")
    assert killed(
        "fit", simulate(2, seed=1, population="ps1"), "fit.nc", *options, at_flush=4, counters=[batches]
    ) == [1]


def test_classify(killed, counting):
    batches = counting(classifying, "classify_survey")
    survey = classes_reference.survey(["II", "Ia", "Ibc", "Ia"], seed=1)
    assert killed("classify", survey, "types.csv", at_flush=3, counters=[batches]) == [2]


def test_stan_keeps_the_draws_that_it_had(run, tmp_path):
    nuts = ("--engine", "stan", "--backend", "stanli", "--warmup", 5, "--draws", 30, "--max-depth", 2)
    survey, output = simulate(1, seed=1, population="ps1").write(tmp_path / "survey"), tmp_path / "fit.nc"
    arguments = ["fit", survey, "--model", "smooth", "--chains", 1, "--no-individual", "-o", output]
    doomed = [sys.executable, "-c", DOOMED, *map(str, [2, *arguments, *nuts])]
    assert subprocess.run(doomed, capture_output=True).returncode == -signal.SIGKILL
    with np.load(next(tmp_path.glob("fit.nc.checkpoint/smooth-*.npz"))) as saved:
        lp = saved["chain-0-0.table"][5:, 0]
    assert "with another engine" in run(*arguments, "--resume").stderr
    assert "another choice of Stan's options" in run(*arguments, *nuts, "--draws", 9, "--resume").stderr
    assert run(*arguments, *nuts, "--resume").exit_code == 0
    resumed = load_fit(output)["sample_stats"]["lp"].values[0]
    assert len(resumed) == 30 and len(lp) and np.array_equal(resumed[: len(lp)], lp)
    assert not (tmp_path / "fit.nc.checkpoint").exists()
