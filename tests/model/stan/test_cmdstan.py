"""The code that drives CmdStan, and our programs under it. Most of these need CmdStan, which CI installs."""

import http.server
import json
import os
import shutil
import subprocess
import threading
from importlib.metadata import version
from pathlib import Path

import numpy as np
import psutil
import pytest
import reference
import stanli
from reference import EFFECTS_PRIORS
from stan_resuming import check_resuming

from snplateau.data.errors import SnplateauError
from snplateau.model import fit
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.stan.program import stan_data
from snplateau.model.piecewise.stan.starts import starting_values
from snplateau.model.stan import StanOptions
from snplateau.model.stan.backends import find_backend, runnable
from snplateau.model.stan.exchange import export_run, import_run
from snplateau.model.stan.nuts import Problem, StanRun
from snplateau.model.stan.options import Nuts
from snplateau.model.stan.output import StanChain
from snplateau.model.stan.program import source, vectorised

BANDS = (4900.0, 6241.0)
CURVES = reference.toy_curves(2, BANDS, cadence=20)
START = starting_values(CURVES, get_model("coupled", BANDS), 1, 0)[0]


@pytest.fixture(scope="module")
def installed():
    try:
        return find_backend("cmdstan")
    except SnplateauError as error:
        if os.environ.get("CMDSTAN"):
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def executable(installed, tmp_path_factory):
    """`coupled`, compiled, under a path with spaces."""
    folder = tmp_path_factory.mktemp("stan") / "a path with spaces"
    folder.mkdir()
    built = runnable(source("coupled"), installed, folder, tick=lambda: None)
    return Path(shutil.copy(built, folder / "our program"))


@pytest.fixture
def spaced(tmp_path):
    (folder := tmp_path / "my runs").mkdir()
    return folder


def test_cmdstan_samples_with_our_settings(executable, installed, spaced):
    assert installed.label.startswith("CmdStan 2.")
    assert installed.label.endswith(f"(cmdstanpy {version('cmdstanpy')})")
    run = StanRun([Problem(stan_data(CURVES), [START, START])], Nuts(150, 80, 5, 0.9), 5, spaced)
    run.sample(executable, installed, lambda: None)
    first, second = run.chains()
    assert run.iterations() == [230, 230]
    assert (first.n_warmup, first.n_draws, first.complete) == (150, 80, True)
    assert (first.settings["max_depth"], float(first.settings["delta"])) == ("5", 0.9)
    assert first.settings["seed"] != second.settings["seed"]
    assert first.shapes["Mp"] == (2, len(BANDS))
    assert first.values("accept_stat__", 150, 230).mean() > 0.7


def test_draws_arrive_live_and_a_cancel_ends_the_executable(executable, installed, spaced):
    run, running = StanRun([Problem(stan_data(CURVES), [START])], Nuts(10, 10**8, 5), 0, spaced), []

    def tick():
        running[:] = [p for p in psutil.Process().children(recursive=True) if p.name() == executable.name]
        return run.iterations()[0] > 10

    run.sample(executable, installed, tick)
    _, alive = psutil.wait_procs(running, timeout=1)
    assert len(running) == 1
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert run.chains()[0].n_draws > 0
    assert not run.chains()[0].complete


def test_a_saved_chain_goes_on_from_its_last_draw(executable, installed, spaced):
    check_resuming(executable, installed, spaced)


def test_cmdstans_own_complaint_is_passed_on(executable, installed, spaced):
    run = StanRun([Problem({}, [START])], Nuts(10, 10, 5), 0, spaced)
    with pytest.raises(SnplateauError, match=r"could not sample the program: .*variable does not exist"):
        run.sample(executable, installed, lambda: None)


def test_cmdstan_accepts_the_exported_command_line(executable, spaced):
    export_run(
        CURVES, spaced, "coupled", StanOptions(warmup=30, draws=20, max_depth=6, target_accept=0.95), seed=7
    )
    (spaced / "coupled").symlink_to(executable)
    subprocess.run(["sh", spaced / "run.sh", "3"], check=True, capture_output=True)
    chain, data = StanChain(spaced / "chain-3.csv").read(), next(spaced.glob("data-*.json"))
    assert (chain.n_warmup, chain.n_draws, chain.seconds is not None) == (30, 20, True)
    expected = {"id": "3", "seed": "7", "max_depth": "6", "init": "init-3.json", "file": data.name}
    assert {name: chain.settings[name] for name in expected} == expected
    assert subprocess.run(["sh", spaced / "run.sh", "5"], capture_output=True).returncode == 2


def test_a_cmdstan_that_cannot_build_is_named(installed, monkeypatch, spaced):
    (home := spaced / "half of CmdStan").mkdir()
    shutil.copy(installed.home / "makefile", home)
    (home / "bin").symlink_to(installed.home / "bin")
    monkeypatch.setenv("CMDSTAN", str(home))
    with pytest.raises(
        SnplateauError, match=r"half of CmdStan could not compile the program: .*--backend stanli"
    ):
        runnable(source("individual"), find_backend(), spaced, tick=lambda: None)


