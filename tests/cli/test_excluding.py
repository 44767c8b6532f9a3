"""Leaving SNe out, fitting a fit again, review files, and names that stay text."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snplateau.data import SnplateauError, read_survey
from snplateau.data.lightcurves import input_hash
from snplateau.data.prepare import prepare
from snplateau.data.review import add_mark, names_to_exclude, read_marks
from snplateau.model import example_path, fit, load_fit, save_fit
from snplateau.model.fitting.refitting import curves_of, select_curves

RISKY = ["=1+1", "'=1+1", "-3", "@home", "#12", '=HYPERLINK("x")', "+a,b", "'quoted"]


def renamed(survey, names):
    new = dict(zip(survey.objects.index, names, strict=True))
    rows = survey.photometry.assign(sn=survey.photometry["sn"].map(new))
    return replace(survey, photometry=rows, objects=survey.objects.rename(index=new), truth=None)


def has_no_formula(text):
    cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row[:1]]
    return len(cells) > 1 and not any(cell.startswith(("=", "+", "-", "@", "#")) for cell in cells)


def test_names_stay_text_in_a_survey_and_come_back_unchanged(small_survey, tmp_path, run):
    folder = renamed(small_survey, RISKY).write(tmp_path / "survey")
    assert all(has_no_formula(file.read_text()) for file in folder.iterdir())
    assert set(read_survey(folder).objects.dropna(subset="redshift").index) == set(RISKY)
    printed = run("inspect", folder, "--csv").stdout
    assert has_no_formula(printed)
    (tmp_path / "again.csv").write_text(printed)
    assert set(read_survey(tmp_path / "again.csv").objects.index) == set(RISKY)


def test_names_stay_text_in_a_summary_and_a_prediction(example_fit, tmp_path, run):
    names = RISKY + list(example_fit["constant_data"]["sn"].values[len(RISKY) :])
    odd = example_fit.map_over_datasets(lambda g: g.assign_coords(sn=names) if "sn" in g.dims else g)
    save_fit(odd, path := tmp_path / "odd.nc")
    assert has_no_formula(run("summary", path, "--csv").stdout)
    (times := tmp_path / "times.csv").write_text("sn,band,mjd\n=1+1,r,55700\n''=1+1,r,55700\n")
    printed = run("predict", path, "--at", times).stdout
    assert [line.split(",")[0] for line in printed.splitlines()] == ["sn", "'=1+1", "''=1+1"]


def test_excluding_keeps_the_choice_of_types_and_names_what_it_left_out(small_survey, tmp_path):
    typed = replace(small_survey, objects=small_survey.objects.assign(type=["IIn"] + ["II"] * 7))
    folder = typed.write(tmp_path / "survey")
    (listed := folder / "drop.txt").write_text("# poor\nsim-003\n\nSN 1987A\n")
    add_mark(folder / "old.review.csv", "SIM-004", "bad")
    survey = read_survey(folder, exclude=["SIM-002"], exclude_from=listed)
    assert list(prepare(survey).constant["sn"].values) == [f"SIM-00{n}" for n in range(4, 9)]
    assert "Excluded 2 SNe: SIM-002, SIM-003." in survey.notes and "SN 1987A" in survey.notes[-1]
    assert not [note for note in survey.notes if "review" in note]


def test_a_fit_of_a_fit_sees_what_a_fit_of_the_files_would(small_survey, small_fit_path, tmp_path, run):
    for name, mark in (("SIM-001", "bad"), ("SIM-002", "bad"), ("SIM-002", "good"), ("SIM-003", "doubtful")):
        add_mark(review := tmp_path / "small.review.csv", name, mark)
    options = "--exclude-from", review, "--exclude", "SIM-008", "--population", "ps1", "--effort", "quick"
    assert run("fit", small_fit_path, *options, "-o", tmp_path / "new.nc").exit_code == 0
    expected = prepare(small_survey.select(exclude=["SIM-001", "SIM-008"]))
    assert load_fit(tmp_path / "new.nc").attrs["input_hash"] == input_hash(expected)
    others = [f"SIM-00{n}" for n in range(3, 9)]
    twin = fit(small_fit_path, exclude=others, exclude_from=review, population="ps1", effort="quick")
    assert list(twin["posterior"]["sn"].values) == ["SIM-002"]


def test_a_band_that_only_excluded_sne_had_goes():
    curves = curves_of(example_path("coupled"))
    rows = curves.observed
    curves = replace(
        curves, observed=rows.isel(obs=((rows["band_index"] > 0) | (rows["sn_index"] == 0)).values)
    )
    kept = select_curves(curves, exclude=["SIM-001"])
    before = curves.observed.isel(obs=(curves.observed["sn_index"] > 0).values)
    assert "ps1::g" not in kept.constant["band"]
    np.testing.assert_array_equal(
        kept.constant["band"].values[kept.observed["band_index"]],
        curves.constant["band"].values[before["band_index"]],
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--exclude", "SIM-999"], "no photometry of SIM-999"),
        (["--sn", "SIM-001", "--exclude", "SIM-001"], "Every SN is excluded"),
        (["--exclude-from", "missing.txt"], "Cannot read missing.txt"),
        (["--exclude-from", "table.csv"], "neither a review file nor a list"),
        (["--exclude-from", "typo.csv"], "marks SIM-001 'baad'"),
        (["--zp", "25"], "--zp needs the original files"),
        (["--no-dust"], "dust needs the original files"),
        (["-o", "old.nc"], "with a fit made from it"),
    ],
)
def test_a_mistake_gets_one_sentence(run, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text("sn,redshift\nSIM-001,0.1\n")
    (tmp_path / "typo.csv").write_text("sn,mark\nSIM-001,baad\n")
    (tmp_path / "old.nc").write_bytes(example_path("coupled").read_bytes())
    result = run("fit", "old.nc", "-o", "new.nc", *options)
    assert result.exit_code == 1 and words in result.stderr and len(result.stderr.splitlines()) == 1


def test_a_report_leaves_sne_out(run, tmp_path):
    options = "--sn", "SIM-001", "--sn", "SIM-002", "--exclude", "SIM-002", "-o", tmp_path / "report.html"
    assert run("report", example_path("coupled"), *options).exit_code == 0
    text = (tmp_path / "report.html").read_text("utf-8")
    assert 'id="sn-SIM-001"' in text and 'id="sn-SIM-002"' not in text and ">SIM-002<" not in text


def test_reviewers_at_once_lose_no_mark(tmp_path):
    path, names = tmp_path / "fit.review.csv", [f"SN-{n}" for n in range(120)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda name: add_mark(path, name, "bad"), names))
    assert sorted(names_to_exclude(path)) == sorted(names)


@given(
    *[st.text("'=+-@#\",; aé", min_size=1, max_size=6).map(lambda text: " ".join(text.split()) or "a")] * 2
)
def test_any_name_and_note_come_back_from_a_review_file(tmp_path, name, note):
    add_mark(path := tmp_path / "fit.review.csv", name, "doubtful", note)
    assert read_marks(path)[name][:2] == ("doubtful", note)


def test_a_review_file_that_was_edited_is_added_to_and_another_file_is_refused(tmp_path):
    (path := tmp_path / "fit.review.csv").write_text("\ufeffsn,mark\r\nA,Bad", "utf-8")
    add_mark(path, "B", "good", "two\nlines")
    assert {sn: last[:2] for sn, last in read_marks(path).items()} == {
        "A": ("bad", ""),
        "B": ("good", "two lines"),
    }
    path.write_text("mjd,flux\n1,2\n")
    with pytest.raises(SnplateauError, match="not a review file"):
        read_marks(path)
