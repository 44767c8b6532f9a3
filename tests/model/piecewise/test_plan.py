"""Which supernovae a run tempers."""

import numpy as np
import pytest
import xarray as xr

from snplateau.model.piecewise.sampler.plan import PILOTS, hard_sne


def diagnostics(n_sn, stuck):
    rhat = np.where(np.isin(np.arange(n_sn), stuck), 1.5, 1.0)
    coords = {"statistic": ["rhat"], "sn": [f"SN{i}" for i in range(n_sn)]}
    return xr.Dataset({"t0": (("statistic", "sn"), rhat[None])}, coords)


@pytest.mark.parametrize(("n_sn", "stuck"), [(75, [7]), (400, [7, 8, 9, 10, 11])])
def test_stuck_supernovae_join_those_already_tempered(n_sn, stuck):
    assert {3, 4, *stuck} <= set(hard_sne((3, 4), diagnostics(n_sn, stuck), PILOTS[-1]))


def test_a_large_survey_does_not_start_again_for_a_few():
    assert hard_sne((3, 4), diagnostics(400, [7, 8]), PILOTS[-1]) == (3, 4)
