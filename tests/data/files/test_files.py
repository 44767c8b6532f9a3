"""Folders, globs, archives, limits, and the table of objects."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import tarfile
import zipfile

import numpy as np
import pytest
from pytest import approx

from snplateau.data import SnplateauError, read_survey
from snplateau.data.files import limits

pytestmark = pytest.mark.fast

CURVE = "mjd,band,mag,magerr\n59000,ztfg,18,0.1\n59001,ztfr,18,0.1\n"
OBJECTS = "sn,redshift\na,0.01\nb,0.02\n"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content.encode()))
    return buffer.getvalue()


def test_a_folder_finds_its_objects_and_skips_what_else_it_holds(write, tmp_path, said):
    files = {
        "a.csv": CURVE,
        "b.csv": CURVE,
        "Objects.CSV": OBJECTS,
        "README": "Notes on, this",
        "old/c.csv": CURVE,
    }
    files |= {"times.csv": "sn,band,mjd\na,ztfg,59000\n", "plot.png": b"\x89PNG", ".hidden.csv": CURVE}
    for name, content in files.items():
        write(content, name)
    survey = read_survey(tmp_path)
    assert survey.objects.redshift.to_dict() == {"a": 0.01, "b": 0.02}
    assert all(name in said(survey) for name in ("times.csv", "plot.png", "README", "old"))
    assert read_survey(tmp_path / "a.csv").objects.redshift.to_dict() == {"a": 0.01}
    assert list(read_survey(tmp_path / "*.csv").objects.index) == ["a", "b"]


def test_damaged_photometry_in_a_folder_is_not_skipped(write, tmp_path):
    write(CURVE, "a.csv")
    write(CURVE.replace("band", "colour"), "b.csv")
    with pytest.raises(SnplateauError, match=r"b\.csv has no column for the band"):
        read_survey(tmp_path)


def test_a_table_with_no_errors_is_skipped_only_beside_a_surveys_own_photometry(write, tmp_path, said):
    write("mjd,band,mag\n59000,r,18\n", "rates.csv")
    own = write(CURVE, "mine.csv")
    with pytest.raises(SnplateauError, match="no column for the error"):
        read_survey(tmp_path)
    own.rename(tmp_path / "photometry.csv")
    assert "rates.csv (it has no column of errors)" in said(read_survey(tmp_path))


def test_a_folder_that_links_to_itself_ends(write, tmp_path):
    write(CURVE, "ztf/a.csv")
    (tmp_path / "loop").symlink_to(tmp_path)
    assert len(read_survey(tmp_path).photometry) == 2


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none.csv", "no file or folder"), ("*.fits", "No file matches"), ("", "no photometry")],
)
def test_nothing_to_read(tmp_path, name, cause):
    with pytest.raises(SnplateauError, match=cause):
        read_survey(tmp_path / name)


def test_files_of_one_sn_join_by_designation_or_by_name(write):
    atlas = CURVE.replace("ztfg", "c").replace("ztfr", "o")
    paths = [write(CURVE, "SN2020abc_ztf.csv"), write(atlas, "SN2020abc.atlas.txt")]
    assert list(read_survey(paths, redshift=0.03).objects.redshift.items()) == [("SN2020abc", 0.03)]
    paths = [write(CURVE, "request12.csv"), write(atlas, "job34.txt")]
    assert list(read_survey(paths, name="mine").bands) == ["ztfg", "atlasc", "ztfr", "atlaso"]
    with pytest.raises(SnplateauError, match="--redshift serves a single SN"):
        read_survey(paths, redshift=0.03)
    with pytest.raises(SnplateauError, match="share a file name"):
        read_survey([write(CURVE, "a/lc.csv"), write(CURVE, "b/lc.csv")])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file(read, refusal, compress):
    assert list(read(compress(CURVE.encode()), "a.csv.gz").photometry.sn) == ["a", "a"]
    assert "cut short" in refusal(compress(CURVE.encode())[:-12])


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_is_read_in_memory_whatever_its_paths(read, tmp_path, monkeypatch, pack):
    inner = tmp_path / "inner"
    members = {"lc/a.csv": CURVE, "lc/objects.csv": OBJECTS, "../b.csv": CURVE, f"{tmp_path}/c.csv": CURVE}
    inner.mkdir()
    monkeypatch.chdir(inner)
    survey = read(pack(members | {"__MACOSX/lc/._a.csv": "\0"}), "inner/all.zip")
    assert sorted(survey.objects.index) == ["a", "b", "c"]
    assert survey.objects.redshift["a"] == 0.01
    assert [path.name for path in tmp_path.rglob("*")] == ["inner", "all.zip"]


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize("protocol", [0, 2, 5, "npy"])
def test_a_pickle_is_never_loaded(refusal, tmp_path, protocol):
    marker, buffer = MakesAFolder(tmp_path / "ran"), io.BytesIO()
    if protocol == "npy":
        np.save(buffer, np.array([marker]))
    else:
        pickle.dump(marker, buffer, protocol)
    refusal(buffer.getvalue())
    assert not marker.path.exists()


def test_the_limits_lie_above_a_real_survey():
    assert limits.MAX_ROWS >= 10_000_000
    assert limits.MAX_BYTES >= 200 * 10_000_000


@pytest.mark.parametrize(
    ("limit", "content", "cause"),
    [
        ({"MAX_ROWS": 100}, CURVE * 40, "100 rows"),
        ({"MAX_BYTES": 1000}, CURVE * 40, "past the limit"),
        ({"MAX_BYTES": 1000}, gzip.compress(CURVE.encode() * 40), "unpacked"),
        ({"MAX_BYTES": 1000}, zipped({"a.csv": CURVE * 40}), "unpacked"),
        ({"MAX_FILES": 2}, zipped(dict.fromkeys("abc", CURVE)), "2 files"),
        ({"RATIO_FLOOR": 1000}, gzip.compress(b"0" * 10**6), "times its size"),
        ({"RATIO_FLOOR": 1000}, zipped({"a": b"0" * 10**6}), "times its size"),
        ({"MAX_DOCUMENT_BYTES": 5}, '{"a": []}', "for JSON"),
        ({}, zipped({"a": zipped({"a": zipped({"a": zipped({"a": CURVE})})})}), "times over"),
        ({}, "mjd,band,mag,magerr" + ",x" * 4000 + "\n" * 10_000, "blank"),
    ],
    ids=range(10),
)
def test_past_a_limit_the_refusal_says_which(refusal, monkeypatch, limit, content, cause):
    for name, value in limit.items():
        monkeypatch.setattr(limits, name, value)
    assert cause in refusal(content)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(SnplateauError, match="4 GiB"):
        read_survey(tmp_path / "huge.csv")


def test_a_catalogue_matches_by_any_of_its_names_and_may_hold_junk_for_others(write, said):
    catalogue = write(
        ",ZTFID,IAUID,type,redshift,A_V\n0,ZTF1,SN2020aa,SN II,0.03,0.31\n"
        "1,ZTF2,SN2020bb,-,-,0\n2,ZTF9,-,SN Ia,high,\n",
        "bts.csv",
    )
    paths = [write(CURVE, f"{name}.csv") for name in ("2020aa", "ZTF2", "ZTF3")]
    survey = read_survey(paths, objects=catalogue)
    assert list(survey.objects.type) == ["SN II", "unclassified", "unclassified"]
    assert list(survey.objects.redshift) == approx([0.03, np.nan, np.nan], nan_ok=True)
    assert list(survey.objects.mwebv) == approx([0.1, 0, np.nan], nan_ok=True)
    assert "no row for ZTF3" in said(survey)
    assert list(read_survey(paths, objects=catalogue, types=["ii"]).objects.index) == ["2020aa"]


def test_options_overrule_the_catalogue_which_overrules_the_file(read, write):
    text = "# redshift: 0.03\n# E(B-V) = 0.2\n" + CURVE
    assert read(text, "a.csv").objects.loc["a", ["redshift", "mwebv"]].tolist() == [0.03, 0.2]
    write(OBJECTS, "objects.csv")
    assert read(text, "a.csv").objects.loc["a", ["redshift", "mwebv"]].tolist() == [0.01, 0.2]
    assert read(text, "a.csv", redshift=0.05).objects.redshift["a"] == 0.05


@pytest.mark.parametrize(
    ("column", "value"), [("distmod", 30), ("DM", 30), ("Distance (Mpc)", 10), ("dist_mpc", 10)]
)
def test_an_sn_can_have_its_own_distance(read, write, column, value):
    facts = write(f"sn,{column}\na,{value}\n", "facts.csv")
    assert read(CURVE, "a.csv", objects=facts).objects.distmod["a"] == approx(30)


@pytest.mark.parametrize(
    ("objects", "cause"),
    [
        ("sn,redshift\na,0.01\na,0.05\n", "line 3: '0.05' in column 'redshift' differs"),
        ("sn,redshift\na,3000\n", "is not a redshift"),
        ("sn,distmod\na,7.5\n", "is not a distance modulus"),
        ("sn,redshift,distance\na,0.1,7.5\n", "name it distance_mpc"),
        ("sn,speed\na,1\n", "--column redshift="),
        ("who,redshift\na,0.1\n", "--column sn="),
    ],
)
def test_a_bad_table_of_objects_is_refused(refusal, write, objects, cause):
    assert cause in refusal(CURVE, "a.csv", objects=write(objects, "facts.csv"))


def test_a_written_survey_reads_back(read, tmp_path):
    survey = read(CURVE + "59002,ztfg,20,\n59003,r,19,0.1\n", redshift=0.03, limit_sigma=4)
    again = read_survey(survey.write(tmp_path / "copy"))
    assert again.photometry.equals(survey.photometry)
    assert again.objects.equals(survey.objects)


def test_a_table_in_memory_is_not_taken_for_a_list_of_paths(read):
    with pytest.raises(SnplateauError, match="A table in memory is no path"):
        read_survey(read("mjd,band,mag,magerr\n59000,r,18,0.1\n").photometry)
