"""Whether residuals, or the plateau's slope and length, trend with the redshift in simulated Rubin SNe II.

    python -m benchmarks.spectrum.plasticc DATA/plasticc [--each 30] [--populations snii snii@1]

It takes the best-observed SNe in each range of redshift. A band's residual is the median over SNe of their
weighted mean (observed − fitted) in mag, for points above 5σ. `hidden` is the same for a band that the fit
did not see, so that no offset of its own can take it up.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import read_survey
from snplateau.model import fit, predict, sn_table

EDGES = (0.0, 0.15, 0.3, 0.5, 0.8)
HIDDEN = "lssti"


def residuals(result: xr.DataTree, rows: pd.DataFrame) -> pd.Series:
    """By SN and band."""
    constant = result["constant_data"]
    rows = rows[rows["sn"].isin(constant["sn"].values) & rows["band"].isin(constant["band"].values)]
    expected = predict(result, rows[["sn", "band", "mjd"]])["q50"]
    weight = expected / rows["flux_err_ujy"] ** 2 * (expected > 5 * rows["flux_err_ujy"])
    sums = pd.DataFrame({"seen": weight * rows["flux_ujy"], "fitted": weight * expected})
    sums = sums.groupby([rows["sn"], rows["band"]], observed=True).sum().query("seen > 0")
    return -2.5 * np.log10(sums["seen"] / sums["fitted"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--each", type=int, default=30)
    parser.add_argument("--populations", nargs="+", default=["snii", "snii@1"])
    given = parser.parse_args()
    survey = read_survey(given.folder)
    rows, ranges = survey.photometry, pd.cut(survey.objects["redshift"], EDGES)
    sure = (rows["flux_ujy"] > 5 * rows["flux_err_ujy"]).groupby(rows["sn"], observed=True).sum()
    best = sure.sort_values(ascending=False).groupby(ranges, observed=True).head(given.each).index
    survey = survey.select(sn=list(best))
    rows = survey.photometry
    first = rows[rows["band"] == HIDDEN].groupby("sn", observed=True).head(1)  # So that the fit has the band.
    without = replace(survey, photometry=pd.concat([rows[rows["band"] != HIDDEN], first]))
    for population in given.populations:
        whole, blind = (fit(each, population=population, effort="quick") for each in (survey, without))
        table = residuals(whole, rows).unstack()
        table["hidden"] = residuals(blind, rows[rows["band"] == HIDDEN]).droplevel("band")
        table = table.join(sn_table(whole, "lsstr")[["t_pt", "s2"]]).groupby(ranges, observed=True)
        print(population, table.median().assign(sne=table.size()).round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
