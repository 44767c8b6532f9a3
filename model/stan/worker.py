"""A child process that compiles a program, runs a chain or installs CmdStan: ``python worker.py JOB.json``.

It is run as a script and imports nothing of ours, so that it starts at once. It writes only inside the job's
folder, and ends, with all that it started, when its standard input closes: so also when its parent is killed.
"""

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, TextIO

Job = dict[str, Any]
STATISTICS = ("lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__")
BLOCK_WORK = 400_000
"""Gradients × parameters in a block of stanli's draws: about a second, and the same on every machine."""


def end_group(leader: int) -> None:
    """Kills a worker and all that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
    else:
        os.killpg(leader, signal.SIGKILL)


def _follow_parent(pipe: int, folder: Path) -> None:
    os.read(pipe, 1)
    shutil.rmtree(folder, ignore_errors=True)
    end_group(os.getpid())


def install(job: Job) -> None:
    from cmdstanpy.install_cmdstan import InstallationSettings, run_install

    # cmdstanpy.install_cmdstan would swallow the cause of a failure.
    run_install(InstallationSettings(version=job["version"], dir=job["into"], cores=job["cores"]))


def compile_program(job: Job) -> None:
    import cmdstanpy

    cmdstanpy.compile_stan_file(
        job["program"], cpp_options={"STAN_THREADS": "true"} if job["threads"] else None
    )


def sample_cmdstan(job: Job) -> None:
    import cmdstanpy
    import numpy as np

    model, nuts = cmdstanpy.CmdStanModel(exe_file=job["program"]), job["nuts"]
    for task in job["tasks"]:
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


def sample_stanli(job: Job) -> None:
    import stanli

    program = stanli.stan_to_mir(Path(job["program"]).read_text(encoding="utf-8"))
    for task in job["tasks"]:
        folder = Path(task["folder"])
        model = stanli.Model(mir=program, data=task["data"], threads_per_chain=job["nuts"]["threads"])
        with (folder / "draws.csv").open("w") as csv, (folder / "iterations").open("w", buffering=1) as log:
            _stanli_chain(model, task, job["nuts"], csv, log)


def _stanli_chain(model: Any, task: Job, nuts: Job, csv: TextIO, log: TextIO) -> None:
    """Writes the chain as CmdStan would. stanli gives draws only on returning, so they come in blocks."""
    import numpy as np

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
    start = model.unconstrain({name: given.get(name, trial[name][-1]) for name in names})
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
        start = model.unconstrain({name: fit[name][-1] for name in names})
        write(fit := run(start, samples=block, **adapted))
        left, steps = left - block, fit["n_leapfrog__"].mean()


def main(path: Path) -> None:
    # On Windows, importing NumPy hangs while a thread waits on standard input (numpy/numpy#24290).
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_follow_parent, args=(pipe, path.parent), daemon=True).start()
    logging.disable()
    job = json.loads(path.read_text(encoding="utf-8"))
    actions = {
        "install": install,
        "compile": compile_program,
        "cmdstan": sample_cmdstan,
        "stanli": sample_stanli,
    }
    try:
        actions[job["action"]](job)
    except Exception as error:
        path.with_suffix(".error").write_text(str(error) or repr(error), encoding="utf-8")
        sys.exit(1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
