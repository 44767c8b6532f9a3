"""Time, memory and convergence of `snplateau fit`, run as a command, beside a quick fit of the same data.

python benchmarks/sampler/convergence.py DATA/ps1 --model coupled --seeds 0 1 2
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from snplateau.model import load_fit, verdict
from snplateau.model.results.population import centre_and_spread, new_sne

COLUMNS = (
    "Effort", "Seed", "Wall s", "CPU s", "Peak MB", "File MB", "Population R̂", "Population ESS",
    "SN R̂ ≤ 1.05", "Individual R̂ ≤ 1.05", "Plateau centre, spread (d)",
)  # fmt: skip


def row(inputs: list[str], model: str, effort: str, seed: int, folder: Path) -> list[str]:
    path = folder / f"{model}_{effort}_{seed}.nc"
    command = [str(Path(sys.executable).with_name("snplateau")), "fit", *inputs, "-o", str(path)]
    command += ["--model", model, "--effort", effort, "--seed", str(seed)]
    started = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    cost = (time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)
    fit = load_fit(path)
    found, plateau = verdict(fit), centre_and_spread(new_sne(fit)).median()
    return [
        effort,
        str(seed),
        *(f"{number:.0f}" for number in (*cost, path.stat().st_size / 1e6)),
        f"{found.population_rhat:.3f}",
        f"{found.population_ess:.0f}",
        f"{found.sn_share:.1%}",
        f"{verdict(fit, individual=True).sn_share:.1%}",
        f"{plateau['centre']:.1f}, {plateau['spread']:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other arguments go to `snplateau fit`.")
    parser.add_argument("--model", default="coupled")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--efforts", nargs="+", default=["quick", "standard"])
    parser.add_argument("--keep", type=Path, help="a folder for the fits")
    arguments, inputs = parser.parse_known_args()
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for effort in arguments.efforts:
            for seed in arguments.seeds:
                cells = row(inputs, arguments.model, effort, seed, arguments.keep or Path(scratch))
                print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
