import subprocess
import sys

import pytest

from snplateau.cli import COMMANDS

pytestmark = pytest.mark.fast


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example(run, command):
    result = run(command, "--help")
    assert result.exit_code == 0 and f"snplateau {command}" in result.stdout.partition("Example")[2]


def test_help_imports_nothing_heavy():
    script = "import sys, snplateau.cli as c; c.main(['--help'], standalone_mode=False); print(*sys.modules)"
    words = set(subprocess.check_output([sys.executable, "-c", script], text=True, encoding="utf-8").split())
    assert set(COMMANDS) <= words
    assert not words & {"numpy", "pandas", "xarray", "numba", "panel", "astropy", "pooch", "cmdstanpy"}


def test_a_mistyped_command_is_refused(run):
    result = run("fitt")
    assert result.exit_code == 2 and "fitt" in result.stderr
