"""What a fit loses when a survey keeps only its detections.

    python benchmarks/detections_only.py [--n-sn 100] [--max-minutes 10] [--seed 1]

The same simulated SNe are fitted in g and r twice: with every forced flux, and with the 5σ detections alone.
"""

import argparse
from dataclasses import replace

import numpy as np
import xarray as xr

from snplateau.data import Survey
from snplateau.data.prepare import prepare
from snplateau.model import fit, simulate, verdict

BANDS = ["ps1::g", "ps1::r"]


def cut(survey: Survey, sigma: float) -> Survey:
    rows = survey.photometry
    kept = rows["band"].isin(BANDS) & (rows["flux_ujy"] >= sigma * rows["flux_err_ujy"])
    return replace(survey, photometry=rows[kept], bands={})


def scores(result: xr.DataTree, name: str) -> str:
    """The median width of the 90% intervals, the median error, and the share that hold the truth."""
    draws, truth = result["posterior"][name], result["constant_data"][f"true_{name}"]
    if "band" in draws.dims:
        draws, truth = draws.sel(band=BANDS[1]), truth.sel(band=BANDS[1])
    low, middle, high = draws.quantile([0.05, 0.5, 0.95], ("chain", "draw")).values
    inside = np.mean((low <= truth.values) & (truth.values <= high))
    return f"{np.median(high - low):.1f} | {np.median(middle - truth.values):+.1f} | {inside:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-sn", type=int, default=100)
    parser.add_argument("--max-minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    survey = simulate(given.n_sn, given.seed, population="ps1")
    names = prepare(cut(survey, 5), kcorrect=False).constant["sn"].values
    print(f"{len(names)} of {given.n_sn} simulated SNe have enough detections to fit.\n")
    print("| Rows | Explosion: width, d | error, d | covered | Plateau: width, d | error, d | covered |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    verdicts = []
    for label, sigma in (("Every forced flux", -np.inf), ("5σ detections", 5)):
        chosen = cut(survey, sigma).select(sn=names)
        result = fit(
            chosen, max_minutes=given.max_minutes, seed=given.seed, individual=False, model="coupled"
        )
        print(f"| {label} | {scores(result, 't0')} | {scores(result, 'plateau')} |", flush=True)
        verdicts.append(f"{label}. {verdict(result).sentence}")
    print("", *verdicts, sep="\n")


if __name__ == "__main__":
    main()
