"""The command's cost beside that of another installation, in turn: the start, many SNe, and a whole survey.

python -m benchmarks.speed.beside DATA [--other OTHER/bin/python] [--parts start many survey]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.commands import snplateau
from snplateau.data import read_survey
from snplateau.data.survey import Survey
from snplateau.model import load_fit, verdict
from snplateau.model.results.summary import population_summary

JUDGED = ["t_pt", "t0", "m_plateau", "s2"]
REPEATS = 5


def plateaus(folder: Path, most: int) -> Survey:
    survey = read_survey(folder)
    objects = survey.objects
    return survey.select(
        sn=objects.index[objects["type"].isin(["SN II", "SN IIP"]) & (objects["redshift"] > 0)][:most]
    )


def least_ess(path: Path) -> np.ndarray:
    """Of each SN, among the `JUDGED`. It is at most the number of draws in the file."""
    with load_fit(path, lazy=True) as fit:
        ess = fit["diagnostics"].to_dataset()[JUDGED].sel(statistic="ess_bulk").to_array()
        return ess.min(["variable", "band"]).values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--other", help="the Python of another installation")
    parser.add_argument("--parts", nargs="+", default=["start", "many", "survey"])
    parser.add_argument("--n-sn", type=int, default=120)
    given = parser.parse_args()
    pythons = {"this": sys.executable} | ({"other": given.other} if given.other else {})
    with tempfile.TemporaryDirectory() as name:
        folder, output = Path(name), Path(name, "fit.nc")
        env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        env.pop("PYTHONDONTWRITEBYTECODE", None)

        def fit(python: str, *arguments: object):
            output.unlink(missing_ok=True)
            return snplateau("fit", *arguments, "-o", output, python=python, env=env, cwd=folder)

        one = [plateaus(given.data / "bts", 1).write(folder / "one"), "--population", "snii"]
        for who, python in pythons.items():
            print(f"{who}: the first run, which compiles: {fit(python, *one)}", flush=True)
        if "start" in given.parts:
            walls = np.median([[fit(p, *one).wall for p in pythons.values()] for _ in range(REPEATS)], axis=0)
            print(
                *(f"{who}: one SN: {wall:.2f} s" for who, wall in zip(pythons, walls, strict=True)), sep="\n"
            )
        for survey in ("bts", "forced_ii") if "many" in given.parts else ():
            many = plateaus(given.data / survey, given.n_sn).write(folder / survey)
            for who, python in pythons.items():
                cpu, ess = fit(python, many, "--population", "snii").cpu, least_ess(output)
                print(
                    f"{who}: {len(ess)} SNe of {survey}: {cpu / len(ess):.3f} CPU-s and "
                    f"{output.stat().st_size / len(ess) / 1e3:.0f} kB each; median ESS {np.median(ess):.0f}; "
                    f"{1e3 * cpu / ess.sum():.2f} ms an effective draw",
                    flush=True,
                )
        for who, python in pythons.items() if "survey" in given.parts else ():
            cost = fit(python, given.data.resolve() / "bts", "--model", "smooth")
            with load_fit(output, lazy=True) as result:
                t_pt = population_summary(result, parameters=("t_pt",))["t_pt"]
                print(f"{who}: t_PT {t_pt['centre']['median']:.1f}, spread {t_pt['spread']['median']:.1f}")
                print(
                    f"{who}: bts: {cost}; {result.attrs['sweeps']:,} sweeps. {verdict(result).sentence}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
