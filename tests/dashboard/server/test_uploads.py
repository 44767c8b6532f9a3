import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard.jobs.sources import Uploaded
from snplateau.dashboard.jobs.vetting import vet_fit
from snplateau.dashboard.ui.transfer.inbox import MOST_BYTES, Inbox
from snplateau.data import SnplateauError


@pytest.fixture
def inbox():
    inbox = Inbox()
    yield inbox
    inbox.clear()


def contents(inbox):
    return {name: (inbox.folder / name).read_bytes() for name in inbox.names()}


def test_files_appear_together_once_the_last_piece_is_in(inbox):
    inbox.expect([("a.csv", 3), ("b.csv", 1)])
    assert [inbox.receive(b"12"), inbox.receive(b"3"), inbox.names()] == [False, False, []]
    assert inbox.receive(b"4")
    assert contents(inbox) == {"a.csv": b"123", "b.csv": b"4"}


def test_files_join_or_replace_those_before_and_a_broken_upload_loses_none(inbox):
    for name, adding in (("a", False), ("b", False), ("c", True)):
        inbox.expect([(name, 1)], adding=adding)
        inbox.receive(name.encode())
    inbox.expect([("b", 2)])
    inbox.receive(b"x")
    with pytest.raises(SnplateauError, match="changed while"):
        inbox.receive(b"too long")
    assert contents(inbox) == {"b": b"b", "c": b"c"}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ([("huge.csv", MOST_BYTES + 1_000_000)], "2,001 MB, and a browser can upload 2,000 MB at most"),
        ([(f"{n}.csv", 1) for n in range(5001)], "5,000 files at most"),
        ([("a.csv", 1), ("A.csv", 1)], "same name"),
        ([("a.csv", 0)], "a.csv is empty"),
        ([], "holds no files"),
    ],
)
def test_what_cannot_be_taken_is_refused_before_a_byte_is_sent(inbox, files, words):
    with pytest.raises(SnplateauError, match=words):
        inbox.expect(files)


@given(st.text() | st.text("./\\~*a\0 ", max_size=8) | st.text("é.", min_size=300))
def test_a_file_of_any_name_stays_in_the_folder(inbox, name):
    inbox.expect([(name, 1)])
    inbox.receive(b"x")
    (kept,) = (path for path in inbox.folder.parent.rglob("*") if path.is_file())
    assert kept.parent == inbox.folder
    assert not set(kept.name) & set("~*?[")


@pytest.mark.parametrize("option", ["objects", "filters"])
def test_a_reading_option_can_name_only_an_uploaded_file(tmp_path, three_sne, option):
    elsewhere = str(three_sne / "objects.csv")
    (tmp_path / "photometry.csv").write_bytes((three_sne / "photometry.csv").read_bytes())
    with pytest.raises(SnplateauError, match="No uploaded file is called"):
        Uploaded(tmp_path, {option: elsewhere if option == "objects" else {"r": elsewhere}}).read()


def test_damage_among_the_draws_is_found_before_a_fit_is_kept(fit_file):
    vet_fit(fit_file)
    with h5py.File(fit_file) as file:
        chunk = file["posterior_individual/td"].id.get_chunk_info(0)
    with fit_file.open("r+b") as file:
        file.seek(chunk.byte_offset + chunk.size // 2)
        file.write(bytes(16))
    with pytest.raises(SnplateauError, match=r"^colleague\.nc is damaged"):
        vet_fit(fit_file)


@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_a_fit_cannot_bring_in_another_file(tmp_path, fit_file, kind):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["private"] = np.arange(4.0)
    with h5py.File(fit_file, "r+") as file:
        if kind == "link":
            file["posterior/extra"] = h5py.ExternalLink(other, "private")
        elif kind == "storage":
            file.create_dataset("posterior/extra", (4,), "u1", external=[(other, 0, 4)])
        else:
            layout = h5py.VirtualLayout((4,), float)
            layout[:] = h5py.VirtualSource(other, "private", (4,))
            file.create_virtual_dataset("posterior/extra", layout)
    with pytest.raises(SnplateauError, match="in other files"):
        vet_fit(fit_file)


def test_a_small_file_that_would_fill_the_memory_is_refused(fit_file):
    with h5py.File(fit_file, "r+") as file:
        file.create_dataset("posterior/extra", (10**10,), float, chunks=(10**6,))
    with pytest.raises(SnplateauError, match="unpacks to far more"):
        vet_fit(fit_file)
