import math
import os
import threading
from pathlib import Path

import psutil
import pytest

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.fits import MOST_ACTIVE, Runs
from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.dashboard.jobs.sources import Simulation, Uploaded
from snplateau.data import SnplateauError
from snplateau.model import fit


@pytest.fixture
def runs():
    runs = Runs()
    yield runs
    runs.stop()


@pytest.fixture
def warm():
    process = WarmProcess(idle_seconds=1)
    yield process
    process.stop()


def test_a_warm_worker_outlives_a_fault_is_replaced_after_a_crash_and_retires_when_idle(warm, until):
    first = warm.call(os.getpid)
    with pytest.raises(SnplateauError, match="unexpected ValueError"):
        warm.call(math.sqrt, -1)
    assert warm.call(os.getpid) == first != os.getpid()
    with pytest.raises(SnplateauError, match="ended from outside"):
        warm.call(os._exit, 1)
    second = warm.call(os.getpid)
    assert second != first
    until(lambda: not psutil.pid_exists(second))


@pytest.mark.skipif(not Path("/proc/self/autogroup").exists(), reason="needs Linux's scheduling by session")
def test_a_worker_gives_way_to_other_sessions_and_leaves_the_server_as_it_was(warm):
    group = Path("/proc/self/autogroup")
    before = group.read_text()
    assert warm.call(Path.read_text, group).split()[-1] == str(min(os.nice(0) + 5, 19))
    assert group.read_text() == before


def test_runs_take_turns_and_stopping_leaves_no_process_or_file(runs, library, until):
    before = set(psutil.Process().children())
    started = [runs.start(library, "survey", Simulation(200, 1), {}) for _ in range(MOST_ACTIVE)]
    with pytest.raises(SnplateauError, match="let one finish"):
        runs.start(library, "survey", Simulation(200, 1), {})
    until(lambda: started[0].progress.stage != "Starting")
    assert [run.state for run in started] == ["running"] + ["waiting"] * (MOST_ACTIVE - 1)
    started[0].cancel()
    until(lambda: started[1].state == "running")
    runs.stop()
    assert {run.state for run in started} == {"cancelled"}
    assert set(psutil.Process().children()) <= before
    assert not list(library.folder.iterdir())


def test_a_run_keeps_its_own_copy_of_uploads_and_its_failure_names_no_path(runs, library, tmp_path, until):
    (tmp_path / "uploads").mkdir()
    (file := tmp_path / "uploads" / "table.csv").write_text("sn,band,flux_ujy,flux_err_ujy\nA,ztfr,1,1\n")
    run = runs.start(library, "table", Uploaded(file.parent), {})
    file.unlink()
    until(lambda: not run.active)
    assert run.state == "failed"
    assert "table.csv" in run.error
    assert os.sep + "table.csv" not in run.error
    assert not list(library.folder.iterdir())


def test_a_run_takes_up_the_checkpoint_that_a_stopped_server_left(runs, library, until):
    source, options = Simulation(9, 1, "ps1"), {"population": "ps1", "effort": "quick", "chains": 2}
    library.folder.mkdir(exist_ok=True)
    fit(source.read(), checkpoint=library.folder / ".nine.checkpoint", max_minutes=1e-9, **options)
    cancelled = runs.start(library, "nine", source, options)
    until(lambda: cancelled.state == "running")
    cancelled.cancel()
    run = runs.start(library, "nine", source, options)
    until(lambda: not run.active)
    assert "Continued from the checkpoint" in library.get(run.result).attrs["notes"]
    assert [path.name for path in library.folder.iterdir()] == ["nine.nc"]


def test_only_the_latest_errand_is_answered(until):
    task, started, release, worked, answers = BackgroundTask(), threading.Event(), threading.Event(), [], []

    def work(number):
        worked.append(number)
        started.set()
        release.wait()
        return number

    for number in range(3):
        task.run(lambda number=number: work(number), answers.append, answers.append)
        started.wait()
    release.set()
    assert until(lambda: answers) == [2]
    assert worked == [0, 2]
