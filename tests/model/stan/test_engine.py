"""The Stan engine, through stanli, which every installation has."""

import json
import signal
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest
import reference
import stanli
import xarray as xr
from reference import EFFECTS_PRIORS
from stan_resuming import check_resuming

from snplateau.data.errors import SnplateauError
from snplateau.model import fit, load_fit
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.piecewise.stan.program import stan_data
from snplateau.model.piecewise.stan.starts import starting_values
from snplateau.model.sampling.settings import Settings
from snplateau.model.stan import StanOptions
from snplateau.model.stan.backends import find_backend, runnable
from snplateau.model.stan.engine import sample
from snplateau.model.stan.program import source, vectorised

BANDS = (4900.0, 6241.0)
CURVES = reference.toy_curves(2, BANDS, cadence=20)
SHORT = {"backend": "stanli", "warmup": 12, "draws": 25, "max_depth": 3}
ENDLESS = {"backend": "stanli", "warmup": 10**6}
STATISTICS = {"lp", "step_size", "n_steps", "tree_depth", "diverging", "energy", "acceptance_rate"}


def short_fit(model="coupled", chains=1, **options):
    stan = StanOptions(**SHORT | options)
    return fit(CURVES, model=model, engine="stan", chains=chains, individual=False, stan=stan)


def sampled(options, report=None, **settings):
    model = get_model("coupled", BANDS)
    return sample(CURVES, model, Settings(**{"chains": 1} | settings), report, StanOptions(**options))


def workers(process):
    return [
        child
        for child in process.children(recursive=True)
        if "snplateau.model.sampling.processes" in child.cmdline()
    ]


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    """The file of a native fit under a prior."""

    @cache
    def of(model):
        path = tmp_path_factory.mktemp(model) / "native.nc"
        fit(CURVES, model=model, effort="quick", chains=2, individual=False, output=path)
        return path

    return of


@pytest.mark.parametrize("model", EFFECTS_PRIORS)
def test_a_start_from_a_fit_draws_that_fits_curves(model, native):
    start = starting_values(CURVES, get_model(model, BANDS), 2, 0, native(model))[1]
    program = stanli.Model(stan_code=vectorised(source(model)), data=stan_data(CURVES))
    still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-30, "max_depth": 1, "refresh": 0}
    written = program.sample(chains=1, samples=1, inits=program.unconstrain(start), **still)
    draw = load_fit(native(model))["posterior"].to_dataset().isel(chain=1, draw=-1)
    for name in PARAMETERS:
        np.testing.assert_allclose(written[name][0], draw[name], rtol=1e-4, err_msg=name)
    np.testing.assert_allclose(
        CURVES.constant["reference_mjd"] - written["delay"][0], draw["t0"], atol=1e-5, rtol=0
    )


def test_a_fit_of_another_prior_or_other_supernovae_cannot_start_one(native):
    with pytest.raises(SnplateauError, match="is a paper fit"):
        starting_values(CURVES, get_model("coupled", BANDS), 1, 0, native("paper"))
    with pytest.raises(SnplateauError, match="no draws of toy2"):
        starting_values(reference.toy_curves(3, BANDS), get_model("paper", BANDS), 1, 0, native("paper"))


@pytest.mark.parametrize("model", EFFECTS_PRIORS)
def test_the_fit_is_the_native_one_plus_nuts_statistics_and_can_start_from_it(model, native):
    result = short_fit(model, chains=2, init=native(model))
    ours, theirs = result["posterior"], load_fit(native(model))["posterior"]
    assert {n: (v.dims, v.shape[2:]) for n, v in ours.data_vars.items()} == {
        n: (v.dims, v.shape[2:]) for n, v in theirs.data_vars.items()
    }
    for group, length in (("sample_stats", 25), ("warmup_sample_stats", 12)):
        assert set(result[group].data_vars) == STATISTICS
        assert dict(result[group].sizes) == {"chain": 2, "draw": length}
    assert (result["sample_stats"]["step_size"].std("draw") < 1e-9).all()
    assert not np.array_equal(*result["sample_stats"]["lp"].values)
    assert result.attrs["stan_backend"].startswith("stanli 0.24")
    assert result.attrs["stan_program"] == source(model)
    assert result.attrs["stan_init"] == "native.nc"
    assert "not from dispersed points" in result.attrs["notes"]
    assert "hit the depth limit of 3" in result.attrs["notes"]


def test_the_command_fits_real_supernovae_with_no_cmdstan(run, shared, no_cmdstan, tmp_path):
    chosen = ("--sn", "PS1-10zu", "--sn", "PS1-12bku", "--effort", "quick", "--chains", 2)
    nuts = (
        "--model",
        "coupled",
        "--engine",
        "stan",
        "--warmup",
        10,
        "--draws",
        8,
        "--max-depth",
        2,
        "--target-accept",
        0.9,
    )
    result = run("fit", shared / "data/ps1", *chosen, *nuts, "-o", tmp_path / "stan.nc")
    assert result.exit_code == 0, result.output
    assert "with stanli 0.24" in result.stderr
    assert " left" in result.stderr
    assert "Not converged" in result.stdout
    made = load_fit(tmp_path / "stan.nc")
    settings = json.loads(made.attrs["stan_settings"])
    assert settings == {"warmup": 10, "draws": 8, "max_depth": 2, "target_accept": 0.9, "threads": 1}
    assert made["sample_stats"]["tree_depth"].max() == 2
    assert "posterior_individual" in made.children


