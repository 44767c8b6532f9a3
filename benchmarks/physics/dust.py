"""Simulated host dust: given, not given, and wrongly given as none, which is the baseline.

python benchmarks/physics/dust.py [--sne 80] [--mean-ebv 0.1]

Each is a hierarchical fit of the same light curves.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
import simulated

from snplateau.model import fit
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.physics_summary import host_dust

EBV_ERROR, DISTMOD_ERROR = 0.02, 0.05


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sne", type=int, default=80)
    parser.add_argument("--mean-ebv", type=float, default=0.1)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    sne = simulated.draw(given.sne, rng, given.mean_ebv).assign(
        redshift=("sn", rng.uniform(0.01, 0.02, given.sne))
    )
    survey = simulated.observe(sne, rng, cadence=7.0, days=180.0, error=4.0)
    distmod = simulated.COSMOLOGY.distmod(sne["redshift"].values).value + rng.normal(
        0, DISTMOD_ERROR, given.sne
    )
    objects = survey.objects.assign(distmod=distmod, distmod_err=DISTMOD_ERROR)
    measured = sne["host_ebv"].values + rng.normal(0, EBV_ERROR, given.sne)
    cases = {
        "given": objects.assign(host_ebv=measured, host_ebv_err=EBV_ERROR),
        "not given": objects,
        "given as none": objects.assign(host_ebv=0.0),
    }
    rows = {}
    for label, table in cases.items():
        result = fit(
            replace(survey, objects=table), model="smooth", effort="quick", chains=2, individual=False
        )
        found = estimates_of(result).sel(band="ztfr")
        true = sne.isel(band=1, sn=survey.objects.index.get_indexer(found["sn"].values))
        for name in ("m50", "host_ebv"):
            low, below, miss, above, high = (
                found[name].sel(quantile=[0.05, 0.16, 0.5, 0.84, 0.95]).values - true[name].values
            )
            rows[label, name] = {
                "bias": miss.mean(),
                "its error": miss.std() / np.sqrt(len(miss)),
                "half the 68%": np.median(above - below) / 2,
                "68% cover": np.mean((below < 0) & (above > 0)),
                "90% cover": np.mean((low < 0) & (high > 0)),
            }
        print(f"{label}: {host_dust(result)['sentence']}", flush=True)
    print(f"The true mean E(B−V) is {sne['host_ebv'].values.mean():.3f}.")
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
