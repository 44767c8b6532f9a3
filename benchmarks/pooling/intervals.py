"""How near t_PT comes to the truth of a simulation, alone and pooled, and how often its interval holds it.

python benchmarks/pooling/intervals.py [--model smooth] [--n-sn 300] [--effort quick]

The SNe are drawn from the population that ships for the model's curve, and the fit learns its own.
"""

import argparse

import pandas as pd
import xarray as xr

from snplateau.model import fit, simulate, verdict
from snplateau.model.results.contents import model_of
from snplateau.model.results.estimates import estimates_of

POPULATIONS = {"smooth": "snii", "coupled": "ps1"}
RED = "ps1::r"


def scores(result: xr.DataTree, *, individual: bool) -> pd.DataFrame:
    constant, curve = result["constant_data"].to_dataset().sel(band=RED), model_of(result).curve
    truth = curve.t_pt({name: constant[f"true_{name}"].values for name in curve.names})
    quantiles = estimates_of(result, individual=individual)["t_pt"].sel(band=RED)
    low, median, high = quantiles.sel(quantile=[0.05, 0.5, 0.95]).values
    sne = pd.DataFrame({"error": median - truth, "inside": (low <= truth) & (truth <= high)})
    seen = constant["during_season"].values
    groups = {"all": sne, "explosion seen": sne[seen], "explosion unseen": sne[~seen]}
    rows = {
        name: {
            "SNe": len(own),
            "inside 90%": f"{own['inside'].mean():.1%}",
            "rms error, d": round((own["error"] ** 2).mean() ** 0.5, 1),
            "median |error|, d": round(own["error"].abs().median(), 1),
        }
        for name, own in groups.items()
    }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--model", choices=POPULATIONS, default="smooth")
    parser.add_argument("--n-sn", type=int, default=300)
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--output", help="Save the fit here too.")
    given = parser.parse_args()
    survey = simulate(given.n_sn, given.seed, population=POPULATIONS[given.model])
    result = fit(survey, model=given.model, effort=given.effort, seed=given.seed, output=given.output)
    for name, individual in (("Alone", True), ("Pooled", False)):
        print(f"{name}. {verdict(result, individual=individual).sentence}")
        print(scores(result, individual=individual).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
