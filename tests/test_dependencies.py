"""What pyproject.toml declares is what the source uses."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
REQUIREMENTS = [
    *PROJECT["dependencies"],
    *(x for extra in ("cluster", "sncosmo") for x in PROJECT["optional-dependencies"][extra]),
]


def used():
    """Packages that are imported, looked up for their files, or named as xarray's engine."""
    for folder in ("cli", "dashboard", "data", "model"):
        for path in (ROOT / folder).rglob("*.py"):
            source = path.read_text("utf-8")
            yield from re.findall(r'(?:find_spec|_packaged)\("(\w+)"', source)
            yield from re.findall(r'engine="(\w*netcdf\w*)"', source)
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module.partition(".")[0]


def test_every_dependency_is_used_and_every_import_declared():
    declared = {re.match(r"(?:astro-)?(\w+)", requirement)[1] for requirement in REQUIREMENTS}
    assert set(used()) - sys.stdlib_module_names - {"snplateau"} == declared


def test_every_dependency_has_a_lower_bound():
    assert [requirement for requirement in REQUIREMENTS if not re.search(r"[>=]=\d", requirement)] == []


def test_a_package_whose_private_names_are_used_has_an_upper_bound():
    """Bokeh's sockets, the ``extension._loaded`` of Panel and HoloViews, and Numba's ``_nrt`` and cache."""
    bounded = {re.match(r"\w+", each)[0] for each in REQUIREMENTS if re.fullmatch(r"[^;]*<\d[^;]*", each)}
    assert {"bokeh", "holoviews", "numba", "panel"} <= bounded


def test_importing_the_packages_loads_nothing_heavy():
    script = "import sys, snplateau.data, snplateau.model, snplateau.dashboard; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "snplateau.dashboard" in loaded and not {"numpy", "pandas", "panel", "numba"} & set(loaded)
