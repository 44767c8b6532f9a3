"""Cross-validation finds the curve from which a survey was simulated."""

import numpy as np
import pytest
import smooth_reference as reference

from snplateau.model import compare, fit, simulate, to_arviz
from snplateau.model.results.diagnostics import import_arviz

SURVEYS = {
    "smooth": lambda: reference.survey(12, seed=1)[0],
    "coupled": lambda: simulate(12, seed=1, population="ps1"),
}


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize("truth", SURVEYS)
def test_the_true_model_predicts_better(truth):
    survey = SURVEYS[truth]()
    fits = {name: fit(survey, model=name, effort="quick", chains=2, individual=False) for name in SURVEYS}
    result = compare(fits)
    print(result.sentence)
    assert result.table.index[0] == truth
    inside = result.coverage.query("band == 'all' and interval == 0.9").set_index("fit")["inside"]
    assert inside[truth] == pytest.approx(0.9, abs=0.04)
    data = to_arviz(fits["smooth"])
    assert data["observed_data"].sizes["obs"] == result.table["nights"].iloc[0]
    assert np.isfinite(import_arviz().loo(data).se)
