"""The jobs that run in a worker process: compiling a program, sampling a chain and installing CmdStan."""

import json
import logging.handlers
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from snplateau.data.errors import SnplateauError

Fields = dict[str, Any]
STATISTICS = ("lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__")
BLOCK_WORK = 400_000
"""Gradients × parameters in a block of stanli's draws: about a second, and the same on every machine."""


def attempt(job: Callable[[], Any]) -> Any:
    """Stan's libraries raise many kinds of error for a mistake in a program, so each is passed on as text."""
    logging.disable(logging.INFO)
    try:
        return job()
    except Exception as error:
        raise SnplateauError(str(error) or repr(error)) from error


def install(release: str | None, into: Path, cores: int) -> Path:
    import cmdstanpy

    # The installer tells the cause of a failure only to its logger.
    logging.getLogger("cmdstanpy").addHandler(logged := logging.handlers.BufferingHandler(1000))
    if not cmdstanpy.install_cmdstan(version=release, dir=str(into), cores=cores):
        raise SnplateauError(logged.buffer[-1].getMessage().removeprefix("CmdStan installation failed."))
    return Path(cmdstanpy.cmdstan_path())


def compile_program(home: Path, program: Path, threads: bool) -> None:
    import cmdstanpy

    cmdstanpy.set_cmdstan_path(str(home))
    cmdstanpy.compile_stan_file(program, cpp_options={"STAN_THREADS": "true"} if threads else None)


def sample_cmdstan(home: Path, program: Path, nuts: Fields, tasks: list[Fields]) -> None:
    import cmdstanpy

    cmdstanpy.set_cmdstan_path(str(home))
    model = cmdstanpy.CmdStanModel(exe_file=program)
    for task in tasks:
        if tuning := task["tuning"]:
            warmup = tuning | {"iter_warmup": 0, "adapt_engaged": False}
            warmup["inv_metric"] = np.array(tuning["inv_metric"])
        else:
            warmup = {"iter_warmup": nuts["warmup"], "adapt_delta": nuts["target_accept"]}
        model.sample(
            data=task["data"],
            inits=task["init"],
            output_dir=task["folder"],
            chains=1,
            seed=task["seed"],
            iter_sampling=task["draws"],
            max_treedepth=nuts["max_depth"],
            threads_per_chain=nuts["threads"],
            save_warmup=True,
            sig_figs=9,
            show_progress=False,
            **warmup,
        )


def sample_stanli(program: Path, nuts: Fields, tasks: list[Fields]) -> None:
    import stanli

    mir = stanli.stan_to_mir(program.read_text(encoding="utf-8"))
    for task in tasks:
        folder = Path(task["folder"])
        model = stanli.Model(mir=mir, data=task["data"], threads_per_chain=nuts["threads"])
        with (folder / "draws.csv").open("w") as csv, (folder / "iterations").open("w", buffering=1) as log:
            _stanli_chain(model, task, nuts, csv, log)


def _stanli_chain(model: Any, task: Fields, nuts: Fields, csv: TextIO, log: TextIO) -> None:
    """Writes the chain as CmdStan would. stanli gives draws only on returning, so they come in blocks."""
    seeds = np.random.default_rng(task["seed"])

    def run(start: Any, **options: Any) -> Any:
        fixed = {
            "chains": 1,
            "warmup": 0,
            "refresh": 0,
            "adapt_engaged": False,
            "max_depth": nuts["max_depth"],
        }
        seed = int(seeds.integers(1, 2**31))
        return model.sample(inits=start, seed=seed, threads_per_chain=nuts["threads"], **fixed | options)

    def write(fit: Any) -> None:
        np.savetxt(csv, np.hstack([fit.sampler_stats[0], fit.draws()[0]]), fmt="%.9g", delimiter=",")
        csv.flush()

    names = dict.fromkeys(name.split("[")[0] for name in model.constrained_names)
    # One step names the columns, and gives a start to any parameter that an edited program adds.
    trial = run(None, samples=1, max_depth=1, step_size=1e-9, init_radius=0.5)
    columns = [name.replace("[", ".").replace(",", ".").rstrip("]") for name in trial.names]
    csv.write(f"# num_samples = {nuts['draws']}\n# num_warmup = {nuts['warmup']}\n# save_warmup = true\n")
    print(",".join([*STATISTICS, *columns]), file=csv, flush=True)
    given = json.loads(Path(task["init"]).read_text())
    empty = {name: values for name, values in given.items() if not np.size(values)}  # They have no column.
    start = model.unconstrain(empty | {name: given.get(name, trial[name][-1]) for name in names})
    if tuning := task["tuning"]:
        adapted = tuning | {"inv_metric": np.array(tuning["inv_metric"])}
        fit = run(start, samples=1, **adapted)
    else:
        adapting = {"adapt_engaged": True, "warmup": nuts["warmup"], "delta": nuts["target_accept"]}
        with redirect_stdout(log):
            fit = run(start, samples=1, save_warmup=True, refresh=1, **adapting)
        adapted = {"inv_metric": fit.inv_metric[0], "step_size": float(fit.step_size[0])}
        csv.write(f"# Step size = {adapted['step_size']}\n# {', '.join(map(str, adapted['inv_metric']))}\n")
    write(fit)
    left, steps = task["draws"] - 1, 2 ** nuts["max_depth"]
    while left:
        block = min(max(int(BLOCK_WORK / (steps * model.n_unconstrained)), 1), 200, left)
        start = model.unconstrain(empty | {name: fit[name][-1] for name in names})
        write(fit := run(start, samples=block, **adapted))
        left, steps = left - block, fit["n_leapfrog__"].mean()
