"""What is known of each SN, from a table of objects, columns or a header."""

import json

import numpy as np
import pytest
from astropy.table import Table
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.prepare import prepare


@pytest.mark.parametrize("unknown", ["-9", "-99", "0", "-", ""])
def test_a_placeholder_redshift_is_unknown_and_another_column_serves(read, unknown):
    text = "sn,band,mjd,mag,magerr,redshift,z_helio\n"
    text += f"a,g,59000,18,0.1,{unknown},0.03\nb,g,59000,18,0.1,{unknown},\n"
    assert list(read(text).objects.redshift) == approx([0.03, np.nan], nan_ok=True)


SNOOPY = "SN2099ab 0.02 150.0 -2.0\n# from us\nfilter r_s\n59000.25 18.9 nan\nfilter J\n59001 15 0.1\n"
SNOOPY = SNOOPY.replace("18.9 nan", ">18.9 0") + "filter r\n59001.25 18.9 0.05\n59004.25 21.4 0.2\n"


def test_a_journals_table_of_objects(read, write):
    facts = Table({"Name": ["SN 2099ab"], "z": [0.03], "RAdeg": [10.5], "DEdeg": [-3.25]})
    facts.write(path := write("", "facts.txt"), format="ascii.mrt", overwrite=True)
    assert read(SNOOPY, objects=path).objects.iloc[0][["redshift", "ra", "dec"]].tolist() == [
        0.03,
        10.5,
        -3.25,
    ]
    assert read(SNOOPY).objects.loc["SN2099ab", ["redshift", "ra", "dec"]].tolist() == [0.02, 150, -2]


POINTS = "mjd,band,mag,magerr\n59000,ztfr,18,0.1\n59003,ztfr,18,0.1\n59006,ztfr,18,0.1\n"
SNANA_POINTS = "VARLIST: MJD FLT FLUXCAL FLUXCALERR\nOBS: 59000 r 100 1\n"
ALERTS = [{"jd": 2459000.5, "fid": 1, "magpsf": 18.9, "sigmapsf": 0.1}]
CATALOGUED = [{"time": "59000", "band": "V", "magnitude": "18", "e_magnitude": "0.1"}]


def with_columns(names, values):
    return POINTS.replace("magerr", f"magerr,{names}").replace("0.1", f"0.1,{values}")


@pytest.mark.parametrize(
    "text",
    [
        "REDSHIFT_FINAL: 0.14 +- 0.06 (CMB)\n" + SNANA_POINTS,
        "REDSHIFT_FINAL: -9 +- 0.5\nHOSTGAL_PHOTOZ: 0.14 +- 0.06\n" + SNANA_POINTS,
        "REDSHIFT_HELIO: 0.1 +- 0.3\nREDSHIFT_CMB: 0.14\nREDSHIFT_CMB_ERR: 0.06\n" + SNANA_POINTS,
        "# z = 0.14 ± 0.06\n" + POINTS,
        "# redshift: 0.14\n# redshift_err: 0.06\n" + POINTS,
        with_columns("z,z_err", "0.14,0.06"),
        with_columns("redshift", "0.14 +/- 0.06"),
        with_columns("redshift,redshift_err,host_z,host_z_err", "-9,0.5,0.14,0.06"),
        json.dumps({"objectId": "a", "redshift": 0.14, "redshift_error": 0.06, "candidates": ALERTS}),
        json.dumps({"a": {"redshift": [{"value": "0.14", "e_value": "0.06"}], "photometry": CATALOGUED}}),
    ],
    ids=range(10),
)
def test_the_error_of_a_redshift_is_used_wherever_it_is_stated(read, text):
    assert read(text).objects.iloc[0][["redshift", "redshift_err"]].tolist() == [0.14, 0.06]


def test_the_error_of_a_distance_is_used(read, write):
    facts = write("sn,distance_mpc\nsn,10 ± 1\n", "facts.csv")
    for survey in (read(POINTS, objects=facts), read("# distmod: 30 +- 0.217\n" + POINTS)):
        assert survey.objects.iloc[0][["distmod", "distmod_err"]].tolist() == approx([30, 0.217], abs=1e-3)


