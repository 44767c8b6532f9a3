"""The worker processes behind the dashboard's jobs and Stan's chains."""

import os
import stat
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from snplateau.data import SnplateauError
from snplateau.model.sampling.processes import Worker

SLEEP = [sys.executable, "-c", "import time; time.sleep(300)"]
# As a dashboard's worker starts Stan's, and that starts CmdStan.
NESTED = f"""
import subprocess
from snplateau.model.sampling.processes import Worker
Worker().call(subprocess.run, {SLEEP!r})
"""


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def family_of(pid, size):
    return until(lambda: len(found := psutil.Process(pid).children(recursive=True)) == size and found)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def worker(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    worker = Worker()
    yield worker
    worker.stop()


def test_a_worker_neither_listens_on_standard_input_nor_replies_on_standard_output(worker):
    """On Windows, the first would hang the import of NumPy."""
    assert stat.S_ISCHR(worker.call(os.fstat, 0).st_mode)
    assert worker.call(os.write, 1, b"A library's chatter\n") == 20


def test_stopping_a_worker_ends_its_own_workers_and_removes_their_files(worker, tmp_path):
    pid = worker.call(os.getpid)
    assert Path(worker.call(tempfile.mkdtemp)).is_relative_to(tmp_path)
    with ThreadPoolExecutor() as pool:
        call = pool.submit(worker.call, exec, NESTED)
        family = family_of(pid, 2)
        worker.stop()
    assert isinstance(call.exception(), SnplateauError)
    until(lambda: all(map(has_ended, family)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("job", "size"), [((subprocess.run, SLEEP), 1), ((exec, NESTED), 2)])
def test_a_worker_that_is_killed_leaves_nothing_running(worker, job, size):
    pid = worker.call(os.getpid)
    with ThreadPoolExecutor() as pool:
        call = pool.submit(worker.call, *job)
        family = family_of(pid, size)
        psutil.Process(pid).kill()
    assert "ended from outside" in str(call.exception())
    until(lambda: all(map(has_ended, family)))


def test_no_process_or_file_outlives_a_killed_parent(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    script = f"""if True:
        from snplateau.model.sampling.processes import Worker
        Worker(scratch={str(scratch)!r}).call(exec, {NESTED!r})"""
    with psutil.Popen([sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(tmp_path)}) as parent:
        try:
            family = family_of(parent.pid, 3)
        finally:
            parent.kill()
    until(lambda: all(map(has_ended, family)))
    assert not list(tmp_path.iterdir())
