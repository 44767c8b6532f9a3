"""The role that each column gets, and fluxes checked against magnitudes."""

import json

import pytest
from pytest import approx

from snplateau.data.description import describe


def test_every_column_and_every_fact_of_the_header_has_a_role_or_is_unused(read):
    survey = read(
        "# redshift: 0.02\n# observer: Kim\nJD,filter,mag,dmag,seeing,note\n2459000.5,r,18,0.1,1.2,UL\n"
    )
    (plan,) = survey.plans
    roles = {use.name: use.role for use in (*plan.columns, *plan.header)}
    assert roles == {"JD": "mjd", "filter": "band", "mag": "mag", "dmag": "magerr", "seeing": "unused"} | {
        "note": "limit",
        "redshift": "redshift",
        "observer": "unused",
    }
    assert all(use.evidence for use in (*plan.columns, *plan.header) if use.role != "unused")
    assert "Unused: seeing, observer (header)." in "\n".join(describe(survey))


def both(*fluxes):
    rows = (f"5900{i},ztfr,{flux},{flux / 20},18.9,0.054\n" for i, flux in enumerate(fluxes))
    return "mjd,band,flux_ujy,flux_err_ujy,mag,magerr\n" + "".join(rows)


def test_fluxes_that_contradict_the_magnitudes_throughout_are_refused(read, refusal, follow):
    message = refusal(both(0.1, 0.1))
    assert "7.5 mag fainter" in message
    assert list(read(both(0.1, 0.1), columns=follow(message, "mag")).photometry.flux_ujy) == approx([100] * 2)


def test_one_row_that_contradicts_itself_is_dropped(read, said):
    survey = read(both(*[100] * 7, 300))
    assert len(survey.photometry) == 7 and "1 row whose flux and magnitude contradict" in said(survey)


def test_magnitudes_as_observed_go_before_those_free_of_dust(read, refusal, rows):
    text = "mjd,band,mag,magerr,mag_raw\n59000,r,18.6,0.1,18.9\n59001,r,16.1,0.1,16.4\n"
    assert rows(read(text), "flux_ujy") == [[100], [1000]]
    assert "--column mag=NAME" in refusal(text.replace("16.1", "15.5"))


def test_colours_give_the_other_bands(read, rows):
    survey = read("MJD g e_g g-r e_g-r r-i e_r-i\n59000 18.9 0.03 2.5 0.04 -2.5 0.12\n")
    assert rows(survey, "band", "flux_ujy") == [["g", 100], ["i", 100], ["r", 1000]]
    assert survey.photometry.set_index("band").flux_err_ujy["r"] == approx(46.05, abs=0.01)


def test_a_zero_point_is_no_band(read, rows):
    text = "mjd,zpmag,flux,sigflux,fluxap,sigfluxap\n59000,26.4,1000,50,900,70\n"
    assert rows(read(text, band_of_file="R", magsys="ab"), "flux_ujy", "flux_err_ujy") == [[100, 5]]


def test_columns_that_are_not_read_may_clash(read, rows):
    assert rows(
        read("mjd,band,mag,magerr,flux,flux_err,fluxerr\n59000,r,18.9,0.1,1e-15,0,2e-17\n"), "flux_ujy"
    ) == [[100]]


def test_a_column_of_units_may_name_the_system(read, rows):
    text = "mjd,band,mag,err,unit\n59000,R,18.9,0.1,AB mag\n59001,r,18.74,0.1,VegaMag\n"
    assert rows(read(text), "flux_ujy") == [[100], [100]]


def test_json_may_have_a_list_for_each_band(read, rows):
    point = {"mjd": 59000, "mag": 18.9, "err": 0.1}
    assert rows(read(json.dumps({"g": [point], "ztfr": [point]})), "band") == [["g"], ["ztfr"]]


@pytest.mark.parametrize(
    ("text", "cell", "column"),
    [
        ("mjd,band,mag,magerr,limit\n59000,r,,,20.5\n59001,r,,,cloudy\n", "cloudy", "limit"),
        ("mjd,B,e_B\n59000,18,0.03\n59001,18,0.03 v\n", "0.03 v", "e_B"),
    ],
)
def test_a_bad_cell_is_named_with_its_own_column(refusal, text, cell, column):
    assert f"line 3: {cell!r} in column {column!r} is not a number" in refusal(text)


def test_errors_that_follow_no_band_are_not_given_to_another(refusal):
    assert "follows no band" in refusal("MJD +/- B +/- V\n59000 0.01 16.4 0.02 16.3\n")


def test_a_column_named_as_free_of_dust_loses_no_more(read):
    survey = read("mjd,band,mag_dered,magerr,mwebv\n59000,r,18,0.1,0.2\n", columns={"mag": "mag_dered"})
    assert survey.objects.mwebv.item() == 0
