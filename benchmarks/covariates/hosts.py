"""Do the plateaus of bts depend on their hosts' colour, and what does asking cost?

python -m benchmarks.covariates.hosts DATA [--effort quick] [--keep FIT.nc]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from snplateau.cli import wording
from snplateau.data import read_survey
from snplateau.model import fit, summarise, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    survey, hosts = (
        read_survey(given.data / "bts"),
        pd.read_csv(given.data / "hosts/bts_hosts.csv", index_col="sn"),
    )
    survey = replace(survey, objects=survey.objects.assign(host_colour=hosts["host_g_minus_i"]))
    fit(
        survey.select(sn=survey.objects.query("type == 'SN II'").index[:2]), model="smooth", effort="quick"
    )  # Compiles.
    for covariates in ([], ["host_colour"]):
        began = time.process_time()
        fit(survey, covariates=covariates, effort="quick")
        print(
            f"Quick, with fixed sweeps, and {covariates}: {time.process_time() - began:.0f} CPU-s.",
            flush=True,
        )
    began = time.process_time()
    result = fit(survey, covariates=["host_colour"], effort=given.effort, output=given.keep)
    print(f"{time.process_time() - began:.0f} CPU-s. {verdict(result).sentence}")
    found = summarise(result)
    print(
        *wording.covariates(found, result),
        *(note for note in found["notes"] if "host_colour" in note),
        sep="\n",
    )


if __name__ == "__main__":
    main()
