"""The Bright Transient Survey's SNe II by volume, at two limits, and what the correction costs.

python benchmarks/physics/bts.py DATA/bts [--limits 18.5 18] [--effort standard] [--keep FOLDER]

The sampler is the same with and without the correction, so its time is the baseline.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from snplateau.data import read_survey
from snplateau.model import fit, verdict
from snplateau.model.results.by_volume import ByVolume
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.summary import physics_summary, population_summary

SHOWN = ("peak_mag", "m50", "s2", "t_pt", "ni_mass", "host_ebv")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limits", type=float, nargs="+", default=[18.5, 18.0])
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    catalogue = pd.read_csv(given.folder / "objects.csv", index_col="sn")
    survey = read_survey(given.folder, exclude=list(catalogue.index[catalogue["passes_bts_cuts"] == 0]))
    for limit in given.limits:
        output, started = given.keep and given.keep / f"bts-{limit}.nc", time.process_time()
        result = fit(
            survey, model="smooth", peak_limit=limit, effort=given.effort, individual=False, output=output
        )
        sampled, estimates = time.process_time(), estimates_of(result)
        found = physics_summary(result, estimates, "ztfr")
        print(
            f"{limit}: {estimates.sizes['sn']} SNe. {verdict(result).sentence} The fit took "
            f"{sampled - started:.0f} CPU-s, and the correction {time.process_time() - sampled:.1f}."
        )
        parts = {
            "observed": population_summary(result, "ztfr") | found["population"],
            "by volume": found["population_by_volume"],
        }
        for name in SHOWN:
            for label, part in parts.items():
                cells = (
                    f"{key} {x['median']:.3f} ± {(x['hi'] - x['lo']) / 2:.3f}"
                    for key, x in part[name].items()
                )
                print(f"  {name}, {label}: {', '.join(cells)}")
        print(*found["selection"]["sentences"], found["physics"]["host_dust"]["sentence"], sep="\n")
        sample = ByVolume(result, estimates, "ztfr").sample
        weights, plateau = 1 / sample.volumes, estimates["p_plateau"].values >= 0.5
        peak = estimates["peak_mag"].sel(quantile=0.5, band="ztfr").values
        for label, x, some in (
            ("all, with host dust", sample.dimmed, ...),
            ("plateaus, with host dust", sample.dimmed, plateau),
            ("plateaus", peak, plateau),
        ):
            w = weights[some]
            print(
                f"  Mean peak of {label}: {x[some].mean():.2f} (s.d. {x[some].std():.2f}), and by 1/Vmax "
                f"{np.average(x[some], weights=w):.2f}, from an effective {w.sum() ** 2 / (w @ w):.0f} SNe.",
                flush=True,
            )


if __name__ == "__main__":
    main()
