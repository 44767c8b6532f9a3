"""An option is declared once, and the command, the Python call and the page's form all have it."""

import inspect

import pytest

from snplateau.cli.classify import classify as classify_command
from snplateau.cli.fit import fit as fit_command
from snplateau.data import SnplateauError, read_survey
from snplateau.data.options import Options
from snplateau.model import classify, fit
from snplateau.model.classes.options import ClassifyOptions
from snplateau.model.fitting.options import FitOptions
from snplateau.model.stan import StanOptions

pytestmark = pytest.mark.fast


@pytest.mark.parametrize(
    ("declared", "call", "command"),
    [
        (FitOptions, fit, fit_command),
        (Options, read_survey, fit_command),
        (StanOptions, StanOptions, fit_command),
        (ClassifyOptions, classify, classify_command),
    ],
)
def test_the_command_and_the_call_have_every_option(declared, call, command):
    flags = {parameter.opts[-1] for parameter in command.params}
    for name, option in declared.options().items():
        assert inspect.signature(call).parameters[name].kind is inspect.Parameter.KEYWORD_ONLY
        assert f"\n{name} : " in call.__doc__
        assert option.kind == "object" or option.flag in flags


def test_the_help_starts_with_the_few_options_that_most_people_need(run):
    first, *others = run("fit", "--help").stdout.partition("Options:")[2].split("\n\n")
    assert [word for word in first.split() if word.startswith("--")] == [
        "--output", "--effort", "--model", "--population", "--objects", "--redshift", "--help"
    ]  # fmt: skip
    assert {"Choosing supernovae:", "Sampling:", "Stan:"} <= {group.splitlines()[0] for group in others}


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        (["--chains", "0"], {"chains": 0}),
        (["--max-minutes", "-1"], {"max_minutes": -1.0}),
        (["--sed", "x.dat", "--no-kcorrect"], {"sed": "x.dat", "kcorrect": False}),
    ],
)
def test_a_wrong_value_gets_the_same_sentence_before_any_file_is_read(run, tmp_path, flags, arguments):
    with pytest.raises(SnplateauError) as refusal:
        fit("absent.csv", **arguments)
    assert "absent" not in str(refusal.value)
    assert str(refusal.value) in run("fit", "absent.csv", "-o", tmp_path / "fit.nc", *flags).stderr


def test_a_choice_may_be_typed_in_any_case():
    assert FitOptions(effort="Quick", engine="STAN").engine == "stan"
