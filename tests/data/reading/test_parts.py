"""A survey read in parts is the survey read whole."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from snplateau.data import SnplateauError, Survey, read_survey
from snplateau.data.prepare import prepare
from snplateau.data.reading import spilling
from snplateau.data.reading.parts import CurveParts, combined, read_in_parts
from snplateau.model import fit


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    for name, value in {"PART_SNE": 3, "ROWS_IN_MEMORY": 300, "PIECE_BYTES": 15_000}.items():
        monkeypatch.setattr(spilling, name, value)


@pytest.fixture
def folder(small_survey, tmp_path):
    return small_survey.write(tmp_path)


def rewrite(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def in_order(table):
    return table.sort_values(["sn", "band", "mjd"], ignore_index=True)


@pytest.mark.parametrize("layout", ["by SN", "by date", "a file each", "other names"])
@pytest.mark.parametrize("chosen", [None, ["SIM-002", "SIM-008"]])
def test_the_rows_and_objects_are_the_same(folder, layout, chosen):
    path = folder / "photometry.csv"
    if layout == "by date":
        rewrite(path, lambda table: table.sort_values("mjd"))
    elif layout == "other names":
        rewrite(path, lambda table: table.rename(columns={"band": "Filter"}))
    elif layout == "a file each":
        for name, rows in pd.read_csv(path).groupby("sn"):
            rows.drop(columns="sn").to_csv(folder / f"{name}.csv", index=False)
        path.unlink()
    whole, parts = read_survey(folder, sn=chosen), read_in_parts(folder, sn=chosen)
    surveys = list(parts)
    assert max(len(part.objects) for part in surveys) <= 3 and set(parts.outline.notes) <= set(whole.notes)
    pd.testing.assert_frame_equal(
        in_order(pd.concat(s.photometry for s in surveys)), in_order(whole.photometry)
    )
    pd.testing.assert_frame_equal(pd.concat(s.objects for s in surveys), whole.objects)
    assert (surveys[0].truth is None) == (whole.truth is None)


def test_a_small_survey_stays_in_memory(small_survey, tmp_path):
    assert isinstance(read_in_parts(small_survey.select(sn="SIM-001").write(tmp_path)), Survey)


def test_a_bad_cell_is_found_on_its_own_line(folder):
    rewrite(
        folder / "photometry.csv", lambda t: t.assign(mjd=t["mjd"].astype(str).mask(t.index == 1000, "x"))
    )
    with pytest.raises(SnplateauError, match="line 1002"):
        read_in_parts(folder)


def test_the_notes_are_those_of_the_whole(folder):
    rewrite(
        folder / "objects.csv",
        lambda t: t.assign(redshift=t["redshift"].mask(t.index % 4 == 0), mwebv=np.nan),
    )
    curves, whole = CurveParts(read_in_parts(folder)), prepare(read_survey(folder))
    assert sum(part.constant.sizes["sn"] for part in curves) == curves.n_sn == 6
    assert sorted(curves.notes) == sorted(whole.notes)


def test_a_part_with_nothing_to_fit_is_named_and_passed_over(folder):
    rewrite(
        folder / "objects.csv", lambda table: table.assign(redshift=table["redshift"].mask(table.index < 3))
    )
    curves = CurveParts(read_in_parts(folder))
    assert len(list(curves)) == 2 and any(note.startswith("From SIM-001 to SIM-003") for note in curves.notes)
    rewrite(folder / "objects.csv", lambda table: table.assign(redshift=np.nan))
    with pytest.raises(SnplateauError, match="no redshift"):
        list(CurveParts(read_in_parts(folder)))


def test_counts_are_added_and_other_sentences_kept():
    notes = [
        "Dropped 1 exact repeat of a row.",
        "Read it.",
        "Dropped 1,200 exact repeats of a row.",
        "Read it.",
    ]
    assert combined(notes) == ["Dropped 1,201 exact repeats of a row.", "Read it."]


def test_the_fit_is_the_same(folder, tmp_path):
    rewrite(folder / "photometry.csv", lambda table: table[table["sn"] < "SIM-005"])
    streamed, whole = (fit(data, population="ps1", effort="quick") for data in (folder, read_survey(folder)))
    for group in ("posterior", "observed_data", "constant_data"):
        xr.testing.assert_allclose(streamed[group].to_dataset(), whole[group].to_dataset(), rtol=1e-12)
    assert streamed.attrs["input_hash"] == whole.attrs["input_hash"]
