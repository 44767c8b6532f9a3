"""The options of every command that reads photometry."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from snplateau.cli.options import flags, given
from snplateau.data.options import Options

if TYPE_CHECKING:
    from snplateau.data import Survey

reading_options = flags(Options)


def reading_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `read_survey` that the user gave, out of all of a command's options."""
    return given(Options, options)


def read_from_options(paths: Sequence[Any], options: Mapping[str, Any]) -> "Survey":
    from snplateau.data import read_survey

    return read_survey(paths, **reading_arguments(options))
