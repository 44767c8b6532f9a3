import numpy as np
import pytest
import xarray as xr

from snplateau.dashboard.plots.as_read import has_unfitted, plan_table, unfitted_bands
from snplateau.data import read_survey
from snplateau.data.prepare import prepare

pytestmark = pytest.mark.fast


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    rows = [f"{sn},5900{i},r,18,0.1,0.02,1.1" for sn in "ab" for i in range(3)]
    rows += ["a,59001,UVW1,17,0.1,0.02,1", "a,59009,UVW1,>20,,0.02,1", "a,59002,J,16,0.1,0.02,1"]
    path = tmp_path_factory.mktemp("read") / "two.csv"
    path.write_text("\n".join(["sn,mjd,band,mag,magerr,z,seeing", *rows]))
    return read_survey(path)


def test_the_plan_has_every_column(survey):
    names, roles = (list(column.cells) for column in plan_table(survey.plans).columns[:2])
    assert names == ["sn", "mjd", "band", "mag", "magerr", "z", "seeing"]
    assert roles[-2:] == ["redshift", "unused"]


@pytest.mark.parametrize(("magsys", "expected"), [("vega", [17, 20, 16]), ("ab", [18.51, 21.51, 16.89])])
def test_the_bands_that_were_not_fitted_are_drawn_as_observed(survey, magsys, expected):
    fit = xr.DataTree.from_dict({"unfitted_data": prepare(survey, kcorrect=False, covers=None).unfitted})
    assert has_unfitted(fit, "a") and not has_unfitted(fit, "b")
    layers = {layer.name: layer for layer in unfitted_bands(fit, "a", magsys).frames[0].layers}
    names = ("uvot::uvw1 detections", "uvot::uvw1 non-detections", "2massj detections")
    assert np.concatenate([layers[name].y for name in names]) == pytest.approx(expected)
