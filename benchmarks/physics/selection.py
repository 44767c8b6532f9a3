"""Simulated magnitude-limited surveys: the bias as observed, and the coverage by volume.

python benchmarks/selection.py [--surveys 60] [--sne 60] [--first 0]

The baseline is the population as observed, whose intervals must miss the truth.
"""

import argparse
import time

import numpy as np
import pandas as pd
import simulated

from snplateau.data import Survey
from snplateau.data.prepare import prepare
from snplateau.data.selection import observed_peaks
from snplateau.model import fit
from snplateau.model.results.by_volume import ByVolume
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.population import centre_and_spread

LIMIT, FARTHEST, MEAN_EBV = 18.5, 0.16, 0.07
QUANTITIES = ("peak_mag", "s2")


def limited_survey(n_sn: int, seed: int) -> Survey:
    """It holds fainter SNe too, for the fit to cut, and ``n_sn`` that pass."""
    rng, n = np.random.default_rng(seed), 500 * n_sn
    sne = simulated.draw(n, rng, MEAN_EBV).assign(
        redshift=("sn", simulated.redshifts_by_volume(n, FARTHEST, rng))
    )
    near = (sne["peak_mag"].values + simulated.dimming(sne)).min(axis=1) < LIMIT + 0.5
    survey = simulated.observe(sne.isel(sn=near), rng, cadence=7.0, days=150.0, error=4.0)
    curves = prepare(survey, kcorrect=False)
    passed = curves.constant["sn"].values[observed_peaks(curves)["magnitude"] <= LIMIT]
    return survey.select(sn=[name for name in survey.objects.index if name <= passed[n_sn - 1]])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name, default in (("surveys", 60), ("sne", 60), ("first", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given, rows = parser.parse_args(), []
    nature = simulated.draw(200_000, np.random.default_rng(0), MEAN_EBV)
    peak = nature["peak_mag"].min("band").values
    for seed in range(given.first, given.first + given.surveys):
        started, survey = time.process_time(), limited_survey(given.sne, seed)
        result = fit(
            survey, model="smooth", peak_limit=LIMIT, effort="quick", chains=1, individual=False, seed=seed
        )
        new = ByVolume(result, estimates_of(result), "ztfr")
        for name in QUANTITIES:
            true = nature[name].values[:, 1]
            row = {"seed": seed, "quantity": name, "theory": -1.382 * np.cov(true, peak)[0, 1]}
            for label, each in (("observed", new.observed), ("by volume", new)):
                centres = centre_and_spread(each.get(name))["centre"].values - np.median(true)
                low, row[f"{label}: bias"], high = np.quantile(centres, [0.05, 0.5, 0.95])
                row[f"{label}: covered"], row[f"{label}: error"] = low < 0 < high, centres.std()
            rows.append(row | {"V/Vmax": new.sample.mean_v_over_vmax})
            print({key: round(float(x), 3) for key, x in row.items() if key != "quantity"}, name, flush=True)
        print(f"{time.process_time() - started:.1f} CPU-s", flush=True)
    table = pd.DataFrame(rows).drop(columns="seed").groupby("quantity")
    print(table.agg(["mean", "sem"]).T.round(3).to_string())


if __name__ == "__main__":
    main()
