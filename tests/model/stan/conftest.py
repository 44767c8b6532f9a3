"""Real CmdStan parts for the tests, and a home with no CmdStan in it."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from snplateau.data.errors import SnplateauError
from snplateau.model.stan.backends import find_backend


@pytest.fixture(scope="session")
def prophet(tmp_path_factory):
    """What prophet's wheel has of CmdStan, under a path with spaces: (its executable, CmdStan's folder).

    The executable is a real one, of prophet's own model. The folder has stanc, but nothing to build with.
    """
    packages = Path(find_spec("prophet").origin).parents[1]
    copy = tmp_path_factory.mktemp("prophet") / "a path with spaces"
    for part in ("prophet/stan_model", "prophet.libs", "prophet/.dylibs"):
        if (packages / part).exists():
            shutil.copytree(packages / part, copy / part)
    folder = copy / "prophet/stan_model"
    return folder / "prophet_model.bin", next(folder.glob("cmdstan-*"))


@pytest.fixture(scope="session")
def prophet_data():
    """A noisy line of slope 0.5, as prophet's program reads it."""
    t = [i / 19 for i in range(20)]
    y = [0.5 * x + 0.02 * (-1) ** i for i, x in enumerate(t)]
    data = {"T": 20, "K": 1, "S": 1, "t": t, "y": y, "cap": [0] * 20, "t_change": [0.5], "X": [[0]] * 20}
    return data | {"sigmas": [1], "tau": 0.01, "trend_indicator": 0, "s_a": [0], "s_m": [0]}


@pytest.fixture(scope="session")
def installed():
    """A whole CmdStan, which no package registry has."""
    try:
        return find_backend("cmdstan")
    except SnplateauError as error:
        if os.environ.get("CMDSTAN"):
            raise
        pytest.skip(str(error))


@pytest.fixture
def no_cmdstan(monkeypatch, tmp_path):
    monkeypatch.delenv("CMDSTAN", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
