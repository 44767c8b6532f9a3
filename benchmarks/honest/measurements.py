"""The table's measurements beside plain ones of the points, and what is marked as inherited.

    python -m benchmarks.honest.measurements DATA/forced_ii DATA/nearby

It needs scikit-learn. Each SN is fitted under `snii`, which these SNe helped to teach. The table is in the
rest frame, so only SNe below z = 0.04 are compared with their points.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from snplateau.data import Survey, read_survey
from snplateau.model import derived_draws, fit, sn_table

NEAR, BANDS = 0.04, ("ztfg", "ztfr", "bessellv")


def points_of(survey: Survey, sn: str, row: pd.Series) -> pd.DataFrame:
    """Detections above 8σ in the row's band, in rest-frame days and magnitudes."""
    rows = survey.photometry
    rows = rows[
        (rows["sn"] == sn) & (rows["band"] == row["band"]) & (rows["flux_ujy"] > 8 * rows["flux_err_ujy"])
    ]
    columns = {
        "day": (rows["mjd"] - row["t0"]) / (1 + row["redshift"]),
        "mag": -2.5 * np.log10(rows["flux_ujy"]),
    }
    points = pd.DataFrame(
        columns | {"error": np.hypot(1.086 * rows["flux_err_ujy"] / rows["flux_ujy"], 0.015)}
    )
    return points.groupby(rows["mjd"].round()).median()


def slope(points: pd.DataFrame, row: pd.Series) -> float:
    """From day 30 until 20 days before mid-fall, if at least 12 nights leave no gap of 12 days."""
    start, end = 30.0, row["t_pt"] - 20
    own = points[points["day"].between(start, end)]
    if end < 60 or len(own) < 12 or np.diff([start, *own["day"], end]).max() > 12:
        return np.nan
    return 100 * np.polyfit(own["day"], own["mag"], 1, w=1 / own["error"])[0]


def rise(points: pd.DataFrame) -> tuple[float, float]:
    """The median and half the 68% interval under a Gaussian process in ln days, if the rise was followed."""
    own = points[points["day"].between(0.3, 80)]
    if (
        own.empty
        or own["day"].iloc[0] > 4
        or (own["day"] < 20).sum() < 6
        or np.diff([*own["day"], 60]).max() > 10
    ):
        return np.nan, np.nan
    kernel = ConstantKernel(0.3) * Matern(1.5, (0.5, 10), nu=2.5) + WhiteKernel(4e-4, (1e-5, 0.01))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        learned = (
            GaussianProcessRegressor(kernel, alpha=own["error"].to_numpy() ** 2)
            .fit(x := np.log(own[["day"]].to_numpy() + 1), y := own["mag"] - own["mag"].median())
            .kernel_
        )
    noise = own["error"].to_numpy() ** 2 + learned.k2.noise_level
    days = np.linspace(own["day"].iloc[0], own["day"].iloc[-1], 300)
    curves = (
        GaussianProcessRegressor(learned.k1, alpha=noise, optimizer=None)
        .fit(x, y)
        .sample_y(np.log(days[:, None] + 1), 300)
    )
    low, middle, high = np.quantile(
        days[(curves < curves.min(axis=0) + 0.1).argmax(axis=0)], [0.16, 0.5, 0.84]
    )
    return (middle, (high - low) / 2) if low > days[0] else (np.nan, np.nan)


def against_points(survey: Survey, result: xr.DataTree) -> pd.DataFrame:
    table, found = sn_table(result, "all"), []
    for sn, row in table[table["band"].isin(BANDS) & (table["redshift"] < NEAR)].iterrows():
        points = points_of(survey, str(sn), row)
        days, error = rise(points) if "t0" not in row["inherited"].split() else (np.nan, np.nan)
        own_error = np.nan
        if np.isfinite(days):  # Both count from the same explosion, so its error is in neither.
            draws = derived_draws(result, str(sn)).sel(band=row["band"])
            own_error = (
                np.ptp(np.quantile(draws["rise"] + draws["t0"] / (1 + row["redshift"]), [0.16, 0.84])) / 2
            )
        found.append(
            (abs(slope(points, row) - row["s2"]), abs(days - row["rise"]) / np.hypot(error, own_error))
        )
    return pd.DataFrame(found, columns=["s2", "rise"])


def marked_inherited(survey: Survey, result: xr.DataTree) -> pd.DataFrame:
    """Of SNe with 40 detections, 2 of them in each 20 days from 40 before mid-fall to 20 after. The fall is
    hidden from 10 to 40 days before the plateau ends.
    """
    table, rows = sn_table(result), survey.photometry
    seen = rows[rows["flux_ujy"] > 3 * rows["flux_err_ujy"]]
    spell = ((seen["mjd"] - seen["sn"].map(table["mid_fall"])) // 20).dropna()
    counts = pd.crosstab(seen["sn"], spell).reindex(index=table.index, columns=[-2.0, -1.0, 0.0])
    table = table[(counts >= 2).all(axis=1) & (table["detections"] >= 40) & (table["p_plateau"] > 0.5)]
    until = table["plateau_end"] - np.random.default_rng(0).uniform(10, 40, len(table))
    early = replace(survey, photometry=rows[rows["mjd"] < rows["sn"].map(until)]).select(sn=table.index)
    both = {"with the fall": table, "without": sn_table(fit(early, population="snii", effort="quick"))}
    return pd.DataFrame(
        {key: each["inherited"].str.split().map(lambda x: "t_pt" in x) for key, each in both.items()}
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("surveys", type=Path, nargs="+")
    fits = [
        (survey, fit(survey, population="snii", effort="quick"))
        for survey in map(read_survey, parser.parse_args().surveys)
    ]
    misses, marks = (
        pd.concat(measure(*each) for each in fits) for measure in (against_points, marked_inherited)
    )
    s2, sigmas = misses["s2"].dropna(), misses["rise"].dropna()
    print(f"s2 of {len(s2)} curves misses a line by {s2.median():.3f}, and {s2.quantile(0.9):.3f} at 90%")
    print(f"rise of {len(sigmas)} curves is within 1σ of a Gaussian process for {np.mean(sigmas < 1):.0%}")
    print(f"t_pt of {len(marks)} SNe is marked as inherited:", marks.astype(float).mean().round(3).to_dict())


if __name__ == "__main__":
    main()
