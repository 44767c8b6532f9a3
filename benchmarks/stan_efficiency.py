"""Least population ESS per CPU-second on the PS1 sample: the native engine beside Stan's NUTS.

    python benchmarks/stan_efficiency.py

The native engine runs four chains until they converge. NUTS then gets as many CPU-seconds for its four:
warm-up counts for both, and compilation for neither. NUTS runs in CmdStan if one is installed, and otherwise
in stanli. Its warm-up is the full trees that half its budget buys, at a lower depth if those are too few.
"""

import time
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
import psutil
import xarray as xr
from stan_gradient import gradient_timer
from stan_programs import SHARED, Program, programs

from snplateau.data import read_survey
from snplateau.data.lightcurves import LightCurves
from snplateau.data.prepare import prepare
from snplateau.model.curves.model import get_model
from snplateau.model.results.mixing import diagnose
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.stan.backends import Backend, find_backend, runnable
from snplateau.model.stan.nuts import StanRun
from snplateau.model.stan.options import Nuts
from snplateau.model.stan.output import LEAST_DRAWS
from snplateau.model.stan.processes import scratch

CHAINS = 4
LEAST_WARMUP = 20
"""With fewer iterations every transition can diverge at once, and the chains write gigabytes of one state."""
LEAST_DEPTH = 6
RIVALS = {"coupled": "coupled", "paper": "appendix"}
Outcome = tuple[float, xr.Dataset, str]
"""CPU-seconds spent, the population's draws, and what was run."""


def native(curves: LightCurves, model: str, minutes: float | None, seed: int) -> Outcome:
    prior = get_model(model, curves.constant["wavelength"].values)
    sample = sampler_of(prior).sample
    sample(curves.take([0, 1]), Settings(effort="quick", chains=1))  # compiles
    began = time.process_time()
    draws = sample(curves, Settings(seed=seed, chains=CHAINS, max_seconds=minutes and 60 * minutes))
    population = draws.groups["posterior"][[hyper.name for hyper in prior.hypers]]
    return time.process_time() - began, population, f"{draws.attrs['sweeps']:,} sweeps"


def nuts(program: Program, backend: Backend, budget: float, depth: int, seed: int) -> Outcome:
    with scratch() as folder:
        gradient = gradient_timer(program, backend, folder / "timing")()
        steps = budget / 2 / (CHAINS * gradient)
        while depth > LEAST_DEPTH and steps / 2**depth < LEAST_WARMUP:
            depth -= 1
        warmup = int(steps / 2**depth)
        if warmup < LEAST_WARMUP:
            raise click.ClickException("NUTS could not tune its step: allow more minutes or lower the depth.")
        run, spent, starting = StanRun([program.problem], Nuts(warmup, 10**6, depth), seed, folder), {}, {}

        def exhausted() -> bool:
            """Counts the processes that sample: CmdStan's executables, or the workers that hold stanli."""
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    if not backend.compiled or child.ppid() != psutil.Process().pid:
                        spent[child.pid] = sum(child.cpu_times()[:2])
            if not any(run.iterations()):  # stanli is still compiling the program.
                starting.update(spent)
            return sum(spent.values()) - sum(starting.values()) >= budget

        run.sample(runnable(program.code, backend, folder, tick=lambda: None), backend, exhausted)
        chains = run.chains()
    n = min(chain.n_draws for chain in chains)
    if n < LEAST_DRAWS:
        raise click.ClickException("NUTS made too few draws to judge: allow more minutes or lower the depth.")

    def kept(name: str) -> np.ndarray:
        return np.stack([chain.values(name, warmup, warmup + n).reshape(n, -1) for chain in chains])

    population = xr.Dataset(
        {name: (("chain", "draw", f"{name}_i"), kept(name)) for name in program.population}
    )
    deep = np.mean(kept("treedepth__") >= depth)
    seconds = sum(spent.values()) - sum(starting.values())
    return seconds, population, f"{warmup} + {n} iterations, {deep:.0%} at depth {depth}"


def report(label: str, model: str, outcome: Outcome) -> tuple[float, bool]:
    """Prints a row. Gives the least ESS per CPU-second, and whether the population has converged."""
    seconds, population, ran = outcome
    found = diagnose(population)
    rhat, ess = np.hstack([variable.values.reshape(3, -1) for variable in found.values()])[:2]
    standard = get_model(model, []).standard
    converged = bool(rhat.max() <= standard.rhat and ess.min() >= standard.ess)
    rate = ess.min() / seconds
    click.echo(
        f"| `{model}` | {label} | {seconds:.0f} | {ran} | {rhat.max():.3f} | {ess.min():.0f} | {rate:.3f} |"
    )
    return rate, converged


@click.command(help=__doc__)
@click.option("--shared", type=click.Path(exists=True, path_type=Path), default=SHARED)
@click.option("--max-minutes", "minutes", type=float, help="A time cap for the native engine.")
@click.option("--model", "models", type=click.Choice(list(RIVALS)), multiple=True, default=list(RIVALS))
@click.option("--max-depth", "depth", default=8, show_default=True)
@click.option("--seed", default=0)
def main(shared: Path, minutes: float | None, models: tuple[str, ...], depth: int, seed: int) -> None:
    curves, backend = prepare(read_survey(shared / "data/ps1")), find_backend()
    entries, ratios = programs(curves, shared, CHAINS, seed), []
    click.echo(f"NUTS in {backend.label}\n")
    click.echo("| Prior | Sampler | CPU-s | Each chain | Worst R-hat | Least ESS | ESS per CPU-s |")
    click.echo("|---" * 7 + "|")
    for model in models:
        name, first = RIVALS[model], native(curves, model, minutes, seed)
        ours, ours_converged = report("native", model, first)
        outcome = nuts(entries[name], backend, first[0], depth, seed)
        theirs, converged = report(f"NUTS, {name}.stan", model, outcome)
        ratio = (
            f"{ours / theirs:.1f} times" if converged and ours_converged else "no ratio, unless both converge"
        )
        ratios.append(f"{model}: {ratio}")
    click.echo("\n" + "\n".join(ratios))


if __name__ == "__main__":
    main()
