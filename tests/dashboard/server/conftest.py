"""Servers for these tests. None can reach for the real PS1 download: each is given a folder to fetch from."""

import contextlib
import shutil
import socket
import socketserver
import struct
import threading
import time
from urllib.parse import urlsplit

import psutil
import pytest

from snplateau.dashboard.library import Library, saved_fits_folder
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


@pytest.fixture
def personal_fits(tmp_path, monkeypatch):
    """The usual folder of saved fits, in a home of the test's own, with personal.nc in it."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    (folder := saved_fits_folder()).mkdir(parents=True)
    assert folder.is_relative_to(tmp_path)
    shutil.copy(example_path("smooth"), folder / "personal.nc")
    return folder


@contextlib.contextmanager
def _tunnel(url, breaks=lambda: False):
    """Another port that leads to the server, as ``ssh -L`` makes.

    Once ``breaks()`` is true, the server's end is reset just after the browser's next message.
    """

    def pump(source, target, breaks=lambda: False):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
                if breaks() and len(data) > 150:  # Shorter ones are a message's headers.
                    time.sleep(0.005)
                    target.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    return target.shutdown(socket.SHUT_RD)
            target.shutdown(socket.SHUT_WR)

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as server:
                threading.Thread(target=pump, args=(self.request, server, breaks), daemon=True).start()
                pump(server, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as forwarder:
        forwarder.daemon_threads = True
        threading.Thread(target=forwarder.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://localhost:{forwarder.server_address[1]}{urlsplit(url).path}"
        finally:
            forwarder.shutdown()


@pytest.fixture(scope="package")
def tunnel():
    return _tunnel
