"""Are effects of known size recovered, and do columns of noise stay quiet?

python -m benchmarks.covariates.recovery [--surveys 12] [--n-sn 60]

Each simulated survey is given a `quick` fit with a column of numbers and one of two groups. Each moves four
effects by 0.3 to 0.6 of their spreads for a score of 1. In every second survey, a sixth of the numbers are
missing and a sixth have errors as large as their spread, and a third of the groups are missing.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.carried import other_columns
from snplateau.data.covariates import covariates_of
from snplateau.data.lightcurves import LightCurves
from snplateau.model import fit, summarise
from snplateau.model.results.contents import model_of
from snplateau.model.smooth.population import prior_centre
from snplateau.model.smooth.terms.covariates import SLOPES
from tests.support import smooth_reference as reference

BANDS, MOVED = ("ztfg", "ztfr"), ("t_pt", "m_plateau", "s2", "drop")


def with_columns(curves: LightCurves, columns: pd.DataFrame) -> LightCurves:
    return replace(curves, constant=curves.constant.assign(other_columns(columns)))


def trial(n_sn: int, seed: int, spoilt: bool) -> pd.DataFrame:
    """For each effect that was moved: its true change, and the ends and middle of the 90% interval."""
    rng, model = np.random.default_rng(seed), reference.smooth_prior(BANDS)
    columns = pd.DataFrame({"x": rng.normal(size=n_sn), "kind": rng.choice(["a", "b"], n_sn)})
    true = covariates_of(xr.Dataset(other_columns(columns), {"sn": range(n_sn)}), columns)
    model = model.with_covariates(true, n_sn)
    layout, population = model.layout, prior_centre(model)
    moved, means = [layout.names.index(name) for name in MOVED], population.means.copy()
    sizes = rng.choice([-1, 1], (2, len(MOVED))) * rng.uniform(0.3, 0.6, (2, len(MOVED)))
    means[layout.slopes[:, moved]] = sizes * layout.spread[moved]
    curves, _ = reference.survey(
        n_sn, BANDS, seed, population=population._replace(means=means), model=model, columns=columns
    )
    curves.observed["detected"][:] &= curves.observed["lum"] > 0  # Marked before the light was drawn.
    if spoilt:
        lot, error = rng.random((2, n_sn)), np.zeros(n_sn)
        error[lot[0] < 1 / 6] = 1.0
        x = (columns["x"] + error * rng.normal(size=n_sn)).mask(lot[0] > 5 / 6)
        curves = with_columns(
            curves, columns.assign(x=x, x_err=error, kind=columns["kind"].mask(lot[1] < 1 / 3, ""))
        )
    result = fit(curves, covariates=list(columns), effort="quick", individual=False, chains=2, seed=seed)
    rows, draws = [], result["posterior"][SLOPES].values[..., moved]
    for i, (simulated, fitted, ends) in enumerate(
        zip(true, model_of(result).covariates, ((0, 1), "ab"), strict=True)
    ):
        steps = [(each.scores_at(ends[1]) - each.scores_at(ends[0]))[0] for each in (simulated, fitted)]
        found = np.quantile(draws[:, :, i] * steps[1], [0.05, 0.5, 0.95], axis=(0, 1))
        rows += zip(means[layout.slopes[i, moved]] * steps[0], *found, strict=True)
    return pd.DataFrame(rows, columns=["true", "low", "median", "high"])


def discoveries(n_sn: int, seed: int, n_columns: int = 20) -> tuple[int, int]:
    """Of columns of noise in one fit: how many have a 90% interval for t_pt without 0, and how many help."""
    noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(n_sn, n_columns))).add_prefix("noise")
    curves = with_columns(reference.survey(n_sn, BANDS, seed)[0], noise)
    found = summarise(
        fit(curves, covariates=list(noise), effort="quick", individual=False, chains=2, seed=seed)
    )
    clear = sum(each["t_pt"]["lo90"] * each["t_pt"]["hi90"] > 0 for each in found["covariates"].values())
    return clear, sum(each["helps"] for each in found["covariate_columns"].values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=12, help="of each sort")
    parser.add_argument("--n-sn", type=int, default=60)
    given = parser.parse_args()
    for spoilt in (False, True):
        rows = pd.concat(trial(given.n_sn, 2 * seed + spoilt, spoilt) for seed in range(given.surveys))
        held, kept = rows["true"].between(rows["low"], rows["high"]), rows["median"] / rows["true"]
        print(
            f"{'Missing or noisy' if spoilt else 'Exact'}: {held.mean():.1%} of {len(rows)} 90% "
            f"intervals hold; the median effect is {kept.median():.2f} of the truth.",
            flush=True,
        )
    for seed in range(3):
        print(
            "Of 20 columns of noise, {} move t_pt and {} help to predict.".format(
                *discoveries(given.n_sn, seed)
            )
        )


if __name__ == "__main__":
    main()
