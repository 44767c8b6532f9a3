import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snplateau.data import read_survey
from snplateau.data.prepare import prepare
from snplateau.data.privacy import for_showing, for_storing, without_names
from snplateau.data.wording import listing
from snplateau.model.fitting.refitting import select_curves
from snplateau.model.io.fitfile import describe


@pytest.fixture
def folder(tmp_path):
    """A file for each SN, of which objects.csv knows one, in a folder whose name has a space."""
    (folder := tmp_path / "secret project").mkdir()
    (folder / "drafts").mkdir()
    for name in ("SN2013ej", "SN2031zz", "hush"):
        rows = pd.DataFrame({"mjd": range(59000, 59040, 4), "band": "ztfr", "mag": 18.0, "magerr": 0.05})
        rows.assign(redshift=0.005).to_csv(folder / f"{name}.csv", index=False)
    (folder / "SN2032yy.csv").write_text("mjd,band,mag,magerr\n")
    (folder / "objects.csv").write_text("sn,redshift\nSN2013ej,0.005\n")
    (tmp_path / "bad.txt").write_text("SN2031zz\nhush\nSN2033xx\n")
    return folder


def stored(curves):
    return " ".join(json.loads(describe(curves, {})["notes"]))


def test_a_fit_of_everything_names_files_and_no_folder(folder):
    text = stored(prepare(read_survey(folder)))
    assert all(name in text for name in ("SN2031zz", "hush", "SN2032yy.csv", "from objects.csv", "drafts"))
    assert "secret" not in text and folder.parent.name not in text


def test_a_fit_of_one_sn_names_no_other_however_it_was_chosen(folder):
    for curves in (
        prepare(read_survey(folder, sn=["2013ej"])),
        prepare(read_survey(folder).select(sn=["2013ej"])),
        select_curves(prepare(read_survey(folder)), sn=["2013ej"]),
    ):
        text = stored(curves)
        assert "Selected 1 of 3 SNe." in text and "Took the distance of SN2013ej" in text
        assert not [name for name in ("2031zz", "2032yy", "hush", "secret") if name in text]


def test_excluded_sne_are_counted_and_not_named(folder):
    text = stored(prepare(read_survey(folder, exclude_from=folder.parent / "bad.txt")))
    assert "Excluded 2 SNe. bad.txt also excludes 1 SN, of which there is no photometry." in text
    assert not [name for name in ("2031zz", "2033xx", "hush") if name in text]


@pytest.mark.parametrize(
    ("note", "left"),
    [
        ("Read /home/vera/My Data/a b.csv as ZTF/ATLAS photometry.", "Read a b.csv as ZTF/ATLAS photometry."),
        (r"Read C:\Users\vera\a.csv as a table.", "Read a.csv as a table."),
        (
            "Skipped /a/b (it has no rows), /a/c.txt (it is empty).",
            "Skipped b (it has no rows), c.txt (it is empty).",
        ),
        ("Did not look inside /home/vera/old/, /home/vera/new/.", "Did not look inside old/, new/."),
        ("Dropped 2 rows (first in ../../x/y.dat, line 3).", "Dropped 2 rows (first in y.dat, line 3)."),
        (
            "See https://example.org/a/b for S/N in mag / 100 d.",
            "See https://example.org/a/b for S/N in mag / 100 d.",
        ),
    ],
)
def test_folders_go_and_other_slashes_stay(note, left):
    assert for_storing([note]) == for_storing([left]) == [left]


def test_a_name_that_is_also_a_count_or_a_band_goes_only_from_lists():
    notes = ["Dropped 3 rows.", "Read the bands B as bessellb.", "Left out 3 SNe with z above 3: 3, B, 30."]
    left = "Left out 3 SNe with z above 3: 2 others, 30."
    assert without_names(notes, ["30"], ["3", "B"]) == (*notes[:2], left)


def test_a_note_that_may_concern_a_chosen_sn_stays():
    notes = ["Dropped 9 rows (first in sn2031zz_B.dat, line 3).", "Found no date for SN 2031zz and 20 more."]
    left = ("Dropped 9 rows (first in another file, line 3).", "Found no date for 21 others.")
    assert without_names(notes, ["SN2013ej"], ["SN2031zz"]) == left


def test_the_notes_of_an_old_fit_are_shown_without_what_was_not_chosen():
    notes = [
        "Read /data/vera/photometry.csv as a table.",
        "The table of objects has no row for cand7, SN2031zz.",
        "Selected 2 of 70 SNe.",
        "Excluded 1 SN: hush.",
        "Left out 1 SN with fewer than 3 points: mine.",
    ]
    expected = ["Read photometry.csv as a table.", notes[2], "Excluded 1 SN.", notes[4]]
    assert for_showing(notes, ["SN2013ej"]) == expected


@settings(derandomize=True, max_examples=50, deadline=None)
@given(
    st.lists(st.from_regex(r"[A-Z]{1,3}[ +-]?[0-9]{1,3}[a-c]?", fullmatch=True), min_size=2, unique=True),
    st.data(),
)
def test_a_list_keeps_exactly_the_chosen_names(names, data):
    kept = data.draw(st.lists(st.sampled_from(names), min_size=1, unique=True))
    (note,) = without_names([f"Took these: {listing(names, None)}."], kept, set(names) - set(kept))
    items = note.removeprefix("Took these: ").removesuffix(".").split(", ")
    assert [item for item in items if "other" not in item] == [name for name in names if name in kept]
