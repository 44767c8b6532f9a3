"""The time and the effective sample size of one new supernova, beside its fit alone with no population.

python benchmarks/stored_population/one.py DATA/ps1
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
import pandas as pd

from snplateau.data import read_survey
from snplateau.model import fit, simulate

ENOUGH = 200


def measured(survey, **options):
    started, cpu = time.perf_counter(), time.process_time()
    result = fit(survey, **options)
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    ess = result["diagnostics"].to_dataset().sel(statistic="ess_bulk")
    return {"seconds": seconds, "cpu": cpu, "ess": min(float(ess[name].min()) for name in ("plateau", "t0"))}


def as_command(survey):
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["fit", survey.write(folder), "--population", "ps1", "-o", Path(folder) / "fit.nc"]
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "snplateau.cli", *arguments], check=True, capture_output=True)
        return {"seconds": time.perf_counter() - started}


def each(survey):
    return [survey.select(sn=name) for name in survey.objects.index]


def show(label, rows):
    table = pd.DataFrame(rows)
    median, high, most = np.quantile(table["seconds"], [0.5, 0.9, 1])
    line = f"{label} ({len(table)} SNe): median {median:.2f} s, 90% {high:.2f} s, most {most:.2f} s"
    if "ess" in table:
        line += f"; median {table['cpu'].median():.2f} CPU-s; least ESS of plateau and t0: median "
        line += f"{table['ess'].median():.0f}, at least {ENOUGH} for {(table['ess'] >= ENOUGH).mean():.0%}"
    click.echo(line)


@click.command(help=__doc__)
@click.argument("ps1", type=click.Path(exists=True))
@click.option("--every", default=1, help="Take every Nth SN.")
def main(ps1, every):
    real, simulated = (
        each(read_survey(ps1, types="IIP"))[::every],
        each(simulate(40, seed=21, population="ps1"))[::every],
    )
    fit(real[0], population="ps1")
    show("PS1, under ps1", [measured(one, population="ps1") for one in real])
    show("Simulated, under ps1", [measured(one, population="ps1") for one in simulated])
    show("PS1, as a command", [as_command(one) for one in real[::10]])
    show("PS1, alone and quick", [measured(one, model="individual", effort="quick") for one in real[::10]])


if __name__ == "__main__":
    main()
