"""Calibration where the posterior is known exactly: ordinary SNe, each measured with its own error."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import load_population
from snplateau.model.results.outliers import unusualness

MEASURED = ("plateau", "Mp", "beta2", "tp")


def p_values(error, brighter=0.0, n_sn=1600):
    """Posteriors by importance resampling, from a large sample of the population."""
    rng, ps1 = np.random.default_rng(0), load_population("ps1")
    model, hypers = get_model("coupled", ps1.wavelength.values), ps1.draws.isel(draw=[0])
    pool = model.draw_sne(hypers, np.ones(20_000, bool), rng).isel(draw=0)
    x = stats.zscore([np.log(pool[name].values).mean(axis=1) for name in MEASURED], axis=1).T
    seen = x[:n_sn] + error * rng.normal(size=(n_sn, len(MEASURED))) + [0, brighter, 0, 0]
    weights = (np.exp(-(((x - one) / error) ** 2).sum(axis=1) / 2) for one in seen)
    chosen = np.array([rng.choice(len(x), 400, p=w / w.sum()) for w in weights]).T.reshape(4, 100, -1)
    posterior = xr.Dataset(
        {n: (("chain", "draw", "sn", "band"), pool[n].values[chosen]) for n in model.feature_names}
    )
    return unusualness(posterior, hypers.expand_dims("chain"), model)


@pytest.mark.parametrize("error", [0.5, 1.5])
def test_ordinary_supernovae_have_uniform_p_values_however_well_observed(error):
    assert stats.kstest(p_values(error), "uniform").statistic < 0.08


def test_bright_ones_stand_out_when_the_data_can_tell():
    well, poorly = (np.median(p_values(error, brighter=4, n_sn=200)) for error in (0.5, 8.0))
    assert well < 0.05 and poorly > 0.2
