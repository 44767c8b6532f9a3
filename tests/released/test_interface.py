"""Every public name, argument, command, option and URL key of the first release, d7e4f9c, is still there.

test_files.py holds its CSV columns and JSON keys.
"""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode

import click
import pytest

from snplateau.cli import main
from snplateau.data import SnplateauError
from snplateau.model import load_fit, verdict
from snplateau.model.forecasting import Forecast

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_is_still_exported(name):
    package, _, attribute = name.partition(":")
    assert attribute in resolve_name(package).__all__ and resolve_name(name)


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_a_call_that_worked_still_binds_as_it_did(name):
    now, then = inspect.signature(resolve_name(name)).parameters, RELEASED["arguments"][name]
    for argument, (kind, default) in then.items():
        assert now[argument].kind.name == kind, argument
        assert default is None or repr(now[argument].default) == default, argument
    positional = [argument for argument, (kind, _) in then.items() if kind.startswith("POSITIONAL")]
    assert list(now)[: len(positional)] == positional
    assert all(p.default is not p.empty for argument, p in now.items() if argument not in then)


def test_results_keep_their_attributes(small_survey):
    results = {
        "Survey": small_survey,
        "Forecast": Forecast("", 0.0, None, None),
        "Verdict": verdict(load_fit(HERE / "coupled.nc")),
    }
    for kind, names in RELEASED["attributes"].items():
        assert set(names) <= set(dir(results[kind])), kind
    for table, columns in RELEASED["survey_columns"].items():
        assert list(getattr(small_survey, table))[: len(columns)] == columns


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_options(name):
    command = main.get_command(click.Context(main), name)
    now = {flag: p for p in command.params for flag in (*p.opts, *p.secondary_opts)}
    for flag, then in RELEASED["commands"][name].items():
        if not flag.startswith("-"):  # An argument's name is no part of the interface.
            continue
        option = now[flag]
        assert then["default"] is None or option.default == then["default"], flag
        assert set(then["choices"]) <= set(getattr(option.type, "choices", then["choices"])), flag
        assert option.is_flag == then["is_flag"] and option.multiple >= then["multiple"], flag
    required = {flag for flag, p in now.items() if p.required and flag.startswith("-")}
    assert required <= {flag for flag, then in RELEASED["commands"][name].items() if then["required"]}
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    assert len(arguments) >= sum(not flag.startswith("-") for flag in RELEASED["commands"][name])


@pytest.mark.parametrize("name", RELEASED["plots"])
def test_a_plot_keeps_its_options(name):
    plots = resolve_name("snplateau.dashboard.plots.catalogue:PLOTS")
    options = set(RELEASED["plots"][name])
    assert options - {"rival"} <= set(inspect.signature(plots[name]).parameters)
    if "rival" in options:  # Callers know it as compare=.
        with pytest.raises(SnplateauError, match=r"The options of the plot .* compare"):
            resolve_name("snplateau.dashboard:plot")(
                HERE / "coupled.nc", name, compare=HERE / "paper.nc", no=1
            )


# For a query, the keys that its view then reads.
URL_KEYS = {
    "view=curves": "bands layout scale time residuals draws",
    "view=population": "parameter percent plateau_above",
    "view=population&fit=paper&parameter=Mp": "recipe Mp_above",
    "view=traces&fit=coupled": "parameter posterior log",
    "view=joint&fit=coupled&y=Mp": "x y y_sn y_band log_x log_y posterior corner",
    "view=sample": "search sort page x y",
    "view=model": "prior parameter t1 tp t2 td alpha beta1 beta2 beta_dN beta_dC Mp Yb",
    "view=fit&source=simulation&model=coupled": "source n_sn survey model engine effort seed minutes name",
    "view=forecast&from=fit": "from others population day",
}


class Recording(dict):
    """A view's choices, which notes the keys that are asked of it."""

    def __init__(self, choices, asked):
        super().__init__(choices)
        self.asked = asked

    def __getitem__(self, key):
        self.asked.add(key)
        return super().__getitem__(key)

    def get(self, key, default=None):
        self.asked.add(key)
        return super().get(key, default)


def opened(query, folder):
    from snplateau.dashboard.app import Page
    from snplateau.dashboard.library import Library

    return Page(Library([HERE / "coupled.nc", HERE / "paper.nc"], folder), dict(parse_qsl(query)))


@pytest.mark.parametrize("query", URL_KEYS)
def test_a_view_still_reads_its_url_keys(query, tmp_path, monkeypatch):
    from snplateau.dashboard.selection import Selection

    asked, choices = set(), Selection.choices.fget
    monkeypatch.setattr(Selection, "choices", property(lambda self: Recording(choices(self), asked)))
    page = opened(query, tmp_path)
    page.close(None)
    assert page.selection.view == dict(parse_qsl(query))["view"]
    assert set(URL_KEYS[query].split()) <= asked, sorted(asked)


def test_the_forecast_of_a_file_still_reads_its_sn_and_band(tmp_path, monkeypatch):
    from snplateau.dashboard.selection import Selection
    from snplateau.dashboard.views.forecast.subject import Subject
    from snplateau.model.results.contents import light_curves

    asked, choices, from_file = set(), Selection.choices.fget, Subject.from_file

    def as_if_two_sne_were_read(self):
        self._names = ["SIM-001", "SIM-002"]
        from_file(self)
        self.curves = light_curves(load_fit(HERE / "coupled.nc")).take([0])

    monkeypatch.setattr(Selection, "choices", property(lambda self: Recording(choices(self), asked)))
    monkeypatch.setattr(Subject, "from_file", as_if_two_sne_were_read)
    opened("view=forecast&from=file", tmp_path).close(None)
    assert {"which", "in"} <= asked, sorted(asked)


def test_the_key_run_still_chooses_which_fit_to_watch(tmp_path, monkeypatch):
    from snplateau.dashboard.views.fit import view

    runs, watched = [SimpleNamespace(id="a"), SimpleNamespace(id="b")], []

    def show(self):
        self._runs = SimpleNamespace(all=runs)
        watched.append(self._watched())

    monkeypatch.setattr(view.FitView, "show", show)
    opened("view=fit&run=b", tmp_path).close(None)
    assert watched[0] is runs[1]


def test_the_keys_of_the_reading_options_are_still_read():
    from snplateau.dashboard.views.reading import reading_options

    texts = dict.fromkeys(
        ("objects", "sn", "types", "name", "flux_unit", "magsys", "encoding", "date_order"), "x"
    )
    texts |= dict.fromkeys(("redshift", "mwebv", "distmod", "zp", "limit_sigma"), "1")
    texts |= dict.fromkeys(("columns", "bands", "filters"), "a=b")
    assert set(reading_options({f"read_{name}": text for name, text in texts.items()})) == set(texts)


def test_the_keys_that_all_views_share_still_choose(tmp_path):
    query = {"fit": "paper", "sn": "SIM-002", "band": "ps1::g", "view": "traces", "compare": "coupled"}
    query["theme"] = "dark"
    chosen = opened(urlencode(query), tmp_path).selection
    found = chosen.fit_name, chosen.sn, chosen.band, chosen.view, chosen.compare, chosen.theme
    assert found == tuple(query.values()) and dict(parse_qsl(chosen.query())) == query
