"""The cost of a gradient: our Stan programs beside the paper's appendix program, on the PS1 sample.

    python benchmarks/stan_gradient.py

It runs stanli, and CmdStan too if one is installed. The programs take turns, at the same point.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
import stanli
from stan_programs import SHARED, Program, programs

from snplateau.data import read_survey
from snplateau.data.prepare import prepare
from snplateau.model.stan.backends import Backend, find_backend, runnable
from snplateau.model.stan.processes import scratch


def gradient_timer(program: Program, backend: Backend, folder: Path) -> Callable[[], float]:
    """A function that gives the CPU-seconds of one gradient, as the mean of many."""
    folder.mkdir()
    path, start = runnable(program.code, backend, folder, tick=lambda: None), program.problem.starts[0]
    if backend.compiled:
        import cmdstanpy

        cmdstanpy.disable_logging()
        compiled = cmdstanpy.CmdStanModel(exe_file=path)

        def run(depth: int) -> np.ndarray:
            """CPU-seconds and gradients. So small a step fills the tree, and the chain stays put."""
            still = {"iter_warmup": 0, "adapt_engaged": False, "step_size": 1e-12, "max_treedepth": depth}
            began = sum(os.times()[2:4])
            done = compiled.sample(
                program.problem.data, chains=1, inits=start, iter_sampling=1, show_progress=False, **still
            )
            return np.array([sum(os.times()[2:4]) - began, done.method_variables()["n_leapfrog__"].sum()])

        return lambda: float(np.divide(*(run(8) - run(1))))  # The difference is free of start-up and output.
    model = stanli.Model(stan_file=path, data=dict(program.problem.data))
    point = model.unconstrain(start)

    def interpreted() -> float:
        began = time.process_time()
        for _ in range(20):
            model.log_prob_grad(point)
        return (time.process_time() - began) / 20

    return interpreted


@click.command(help=__doc__)
@click.option("--shared", type=click.Path(exists=True, path_type=Path), default=SHARED)
@click.option("--rounds", default=7, show_default=True)
def main(shared: Path, rounds: int) -> None:
    curves = prepare(read_survey(shared / "data/ps1"))
    entries = programs(curves, shared, chains=1)
    click.echo(f"{curves.observed.sizes['obs']:,} points; the median and range of {rounds} rounds\n")
    click.echo("| Backend | Program | ms a gradient | Times as fast as the appendix |\n|---|---|---|---|")
    for backend in {found.label: found for found in (find_backend("stanli"), find_backend())}.values():
        with scratch() as folder:
            timers = {name: gradient_timer(entry, backend, folder / name) for name, entry in entries.items()}
            seconds = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
        for name, own in zip(entries, seconds.T, strict=True):
            ratio = seconds[:, 0] / own
            speed = f"{np.median(ratio):.1f} ({ratio.min():.1f} to {ratio.max():.1f})"
            click.echo(f"| {backend.label} | {name} | {1e3 * np.median(own):.2f} | {speed} |")


if __name__ == "__main__":
    main()
