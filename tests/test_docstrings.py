"""Every public name has a docstring in numpydoc form, whose example runs."""

import doctest
import importlib
import inspect
import re

import pytest

pytestmark = pytest.mark.fast

PACKAGES = ("data", "model", "model.stan", "dashboard")
NAMES = [(p, name) for p in PACKAGES for name in importlib.import_module(f"snplateau.{p}").__all__]


def public(package, name):
    """The thing, and the methods that a class of ours offers."""
    thing = getattr(importlib.import_module(f"snplateau.{package}"), name)
    members = vars(thing).items() if inspect.isclass(thing) else ()
    return [thing, *(member for n, member in members if n[0] != "_" and inspect.isfunction(member))]


def sections(thing):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize(("package", "name"), NAMES)
def test_each_argument_and_the_result_are_described(package, name):
    for thing in public(package, name):
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        found, signature = sections(thing), inspect.signature(thing)
        headings = re.findall(r"^(\S.*?)(?: : .*)?$", found.get("Parameters", ""), re.M)
        described = {word.lstrip("*\\") for heading in headings for word in heading.split(", ")}
        assert described >= set(signature.parameters) - {"self"}, thing
        assert "Returns" in found or signature.return_annotation in (None, "None"), thing


@pytest.mark.parametrize(("package", "name"), NAMES)
def test_the_example_runs(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for thing in public(package, name):
        example = doctest.DocTestParser().get_doctest(sections(thing)["Examples"], {}, name, None, None)
        result = doctest.DocTestRunner().run(example)
        assert result.attempted and not result.failed, thing
