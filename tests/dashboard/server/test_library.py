import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard import library as module
from snplateau.dashboard.jobs.uploads import Upload
from snplateau.dashboard.library import Library, safe_name
from snplateau.dashboard.opening import open_paths
from snplateau.data import SnplateauError
from snplateau.model import example_path
from snplateau.model.io import fitfile


def test_given_fits_come_first_then_the_saved_from_the_newest_then_the_example(tmp_path, fit_file):
    folder = tmp_path / "fits"
    folder.mkdir()
    for age, name in enumerate(["old.nc", "new.nc", "truth.nc", ".hidden.nc", "notes.txt"]):
        (folder / name).touch()
        os.utime(folder / name, (age, age))
    examples = [name for name, path in module.EXAMPLES.items() if path.exists()]
    assert Library([fit_file], folder, example=True).names() == ["colleague", "new", "old", *examples]
    assert Library([fit_file], folder, list_saved=False).names() == ["colleague"]


def test_files_of_one_name_in_two_folders_are_both_offered(tmp_path, fit_file):
    (tmp_path / "other").mkdir()
    twin = shutil.copy(fit_file, tmp_path / "other")
    library = Library([fit_file, twin])
    assert [library.path(name) for name in library.names()] == [fit_file, Path(twin)]


@pytest.mark.parametrize("name", ["../colleague", "{file}", "{stem}", ""])
def test_a_browser_cannot_name_a_path(library, fit_file, name):
    with pytest.raises(SnplateauError, match="has no fit called"):
        library.get(name.format(file=fit_file, stem=fit_file.with_suffix("")))


def test_a_fit_is_loaded_once_and_again_when_its_file_changes(fit_file):
    library = Library([fit_file])
    first = library.get("colleague")
    assert library.for_reading().get("colleague") is first
    fit_file.write_bytes(b"spoilt")
    with pytest.raises(SnplateauError, match=r"^colleague\.nc is damaged"):
        library.get("colleague")


def test_past_the_budget_the_fit_used_longest_ago_is_let_go(tmp_path, fit_file, monkeypatch):
    monkeypatch.setattr(module, "MEMORY_BUDGET", 0)
    library = Library([shutil.copy(fit_file, tmp_path / f"{name}.nc") for name in "abc"])
    a, b = library.get("a"), library.get("b")
    library.get("a")
    library.get("c")
    assert library.get("a") is a
    assert library.get("b") is not b


def test_a_new_fit_never_replaces_another(library):
    for content in "12":
        with library.scratch_folder() as scratch:
            Path(scratch, "fit.nc").write_text(content)
            library.add(Path(scratch, "fit.nc"), "mine.nc")
    assert {file.name: file.read_text() for file in library.folder.iterdir()} == {
        "mine.nc": "1",
        "mine-2.nc": "2",
    }


def test_a_library_for_reading_keeps_nothing(library, fit_file):
    with pytest.raises(SnplateauError, match="read-only"):
        library.for_reading().add(fit_file, "mine")
    assert fit_file.exists()


@given(st.text() | st.text("./\\a:\0 ", max_size=8) | st.text("𝔸", min_size=60))
def test_any_text_gives_a_visible_file_in_the_folder(text):
    name = f"{safe_name(text)}-99.nc"
    assert Path(name).name == name
    assert not name.startswith(".")
    assert name.isprintable()
    assert len(name.encode()) <= 255


def test_saved_fits_and_uploads_are_closed_to_other_accounts(personal_fits, tmp_path):
    (group := tmp_path / "group").mkdir()
    for folder in (personal_fits, group):
        folder.chmod(0o775)
        Library(folder=folder)
    upload = Upload()
    modes = [folder.stat().st_mode & 0o777 for folder in (personal_fits, upload.folder, group)]
    assert modes == [0o700, 0o700, 0o775]


def test_a_large_fit_that_is_copied_over_is_read_again(fit_file, monkeypatch):
    monkeypatch.setattr(fitfile, "EAGER_BYTES", 0)
    library, held = Library([fit_file]), []
    for model in ("smooth", "coupled", "smooth"):
        held.append(library.get("colleague"))
        shutil.copyfile(example_path(model), fit_file)
        assert library.get("colleague").attrs["model"] == model


@pytest.mark.parametrize("served", ["folder", "file", "nothing"])
def test_a_fit_made_through_a_server_is_offered_after_a_restart(personal_fits, fit_file, served):
    paths = {"folder": [fit_file.parent], "file": [fit_file], "nothing": []}[served]
    for name in ("first", "second"):
        library = open_paths(paths, None, {}, {}, shared=True)[0]
        with library.scratch_folder() as scratch:
            library.add(Path(shutil.copy(fit_file, scratch)), name)
    again = open_paths(paths, None, {}, {}, shared=True)[0]
    assert {"first", "second"} < set(again.names()) and "personal" not in again.names()
    assert again.path("first").parent == (fit_file.parent if paths else personal_fits)
