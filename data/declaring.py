"""An option is declared once, as a field of a dataclass.

The command's flag (cli/options.py), the page's field (dashboard/views/forms.py), and the Python call's
signature and docstring (`takes`) are all made from that declaration. So is the check of its value.
"""

import inspect
import numbers
import textwrap
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeVar

from snplateau.data.errors import SnplateauError

Function = TypeVar("Function", bound=Callable[..., Any])
Subclass = TypeVar("Subclass", bound="Declared")
Kind = Literal["text", "file", "number", "whole", "switch", "choice", "names", "pairs", "object"]

_PYTHON_TYPES = {
    "text": "str",
    "file": "path",
    "number": "float",
    "whole": "int",
    "switch": "bool",
    "names": "iterable of str",
    "pairs": "mapping",
}


@dataclass(frozen=True)
class Option:
    """One thing that a user can set. An option of the ``kind`` "object" exists in Python alone."""

    kind: Kind
    help: str
    group: str = ""
    """Its heading in the command's help."""
    label: str = ""
    """Its name on the page. An option with none is not on the page."""
    example: str = ""
    """What the page's empty field shows."""
    metavar: str = ""
    flag: str = ""
    """By default its name, with dashes."""
    choices: Collection[str] = ()
    """The values of a choice. As a mapping, it also gives the page's word for each."""
    within: tuple[float, float] | None = None
    """The least and the greatest number."""
    python_type: str = ""
    """For the docstring, where Python takes more than the kind says."""
    name: str = ""
    default: Any = None

    def check(self, value: Any) -> None:
        if self.kind == "choice" and str(value).lower() not in map(str.lower, self.choices):
            *first, last = self.choices
            raise SnplateauError(f"{self.flag} must be {', '.join(first)} or {last}, not {value!r}.")
        if self.within is None:
            return
        (least, most), whole = self.within, self.kind == "whole"
        if not isinstance(value, numbers.Integral if whole else numbers.Real) or not least <= value <= most:  # type: ignore[operator]
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            span = f"{least:g} or more" if most == float("inf") else f"from {least:g} to {most:g}"
            raise SnplateauError(f"{self.flag} must be {'a whole number, ' * whole}{span}, not {shown}.")

    def described(self) -> str:
        """Its entry in a numpydoc section of parameters."""
        choices = "{" + ", ".join(f'"{choice}"' for choice in self.choices) + "}"
        text = textwrap.indent(textwrap.fill(self.help, 100), "    ")
        return f"{self.name} : {self.python_type or _PYTHON_TYPES.get(self.kind, choices)}, optional\n{text}"


def option(kind: Kind, text: str, default: Any = None, **details: Any) -> Any:
    """A field of a `Declared` dataclass. ``text`` is its help; ``details`` are `Option`'s other fields."""
    metadata = {"option": Option(kind, text, default=default, **details)}
    if kind == "pairs":
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Declared:
    """Options and their values, which are checked. None means that an option was not given."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        declared = {each.name: each.metadata["option"] for each in fields(cls)}
        return {
            name: replace(each, name=name, flag=each.flag or "--" + name.replace("_", "-"))
            for name, each in declared.items()
        }

    @classmethod
    def in_order_of_need(cls) -> list[Option]:
        """Those in no group, which most people need, come first."""
        return sorted(cls.options().values(), key=lambda each: (each.kind == "object", bool(each.group)))

    def __post_init__(self) -> None:
        for name, each in self.options().items():
            if (value := getattr(self, name)) is not None:
                each.check(value)
                if each.kind == "choice":  # In the declared spelling, whatever its case.
                    spelt = next(choice for choice in each.choices if choice.lower() == value.lower())
                    object.__setattr__(self, name, spelt)
            elif each.kind == "pairs":
                object.__setattr__(self, name, {})


def takes(declared: type[Declared]) -> Callable[[Function], Function]:
    """For a function of ``**options``: lists them in its signature, and at ``{options}`` in its docstring."""

    def decorate(function: Function) -> Function:
        own, options = inspect.signature(function), declared.in_order_of_need()
        added = [
            inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default)
            for each in options
        ]
        function.__signature__ = own.replace(parameters=[*list(own.parameters.values())[:-1], *added])  # type: ignore[attr-defined]
        function.__doc__ = _with_options(function.__doc__, declared)
        return function

    return decorate


def documented(declared: type[Subclass]) -> type[Subclass]:
    """For a public class of options: lists them at ``{options}`` in its docstring."""
    declared.__doc__ = _with_options(declared.__doc__, declared)
    return declared


def _with_options(docstring: str | None, declared: type[Declared]) -> str:
    described = "\n".join(each.described() for each in declared.in_order_of_need())
    return inspect.cleandoc(docstring or "").replace("{options}", described)