@pytest.mark.parametrize("name", EFFECTS_PRIORS)
def test_cmdstans_compiler_accepts_the_program_without_a_warning(name, installed, tmp_path):
    (tmp_path / "program.stan").write_text(source(name))
    done = subprocess.run(
        [installed.home / "bin/stanc", "program.stan"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_the_choice_of_backend(no_cmdstan, monkeypatch, tmp_path):
    assert not find_backend().compiled
    with pytest.raises(SnplateauError, match="install-cmdstan"):
        find_backend("cmdstan")
    home = tmp_path / ".cmdstan/cmdstan-2.30.1"
    (home / "bin").mkdir(parents=True)
    (home / "bin/stanc").touch()
    (home / "makefile").write_text("CMDSTAN_VERSION := 2.30.1\n")
    assert not find_backend().compiled
    assert "2.30.1 is too old" in find_backend().note
    (home / "makefile").write_text("CMDSTAN_VERSION := 2.38.0\n")
    assert find_backend().home == home
    assert not find_backend("stanli").compiled
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    with pytest.raises(SnplateauError, match="CMDSTAN is set to"):
        find_backend()


@pytest.mark.parametrize(
    ("built", "unbuilt", "chosen"),
    [
        ({"2.38.0": "2.38.0", "2.36.0-old": "2.36.0"}, {}, "2.38.0"),
        ({"2.38.0-old": "2.38.0", "2.38.0": "2.38.0"}, {}, "2.38.0"),
        ({"mine": "2.37.0", "yours": "2.100.0", "empty": ""}, {}, "yours"),
        ({"2.37.0": "2.37.0"}, {"2.38.0": "2.38.0"}, "2.37.0"),
        ({}, {"2.38.0": "2.38.0"}, None),
    ],
)
def test_the_newest_cmdstan_that_is_built_is_chosen(no_cmdstan, tmp_path, built, unbuilt, chosen):
    for name, release in (built | unbuilt).items():
        (home := tmp_path / f".cmdstan/cmdstan-{name}").mkdir(parents=True)
        (home / "makefile").write_text(f"CMDSTAN_VERSION := {release}\n")
        (home / "bin").mkdir()
        (home / "bin" / ("stanc" if name in built else "linux-stanc")).touch()
    assert find_backend().home == (chosen and tmp_path / f".cmdstan/cmdstan-{chosen}")
    assert "CMDSTAN" not in os.environ


def test_the_installer_fails_clearly_offline(run, monkeypatch, tmp_path):
    """A proxy on loopback that refuses everything stands for the missing network."""
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        for name in ("https_proxy", "HTTPS_PROXY"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{proxy.server_port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        result = run("install-cmdstan", "--dir", tmp_path / "stan")
        proxy.shutdown()
    assert result.exit_code == 1
    assert "CmdStan was not installed" in result.stderr.splitlines()[-1]
    assert "Cannot connect" in result.stderr.splitlines()[-1]
    assert list(tmp_path.glob("stan/*")) == []


@pytest.mark.parametrize("model", EFFECTS_PRIORS)
def test_installed_cmdstan_compiles_once_and_samples(model, installed, monkeypatch, spaced):
    monkeypatch.setattr("tempfile.tempdir", str(spaced))
    options, stages = StanOptions(backend="cmdstan", warmup=30, draws=10, max_depth=5), []
    arguments = {"model": model, "engine": "stan", "chains": 2, "individual": False, "stan": options}
    first = fit(CURVES, **arguments)
    again = fit(CURVES, **arguments, progress=lambda progress: stages.append(progress.stage))
    assert first.attrs["stan_backend"] == installed.label
    assert first["posterior"].equals(again["posterior"])
    assert stages
    assert not any("Compiling with" in stage for stage in stages)
    assert first["sample_stats"]["lp"].min() > first["warmup_sample_stats"]["lp"][:, 0].min()


def test_installed_cmdstan_runs_an_exported_folder_with_threads(installed, monkeypatch, spaced):
    monkeypatch.setenv("CMDSTAN", str(installed.home))
    export_run(CURVES, spaced, "coupled", StanOptions(warmup=30, draws=10, max_depth=5, threads=2), chains=2)
    for step in ("compile", "1", "2"):
        subprocess.run(["sh", spaced / "run.sh", step], check=True, capture_output=True)
    result = import_run([spaced], individual=False)
    assert installed.label.startswith(result.attrs["stan_backend"])
    assert json.loads(result.attrs["stan_settings"])["threads"] == 2

    program = stanli.Model(stan_code=vectorised(source("coupled")), data=stan_data(CURVES))
    chain = StanChain(spaced / "chain-1.csv").read()
    names = {name.split("[")[0] for name in program.constrained_names}
    points = [{name: chain.values(name, i, i + 1)[0] for name in names} for i in range(30, 40)]
    densities = [program.log_prob_grad(program.unconstrain(point))[0] for point in points]
    assert np.ptp(densities - chain.values("lp__", 30, 40)) < 0.01
