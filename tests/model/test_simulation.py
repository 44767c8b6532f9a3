import numpy as np
import pandas as pd
import pytest
from reference import observed_luminosity
from scipy import stats

from snplateau.data import SnplateauError, read_survey
from snplateau.data.prepare import prepare
from snplateau.model import simulate
from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import load_population
from snplateau.model.piecewise.curve import PARAMETERS


def half_interval(values):
    return np.ptp(np.quantile(values, stats.norm.cdf([-1, 1]))) / 2


def test_the_seed_decides_the_survey():
    first, again, other = (simulate(3, seed, population="ps1").photometry for seed in (5, 5, 6))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_it_is_labelled_and_survives_a_round_trip(small_survey, tmp_path):
    read = read_survey(small_survey.write(tmp_path))
    assert read.simulated and len(read.photometry) == len(small_survey.photometry)
    np.testing.assert_array_equal(read.truth["plateau"], small_survey.truth["plateau"])


def test_the_photometry_is_the_true_curve_with_the_models_noise():
    """By way of `prepare`, so that distance, time dilation and K-corrections must undo the simulator's."""
    curves = prepare(simulate(40, seed=2, population="ps1"))
    rows, constant = curves.observed, curves.constant
    at = constant.isel(sn=rows["sn_index"], band=rows["band_index"])
    phase = (rows["mjd"] - at["true_t0"]) / (1 + at["redshift"])
    k = [
        np.interp(t, constant["phase"], table)
        for t, table in zip(phase.values, at["kcorrection"].values, strict=True)
    ]
    true = {name: at[f"true_{name}"].values for name in PARAMETERS}
    curve = observed_luminosity(phase.values, true, np.array(k), corrects_background=False)
    noise = get_model("coupled", constant["wavelength"].values).noise
    fraction = float(constant[f"true_{noise.fraction}"])
    residual = (rows["lum"] - curve) / noise.scale(rows["lum_err"], true["V"], curve - true["Yb"], fraction)
    assert constant.sizes["sn"] == 40
    assert stats.kstest(residual, stats.t(noise.dof).cdf).statistic < 0.025


def test_it_draws_from_the_ps1_population():
    plateau = simulate(500, seed=3, population="ps1").truth["plateau"].sel(band="ps1::r")
    centre = np.exp(load_population("ps1").draws["plateau_top"].median())
    assert float(plateau.median()) == pytest.approx(float(centre), rel=0.04)


@pytest.mark.parametrize(("centre", "spread"), [(110, 4), (70, 25)])
def test_the_plateau_can_be_set(centre, spread):
    plateau = (
        simulate(500, seed=4, plateau=centre, plateau_spread=spread, population="ps1")
        .truth["plateau"]
        .sel(band="ps1::r")
    )
    assert float(plateau.median()) == pytest.approx(centre, abs=spread / 5)
    assert half_interval(plateau) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_sn": 0}, "number of supernovae"),
        ({"plateau": float("nan")}, "centre must be"),
        ({"plateau_spread": -1}, "spread must be"),
        ({"population": "sdss"}, "no population sdss"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(SnplateauError, match=cause):
        simulate(**{"n_sn": 3} | options)
