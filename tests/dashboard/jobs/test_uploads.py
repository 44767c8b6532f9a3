from collections import OrderedDict

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard.jobs.sources import Uploaded
from snplateau.dashboard.jobs.uploads import MOST_KEPT, Upload
from snplateau.dashboard.jobs.vetting import vet_fit
from snplateau.data import SnplateauError


def upload_of(*names, tables=(), **typed):
    upload = Upload.of_files({name: name.encode() for name in names})
    upload.tables, upload.typed = set(tables), typed
    return upload


def test_new_photometry_replaces_an_upload_whole_and_a_table_joins_it():
    first = Upload(typed={"read_zp": "25"}).followed_by(upload_of("a.csv"))
    joined = first.followed_by(upload_of("targets.csv", tables=["targets.csv"]))
    assert (joined.files, joined.typed) == (["a.csv", "targets.csv"], {"read_zp": "25"})
    assert joined.source({}).options == {"objects": "targets.csv"}
    assert joined.without("targets.csv").typed == {"read_zp": "25"} and not joined.without("a.csv").typed
    for name in ("b.csv", "a.csv"):
        second = joined.followed_by(upload_of(name))
        assert (second.files, second.typed, second.replaced) == ([name], {}, joined)
    assert (first.folder / "a.csv").read_bytes() == b"a.csv"


def test_an_upload_that_is_let_go_takes_its_files_with_it(monkeypatch):
    monkeypatch.setattr(Upload, "_kept", OrderedDict())
    folder = Upload.find(key := upload_of("a.csv").keep()).folder
    for _ in range(MOST_KEPT):
        Upload().keep()
    assert Upload.find(key) is None and not folder.exists()


@pytest.mark.parametrize(
    ("files", "words"),
    [({"a.csv": b"1", "old/A.csv": b"1"}, "same name"), ({"a.csv": b""}, "a.csv is empty")],
)
def test_what_cannot_be_taken_is_refused(files, words):
    with pytest.raises(SnplateauError, match=words):
        Upload.of_files(files)


@given(st.text() | st.text("./\\~*a\0 ", max_size=8) | st.text("é.", min_size=300))
def test_a_file_of_any_name_stays_in_the_folder(name):
    upload = Upload.of_files({name: b"x"})
    (kept,) = upload.folder.rglob("*")
    assert kept.parent == upload.folder and kept.read_bytes() == b"x"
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
