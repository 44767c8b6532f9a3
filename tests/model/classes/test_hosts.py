"""An object's host as evidence of its class."""

from dataclasses import replace

import classes_reference
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from snplateau.model import classify
from snplateau.model.classes.hosts import DOF, learn_hosts
from snplateau.model.classes.population import Classes
from snplateau.model.classes.stored import load_classes


@pytest.fixture(scope="module")
def survey():
    return classes_reference.survey(["Ia", "II", "Ibc", "II"], seed=1)


def with_hosts(survey, **columns):
    return replace(survey, objects=survey.objects.assign(**columns))


def test_no_host_and_an_impossible_one_change_nothing(survey):
    without = classify(survey, first_days=6, population=replace(load_classes(), hosts=None))
    for each in (survey, with_hosts(survey, host_mag=[-99, np.nan, -20.5, 99], host_colour=16.0)):
        pd.testing.assert_frame_equal(classify(each, first_days=6), without)


def test_a_red_host_favours_a_ia_and_a_blue_one_a_ii(survey):
    red, blue = (classify(with_hosts(survey, host_colour=x), first_days=6) for x in (1.25, 0.4))
    assert (red["p_Ia"] / red["p_II"] > 2 * blue["p_Ia"] / blue["p_II"]).all()


def test_a_bright_host_brings_an_sn_nearer(survey):
    bright, faint = (
        classify(with_hosts(survey, host_mag=x), use_redshifts=False, first_days=6) for x in (12, 19)
    )
    assert (bright["redshift"] < faint["redshift"]).all()


def test_hosts_are_learned_through_missing_values():
    rng, scale = np.random.default_rng(0), np.array([[1, -0.2, 0.3], [-0.2, 0.09, 0], [0.3, 0, 0.5]])
    values = stats.multivariate_t([-20, 0.7, 1], scale, DOF).rvs(3000, rng)
    values[rng.random(values.shape) < 0.3] = np.nan
    found = learn_hosts(values, np.zeros(3000, int), 1)
    assert found.centre[0] == approx([-20, 0.7, 1], abs=0.06) and found.scale[0] == approx(scale, abs=0.07)


def test_stored_classes_keep_their_hosts():
    classes = load_classes()
    assert (
        classes.hosts is not None and Classes.from_dataset(classes.to_dataset()).digest() == classes.digest()
    )
