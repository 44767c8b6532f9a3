"""The manual is true: its commands parse, its examples run, and what it points to exists."""

import importlib
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import matplotlib.pyplot as plt
import pytest

from snplateau.cli import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTES = [ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"]
BLOCK = re.compile(r"^(<!-- not run: .* -->\n)?```(\S*).*\n((?s:.*?))^```", re.M)
RUN_ELSEWHERE = ("stan.md", "dashboard.md")  # By test_exchange.py and test_notebook.py.
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def check_commands(text):
    for line in re.findall(r"^\s*snplateau ([a-z].*)", text.replace("\\\n", " "), re.M):
        name, *arguments = shlex.split(re.split(r"\s{2,}(?=[a-z])| [>|&]", line)[0], comments=True)
        command = main.get_command(click.Context(main), name)
        assert command, line
        command.make_context(name, arguments)


@each_page
def test_every_command_shown_has_those_options(page):
    text = page.read_text("utf-8")
    check_commands("\n".join(code for _, language, code in BLOCK.findall(text) if language != "python"))
    assert set(re.findall(r"`snplateau ([a-z][a-z-]+)", text)) <= set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_have_those_options(name):
    examples = main.get_command(click.Context(main), name).epilog
    assert "snplateau" in examples
    check_commands(examples)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(language, code) for skip, language, code in blocks if not skip and language in ("sh", "python")]


@pytest.mark.parametrize(
    "page", [x for x in PAGES if examples(x) and x.name not in RUN_ELSEWHERE], ids=lambda page: page.name
)
def test_the_examples_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    namespace = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, namespace)
            continue
        for line in code.splitlines():
            if line.startswith("snplateau ") and ">" not in line:
                result = run(*shlex.split(line, comments=True)[1:])
                assert result.exit_code == 0 and result.stdout, f"{line}\n{result.output}"
            else:
                subprocess.run(line, shell=True, check=True)


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    namespace = {}
    for cell in json.loads((ROOT / "docs/tasks/tonight.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)
    plt.close("all")
    assert (namespace["low"] < namespace["high"]).all() and len(namespace["points"])


def test_the_site_has_every_page():
    trees = re.findall(r"```{toctree}(.*?)```", (ROOT / "docs/index.md").read_text("utf-8"), re.S)
    listed = set("".join(trees).split())
    pages = {page.relative_to(ROOT / "docs").with_suffix("").as_posix() for page in PAGES[1:]}
    assert pages - listed == {"index"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *NOTES], ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text)):
        path = page.parent / (target or page.name)
        assert path.exists() and (not anchor or anchor in anchors(path)), f"{target}#{anchor}"
    for path in re.findall(
        r"(?<=[` ])((?:benchmarks|cli|dashboard|data|model|tests)/[\w/]+(?:\.py|/))[` \n]", text
    ):
        assert (ROOT / path).exists(), path


def test_the_manual_is_short():
    assert sum(len(page.read_text("utf-8").split()) for page in (*PAGES, NOTES[0])) <= 22_000


def test_the_readme_lists_every_page():
    assert all(f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


@pytest.mark.parametrize("package", ["data", "model", "model.stan", "dashboard", "cli"])
def test_every_public_name_is_documented(package):
    module, page = importlib.import_module(f"snplateau.{package}"), (ROOT / "docs/api.md").read_text("utf-8")
    for name in module.__all__:
        assert f"`{name}`" in page and getattr(module, name).__doc__, name
