"""Fixtures for every test: real data, private user folders, and one small survey with its fit."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parents[1]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Compiled kernels outlive a test run; everything else in the user's folders is private to it.
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".numba_cache"))
os.environ.setdefault("PLAYWRIGHT_BROWSERS_PATH", str(ROOT / ".browser_cache"))


@pytest.fixture(scope="session", autouse=True)
def private_user_folders(tmp_path_factory):
    home = tmp_path_factory.mktemp("user")
    with pytest.MonkeyPatch.context() as patch:
        for kind in ("CACHE", "DATA", "CONFIG", "STATE"):
            patch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
        yield home


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        reason = "needs the real data in ../shared, which is not part of the project"
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def small_survey():
    """Eight simulated SNe in grizy, with their true values."""
    from snplateau.model import simulate

    return simulate(8, seed=1, population="ps1")


@pytest.fixture(scope="session")
def small_fit(small_survey):
    """A quick `coupled` fit of `small_survey`, with the individual fits. Copy it before changing it."""
    from snplateau.model import fit

    return fit(small_survey, effort="quick", seed=1, model="coupled")


@pytest.fixture(scope="session")
def small_fit_path(small_fit, tmp_path_factory):
    from snplateau.model import save_fit

    path = tmp_path_factory.mktemp("fit") / "small.nc"
    save_fit(small_fit, path)
    return path


@pytest.fixture(scope="session")
def example_fit():
    """The shipped example, which costs no sampling. Copy it before changing it."""
    from snplateau.model import example_path, load_fit

    return load_fit(example_path("coupled"))


@pytest.fixture
def run():
    """Runs ``snplateau ARGS...`` in this process, and lets an unexpected exception through."""
    from click.testing import CliRunner

    from snplateau.cli import main

    return lambda *args: CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)
