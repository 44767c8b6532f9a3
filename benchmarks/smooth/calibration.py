"""Simulation-based calibration of `smooth` (Talts et al. 2018): a true value's rank must be uniform.

python benchmarks/smooth/calibration.py [--trials 200]

Each trial draws a population from its prior and four SNe from that, and fits them with one chain. The
baseline is the same test with errors stated three times too small, which must fail.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.population import named

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "support"))
import smooth_reference as reference

BANDS = ("ztfg", "ztfr")
N_DRAWS, N_BINS = 19, 5


def ranks(seed: int, understated: float) -> dict[str, float]:
    """Of the population's parameters, and of the first SN's in the first band."""
    model = replace(reference.smooth_prior(BANDS), n_draws=N_DRAWS)
    population = reference.draw_population(model, np.random.default_rng([seed, 1]))
    curves, truth = reference.survey(4, BANDS, seed, population=population, cadence=12.0, error=15.0)
    curves.observed["lum_err"] /= understated
    posterior = (
        sampler_of(model).sample(curves, Settings(effort="quick", chains=1, seed=seed)).groups["posterior"]
    )
    truth = truth.drop_vars("redshift")  # It is exact, so it has no rank.
    share = reference.ranks(posterior, truth.merge(named(model, population, ())))
    one = share.isel(sn=0, band=0, wiggle=3, feature=3, spectrum_effect=8, kind=1).sel(
        effect="t_pt", other_effect="s2"
    )
    return {str(name): round(value.item() * N_DRAWS) for name, value in one.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    for label, understated, n in (("As stated", 1.0, trials), ("Errors understated", 3.0, trials // 8)):
        table = pd.DataFrame([ranks(seed, understated) for seed in range(n)]) * N_BINS // (N_DRAWS + 1)
        p = table.apply(
            lambda column: stats.chisquare(np.bincount(column, minlength=N_BINS)).pvalue
        ).sort_values()
        passed = "passes" if p.iloc[0] * len(p) > 0.01 else "fails"
        least = ", ".join(f"{name} {value:.2g}" for name, value in p[:3].items())
        print(f"{label}: {n} trials, {len(p)} variables. Least p: {least}. It {passed} at 1%, by Bonferroni.")


if __name__ == "__main__":
    main()