def test_an_error_goes_with_the_redshift_that_it_was_stated_for(read, write):
    text = "# z = 0.14 ± 0.06\n" + POINTS
    for options in ({"redshift": 0.05}, {"objects": write("sn,z\nsn,0.05\n", "facts.csv")}):
        assert np.isnan(read(text, **options).objects.redshift_err.iloc[0])
    assert read(text, objects=write("sn,z\nsn,0.14\n", "facts.csv")).objects.redshift_err.iloc[0] == 0.06


def test_every_spelling_of_an_ordinary_sn_ii_is_fitted(read):
    ordinary = [
        "SN II",
        "SN IIL",
        "II-L",
        "II L",
        "II-norm",
        "II?",
        "SNIIP?",
        "IIL/P",
        "IIP/IIL",
        "Type II-P",
    ]
    ordinary += ["II-plateau", "SN II (young)", "Type II SN", "sn ii-normal"]
    others = ["SN IIn", "IIb", "II-pec", "SLSN-II", "SN Ia", "II/IIb", "IIn?", "Ia-norm"]
    text = "sn,type,z,mjd,band,mag,magerr\n"
    for i, spelling in enumerate(ordinary + others):
        text += "".join(f"n{i},{spelling},0.02,{line}\n" for line in POINTS.split()[1:])
    assert list(prepare(read(text), kcorrect=False).constant.type.values) == ordinary


def test_objects_that_a_catalogue_of_types_lacks_are_left_out_and_counted(write, tmp_path):
    for name in ("one/a", "one/b", "one/c", "two/d"):
        write("# z: 0.02\n" + "# type: IIP\n" * (name == "one/c") + POINTS, f"{name}.csv")
    catalogue = write("sn,type\na,II\n", "one/objects.csv")
    curves = prepare(read_survey(tmp_path), kcorrect=False)
    assert list(curves.constant.sn.values) == ["a", "c", "d"]
    assert "left out 1 unclassified" in " ".join(curves.notes)
    assert list(read_survey(tmp_path, objects=catalogue).objects.type[["b", "d"]]) == ["unclassified"] * 2
    assert list(read_survey(tmp_path / "one/b.csv").objects.type) == [""]


@pytest.mark.parametrize(
    "text", [with_columns("mwebv", "6"), with_columns("A_V", "15"), "# mwebv: 6\n" + POINTS]
)
def test_more_dust_than_the_milky_way_has_is_refused(refusal, text):
    assert "too much" in refusal(text)


@pytest.mark.parametrize(
    "names, values, facts",
    [
        ("z,E(B-V) (host),E(B-V) (MW)", "0.02,0.3,0.05", {"host_ebv": 0.3, "mwebv": 0.05}),
        ("z,E(B-V) [total],A_V (Galactic)", "0.02,0.3,0.155", {"mwebv": 0.05}),
        ("z,A_V (host)", "0.02,0.9", {}),
        ("z (photo),z_err (photo),z (spec)", "0.08,0.03,0.02", {}),
        ("z (host),E(B-V) (mag)", "0.02,0.05", {"mwebv": 0.05}),
    ],
)
def test_a_word_in_brackets_says_whose_dust_or_redshift_it_is(read, write, names, values, facts):
    table = write(f"SN,{names}\n2099aa,{values}\n", "catalogue.csv")
    objects = read("sn,mjd,band,mag,magerr\n2099aa,59000,r,18,0.1\n", objects=table).objects
    found = objects.reindex(columns=["redshift", "redshift_err", "mwebv", "host_ebv"]).iloc[0].dropna()
    assert found.to_dict() == pytest.approx({"redshift": 0.02} | facts)


def test_a_hosts_dust_in_a_header_is_not_the_milky_ways(read):
    objects = read("# E(B-V) (host) = 0.3\nmjd,band,mag,magerr\n59000,r,18,0.1\n").objects
    assert objects["host_ebv"].tolist() == [0.3] and objects["mwebv"].isna().all()
