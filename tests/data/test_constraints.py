"""The columns of the table of objects that say what is known of an SN from outside its light curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from snplateau.data import SnplateauError, Survey, read_survey
from snplateau.data.constraints import CONSTRAINING, CONSTRAINTS
from snplateau.data.lightcurves import input_hash
from snplateau.data.prepare import prepare
from snplateau.model.results.contents import light_curves

PHOTOMETRY = "sn,band,mjd,flux_ujy,flux_err_ujy\n" + "".join(
    f"{sn},ztfr,{59280 + 5 * i},200,4\n" for sn in "ab" for i in range(5)
)
EVERYTHING = (
    f"sn,redshift,mwebv,{','.join(CONSTRAINTS)}\n"
    "a,0.02,0,2021-03-01,2459279.75,0.001,0.15,0.1,0.05,0.01,19:19:27.92,-00:30:00\nb,0.03,,,,-99,,,,,,\n"
)
VALUES = [59274, 59279.25, 0.001, 0.15, 0.1, 0.05, 0.01, 289.8663333, -0.5]


def test_they_reach_the_light_curves_and_survive_writing(read, write, tmp_path):
    survey = read(PHOTOMETRY, objects=write(EVERYTHING, "facts.csv"))
    for one in (survey, read_survey(survey.write(tmp_path / "copy"))):
        constant = prepare(one).constant[list(CONSTRAINTS)].to_dataframe()
        assert constant.loc["a"].tolist() == pytest.approx(VALUES, rel=1e-9)
        assert constant.loc["b"].isna().all()


def test_they_leave_the_luminosities_alone(read, write):
    plain = read(PHOTOMETRY, objects=write("sn,redshift\na,0.02\nb,0.03\n", "plain.csv"))
    full = read(PHOTOMETRY, objects=write(EVERYTHING, "facts.csv"))
    curves = prepare(full)
    without = replace(curves, constant=curves.constant.drop_vars(CONSTRAINING))
    assert input_hash(prepare(plain)) == input_hash(without)
    for name in CONSTRAINING:  # The smooth model's draws depend on each.
        assert input_hash(replace(curves, constant=curves.constant.drop_vars(name))) != input_hash(curves)


def test_a_fit_without_them_has_them_as_unknown(example_fit):
    old = example_fit.copy()
    old["constant_data"] = old["constant_data"].to_dataset().drop_vars(CONSTRAINTS, errors="ignore")
    assert all(np.isnan(light_curves(old).constant[name]).all() for name in CONSTRAINTS)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("ra,dec", "187.5,-12.5125"),
        ("RA,Dec", "12:30:00.0,-12:30:45"),
        ("RAJ2000,DEJ2000", "12 30 00,−12 30 45.0"),
        ("ra,dec", "12h30m00s,-12d30m45s"),
        ("ra,dec", "187°30′00″,-12°30′45″"),
        ("ra (h),dec (deg)", "12.5,-12.5125"),
        ("RAh,RAm,RAs,DE-,DEd,DEm,DEs", "12,30,0.0,-,12,30,45"),
    ],
)
def test_positions(read, write, header, row):
    objects = read(PHOTOMETRY, objects=write(f"sn,{header}\na,{row}\n", "facts.csv")).objects
    assert objects.loc["a", ["ra", "dec"]].tolist() == pytest.approx([187.5, -12.5125])


def test_date_order_serves_the_table_of_objects(read, write):
    facts = write("sn,explosion_after\na,02/03/2021\n", "facts.csv")
    assert read(PHOTOMETRY, objects=facts, date_order="dmy").objects.loc["a", "explosion_after"] == 59275


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("redshift_err", "-0.001", "line 2: '-0.001' in column 'redshift_err' is not the error"),
        ("distmod_err", "-0.1", "is not the error"),
        ("host_ebv_err", "-0.1", "is not the error"),
        ("host_ebv", "-1", r"is not an E\(B−V\)"),
        ("explosion_after,explosion_before", "59279,59270", "explosion_after of a, MJD 59279.00, is later"),
        ("explosion_after", "soon", "is not a date"),
        ("ra,dec", "361,0", "is not a right ascension"),
        ("ra,dec", "25:00:00,0", "is not a right ascension"),
        ("ra,dec", "10,+12:61:00", "is not a declination"),
        ("ra,dec", "10,91", "is not a declination"),
    ],
)
def test_impossible_values_are_refused(read, write, header, row, cause):
    with pytest.raises(SnplateauError, match=cause):
        read(PHOTOMETRY, objects=write(f"sn,{header}\na,{row}\n", "facts.csv"))


def test_a_spreadsheets_day_count_bounds_no_explosion(read, write):
    curves = prepare(read(PHOTOMETRY, objects=write("sn,z,explosion_after\na,0.02,44256\n", "facts.csv")))
    assert np.isnan(curves.constant["explosion_after"]).all()
    assert any(note.startswith("Ignored the explosion_after of 1 SN") for note in curves.notes)


def test_a_survey_of_ones_own_tables_is_converted_and_checked(read):
    rows = read(PHOTOMETRY).photometry
    own = {"ra": ["12:30:00", None], "explosion_before": pd.to_datetime(["2021-03-01", None])}
    objects = Survey(rows, pd.DataFrame(own, index=["a", "b"])).objects
    assert objects.loc["a", ["ra", "explosion_before"]].tolist() == [187.5, 59274]
    with pytest.raises(SnplateauError, match=r"SN b: '-0\.2' in column 'distmod_err'"):
        Survey(rows, pd.DataFrame({"distmod_err": [0.1, -0.2]}, index=["a", "b"]))


def test_positions_in_photometry_may_scatter_or_be_damaged(read):
    rows = (
        "mjd,band,mag,magerr,ra,dec\n59000,r,18,0.1,?!,\n59001,r,18,0.1,10.0001,5\n59002,r,18,0.1,10.0002,5\n"
    )
    assert read(rows).objects[["ra", "dec"]].to_numpy().tolist() == [[10.0001, 5]]