def test_the_seed_decides_the_draws():
    first, again, other = (sampled(SHORT, seed=seed).groups["posterior"] for seed in (3, 3, 4))
    xr.testing.assert_identical(first, again)
    assert not first.equals(other)


def test_an_edited_program_runs_and_its_new_parameter_is_kept(tmp_path):
    code = source("coupled").replace("\nparameters {", "\nparameters {\n  real<lower=5, upper=6> mine;")
    (tmp_path / "my copy.stan").write_text(code)
    result = short_fit(stan_file=tmp_path / "my copy.stan")
    assert ((result["posterior"]["mine"] > 5) & (result["posterior"]["mine"] < 6)).all()
    assert (result.attrs["stan_file"], result.attrs["stan_program"]) == ("my copy.stan", code)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("parameters {\n  real x\n}\n", r"[Ss]yntax error.*line \d"),
        ("parameters { real x; } model { x ~ normal(y, 1); }", r"[Ss]emantic error.*y.* not in scope"),
        ("parameters { real x; } model { x ~ std_normal(); }", "output has no t1"),
        ("data { real mine; } parameters { real x; } model { x ~ normal(mine, 1); }", "mine"),
    ],
)
def test_a_broken_program_gives_one_sentence(tmp_path, code, cause):
    (tmp_path / "broken.stan").write_text(code)
    with pytest.raises(SnplateauError, match=cause) as raised:
        sampled(SHORT | {"stan_file": tmp_path / "broken.stan"})
    assert "\n" not in str(raised.value)


def test_progress_has_an_estimate_then_growing_traces_and_cancels_cleanly():
    reports, running = [], []

    def report(progress):
        reports.append(progress)
        running[:] = workers(psutil.Process())
        if len({p.traces.sizes["draw"] for p in reports if p.traces is not None}) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sampled(SHORT | {"draws": 10**6}, report)
    assert reports[0].fraction == 0 < reports[-1].fraction
    assert reports[0].seconds_left > 100
    assert reports[-1].traces.attrs["warmup"] == 12
    assert {"lp", "Mp_band"} <= set(reports[-1].traces)
    assert [process.is_running() for process in running] == [False]


def test_a_time_cap_keeps_the_draws_so_far():
    def report(progress):
        if progress.traces is not None and progress.traces.sizes["draw"] > 20:
            patch.setattr(time, "monotonic", lambda real=time.monotonic: real() + 1000)

    with pytest.MonkeyPatch.context() as patch:
        draws = sampled(SHORT | {"draws": 10**6}, report, max_seconds=999)
    kept = draws.groups["posterior"].sizes["draw"]
    assert f"The time cap left 1 of 1 chains with {kept} of 1000000 draws." in draws.attrs["notes"]
    with pytest.raises(SnplateauError, match="before Stan had finished its warm-up"):
        sampled(ENDLESS, max_seconds=0.01)


def test_a_saved_chain_goes_on_from_its_last_draw(tmp_path):
    backend = find_backend("stanli")
    check_resuming(runnable(source("coupled"), backend, tmp_path, tick=lambda: None), backend, tmp_path)


def test_no_process_or_file_outlives_a_killed_fit(tmp_path):
    script = (
        f"import sys, tempfile; tempfile.tempdir = {str(tmp_path)!r}\n"
        f"sys.path[:0] = {[str(Path(__file__).parent), str(Path(reference.__file__).parent)]}\n"
        "import test_engine as t; t.sampled(t.ENDLESS, lambda p: p.fraction and print(flush=True), chains=2)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        try:
            parent.stdout.readline()
            running = workers(psutil.Process(parent.pid))
        finally:
            parent.send_signal(signal.SIGKILL)
    _, alive = psutil.wait_procs(running, timeout=2)
    assert len(running) == 2
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert list(tmp_path.iterdir()) == []


def test_a_script_needs_no_main_guard_and_may_fit_inside_a_pool(tmp_path):
    (script := tmp_path / "mine.py").write_text(
        f"import sys; sys.path[:0] = {[str(Path(__file__).parent), str(Path(reference.__file__).parent)]}\n"
        "import multiprocessing, test_engine as t\n"
        "multiprocessing.current_process().daemon = True  # As in a pool's worker, or Dask's.\n"
        "print('began', t.sampled(t.SHORT).groups['posterior'].sizes['draw'])"
    )
    (tmp_path / "psutil.py").write_text("raise SystemExit('A file in the working folder was imported.')")
    done = subprocess.run([sys.executable, "-P", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("began 25\n", 0), done.stderr


@pytest.mark.parametrize(
    ("options", "settings", "cause"),
    [
        ({"backend": "pystan"}, {}, "backend must be auto, cmdstan or stanli"),
        ({"draws": 3}, {}, "draws must be a whole number, 4 or more"),
        ({"target_accept": 1.0}, {}, "between 0 and 1"),
        ({"init": "nowhere.nc"}, {}, "no file nowhere.nc"),
        ({}, {"client": object()}, "export-stan"),
    ],
)
def test_what_cannot_be_done_is_refused(options, settings, cause):
    with pytest.raises(SnplateauError, match=cause):
        sampled(SHORT | options, **settings)


def test_the_limit_on_sweeps_stops_the_individual_fits_but_not_stan(monkeypatch):
    monkeypatch.setattr("snplateau.model.curves.model.Model.work_limit", 600)
    result = fit(CURVES, engine="stan", chains=1, stan=StanOptions(**SHORT), model="coupled")
    assert result["posterior"].sizes["draw"] == SHORT["draws"]
    assert "limit on sweeps" in result.attrs["notes"]
