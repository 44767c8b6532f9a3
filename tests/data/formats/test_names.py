"""Which SN each row belongs to."""

import io
import json

import pyarrow as pa
import pyarrow.parquet
import pyarrow.parquet as pq
import pytest

from snplateau.data import SnplateauError, read_survey

MAG = "sn,band,mjd,mag,magerr\n"


def test_names_stay_text(read):
    names = ["000123", "2020e5", "123", "NA", "1e5", "True", "6170000000000000123"]
    assert list(read(MAG + "".join(f"{name},ztfg,59000,18,0.1\n" for name in names)).objects.index) == names


def test_a_long_name_that_a_spreadsheet_rounded_is_refused(refusal):
    assert "rounded" in refusal(MAG + "6.17E+17,ztfg,59000,18,0.1\n")


def test_spellings_of_one_name_are_one_sn(read, said):
    survey = read(
        MAG + "".join(f"{n},ztfg,5900{i},18,0.1\n" for i, n in enumerate(["SN 2013ej", "2013EJ", "2013EJ"]))
    )
    assert list(survey.objects.index) == ["2013EJ"]
    assert "SN 2013ej = 2013EJ" in said(survey)


@pytest.mark.parametrize(("column", "cells"), [("id", (1, 2)), ("SN", (12.5, 8.25)), ("S/N", (12, 8))])
def test_row_numbers_and_signal_to_noise_are_not_names(read, column, cells):
    text = f"{column},band,mjd,mag,magerr\n" + "".join(f"{cell},ztfg,59000,18,0.1\n" for cell in cells)
    assert list(read(text, "2020abc.csv").objects.index) == ["2020abc"]


def test_several_sne_are_not_read_as_one(refusal):
    text = "candidate,band,mjd,mag,magerr\nZTF20aaaaaaa,g,59000,18,0.1\nZTF20aaaaaab,g,59000,18,0.1\n"
    assert "--column sn=candidate" in refusal(text)
    assert "line 3" in refusal("z,band,mjd,mag,magerr\n0.02,g,59000,18,0.1\n0.05,g,59001,18,0.1\n")
    assert "line 3" in refusal(MAG + "a,g,59000,18,0.1\n,g,59001,18,0.1\n")


def source(identifier, mjd, flux=1000, **more):
    point = {"midpointMjdTai": mjd, "band": "r", "psfFlux": flux, "psfFluxErr": 100} | more
    return point if identifier == "absent" else {"diaObjectId": identifier} | point


LONG = 313853517449003123
A, B = [source("absent", 61000.1), source("absent", 61001.1)], [source("absent", 61000.1, 5000)]
OWN_A, OWN_B = [source(LONG, 61000.1), source(LONG, 61001.1)], [source(LONG + 1, 61000.1, 5000)]
ASTEROID = source(None, 61000.3, ssObjectId=7)


@pytest.mark.parametrize(
    "document",
    [
        [{"target_name": "field", "prvDiaSources": points} for points in (OWN_A, OWN_B)],
        [
            {"target_name": "field", "diaObject": {"diaObjectId": n}, "diaSources": p}
            for n, p in ((LONG, A), (LONG + 1, B))
        ],
        [
            {"diaObjectId": n, "alert": {"deeper": {"diaSourcesList": p}}}
            for n, p in ((LONG, A), (LONG + 1, B))
        ],
        {"name": "my filter", "id": 3, "objects": [{"diaSources": OWN_A}, {"diaSources": OWN_B}]},
        {"name": "my filter", "diaSources": OWN_A + OWN_B},
        {str(LONG): {"diaSources": A}, str(LONG + 1): {"diaSources": B}},
        [{"diaSource": point, "target_name": "field"} for point in (*OWN_A, *OWN_B, ASTEROID, ASTEROID)],
        [{"diaObjectId": n, "diaSources": p} for n, p in ((LONG, A), (0, B), (LONG + 1, B))],
        [point | {"target_name": "field"} for point in OWN_A + OWN_B],
    ],
)
def test_an_object_is_named_by_its_own_identifier(rows, read, document):
    expected = [[str(LONG), 1], [str(LONG), 1], [str(LONG + 1), 5]]
    assert rows(read(json.dumps(document)), "sn", "flux_ujy") == expected
    if isinstance(document, list):
        assert rows(read("\n".join(map(json.dumps, document))), "sn", "flux_ujy") == expected


