"""Flags made from the declared options, and a command whose help sorts them into groups."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from snplateau.data.declaring import Declared, Option

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
"""Click is not to judge it: the code that opens it has the clearer message."""
_METAVARS = {"file": "FILE", "whole": "N", "number": "X", "text": "NAME", "names": "NAME"}


class _Flag(click.Option):
    def __init__(self, *args: Any, group: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.group = group


class _Choice(click.Choice):
    """Keeps a registry and not a copy of its names, so that what is added later can be chosen too."""

    def __init__(self, choices: Iterable[str]) -> None:
        super().__init__((), case_sensitive=False)
        self.choices = choices  # type: ignore[assignment]


class GroupedCommand(click.Command):
    """Its help lists the options that are in no group first: they are those that most people need."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", ""), []).append(record)
        for title, records in sorted(groups.items()):
            with formatter.section(title or "Options"):
                formatter.write_dl(records)


def flags(declared: type[Declared], *names: str) -> Callable[[Command], Command]:
    """Gives a command these of the ``declared`` options, or all of them. It takes them as ``**options``."""

    def decorate(command: Command) -> Command:
        for each in reversed(declared.options().values()):
            if each.kind != "object" and (each.name in names or not names):
                command = flag(each)(command)
        return command

    return decorate


def flag(option: Option) -> Callable[[Command], Command]:
    spelling, repeatable = option.flag, option.kind in ("names", "pairs")
    if option.kind == "switch" and option.default is not False:
        spelling += f"/--no-{option.flag[2:]}"
    types = {"number": float, "whole": int, "choice": _Choice(option.choices)}
    return click.option(
        spelling,
        option.name,
        cls=_Flag,
        group=option.group,
        default=None,
        is_flag=option.kind == "switch" or None,
        type=types.get(option.kind),
        multiple=repeatable,
        callback=_pairs if option.kind == "pairs" else None,
        metavar=option.metavar or _METAVARS.get(option.kind),
        help=option.help + " Repeatable." * repeatable,
    )


def given(declared: type[Declared], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the ``declared`` options that the user typed, out of all of a command's."""
    source = click.get_current_context().get_parameter_source
    flagged = (name for name, each in declared.options().items() if each.kind != "object")
    return {name: options[name] for name in flagged if source(name) is ParameterSource.COMMANDLINE}


def _pairs(_context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    if not all(left.strip() and right.strip() for left, _, right in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return {left.strip(): right.strip() for left, _, right in pairs}
