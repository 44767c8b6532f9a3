"""Servers for these tests. None can reach for the real PS1 download: each is given a folder to fetch from."""

import shutil
import time
from urllib.parse import urlsplit

import psutil
import pytest

from snplateau.dashboard.library import Library
from snplateau.model import example_path, simulate


@pytest.fixture(scope="package", autouse=True)
def ps1_mirror(tmp_path_factory):
    """Empty, until a test puts the authors' files in it."""
    folder = tmp_path_factory.mktemp("mirror")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SNPLATEAU_PS1_FROM", str(folder))
        yield folder


@pytest.fixture(scope="package")
def saved(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@pytest.fixture(scope="package")
def url(serving, saved, ps1_mirror):
    """One server of the example, which saves in `saved`."""
    with serving("--save-to", saved) as address:
        yield address


@pytest.fixture
def library(tmp_path):
    return Library(folder=tmp_path / "fits")


@pytest.fixture
def fit_file(tmp_path):
    return shutil.copy(example_path("coupled"), tmp_path / "colleague.nc")


@pytest.fixture(scope="package")
def three_sne(tmp_path_factory):
    """A folder with photometry.csv, objects.csv and truth.nc."""
    return simulate(3, seed=2, population="ps1").write(tmp_path_factory.mktemp("three"))


@pytest.fixture(scope="package")
def until():
    def wait(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.2)
        return result

    return wait


@pytest.fixture(scope="package")
def server_at():
    """The process, among those that the tests started, that serves a URL."""

    def find(address):
        port = urlsplit(address).port
        children = psutil.Process().children()
        return next(
            child
            for child in children
            if child.status() != psutil.STATUS_ZOMBIE
            and any(c.status == psutil.CONN_LISTEN and c.laddr.port == port for c in child.net_connections())
        )

    return find
