"""A real Dask scheduler and two worker processes, on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from importlib.metadata import version

import pytest
import xarray as xr
from distributed import Client

from snplateau.data import SnplateauError
from snplateau.model import classify, fit, load_fit, simulate
from snplateau.model.sampling import cluster
from snplateau.model.sampling.batches import scheduling as batch_run

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
QUICK = {"population": "ps1", "effort": "quick", "seed": 2}


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.file = folder, stack, folder / "scheduler.json"
        self.scheduler = stack.enter_context(
            dask(folder, "scheduler", "--port", 0, "--scheduler-file", self.file)
        )
        self.workers = [self.add_worker(), self.add_worker()]
        while not self.file.exists():
            assert self.scheduler.poll() is None, "The scheduler did not start."
            time.sleep(0.05)
        self.client = stack.enter_context(
            Client(scheduler_file=str(self.file), timeout=60, set_as_default=False)
        )
        self.client.wait_for_workers(2, timeout=180)
        self.address = self.client.scheduler.address

    def add_worker(self):
        options = (
            "--scheduler-file",
            self.file,
            "--nthreads",
            1,
            "--no-nanny",
            "--local-directory",
            self.folder,
        )
        return self.stack.enter_context(dask(self.folder, "worker", *options))

    def tasks_run(self):
        counts = self.client.run(lambda dask_worker: dask_worker.state.executed_count)
        return sum(counts.values())


@pytest.fixture(scope="module")
def remote(tmp_path_factory, small_fit):
    """The tests below run in order, and the last two destroy it. `small_fit` has compiled the kernels."""
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture(scope="module")
def survey():
    return simulate(16, seed=6, population="ps1")


@pytest.fixture(scope="module")
def local(survey):
    return fit(survey, **QUICK)["posterior"].to_dataset()


def test_chains_on_a_cluster_equal_local_ones(remote, small_survey, small_fit):
    before = remote.tasks_run()
    result = fit(small_survey, effort="quick", seed=1, scheduler=remote.client, model="coupled")
    assert remote.tasks_run() >= before + 4 and remote.client.status == "running"
    for group in ("posterior", "posterior_individual"):
        xr.testing.assert_equal(result[group].to_dataset(), small_fit[group].to_dataset())


def test_the_smooth_models_chains_and_individual_fits_equal_local_ones(remote, small_survey):
    two, options = (
        small_survey.select(sn=["SIM-001", "SIM-002"]),
        {"model": "smooth", "effort": "quick", "chains": 2},
    )
    there, here = fit(two, scheduler=remote.client, **options), fit(two, **options)
    for group in ("posterior", "posterior_individual"):
        xr.testing.assert_equal(there[group].to_dataset(), here[group].to_dataset())


def test_types_on_a_cluster_equal_local_ones(remote, small_survey):
    before = remote.tasks_run()
    assert classify(small_survey, scheduler=remote.client).equals(classify(small_survey))
    assert remote.tasks_run() > before


def test_the_command_takes_a_schedulers_address(remote, survey, local, run, tmp_path):
    before, output = remote.tasks_run(), tmp_path / "fit.nc"
    options = [f"--{name}={value}" for name, value in QUICK.items()]
    result = run("fit", survey.write(tmp_path), *options, "--scheduler", remote.address, "-o", output)
    assert result.exit_code == 0 and remote.tasks_run() == before + 2
    xr.testing.assert_equal(load_fit(output)["posterior"].to_dataset(), local)


def test_a_cluster_without_this_version_is_named(remote, monkeypatch):
    def only_here(name, here=os.getpid()):  # noqa: B008 (it is this process's that is wanted)
        return "9.9" if os.getpid() == here else version("no-" + name)

    monkeypatch.setattr(cluster, "version", only_here)
    with (
        pytest.raises(SnplateauError, match=r"has no snplateau: install version 9\.9"),
        cluster.connect(remote.client),
    ):
        pass


def test_killing_a_worker_loses_nothing(remote, survey, local, monkeypatch):
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (1, 1))

    def kill_one_at_work(progress):
        if progress.fraction > 0 and remote.workers[0].poll() is None:
            assert progress.fraction < 0.5
            remote.workers[0].kill()
            remote.workers[0].wait()

    result = fit(survey, scheduler=remote.client, progress=kill_one_at_work, **QUICK)
    assert remote.workers[0].returncode is not None
    xr.testing.assert_equal(result["posterior"].to_dataset(), local)


def test_a_lost_scheduler_is_one_sentence_and_the_run_resumes(remote, survey, local, monkeypatch, tmp_path):
    monkeypatch.setattr(batch_run, "BATCH_SIZES", (2, 2))
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    files = {"output": tmp_path / "fit.nc", "checkpoint": tmp_path / "checkpoint"}
    remote.client.close()
    with pytest.raises(SnplateauError, match="it is closed"):
        fit(survey, scheduler=remote.client, **QUICK)

    def kill_it(progress):
        if progress.fraction > 0:
            remote.scheduler.kill()

    with pytest.raises(SnplateauError, match="connection to the Dask scheduler was lost"):
        fit(survey, scheduler=remote.address, progress=kill_it, **files, **QUICK)
    assert list(files["checkpoint"].glob("*.nc"))
    with fit(survey, resume=True, **files, **QUICK) as resumed:
        xr.testing.assert_equal(resumed["posterior"].to_dataset(), local)


@pytest.fixture
def threaded():
    """A cluster of one worker, inside this process."""
    options = {"processes": False, "n_workers": 1, "dashboard_address": None, "set_as_default": False}
    with Client(
        host="127.0.0.1", protocol="tcp", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as client:
        yield client


def test_a_fault_of_a_disk_is_not_called_a_lost_scheduler(threaded, tmp_path):
    def reading():
        yield (tmp_path / "absent").read_text(), ()

    with pytest.raises(SnplateauError, match=r"worker could not read or write \(.*absent: No such file"):
        list(cluster.as_finished(os.stat, [(0, (tmp_path / "absent",))], threaded, lambda: None))
    with pytest.raises(FileNotFoundError):
        list(cluster.as_finished(print, reading(), threaded, lambda: None))
    with pytest.raises(TypeError):
        list(cluster.as_finished(abs, [(0, ("text",))], threaded, lambda: None))


def test_a_worker_that_cannot_be_reached_is_not_said_to_lack_snplateau(threaded, monkeypatch):
    async def behind_a_firewall(address, *_, **__):
        raise OSError(f"Timed out trying to connect to {address}")

    with monkeypatch.context() as patch:
        patch.setattr(threaded.cluster.scheduler.rpc, "connect", behind_a_firewall)
        with (
            pytest.raises(SnplateauError, match=r"worker at tcp.* did not answer"),
            cluster.connect(threaded),
        ):
            pass


def test_a_client_that_is_closed_during_the_work_is_named(threaded):
    with pytest.raises(SnplateauError, match="the client is closed"):
        list(cluster.as_finished(abs, ((n, (n,)) for n in range(1000)), threaded, threaded.close))
    with pytest.raises(SnplateauError, match="the client is closed"):
        cluster.threads(threaded)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(SnplateauError, match=f"answered at {address}"), cluster.connect(address):
            pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SnplateauError, match=r"\[cluster\]"), cluster.connect("unused"):
        pass


def test_tasks_are_taken_only_as_there_is_room():
    taken = []

    def tasks():
        for number in range(1000):
            taken.append(number)
            yield number, (number,)

    results = cluster.as_finished(abs, tasks(), None, lambda: None)
    first = next(results)
    assert len(taken) <= 2 * cluster.threads()
    assert sorted([first, *results]) == [(number, number) for number in range(1000)]
