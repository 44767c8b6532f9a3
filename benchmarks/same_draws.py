"""Whether two installations give the same draws from the same seed, and the CPU time of each.

    python benchmarks/same_draws.py OTHER/.venv/bin/python [PHOTOMETRY] [--effort quick] [--repeats 3]

Each fit runs in a process of its own, the two installations in turn, and the least CPU time of each counts.
With no PHOTOMETRY, both fit one simulated survey. It exits with 1 if any draw differs.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from snplateau.model import load_fit, simulate

CASES = {
    "smooth": ["--model", "smooth"],
    "snii": ["--population", "snii"],
    "coupled": ["--model", "coupled"],
    "paper": ["--model", "paper", "--no-individual"],
    "individual": ["--model", "individual"],
    "ps1": ["--population", "ps1"],
}
DRAWN = ("posterior", "posterior_individual", "sample_stats", "warmup_posterior", "population")


def cpu_seconds(python: str, arguments: list[str]) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    subprocess.run([python, "-P", "-m", "snplateau.cli", "fit", *arguments], check=True, capture_output=True)
    return used() - before


def differences(ours: Path, theirs: Path) -> list[str]:
    """Their variables that we lack, or whose draws differ in any bit."""
    new, old = load_fit(ours), load_fit(theirs)
    return [
        f"{group}/{name}"
        for group in DRAWN
        if group in old.children
        for name, variable in old[group].data_vars.items()
        if name not in new[group] or not np.array_equal(variable, new[group][name])
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="The other installation's Python.")
    parser.add_argument("photometry", nargs="?")
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--n-sn", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--case", action="append", choices=CASES)
    options, same = parser.parse_args(), True
    print("| Fit | Draws | CPU-s, other | CPU-s, this | Ratio |\n|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data = options.photometry or simulate(options.n_sn, seed=1, population="ps1").write(folder / "survey")
        files = {options.other: folder / "other.nc", sys.executable: folder / "this.nc"}
        for case in options.case or CASES:
            arguments = [str(data), *CASES[case], "--effort", options.effort, "--seed", "1", "-o"]
            seconds = [
                [cpu_seconds(python, [*arguments, str(file)]) for python, file in files.items()]
                for _ in range(options.repeats)
            ]
            other, this = np.min(seconds, axis=0)
            differing = differences(files[sys.executable], files[options.other])
            found = f"differ in {', '.join(differing[:3])}" if differing else "identical"
            print(f"| {case} | {found} | {other:.1f} | {this:.1f} | {this / other:.3f} |", flush=True)
            same = same and not differing
    sys.exit(0 if same else 1)


if __name__ == "__main__":
    main()
