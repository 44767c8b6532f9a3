"""`snplateau fit` on real surveys, with no options: cost, convergence, population and misfit.

python benchmarks/smooth/surveys.py DATA [--surveys ps1 nearby] [--seeds 0 1 2] [--keep FOLDER]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.model import load_fit, sn_table, verdict
from snplateau.model.results.prediction import luminosity_draws
from snplateau.model.results.summary import population_summary

COLUMNS = (
    "Survey", "SNe", "Seed", "CPU s", "Peak MB", "Converged", "R̂", "ESS", "SN R̂ ≤ 1.05", "And alone",
    "t_PT centre, spread (d)", "Misfit", "In B", "Mid-fall miss (d)", "s2 miss",
)  # fmt: skip


def run(folder: Path, output: Path, *options: str) -> tuple[float, float]:
    """CPU seconds, and peak megabytes."""
    command = [sys.executable, "-m", "snplateau.cli", "fit", str(folder), "-o", str(output), *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def misfits(fit: xr.DataTree) -> list[str]:
    """The 90th percentile of |residual| in mag, over all points above 15σ in the first 200 days; and in B."""
    rows, constant = fit["observed_data"].to_dataset().to_dataframe(), fit["constant_data"]
    t0 = fit["estimates"]["t0"].sel(quantile=0.5).values[rows["sn_index"]]
    rows = rows[(rows["flux_ujy"] > 15 * rows["flux_err_ujy"]) & (rows["mjd"] < t0 + 200)]
    misses = []
    for (sn, band), own in rows.groupby(["sn_index", "band_index"]):
        sn, band = constant["sn"].values[sn], constant["band"].values[band]
        median = np.median(luminosity_draws(fit, sn, band, own["mjd"], max_draws=50), axis=0)
        misses.append(
            pd.Series(np.abs(2.5 * np.log10(np.maximum(median / own["lum"].values, 1e-4))), [band] * len(own))
        )
    miss = pd.concat(misses)
    return [
        f"{miss.quantile(0.9):.3f}",
        f"{miss['bessellb'].quantile(0.9):.3f}" if "bessellb" in miss else "",
    ]


def against_anderson(fit: xr.DataTree, folder: Path) -> list[str]:
    """The median distance from the mid-fall dates and the s2 of Anderson et al. (2014), in V."""
    if not (path := folder / "published_anderson2014.csv").exists():
        return ["", ""]
    theirs, ours = pd.read_csv(path, index_col="sn"), sn_table(fit, "bessellv")
    misses = (ours["mid_fall"] - theirs["t_PT"]).abs().dropna(), (ours["s2"] - theirs["s2"]).abs().dropna()
    return [f"{miss.median():.2f} ({len(miss)} SNe)" for miss in misses]


def row(folder: Path, seed: int, keep: Path, options: list[str]) -> list[str]:
    path = keep / f"{folder.name}-{seed}.nc"
    cost = run(folder, path, "--seed", str(seed), *options)
    with load_fit(path, lazy=False) as fit:
        found, t_pt = verdict(fit), population_summary(fit, parameters=("t_pt",))["t_pt"]
        alone = verdict(fit, individual=True).sn_share if "posterior_individual" in fit.children else None
        return [
            *(
                folder.name,
                str(fit["constant_data"].sizes["sn"]),
                str(seed),
                *(f"{number:.0f}" for number in cost),
            ),
            *(
                "yes" if found.converged else "no",
                f"{found.population_rhat:.3f}",
                f"{found.population_ess:.0f}",
            ),
            *(f"{found.sn_share:.1%}", "" if alone is None else f"{alone:.1%}"),
            ", ".join(f"{t_pt[part]['median']:.1f}" for part in ("centre", "spread")),
            *misfits(fit),
            *against_anderson(fit, folder),
        ]


def show(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other arguments go to `snplateau fit`.")
    parser.add_argument("data", type=Path)
    parser.add_argument("--surveys", nargs="+", default=["ps1", "forced_ii", "nearby", "bts"])
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1, 2])
    parser.add_argument("--keep", type=Path, help="a folder for the fits")
    given, options = parser.parse_known_args()
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for survey in given.surveys:
            for seed in given.seeds:
                show(row(given.data / survey, seed, given.keep or Path(scratch), options))


if __name__ == "__main__":
    main()
