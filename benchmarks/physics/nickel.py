"""Nickel masses under `snii`, beside those of Anderson et al. (2014), with their distances and host dust.

python benchmarks/physics/nickel.py DATA/nearby
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from snplateau.data import read_survey
from snplateau.model import fit, sn_table

R_V = 3.1


def main() -> None:
    folder = Path(sys.argv[1])
    published = pd.read_csv(folder / "published_anderson2014.csv", index_col="sn").dropna(subset="M_Ni")
    survey = read_survey(folder)
    survey = survey.select(sn=list(published.index.intersection(survey.objects.index)))
    theirs = published.loc[survey.objects.index]
    objects = survey.objects.assign(
        distmod=theirs["distmod"],
        distmod_err=theirs["distmod_err"],
        host_ebv=theirs["Av_host"].fillna(0) / R_V,  # They correct for none where they measured none.
        host_ebv_err=theirs["Av_host_err"] / R_V,
    )
    table = sn_table(fit(replace(survey, objects=objects), population="snii")).join(
        published[["M_Ni", "M_Ni_is_lower_limit", "t_exp"]]
    )
    table["dex"] = np.log10(table["ni_mass"] / table["M_Ni"])
    table["error"] = np.log10(table["ni_mass_hi"] / table["ni_mass"])
    table["t0 later by"] = table["t0"] - table["t_exp"]
    shown = ["M_Ni_is_lower_limit", "M_Ni", "ni_mass", "dex", "error", "tail_points", "t0 later by", "s3"]
    print(table[shown].sort_values(shown[0], kind="stable").round(3).to_string())
    values, limits = (table[table["M_Ni_is_lower_limit"] == flag] for flag in (0, 1))
    print(
        f"{len(values)} values: median |difference| {values['dex'].abs().median():.3f} dex, "
        f"median {values['dex'].median():+.3f} dex, median error {values['error'].median():.3f} dex."
    )
    above = [int((limits["dex"] + n * limits["error"] >= 0).sum()) for n in (0, 1, 2)]
    print(f"{len(limits)} lower limits: {above[0]} hold, {above[1]} within 1σ and {above[2]} within 2σ.")


if __name__ == "__main__":
    main()
