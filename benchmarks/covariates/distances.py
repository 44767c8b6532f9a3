"""Distances of the nearby SNe II, beside the standardised candle method (Hamuy & Pinto 2002).

python -m benchmarks.covariates.distances DATA/nearby [--effort quick] [--keep FIT.nc]

Both use the Fe II velocities of Gutiérrez et al. (2017), and leave each SN out of its own standardisation.
The method's magnitudes on day 50 come from straight lines through the points of days 25 to 75, with the fit's
explosion dates. Last, one SN is given a distance that is 1 mag wrong, and all is fitted again.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import Survey, read_survey
from snplateau.model import distances, fit, sn_table, verdict
from snplateau.model.curves.base import absolute_magnitude

VELOCITY = "v_FeII5169_50d"
DAYS = (25.0, 75.0)
CANDLES = {
    "V and velocity": ("bessellv",),
    "V, velocity and B − V": ("bessellv", "bessellb"),
    "I, velocity and V − I": ("besselli", "bessellv"),
}


def with_velocities(folder: Path) -> Survey:
    """In log₁₀, as the method has them."""
    survey = read_survey(folder, objects=folder / "published_gutierrez2017_velocities.csv")
    speed, error = survey.objects[VELOCITY], survey.objects[f"{VELOCITY}_err"]
    return replace(
        survey, objects=survey.objects.assign(log_v=np.log10(speed), log_v_err=error / speed / np.log(10))
    )


def on_day_50(result: xr.DataTree) -> pd.DataFrame:
    """Absolute magnitudes at the assumed distance, by SN and band."""
    rows, constant = result["observed_data"].to_dataset().to_dataframe(), result["constant_data"]
    sn = rows["sn_index"].to_numpy()
    rows["phase"] = (rows["mjd"] - sn_table(result)["t0"].to_numpy()[sn]) / (
        1 + constant["redshift"].values[sn]
    )
    found = {}
    for (i, j), own in rows[rows["detected"] & rows["phase"].between(*DAYS)].groupby(
        ["sn_index", "band_index"]
    ):
        if len(own) >= 3 and own["phase"].min() < 55 and own["phase"].max() > 45:
            line = np.polyfit(own["phase"] - 50, absolute_magnitude(own["lum"].to_numpy()), 1)
            found[constant["sn"].values[i], constant["band"].values[j]] = line[1]
    return pd.Series(found).unstack()


def candle_residuals(magnitudes: pd.DataFrame, log_v: pd.Series) -> pd.Series:
    """Of the first band, against velocity and any colour, with each SN left out of the regression."""
    rows = magnitudes.assign(log_v=log_v).dropna()
    first = rows.pop(magnitudes.columns[0])
    colours = rows.drop(columns="log_v").sub(first, axis=0)
    design = np.column_stack([np.ones(len(rows)), rows["log_v"], colours])
    hat = design @ np.linalg.pinv(design)
    return (first - hat @ first) / (1 - hat.diagonal())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    survey, options = with_velocities(given.folder), {"covariates": ["log_v"], "individual": False}
    result = fit(survey, effort=given.effort, output=given.keep, **options)
    print(verdict(result).sentence, flush=True)
    ours, log_v, magnitudes = distances(result), survey.objects["log_v"], on_day_50(result)
    far = ours[(ours["redshift"] > 0.01) & log_v.reindex(ours.index).notna()]
    miss, error = (
        far["distmod"] - far["distmod_assumed"],
        survey.objects["distmod_err"][far.index].fillna(0.15),
    )
    side = (far["distmod"] - far["distmod_lo"]).where(miss > 0, far["distmod_hi"] - far["distmod"])
    held, with_error = (np.mean(miss.abs() < np.hypot(side, each)) for each in (0, error))
    print(f"{len(far)} SNe with velocities at z > 0.01: {rms(miss):.3f} mag, mean {miss.mean():+.3f}.")
    print(f"68% intervals hold {held:.0%}, or {with_error:.0%} with the assumed distance's error.")
    for name, bands in CANDLES.items():
        theirs = candle_residuals(magnitudes.reindex(index=far.index, columns=list(bands)), log_v)
        print(
            f"{name}, {len(theirs)} SNe: {rms(theirs):.3f} mag, and ours {rms(miss[theirs.index]):.3f}.",
            flush=True,
        )

    sn, objects = far.index[len(far) // 2], survey.objects.copy()
    objects.loc[sn, "distmod"] = far.loc[sn, "distmod_assumed"] + 1
    again = distances(fit(replace(survey, objects=objects), effort=given.effort, **options))
    moved = (again["distmod"] - ours["distmod"])[far.index]
    print(
        f"A distance 1 mag too far moves {sn} by {moved[sn]:+.3f}, and the rest by {rms(moved.drop(sn)):.3f}."
    )


def rms(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(values**2)))


if __name__ == "__main__":
    main()
