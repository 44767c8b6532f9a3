"""Sets `influence` beside real refits, for the SNe that matter most.

python benchmarks/pooling/influence.py FIT.nc [--effort standard]

Each refit leaves one SN out. The error is the Monte Carlo error of the difference between the two fits.
"""

import argparse

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from snplateau.model import fit, load_fit, sn_table, verdict
from snplateau.model.results.population import new_sne


def centre(result: xr.DataTree) -> tuple[float, float]:
    """The posterior mean of the population's median t_pt, and its Monte Carlo error."""
    draws = np.median(new_sne(result, "t_pt", max_draws=2000, n_sn=200).values, axis=1).astype(float)
    return draws.mean(), float(array_stats.mcse(draws.reshape(result["posterior"].sizes["chain"], -1)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("fit")
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--most", type=int, default=5)
    given = parser.parse_args()
    whole = load_fit(given.fit)
    table, (with_all, error) = sn_table(whole), centre(whole)
    print(f"{(table['influence_note'] != '').sum()} of {len(table)} estimates are called unreliable.")
    print("| SN | `influence` | Refit | It converged | Note |\n|---|--:|--:|---|---|")
    for sn, row in table.sort_values("influence", key=abs, ascending=False).head(given.most).iterrows():
        refit = fit(whole, exclude=[sn], effort=given.effort, individual=False)
        without, other_error = centre(refit)
        found = f"{with_all - without:+.2f} ± {np.hypot(error, other_error):.2f}"
        cells = [sn, f"{row['influence']:+.2f}", found, verdict(refit).converged, row["influence_note"]]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
