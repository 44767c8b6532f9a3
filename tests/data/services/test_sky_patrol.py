"""ASAS-SN's Sky Patrol."""

import pandas as pd
import pytest

pytestmark = pytest.mark.fast


@pytest.mark.parametrize("save", [pd.DataFrame.to_csv, pd.DataFrame.to_string])
def test_its_fluxes_are_in_millijanskys_and_bad_images_go(read, rows, save):
    columns = {"asas_sn_id": 77, "jd": [2459000.5, 2459001.5, 2459002.5], "flux": [-0.02, 1.0, 9.0]}
    columns |= {"flux_err": 0.05, "mag": [17.9, 16.4, 14.0], "mag_err": [99.999, 0.05, 0.01], "limit": 17.9}
    columns |= {"fwhm": 1.5, "camera": "bq", "quality": ["G", "G", "B"], "phot_filter": "g"}
    assert rows(read(save(pd.DataFrame(columns))), "flux_ujy", "flux_err_ujy") == [[-20, 50], [1000, 50]]
