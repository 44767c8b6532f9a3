"""The rate and the peak memory of ``snplateau fit --population ps1 --effort quick``, at two sizes of survey.

python benchmarks/stored_population/many.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

# Run by a small process of its own, since a child's peak memory starts from its parent's.
METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "snplateau.cli", *sys.argv[1:]], check=True, stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def snplateau(*arguments):
    """Wall seconds, CPU seconds and peak megabytes."""
    started = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", METER, *map(str, arguments)], text=True)
    return time.perf_counter() - started, *map(float, output.split())


@click.command(help=__doc__)
@click.option("--n-sn", "sizes", multiple=True, default=(1000, 10_000), help="Repeatable.")
@click.option("--keep", type=click.Path(path_type=Path), help="Leave the fits in this folder.")
def main(sizes, keep):
    with tempfile.TemporaryDirectory() as folder:
        for n in (1, *sizes):  # The first compiles the sampler, and shows the cost of starting.
            output = (keep if keep and n > 1 else Path(folder)) / f"sim{n}.nc"
            snplateau(
                "simulate", "--n-sn", n, "--seed", 22, "--population", "ps1", "-o", Path(folder) / "survey"
            )
            options = "--population", "ps1", "--effort", "quick", "-o", output
            seconds, cpu, megabytes = snplateau("fit", Path(folder) / "survey", *options)
            click.echo(
                f"{n:,} SNe: {seconds:.0f} s, {n / seconds:.1f} a second, {cpu / n:.3f} CPU-s each, "
                f"peak {megabytes:.0f} MB, file {output.stat().st_size / 1e6:.0f} MB"
            )


if __name__ == "__main__":
    main()
