"""Columns of the table of objects as covariates, and tables that only add columns."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from snplateau.data import read_survey
from snplateau.data.carried import other_columns
from snplateau.data.covariates import covariates_of
from snplateau.data.errors import SnplateauError
from snplateau.model import simulate


def constant_of(**columns):
    table = pd.DataFrame(columns)
    return xr.Dataset(other_columns(table), {"sn": [f"S{i}" for i in range(len(table))]})


@given(st.lists(st.integers(2, 9), min_size=2, max_size=6))
def test_the_scores_of_groups_are_standard_and_uncorrelated(sizes):
    constant = constant_of(kind=np.repeat(list("abcdef")[: len(sizes)], sizes))
    scores, doubts = covariates_of(constant, ["kind"])[0].scores(constant)
    assert scores.mean(axis=0) == approx(0, abs=1e-9) and not doubts.any()
    assert scores.T @ scores / len(scores) == approx(np.eye(len(sizes) - 1))


def test_errors_are_taken_out_of_the_spread_and_become_doubts():
    rng = np.random.default_rng(0)
    true, error = rng.normal(10, 2, 4000), rng.choice([0.0, 3.0], 4000)
    constant = constant_of(x=np.append(true + error * rng.normal(size=4000), np.nan), x_err=[*error, np.nan])
    (covariate,) = covariates_of(constant, ["X "])
    scores, doubts = covariate.scores(constant)
    assert (covariate.centre, covariate.spread) == approx((10, 2), abs=0.1)
    assert (scores[-1, 0], doubts[-1, 0]) == (0, 1) and not doubts[:-1][error == 0].any()
    misses = ((true - covariate.centre) / covariate.spread - scores[:-1, 0])[error > 0]
    assert (misses / doubts[:-1, 0][error > 0]).std() == approx(1, abs=0.05)


def test_placeholders_and_wild_values_are_missing_and_named():
    values = [*np.linspace(0.2, 1.2, 30), 16.0, *[-99.0] * 8]
    (covariate,) = covariates_of(constant := constant_of(colour=values), ["colour"])
    assert covariate.centre == approx(0.7) and covariate.values(constant).isna().sum() == 9
    assert "9 SNe whose value is outside" in covariate.notes(constant)[0]


def test_a_groups_spelling_does_not_split_it():
    constant = constant_of(host=["Spiral", "spiral ", "Spiral", "dwarf", "Dwarf", "dwarf", ""])
    assert covariates_of(constant, ["host"])[0].groups == ("dwarf", "Spiral")


@pytest.mark.parametrize(
    ("values", "column", "message"),
    [
        ([1.0, 2.0, 3.0], "mas", "no column 'mas': did you mean mass"),
        ([2.0, 2.0, np.nan], "mass", "is 2 for every SN that has it"),
        (["a", "a", ""], "mass", "is 'a' for every SN that has it"),
        (["a", "a", "b"], "mass", "The group 'b' of the column mass has only one SN"),
        (["9.5", "<8", "10"], "mass", "mixes numbers and words, such as '<8' for S1"),
        ([np.nan] * 3, "mass", "None of these SNe has a mass"),
        ([f"g{i // 2}" for i in range(26)], "mass", "names 13 groups"),
    ],
)
def test_a_column_that_cannot_serve_gets_one_sentence(values, column, message):
    with pytest.raises(SnplateauError, match=message):
        covariates_of(constant_of(mass=values), [column])


def test_a_table_of_other_columns_adds_to_the_one_beside_the_photometry(tmp_path):
    folder, table = simulate(3).write(tmp_path / "survey"), tmp_path / "more.csv"
    table.write_text("name,speed,arm\nsim-002,4200,inner\nelse,1,outer\n")
    plain, joined = read_survey(folder), read_survey(folder, objects=table)
    pd.testing.assert_frame_equal(joined.objects[plain.objects.columns], plain.objects)
    assert joined.objects["speed"].fillna(0).tolist() == [0, 4200, 0]
    assert joined.objects["arm"].tolist() == ["", "inner", ""]
    table.write_text("name,speed\nelse,1\n")
    with pytest.raises(SnplateauError, match=r"more.csv has a row for none of these SNe.*SIM-001"):
        read_survey(folder, objects=table)
