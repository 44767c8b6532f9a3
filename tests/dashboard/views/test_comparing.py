"""The comparison of two fits, in Chromium."""

import pandas as pd
import pytest

from snplateau.model import compare, save_fit
from snplateau.model.results.pooling import individual_fits


def test_the_view_checks_one_fit_and_compares_two(serving, visit, example_fit, tmp_path):
    faint, posterior = example_fit.copy(), example_fit["posterior"].to_dataset()
    faint["posterior"] = posterior.assign(Mp=0.9 * posterior["Mp"])
    fits = {"sim": example_fit, "faint": faint}
    for name, fit in fits.items():
        save_fit(fit, tmp_path / f"{name}.nc")
    expected = compare(fits)
    against_alone = compare({"Pooled": example_fit, "Alone": individual_fits(example_fit)})
    with serving(tmp_path) as address:
        tab = visit(f"{address}?fit=sim&view=compare")
        tab.card("scores").get_by_text(against_alone.sentence).wait_for()
        tab.card("pit").get_by_text("LOO-PIT").wait_for()
        tab.choose("compare", "faint")
        tab.card("scores").get_by_text(expected.sentence).wait_for()
        tab.card("supernovae").get_by_text("faint minus sim").wait_for()
        drawn = pd.Series(tab.settle().drawn("residuals", "faint")["y"])
        assert drawn.sum() == pytest.approx(
            expected.residuals.query("fit == 'faint'")["residual"].sum(), 1e-4
        )
        worst = expected.sne.sort_values("difference")["sn"].iloc[0]
        tab.card("supernovae").get_by_text(worst).click()
        tab.page.wait_for_url(f"**sn={worst}*view=curves*")
        tab.page.goto("about:blank")
