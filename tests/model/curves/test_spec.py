"""The model that a file carries: it comes back whole, and a bad one is refused in a sentence."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snplateau.data import SnplateauError
from snplateau.model import load_fit, save_fit
from snplateau.model.curves import spec
from snplateau.model.curves.model import get_model
from snplateau.model.curves.noise import IndependentNoise
from snplateau.model.io.populations import load_population
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import Effect
from snplateau.model.registry import PRIORS
from snplateau.model.results.contents import model_of

pytestmark = pytest.mark.fast

BANDS = [4400.0, 6241.0, 7000.0]
COUPLED = get_model("coupled", BANDS)
TEXT = spec.dumps(COUPLED)


def in_full(thing):
    with np.printoptions(legacy="1.25", floatmode="unique"):
        return repr(thing)


@pytest.mark.parametrize("name", PRIORS)
def test_every_model_comes_back_as_it_was(name):
    model = get_model(name, BANDS)
    for each in filter(None, [model, model.individual()]):
        back = spec.loads(spec.dumps(each))
        assert type(back) is type(each) and in_full(back) == in_full(each)


def test_a_stored_prior_serves_other_bands_as_todays_does():
    other = [3600.0, 5500.0, 8690.0, 9000.0]
    assert in_full(spec.loads(TEXT).in_bands(other).effects) == in_full(get_model("coupled", other).effects)


def test_a_fit_and_its_population_carry_their_models(small_fit_path):
    fit = load_fit(small_fit_path)
    assert json.loads(fit.attrs["model_spec"])["prior"]["noise"]["floor"] == 0.05
    assert json.loads(fit.attrs["model_spec_individual"])["prior"]["name"] == "individual"
    assert load_population(fit).to_tree().attrs["model_spec"] == fit.attrs["model_spec"]


def edited(*path, to):
    """With a checksum that fits, as from a writer who means it."""
    whole = json.loads(TEXT)
    part = whole
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = to
    return json.dumps(whole | {"sha256": spec._checksum(whole["prior"])})


DAMAGED, UNKNOWN = "has a damaged description of its model", "that this snplateau does not know"
BAD = {
    "cut short": (TEXT[:-200], DAMAGED),
    "one digit changed": (TEXT.replace('"floor": 0.05', '"floor": 0.06'), DAMAGED),
    "not JSON": ("cos\nsystem\n(S'touch ran'\ntR.", DAMAGED),
    "a number": (7, DAMAGED),
    "nested without end": ("[" * 100_000, DAMAGED),
    "code for a number": (edited("prior", "noise", "floor", to="open('ran', 'w')"), DAMAGED),
    "a path for a name": (edited("prior", "name", to="../ran"), DAMAGED),
    "a table too short": (edited("prior", "knots", to=[4900.0]), DAMAGED),
    "an undefined hyperparameter": (edited("prior", "hyper_table", to=[]), DAMAGED),
    "an unknown family": (edited("prior", "effect_table", 0, "family", to="__class__"), DAMAGED),
    "an unknown field": (edited("prior", "noise", "colour", to=1.0), DAMAGED),
    "an unknown curve": (edited("prior", "curve", "kind", to="spline"), f"a curve {UNKNOWN}, 'spline'"),
    "a module for a kind": (edited("prior", "kind", to="tabnanny:check"), f"a kind of model {UNKNOWN}"),
    "a later form": (edited("spec_version", to=spec.SPEC_VERSION + 1), "upgrade snplateau"),
}


@pytest.fixture(scope="module")
def tiny():
    return load_fit(Path(__file__).parents[2] / "released" / "individual.nc")


@pytest.mark.parametrize("case", BAD)
def test_a_bad_model_gets_one_sentence_and_is_never_run(case, tiny, run, tmp_path, monkeypatch):
    text, cause = BAD[case]
    monkeypatch.chdir(tmp_path)
    fit = tiny.copy()
    fit.attrs = fit.attrs | {"model_spec": text}
    save_fit(fit, "bad.nc")
    for command in (["summary", "bad.nc"], ["simulate", "--population", "bad.nc", "-o", "ran"]):
        result = run(*command)
        assert result.exit_code == 1 and cause in result.stderr
        assert result.stderr.startswith("Error: bad.nc has ") and result.stderr.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["bad.nc"] and "tabnanny" not in sys.modules


def test_a_file_with_only_the_name_of_a_later_model_is_refused(tiny):
    fit = tiny.copy()
    fit.attrs = fit.attrs | {"model": "later"}
    with pytest.raises(SnplateauError, match="no description of its model, 'later'"):
        model_of(fit)


def paths(data, above=()):
    entries = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, value in entries:
        yield (*above, key)
        yield from paths(value, (*above, key))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@given(st.sampled_from(list(paths(json.loads(TEXT)["prior"], ("prior",)))), JSON)
def test_any_edit_gives_a_model_or_that_sentence(path, value):
    try:
        model = spec.loads(edited(*path, to=value))
    except spec.SpecError as error:
        assert "\n" not in str(error)
    else:
        assert len(model.effects) == len(COUPLED.effects)


def test_a_model_that_could_not_be_read_back_is_not_written():
    class Mine(IndependentNoise):
        pass

    with pytest.raises(SnplateauError, match="Mine cannot be stored"):
        spec.dumps(replace(COUPLED, noise=Mine(fraction="scatter_fraction")))


@pytest.mark.parametrize(
    "second",
    [
        Effect("beta2", "sn", Family.NORMAL, width=0.1),
        Effect("Mp", "curve", Family.FIXED, base=1.0),
        Effect("delay", "sn", Family.STUDENT, during_season=True),
        Effect("td", "sn", Family.NORMAL, during_season=False),
    ],
)
def test_two_effects_on_one_parameter_at_one_level_are_refused(second):
    with pytest.raises(SnplateauError, match=f"two effects on {second.parameter}"):
        replace(COUPLED, effect_table=(*COUPLED.effect_table, second))


def test_the_two_kinds_of_supernova_cannot_have_different_families():
    *others, last = COUPLED.effect_table
    with pytest.raises(SnplateauError, match="two effects on delay"):
        replace(COUPLED, effect_table=(*others, replace(last, family=Family.NORMAL)))
    assert np.sum([effect.parameter == "delay" for effect in COUPLED.effects]) == 2
