"""Hide data from a third of the supernovae at a time, and score each prior's forecast of it.

python benchmarks/sampler/held_out.py DATA/ps1
"""

import argparse

import numpy as np
import pandas as pd

from snplateau.data import Survey, read_survey
from snplateau.data.prepare import prepare
from snplateau.model import fit, predict

N_FOLDS = 3
LAST_SCORED_DAY = 150
"""Later points are hidden too, but not scored: forecasting darkness is too easy."""


def labelled(survey: Survey) -> pd.DataFrame:
    """The photometry, with each point's fold, rest-frame day from the reference date and µJy for l = 1."""
    constant = prepare(survey).constant
    sne = (
        constant[["reference_mjd", "redshift"]]
        .to_dataframe()
        .assign(fold=np.arange(constant.sizes["sn"]) % N_FOLDS)
    )
    rows = survey.photometry.join(sne, on="sn").join(constant["ujy_per_lum"].to_series(), on=["sn", "band"])
    return rows.assign(day=(rows["mjd"] - rows["reference_mjd"]) / (1 + rows["redshift"]))


def forecasts(survey: Survey, rows: pd.DataFrame, hidden: pd.Series, **options: object) -> pd.DataFrame:
    """Of the hidden points. Seasons and reference dates are worked out afresh without them."""
    tables = []
    for fold in range(N_FOLDS):
        gone = hidden & (rows["fold"] == fold)
        result = fit(
            Survey(survey.photometry[~gone], survey.objects), model="coupled", individual=False, **options
        )
        scored = (
            gone & (rows["day"] <= LAST_SCORED_DAY) & rows["sn"].isin(result["constant_data"]["sn"].values)
        )
        tables.append(predict(result, rows[scored]))
    return pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey")
    parser.add_argument("--band", default="ps1::i")
    parser.add_argument("--models", nargs="+", default=["coupled", "paper", "individual"])
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--chains", type=int, default=2)
    arguments = parser.parse_args()
    survey = read_survey(arguments.survey)
    rows = labelled(survey)
    cases = {
        f"the event in {arguments.band}": (rows["band"] == arguments.band) & (rows["day"] >= 0),
        "everything after day 30": rows["day"] > 30,
    }
    print("| Hidden | Prior | Points | Inside the 90% interval | Mean absolute error |\n" + "|---" * 5 + "|")
    for case, hidden in cases.items():
        for model in arguments.models:
            table = forecasts(
                survey, rows, hidden, model=model, effort=arguments.effort, chains=arguments.chains
            )
            inside = table["flux_ujy"].between(table["q05"], table["q95"]).mean()
            error = ((table["q50"] - table["flux_ujy"]).abs() / table["ujy_per_lum"]).mean()
            print(f"| {case} | `{model}` | {len(table):,} | {inside:.1%} | {error:.3f} |", flush=True)


if __name__ == "__main__":
    main()
