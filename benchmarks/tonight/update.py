"""An update of 500 supernovae of which 25 have a new night, beside a whole fit; and their list.

python -m benchmarks.tonight.update DATA/cadence/ztf_visits.csv.gz
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.commands import snplateau
from snplateau.model import load_fit, simulate, sn_table

TODAY = 60_000.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cadence", type=Path)
    parser.add_argument("--n-sn", type=int, default=500)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    survey = simulate(given.n_sn, cadence=given.cadence, redshifts=(0.005, 0.05))
    rows = survey.photometry  # Every SN is moved in time, to be from 10 to 150 days past its discovery today.
    found = rows["mjd"].where(rows["flux_ujy"] > 5 * rows["flux_err_ujy"]).groupby(rows["sn"]).min()
    rows = rows.assign(mjd=rows["mjd"] + rows["sn"].map(TODAY - found - rng.uniform(10, 150, len(found))))
    rows = rows[rows["mjd"] <= TODAY]
    is_new = rows["sn"].isin(found.index[::20]) & (
        rows["mjd"] > rows.groupby("sn")["mjd"].transform("max") - 0.5
    )
    with tempfile.TemporaryDirectory() as name:
        folder, whole, kept = Path(name, "survey"), Path(name, "whole.nc"), Path(name, "kept.nc")
        replace(survey, photometry=rows[~is_new], truth=None).write(Path(name, "yesterday"))
        replace(survey, photometry=rows, truth=None).write(folder)
        snplateau("fit", Path(name, "yesterday"), "--update", "-o", kept)
        print("The whole fit:", snplateau("fit", folder, "--population", "snii", "-o", whole))
        print("The update:", snplateau("fit", folder, "--update", "-o", kept))
        print("The list:", snplateau("forecast", kept, "--csv"))
        first, second = (sn_table(load_fit(path)) for path in (whole, kept))
        moved = (first["t_pt"] - second["t_pt"]).abs() / (first["t_pt_hi"] - first["t_pt_lo"]) * 2
        print(f"t_pt is equal for {(moved == 0).sum()} of {len(moved)} SNe, and within {moved.max():.2f}σ.")
        print(f"The file takes {kept.stat().st_size / len(moved) / 1e3:.0f} kB an SN.")


if __name__ == "__main__":
    main()