def parquet(records):
    pq.write_table(pa.Table.from_pylist(records), buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([{"diaSources": A}, {"diaSources": B}]),
        json.dumps([{"target_name": "field", "diaSources": points} for points in (A, B)]),
        json.dumps({"name": "my filter", "objects": [{"diaSources": A}, {"diaSources": B}]}),
        json.dumps({"first": A, "second": B}),
        parquet([{"diaSources": A}, {"diaSources": B}]),
        "target_name,midpointMjdTai,band,psfFlux,psfFluxErr,ra,dec\n"
        "f,61000,r,1,1,150,2\nf,61001,r,1,1,150.2,2\nf,61002,r,1,1,150,2\n",
    ],
    ids=range(6),
)
def test_light_curves_that_nothing_names_are_joined_only_on_request(rows, read, refusal, content):
    assert "--name" in refusal(content)
    assert rows(read(content, name="a"), "sn") == [["a"]] * 3


def alert(jd, magnitude=18.9, **more):
    return {"jd": jd, "fid": 2, "magpsf": magnitude, "sigmapsf": 0.1, "isdiffpos": "t"} | more


def test_one_objects_lists_by_band_are_joined(rows, read):
    document = {"g": [alert(2459000.5, fid=1)], "r": [alert(2459000.6)]}
    assert rows(read(json.dumps(document), "a.json"), "sn", "band") == [["a", "ztfg"], ["a", "ztfr"]]


@pytest.mark.parametrize("nothing", ["0", "0.0", "", "null", "NaN"])
def test_rubin_rows_of_no_object_are_dropped(rows, read, said, nothing):
    text = "diaObjectId,midpointMjdTai,band,psfFlux,psfFluxErr\n"
    survey = read(text + f"5,61000,r,1000,10\n{nothing},61001,r,9,1\n{nothing},61002,r,9,1\n")
    assert rows(survey, "sn", "flux_ujy") == [["5", 1]]
    assert "Dropped 2 rows whose diaObjectId is 0 or blank" in said(survey)


def test_identifiers_that_have_been_floats(read, refusal):
    document = [{"diaObjectId": 111.0, "diaSources": A}, {"diaObjectId": 222.0, "diaSources": B}]
    assert list(read(json.dumps(document)).objects.index) == ["111", "222"]
    assert "rounded" in refusal(f"diaObjectId,midpointMjdTai,band,psfFlux,psfFluxErr\n{LONG}.0,61000,r,9,1\n")


def test_signs_of_several_objects_in_an_unnamed_table_are_refused(read, refusal, follow):
    text = "source_id,mjd,band,mag,magerr,ra,dec\n1,59000,r,18,0.1,10,5\n2,59001,r,18,0.1,40,5\n"
    text += "1,59002,r,18,0.1,10,5\n"
    assert list(read(text, columns=follow(refusal(text), "sn")).objects.index) == ["1", "2"]
    assert "far from the first row's" in refusal(text.replace("source_id", "x"))


def test_a_missing_name_is_no_name(read, refusal):
    rows = ",mjd,band,mag,magerr\na,59000,r,18,0.1\nnan,59001,r,18,0.1\n"
    assert "line 3" in refusal("name" + rows)
    assert list(read("sn" + rows).objects.index) == ["a", "nan"]


def columnar(points):
    return {key: [point[key] for point in points] for key in points[0]}


@pytest.mark.parametrize(
    "records",
    [
        [{"diaSource": OWN_A[0], "prvDiaSources": OWN_A[1:]}, {"diaSource": OWN_B[0], "prvDiaSources": None}],
        [{"diaObjectId": n, "diaSource": columnar(p)} for n, p in ((LONG, A), (LONG + 1, B))],
        [{"diaObjectId": n, **columnar(p)} for n, p in ((LONG, A), (LONG + 1, B))],
        [{"diaObject": {"diaObjectId": n}, "prvDiaSources": p} for n, p in ((LONG, A), (LONG + 1, B))],
    ],
)
def test_nested_parquet(rows, read, records):
    expected = [[str(LONG), "lsstr", 1], [str(LONG), "lsstr", 1], [str(LONG + 1), "lsstr", 5]]
    assert rows(read(parquet(records)), "sn", "band", "flux_ujy") == expected


@pytest.mark.parametrize(("facts", "cause"), [("220.5,-12,0.02", "positions"), ("40.5,12,0.06", "redshifts")])
def test_two_files_of_one_name_that_hold_two_objects_are_not_joined(write, facts, cause):
    def files(name):
        text = "mjd,band,mag,magerr,ra,dec,z\n{},ztfr,18,0.1,{}\n"
        return [
            write(text.format(59000, "40.5,12,0.02"), f"a/{name}"),
            write(text.format(59001, facts), f"b/{name}"),
        ]

    with pytest.raises(SnplateauError, match=f"both hold 'cand1', at .*{cause}"):
        read_survey(files("cand1.csv"))
    assert len(read_survey(files("cand1.csv"), name="mine").photometry) == 2
    assert len(read_survey(files("SN2099ab.csv")).photometry) == 2
