"""The time, the memory and the file of ``snplateau fit --population snii``, at two sizes of simulated survey.

python -m benchmarks.stored_population.many DATA/cadence/ztf_visits.csv.gz [--effort quick] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.commands import snplateau


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cadence", type=Path)
    parser.add_argument("--n-sn", type=int, nargs="+", default=[1000, 10_000])
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the fits")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        for n in (1, *given.n_sn):  # The first compiles the sampler, and shows the cost of starting.
            survey, output = Path(name, "survey"), (given.keep or Path(name)) / f"sim{n}.nc"
            snplateau("simulate", "--cadence", given.cadence, "--n-sn", n, "--seed", 22, "-o", survey)
            cost = snplateau("fit", survey, "--population", "snii", "--effort", given.effort, "-o", output)
            print(f"{n:,} SNe: {cost}; {output.stat().st_size / n / 1e3:.0f} kB each.")
            print(f"    Its summary: {snplateau('summary', output, '--csv')}", flush=True)


if __name__ == "__main__":
    main()
