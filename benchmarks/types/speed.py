"""The speed and memory of `snplateau classify`, beside reading the same file with `snplateau inspect`.

python benchmarks/types/speed.py DATA/bts [--sizes 1000 10000]

The survey's objects are repeated under new names, up to each size.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd


def repeated(survey: Path, n: int, folder: Path) -> None:
    objects, points = pd.read_csv(survey / "objects.csv"), pd.read_csv(next(survey.glob("photometry.*")))
    chosen = objects.iloc[np.arange(n) % len(objects)].assign(new=[f"T{i}" for i in range(n)])
    points = chosen[["sn", "new"]].merge(points)
    for name, table in (("objects", chosen[["sn", "new", "redshift", "mwebv"]]), ("photometry", points)):
        table.drop(columns="sn").rename(columns={"new": "sn"}).to_csv(folder / f"{name}.csv", index=False)


def cost(*arguments: object) -> tuple[float, float, float]:
    """Wall and CPU seconds, and peak megabytes."""
    command, began = [sys.executable, "-m", "snplateau.cli", *map(str, arguments)], time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed.")
    return time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("survey", type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10000])
    given = parser.parse_args()
    print("| Objects | Command | Wall s | CPU s | Peak MB | A second |\n" + "|---" * 6 + "|")
    for n in given.sizes:
        with tempfile.TemporaryDirectory() as scratch:
            (folder := Path(scratch, "survey")).mkdir()
            repeated(given.survey, n, folder)
            runs = {
                "inspect": ("inspect", folder),
                "classify": ("classify", folder, "-o", Path(scratch, "t.csv")),
            }
            if n == given.sizes[0]:
                runs["classify --no-redshifts"] = (*runs["classify"], "--no-redshifts")
            for name, arguments in runs.items():
                wall, cpu, memory = cost(*arguments)
                print(
                    f"| {n:,} | `{name}` | {wall:.1f} | {cpu:.1f} | {memory:.0f} | {n / wall:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
