"""How often 90% intervals hold the truth, in simulated surveys whose explosions are uniform in time.

python benchmarks/smooth/intervals.py [--n-sn 300] [--models smooth coupled]

The truth is drawn from `snii`, which has the smooth curve, and from `ps1`, which has the paper's. Each survey
is fitted hierarchically at `quick`, with every forced flux and with its 5σ detections alone. The plateau is
OPTd in r, which is worked out for the paper's curve too, so that all measure the same thing.
"""

import argparse
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import Survey
from snplateau.model import fit, simulate
from snplateau.model.curves.base import MAG_PER_EFOLD

RED = "ps1::r"


def optd(p: Mapping[str, xr.DataArray]) -> xr.DataArray:
    """From the explosion until the curve is 0.1 mag below the plateau's line."""
    if "t_pt" in p:
        return p["plateau"]
    falling = 0.1 / MAG_PER_EFOLD / (p["beta_dN"] - p["beta2"]).clip(min=1e-6)
    return p["t1"] + p["tp"] + p["t2"] + falling.clip(max=p["td"])


def detections(survey: Survey) -> Survey:
    rows = survey.photometry
    return replace(survey, photometry=rows[rows["flux_ujy"] >= 5 * rows["flux_err_ujy"]])


def scores(result: xr.DataTree, truth: xr.Dataset) -> dict[str, str]:
    draws = result["posterior"].to_dataset().sel(band=RED)
    truth = truth.sel(band=RED, sn=draws["sn"])
    pairs = {"t0": (draws["t0"], truth["t0"]), "plateau": (optd(draws), optd(truth))}
    if "t_pt" in draws and "t_pt" in truth:
        pairs |= {
            name: (draws[name], truth[name])
            for name in ("t_pt", "m_plateau", "s2", "drop", "s3", "bend", "tau")
        }
    found = {"SNe": str(draws.sizes["sn"])}
    for name, (own, true) in pairs.items():
        low, middle, high = own.quantile([0.05, 0.5, 0.95], ("chain", "draw")).values
        found[name] = f"{np.mean((low <= true.values) & (true.values <= high)):.1%}"
        if name in ("t0", "plateau"):
            found[f"{name} bias, d"] = f"{np.median(middle - true.values):+.1f}"
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--n-sn", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--models", nargs="+", default=["smooth"])
    parser.add_argument("--truths", nargs="+", default=["snii", "ps1"])
    given, rows = parser.parse_args(), {}
    for population in given.truths:
        survey = simulate(given.n_sn, given.seed, population=population)
        for label, data in (("forced", survey), ("detections", detections(survey))):
            for model in given.models:
                result = fit(data, model=model, effort="quick", individual=False, seed=given.seed)
                rows[population, label, model] = scores(result, survey.truth)
    print(pd.DataFrame(rows).T.rename_axis(["Truth", "Rows", "Model"]).fillna("").to_string())


if __name__ == "__main__":
    main()
