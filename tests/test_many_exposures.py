"""One SN with 50,000 exposures, as a fast camera gives, is scored and drawn in little memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from snplateau.dashboard.plots.curves import light_curves
from snplateau.model import compare, example_path, load_fit
from snplateau.model.curves import flux
from snplateau.model.curves.nights import EARLY, LATE
from snplateau.model.results.consistency import consistent
from snplateau.model.results.validation import cross_validate

EXPOSURES = 50_000


@pytest.fixture(scope="module")
def one():
    return consistent(load_fit(example_path()).isel(sn=[0]))


def with_exposures(fit, n):
    """Each point near the event is repeated through an hour, until there are so many."""
    observed = fit["observed_data"].to_dataset()
    days = observed["mjd"].values - fit["constant_data"]["reference_mjd"].item()
    near = np.flatnonzero((days > EARLY) & (days < LATE - 1) & ~observed["is_limit"].values)
    repeated = np.sort(np.resize(near, n))
    rows, within = observed.isel(obs=repeated), np.arange(n) - np.searchsorted(repeated, repeated)
    crowded = fit.copy()
    crowded["observed_data"] = rows.assign(mjd=rows["mjd"] + 0.04 * within / within.max())
    return crowded


def peak_megabytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_compare_holds_a_few_exposures_at_a_time(one):
    # One array of 100 draws of every exposure is 40 MB, and the likelihood needs ten of them.
    crowded = consistent(with_exposures(one, EXPOSURES).isel(draw=slice(25)))
    result, peak = peak_megabytes(lambda: compare({"crowded": crowded}))
    assert np.isfinite(result.table["elpd"]).all() and peak < 120


def test_the_light_curve_holds_a_few_exposures_at_a_time(one):
    crowded, sn = with_exposures(one, EXPOSURES), one["constant_data"]["sn"].item()
    chart, peak = peak_megabytes(lambda: light_curves(crowded, sn, layout="overlaid"))
    residuals = [layer for layer in chart.frames[-1].layers if "residuals" in layer.name]
    assert sum(len(layer.x) for layer in residuals) > 0.8 * EXPOSURES and peak < 120


def test_the_size_of_a_block_changes_no_result(one, monkeypatch):
    def results():
        crowded = with_exposures(one, 400)
        drawn = light_curves(crowded, one["constant_data"]["sn"].item()).numbers()
        return cross_validate(crowded).drop(columns="pit"), drawn  # The PIT is of random measurements.

    whole = results()
    monkeypatch.setattr(flux, "_VALUES_AT_ONCE", 17_000)  # Nights are now cut in two.
    for found, expected in zip(results(), whole, strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4)
