from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reference import observed_luminosity

from snplateau.data import SnplateauError
from snplateau.model import predict
from snplateau.model.curves import spec
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.results.contents import model_of
from snplateau.model.results.prediction import luminosity_draws

pytestmark = pytest.mark.fast


def test_a_drawn_curve_is_the_formula_at_that_draw(small_fit):
    one = {"sn": "SIM-003", "band": "ps1::i"}
    p, constant = small_fit["posterior"].sel(one).isel(chain=0, draw=0), small_fit["constant_data"].sel(one)
    phase = np.array([-5.0, 0.5, 8, 60, 140, 300])
    k = np.interp(phase, constant["phase"], constant["kcorrection"])
    expected = observed_luminosity(phase, {n: float(p[n]) for n in PARAMETERS}, k, corrects_background=False)
    mjd = float(p["t0"]) + phase * (1 + float(constant["redshift"]))
    np.testing.assert_allclose(luminosity_draws(small_fit, **one, mjd=mjd)[0], expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("individual", [False, True])
def test_the_intervals_hold_nine_tenths_of_the_photometry(small_fit, small_survey, individual):
    table = predict(small_fit, small_survey.photometry.iloc[::2], individual=individual)
    assert 0.86 < table["flux_ujy"].between(table["q05"], table["q95"]).mean() < 0.97


def test_rows_keep_their_order_and_an_error_widens_them(example_fit):
    rows = pd.DataFrame(
        {"sn": ["SIM-002", "SIM-001", "SIM-002"], "band": "ps1::r", "mjd": 55000.0}, [7, 3, 7]
    )
    table = predict(example_fit, rows.assign(flux_err_ujy=[np.nan, 0.0, 100.0]))
    width = (table["q95"] - table["q05"]).to_numpy()
    assert table[["sn", "band", "mjd"]].equals(rows)
    assert (
        width[0] < 5 and 329 < width[2] < 480
    )  # between a normal's and Student's, with 4 degrees of freedom


def test_only_a_date_far_from_the_data_drifts(example_fit):
    fit, constant = example_fit.copy(), example_fit["constant_data"].to_dataset()
    sn = int(constant["true_Mp"].mean("band").argmax("sn"))
    rows, first = fit["observed_data"].to_dataset(), float(constant["reference_mjd"][sn])
    fit["observed_data"] = rows.isel(obs=(rows["mjd"] <= first).values)
    times = pd.DataFrame({"sn": str(constant["sn"].values[sn]), "band": "ps1::r", "mjd": [first, first + 40]})
    widths, model = [], model_of(fit)
    for days in (60.0, 0.0):
        fit.attrs["model_spec"] = spec.dumps(replace(model, noise=replace(model.noise, drift_days=days)))
        widths.append(predict(fit, times).eval("q95 - q05"))
    near, far = widths[0] / widths[1]
    assert near == 1 and far > 1.2


def test_no_rows_give_no_rows(small_fit):
    table = predict(small_fit, pd.DataFrame(columns=["sn", "band", "mjd"]))
    assert table.empty and "q50" in table


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sn": "SIM-01"}, "did you mean SIM-001"),
        ({"band": "ztfg"}, "no band 'ztfg'"),
        ({"mjd": "soon"}, "Row 1 .* 'soon'"),
        ({"flux_err_ujy": -1}, "an error in µJy"),
    ],
)
def test_a_bad_row_is_named(small_fit, change, cause):
    with pytest.raises(SnplateauError, match=cause):
        predict(small_fit, pd.DataFrame([{"sn": "SIM-001", "band": "ps1::r", "mjd": 55600} | change]))
