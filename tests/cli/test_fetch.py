import errno
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from snplateau.data import ps1


@pytest.fixture(scope="module")
def original(shared):
    return shared / "data/ps1/original"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """An empty folder that a loopback server offers in place of the authors' repository."""
    folder = tmp_path / "mirror"
    folder.mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(ps1, "URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


def test_a_copy_of_the_authors_files_gives_the_published_tables(run, original, tmp_path):
    assert run("fetch", "ps1", "--from", original, "-o", tmp_path).exit_code == 0
    for name in ("photometry.csv", "objects.csv"):
        ours = pd.read_csv(tmp_path / name)
        pd.testing.assert_frame_equal(ours, pd.read_csv(original.parent / name)[list(ours)])


def test_a_download(run, original, mirror, tmp_path):
    shutil.copytree(original, mirror, dirs_exist_ok=True, copy_function=shutil.copyfile)
    assert run("fetch", "ps1", "-o", tmp_path / "ps1").exit_code == 0
    assert len(pd.read_csv(tmp_path / "ps1/objects.csv")) == 112


def test_a_download_with_no_room_blames_the_disk(run, mirror, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pooch.HTTPDownloader.__call__", full)
    result = run("fetch", "ps1", "-o", tmp_path / "ps1")
    assert result.exit_code == 1 and "could not be written to disk (No space left" in result.stderr


def test_a_failed_download_says_how_to_work_offline(run, mirror, tmp_path):
    result = run("fetch", "ps1", "-o", tmp_path / "ps1")
    assert result.exit_code == 1
    assert "HTTP 404" in result.stderr
    assert "--from FOLDER" in result.stderr
    assert not (tmp_path / "ps1").exists()


@pytest.mark.parametrize("offline", [False, True])
def test_a_file_that_fails_its_checksum_is_not_opened(run, mirror, tmp_path, offline):
    for name in ps1.SHA256:
        (mirror / name).write_bytes(b"something else")
    result = run("fetch", "ps1", "-o", tmp_path / "ps1", *["--from", mirror] * offline)
    assert result.exit_code == 1
    assert "SHA-256" in result.stderr


def test_the_users_own_tables_are_not_replaced_unasked(run, original, tmp_path):
    (tmp_path / "objects.csv").write_text("mine")
    command = ("fetch", "ps1", "--from", original, "-o", tmp_path)
    assert "--force" in run(*command).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"objects.csv": "mine"}
    assert run(*command, "--force").exit_code == 0
    assert run(*command).exit_code == 0
