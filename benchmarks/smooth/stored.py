"""Single SNe under a stored population: convergence, forecasts, and explosions in a gap.

python -m benchmarks.smooth.stored convergence DATA/nearby DATA/forced_ii
python -m benchmarks.smooth.stored forecasts DATA/bts --taught DATA/forced_ii
python -m benchmarks.smooth.stored gaps DATA/forced_ii
python -m benchmarks.smooth.stored first_light DATA/forced_ii
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.smooth.fewest import without_taught
from snplateau.data import Survey, read_survey
from snplateau.data.prepare import prepare
from snplateau.model import fit, predict, sn_table

CUT, END = 40.0, 150.0
"""Days after the first detection: a forecast knows the data until one, and is scored until the other."""


def convergence(survey: Survey, population: str) -> dict[str, str]:
    curves, rhats, seconds = prepare(survey), [], []
    fit(curves.take([0]), population=population, effort="quick")  # It loads the kernels.
    for i in range(curves.constant.sizes["sn"]):
        started = time.process_time()
        result = fit(curves.take([i]), population=population)
        seconds.append(time.process_time() - started)
        rhats.append(sn_table(result)["rhat"].item())
    return {
        "SNe": str(len(rhats)),
        "Every R̂ ≤ 1.05": f"{np.mean(np.array(rhats) <= 1.05):.1%}",
        "Median CPU s": f"{np.median(seconds):.2f}",
        "Most": f"{max(seconds):.1f}",
    }


def forecasts(survey: Survey, population: str) -> dict[str, str]:
    first = prepare(survey).constant["reference_mjd"].to_series()
    rows = survey.photometry
    days = rows["mjd"] - rows["sn"].map(first).astype(float)
    hidden = rows[days.between(CUT, END, inclusive="right") & (rows["flux_ujy"] > 5 * rows["flux_err_ujy"])]
    known = rows[(days <= CUT) & rows["sn"].isin(hidden["sn"])]
    curves = prepare(replace(survey, photometry=known).select(sn=list(known["sn"].unique())), all_bands=True)
    result = fit(curves, population=population, effort="quick")
    hidden = hidden[hidden["sn"].isin(curves.constant["sn"].values)]
    found = predict(result, hidden[["sn", "band", "mjd", "flux_err_ujy"]].astype({"sn": str, "band": str}))
    error = -2.5 * np.log10(np.maximum(found["q50"] / hidden["flux_ujy"], 1e-4))
    return {
        "SNe, points": f"{hidden['sn'].nunique()}, {len(hidden):,}",
        "Median error, mag": f"{error.abs().median():.3f}",
        "Too faint by": f"{error.median():+.3f}",
        "In the 90% interval": f"{hidden['flux_ujy'].between(found['q05'], found['q95']).mean():.1%}",
    }


def brackets(survey: Survey) -> pd.DataFrame:
    """SNe with a deep non-detection at most 3.2 d before their first detection, found with no model.

    Deep means under a sixth of the peak at 2σ. The window runs from it to the first point above 4σ.
    """
    reference, found = prepare(survey).constant["reference_mjd"].to_series(), {}
    for name, rows in survey.photometry.groupby("sn", observed=True):
        if name not in reference:
            continue
        near = rows[(rows["mjd"] - reference[name]).between(-10, 40)]
        snr, peak = near["flux_ujy"] / near["flux_err_ujy"], near["flux_ujy"].quantile(0.95)
        first = near["mjd"][snr > 4].min()
        deep = (
            (snr < 2) & (near["flux_ujy"] + 2 * near["flux_err_ujy"] < peak / 6) & (near["mjd"] < first - 0.5)
        )
        if first - (last := near["mjd"][deep].max()) <= 3.2:
            found[name] = last, first
    return pd.DataFrame(found, index=["after", "before"]).T


def gaps(survey: Survey, population: str) -> dict[str, str]:
    """From 2 to 12 days are removed on each side of the window, at random."""
    windows, rows, rng = brackets(survey), survey.photometry, np.random.default_rng(0)
    start, stop = (
        windows["after"] - rng.uniform(2, 12, len(windows)),
        windows["before"] + rng.uniform(2, 12, len(windows)),
    )
    removed = rows["mjd"].between(rows["sn"].map(start).astype(float), rows["sn"].map(stop).astype(float))
    chosen = replace(survey, photometry=rows[~removed]).select(sn=list(windows.index))
    t0 = fit(chosen, population=population)["estimates"]["t0"].to_pandas().T
    windows = windows.loc[t0.index]
    holds = (t0[0.05] <= windows["before"]) & (windows["after"] <= t0[0.95])
    middle = windows.mean(axis=1)
    return {
        "SNe": str(len(t0)),
        "90% interval meets the window": f"{holds.mean():.0%}",
        "Holds its middle": f"{middle.between(t0[0.05], t0[0.95]).mean():.0%}",
        "Median width, d": f"{(t0[0.95] - t0[0.05]).median():.1f}",
        "Mean bias, d": f"{(t0[0.5] - middle).mean():+.2f}",
    }


def first_light(survey: Survey, population: str) -> dict[str, str]:
    """The SNe whose explosion is dated after a point of 5σ, by up to 10 days."""
    result, rows = fit(survey, population=population, effort="quick"), survey.photometry
    estimates = result["estimates"].to_dataset()
    days = rows["mjd"] - rows["sn"].map(estimates["t0"].sel(quantile=0.5).to_series()).astype(float)
    late = rows["sn"][days.between(-10, 0) & (rows["flux_ujy"] > 5 * rows["flux_err_ujy"])].unique()
    named = estimates["early_points"].sel(sn=list(late)) > 0
    return {
        "SNe": str(estimates.sizes["sn"]),
        "After sure light": " ".join(late),
        "Named in a note": str(int(named.sum())),
    }


def main() -> None:
    measures = {function.__name__: function for function in (convergence, forecasts, gaps, first_light)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=measures)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--population", default="snii")
    parser.add_argument("--taught", type=Path, help="a survey whose SNe are left out, by their positions")
    given, rows = parser.parse_args(), {}
    for folder in given.folders:
        survey = read_survey(folder)
        survey = without_taught(survey, read_survey(given.taught)) if given.taught else survey
        rows[folder.name] = measures[given.measure](survey, given.population)
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main()
