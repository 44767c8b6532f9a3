"""The page's fields, made from the declared options of the reader and of a fit."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph
from snplateau.data.declaring import Declared, Option
from snplateau.data.errors import SnplateauError
from snplateau.data.options import Options
from snplateau.model.fitting.options import FitOptions


@dataclass(frozen=True)
class Form:
    """The ``declared`` options that have a label. A field's key in the page is ``prefix`` and its name."""

    declared: type[Declared]
    prefix: str = ""

    @property
    def fields(self) -> dict[str, Option]:
        return {name: each for name, each in self.declared.options().items() if each.label}

    def add(self, controls: Controls, names: Iterable[str], files: Sequence[str] = ()) -> None:
        """Puts these fields among the controls. A file is chosen from the uploaded ``files``, if any."""
        for field in map(self.fields.__getitem__, names):
            key, blank = self.prefix + field.name, {"": field.example or "none"}
            if field.kind == "switch":
                controls.switch(key, field.label, True)
            elif field.kind == "choice" and field.example:
                controls.menu(key, field.label, blank | _worded(field))
            elif field.kind == "choice":
                controls.buttons(key, field.label, _worded(field))
            elif field.kind != "file":
                controls.text(key, field.label, field.example)
            elif files:
                controls.menu(key, field.label, blank | {file: file for file in files})

    def read(self, choices: Mapping[str, str], names: Iterable[str] | None = None) -> dict[str, Any]:
        """The arguments that these fields give, or that all do."""
        typed = {name: choices.get(self.prefix + name, "").strip() for name in names or self.fields}
        given = {name: _parsed(self.fields[name], text) for name, text in typed.items() if text}
        self.declared(**given)
        return given

    def in_words(self, typed: Mapping[str, str]) -> str:
        return "; ".join(
            f"{self.fields[key.removeprefix(self.prefix)].label} {text}" for key, text in typed.items()
        )


READING, FITTING = Form(Options, "read_"), Form(FitOptions)


def _worded(field: Option) -> dict[str, str]:
    choices = field.choices
    return dict(choices) if isinstance(choices, dict) else {choice: choice for choice in choices}


def _parsed(field: Option, text: str) -> Any:
    names = [name.strip() for name in text.split(",") if name.strip()]
    match field.kind:
        case "number":
            return _number(text, field.label)
        case "whole":
            return whole_number(text, field.label, int(field.within[0]) if field.within else 0)
        case "switch":
            return text != "0"
        case "names":
            return names
        case "pairs":
            pairs = [(left.strip(), right.strip()) for left, _, right in (n.partition("=") for n in names)]
            if not all(map(all, pairs)):
                raise SnplateauError(f"Write “{field.label}” as pairs such as a=b, with commas between them.")
            return dict(pairs)
    return text


def _number(text: str, label: str) -> float:
    try:
        value = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise SnplateauError(f"“{label}” must be a number, not {text!r}.")
    return value


def whole_number(text: str, label: str, least: int, most: int = 2**31 - 1) -> int:
    if not (re.fullmatch("[0-9]{1,12}", text) and least <= int(text) <= most):
        raise SnplateauError(f"“{label}” must be a whole number from {least} to {most:,}, not {text!r}.")
    return int(text)


_LABELS = {
    flag: words
    for field in (*READING.fields.values(), *FITTING.fields.values())
    for flag, words in (
        (field.flag, f"“{field.label}”"),
        (f"--no-{field.flag[2:]}", f"unticking “{field.label}”"),
    )
}


def in_page_terms(sentence: str) -> str:
    """A message, with a field's label where it names that option's flag."""
    return re.sub(r"(?<![\w-])--[a-z-]+", lambda flag: _LABELS.get(flag[0], flag[0]), sentence)


def paragraphs(sentences: Iterable[str], kind: str = "note") -> str:
    """Messages as HTML, in the page's terms."""
    return "".join(paragraph(in_page_terms(text), kind) for text in sentences)
