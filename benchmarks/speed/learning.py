"""Learns the population of a large simulated survey, and sets it beside the truth.

python -m benchmarks.speed.learning [--n-sn 5000] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.commands import snplateau
from snplateau.model import load_fit, simulate, verdict
from snplateau.model.io.populations import load_population


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-sn", type=int, default=5000)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the fit")
    given, options = parser.parse_known_args()
    snii = load_population("snii")
    truth = snii.model.typical_population(snii.draws)
    with tempfile.TemporaryDirectory() as scratch:
        output = (given.keep or Path(scratch)) / "learned.nc"
        survey = simulate(given.n_sn, seed=32).write(Path(scratch, "survey"))
        cost = snplateau("fit", survey, "--no-individual", "-o", output, *options)
        with load_fit(output, lazy=True) as fit:
            print(f"{cost}; {output.stat().st_size / given.n_sn / 1e3:.0f} kB an SN.")
            print(f"{fit.attrs['sweeps']:,} sweeps. {verdict(fit).sentence}")
            misses = []
            for name in (each for each in truth if not truth[each].dims):
                draws = fit["posterior"][name].values
                misses.append((draws.mean() - float(truth[name])) / draws.std())
                print(
                    f"{name}: {draws.mean():.4g} ± {draws.std():.2g}, truth {float(truth[name]):.4g}, "
                    f"{misses[-1]:+.1f}σ"
                )
    print(f"Of {len(misses)}:", *(f"{np.sum(np.abs(misses) < n)} within {n}σ." for n in (2, 3)))


if __name__ == "__main__":
    main()
