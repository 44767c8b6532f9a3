"""How to write a fit's parameters and derived quantities. The names and units are those of its own model."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

from snplateau.dashboard.plots.fits import per_fit
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.base import Parameter
from snplateau.model.curves.model import Model
from snplateau.model.results.contents import has_model, has_supernovae, model_of, population_group
from snplateau.model.results.derived import QUANTITIES, Quantity
from snplateau.model.results.estimates import quantity_draws

_FIRST = ("plateau", "t_pt", "t0", "plateau_end", "mid_fall", "peak_mag", "m50")
_LOCAL = {"z": ("z", "Standardised deviation of"), "lambda": ("λ", "Local scale of")}
_GREEK = {"tau": "τ", "sigF": "σF", "sn_sd": "σ(SN)", "curve_sd": "σ(curve)", "tilt": "colour"}
_UNIT_AT_END = re.compile(r"(.*?)(?:, (d|mag|mag per 100 d))?")
_OF_COLOUR = re.compile(r"(\w+?)_(?:at_(\d+)|tilt)")
_OWN_DIMS = ("chain", "draw", "statistic", "sn", "band")


@dataclass(frozen=True)
class Notation:
    """A variable in a menu, a table and on an axis. ``log`` says that it is best seen on a log axis."""

    symbol: str
    meaning: str
    unit: str = ""
    log: bool = False
    help: str = ""

    @classmethod
    def of(cls, about: Parameter | Quantity) -> "Notation":
        return cls(about.symbol, about.meaning, about.unit, getattr(about, "log", False), about.help)

    @property
    def short(self) -> str:
        return f"{self.symbol} ({self.unit})" if self.unit else self.symbol

    @property
    def name(self) -> str:
        """The meaning and the symbol, unless that is in plain words, as "drop" and "tPT mean" are."""
        if self.symbol == self.meaning:
            return self.meaning
        last = self.symbol.split()[-1]
        if (len(last) > 2 and last.isascii() and last.islower()) or last.endswith("]") or last[:2] == "P(":
            return self.meaning
        return f"{self.meaning}{':' * (self.meaning.count(',') > 0)} {self.symbol}"

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def is_magnitude(self) -> bool:
        """An absolute AB magnitude, of which more is fainter, and not a difference of two."""
        return self.unit == "mag" and "magnitude" in self.meaning.lower()

    def label_in(self, band: str) -> str:
        """For an axis, which must be understood without a title."""
        unit = "absolute, AB" if self.is_magnitude else self.unit
        return f"{self.name} in {band}" + f" ({unit})" * bool(unit)


def lowered(words: str) -> str:
    """For the middle of a sentence."""
    return words[:1].lower() + words[1:]


def explained(notations: Iterable[Notation]) -> str:
    """A note that says what each of these symbols stands for."""
    meanings = [
        f"{each.symbol}: {lowered(each.meaning)}" for each in notations if each.meaning != each.symbol
    ]
    return "; ".join(dict.fromkeys(meanings)) + "." * bool(meanings)


@per_fit
def measurements(fit: xr.DataTree) -> dict[str, Notation]:
    """What the field measures of an SN, in days and magnitudes, of all that the fit's curve can give."""
    own = {each.name: each for each in model_of(fit).parameters}
    found: dict[str, Notation] = {name: Notation.of(own[name]) for name in ("plateau", "t0") if name in own}
    for name, quantity in QUANTITIES.items():
        if quantity.physical:  # These need their caveats, which their own pages give.
            continue
        if name in own or _has_meaning(fit, quantity):
            found[name] = Notation.of(quantity)
    return {name: found[name] for name in _FIRST if name in found} | found


def _has_meaning(fit: xr.DataTree, quantity: Quantity) -> bool:
    if has_supernovae(fit):
        return quantity_draws(fit, quantity.name, 0) is not None
    return quantity.measurement is not None and model_of(fit).curve.gives(quantity.measurement)


@per_fit
def sn_quantities(fit: xr.DataTree) -> dict[str, Notation]:
    """All that has an interval for each SN: the `measurements`, and then the model's own parameters."""
    first = measurements(fit)
    return first | {p.name: Notation.of(p) for p in model_of(fit).parameters if p.name not in first}


@per_fit
def pooled_quantities(fit: xr.DataTree) -> dict[str, Notation]:
    """Those whose population can be drawn: not a date, and not the noise."""
    of_curve = ("plateau", *model_of(fit).curve.names)
    return {
        name: about
        for name, about in sn_quantities(fit).items()
        if name in of_curve
        or (name in QUANTITIES and (QUANTITIES[name].measurement or QUANTITIES[name].in_population))
    }


def pooled_quantity(fit: xr.DataTree, name: str) -> tuple[str, Notation]:
    """The named one. For a curve with no plateau, the first that it has stands in for the plateau."""
    known = pooled_quantities(fit)
    name = next(iter(known)) if name == "plateau" else name
    if name not in known:
        raise SnplateauError(f"There is no population of {name!r} to show: choose from {', '.join(known)}.")
    return name, known[name]


def describe(fit: xr.DataTree, name: str) -> Notation:
    """Any variable of the fit. One that an edited Stan program added goes by its own name."""
    if not has_model(fit):
        return Notation(name, name)
    model, known = model_of(fit), sn_quantities(fit)
    if name in known or name == "lp":
        return known.get(name, Notation("lp", "Log probability"))
    base, element = split_element(name)
    for hyper in model.hypers:
        if hyper.name == base:
            meaning, unit = _in_words(model, hyper.meaning)
            symbol = hyper_symbol(model, base)
            if element:
                symbol += f" [{', '.join(hyper_symbol(model, part) for part in element)}]"
                meaning += ": " + "; ".join(_element_in_words(model, part) for part in element)
            return Notation(symbol, meaning[0].upper() + meaning[1:], unit, log=hyper.positive)
    if element and base == "spectrum":
        words = _element_in_words(model, element[0])
        return Notation(f"spectrum [{words}]", f"Part of the spectrum: {words}")
    if element and base in model.noise.sn_variables:
        term = element[0].removeprefix(base.removesuffix("s")).replace("_tilt", ", in colour")
        return Notation(f"departure [{term}]", f"Small departure from the smooth curve, term {term}")
    base, _, role = name.rpartition("_")
    if role in _LOCAL:
        (letter, meaning), symbol = _LOCAL[role], _symbol(model, base)
        return Notation(
            f"{symbol} {letter}",
            f"{meaning} {symbol}, {_element_in_words(model, base)}",
            log=role == "lambda",
        )
    return Notation(name, name)


def _in_words(model: Model, text: str) -> tuple[str, str]:
    """A hyperparameter's meaning and unit. "ln beta2" in it becomes "ln β₂, plateau decline rate"."""
    meaning, unit = _UNIT_AT_END.fullmatch(text).groups("")  # type: ignore[union-attr]
    for each in model.parameters:
        if each.name not in each.meaning.lower().split() and re.search(
            pattern := rf"\bln {each.name}\b", meaning
        ):
            meaning = f"{re.sub(pattern, f'ln {each.symbol}', meaning)}, the {lowered(each.meaning)}"
    return meaning, unit


def _element_in_words(model: Model, label: str) -> str:
    """The label of a row or column may be the name of a parameter, or of what has a mean."""
    meanings = {each.name.removesuffix("_mean"): each.meaning.removeprefix("Mean ") for each in model.hypers}
    meanings |= {each.name: lowered(each.meaning) for each in model.parameters}
    if label not in meanings and (found := _OF_COLOUR.fullmatch(label)) and found[1] in meanings:
        return meanings[found[1]] + (f" near {int(found[2]):,} Å" if found[2] else ", in colour")
    return _in_words(model, meanings.get(label, label))[0]


def _symbol(model: Model, name: str) -> str:
    return next((p.symbol for p in model.parameters if p.name == name != "plateau"), name)


def hyper_symbol(model: Model, name: str) -> str:
    """``β₂ σ(SN)`` for ``beta2_sn_sd``."""
    base = next((p.name for p in model.parameters if f"{name}_".startswith(f"{p.name}_")), "")
    role = name.removeprefix(base).removeprefix("_")
    for written, greek in _GREEK.items():
        role = role.replace(written, greek)
    return f"{_symbol(model, base)} {role.replace('_', ' ')}".strip()


def extra_dims(variable: xr.Variable | xr.DataArray) -> list[str]:
    """Its dimensions besides those that the selection picks from, such as a matrix's rows and columns."""
    return [str(dim) for dim in variable.dims if dim not in _OWN_DIMS]


def elements(group: xr.DataTree, name: str) -> list[str]:
    """``name``, or for a vector or matrix ``name[a]`` or ``name[a,b]`` for each entry, in row-major order."""
    labels = [[str(label) for label in np.asarray(group[dim])] for dim in extra_dims(group.variables[name])]
    return [f"{name}[{','.join(each)}]" for each in product(*labels)] if labels else [name]


def split_element(name: str) -> tuple[str, list[str]]:
    """The variable and the labels in one of `elements`."""
    base, _, labels = name.removesuffix("]").partition("[")
    return base, labels.split(",") if labels else []


@per_fit
def variables_by_level(fit: xr.DataTree, individual: bool = False) -> dict[str, dict[str, str]]:
    """The fit's variables as a menu: for each level, each variable's name and what to call it."""
    known = sn_quantities(fit)
    levels = {"This supernova": {name: about.name for name, about in known.items()}}
    if individual:
        return levels
    posterior, population = fit.children["posterior"], population_group(fit)
    local = [str(name) for name, v in posterior.variables.items() if {"draw", "sn"} <= set(v.dims)]
    shared = [str(n) for n, v in population.variables.items() if "chain" in v.dims[:1] and v.ndim > 1]
    for level, group, names in (
        ("Population", population, [name for name in shared if name not in local]),
        (
            "This supernova's deviation",
            posterior,
            [name for name in local if name not in known],
        ),
    ):
        entries = [entry for name in names for entry in _once_each(elements(group, name))]
        levels[level] = {entry: describe(fit, entry).name for entry in entries}
    return levels


def _once_each(entries: list[str]) -> list[str]:
    """Of a square matrix, which is a correlation's, only the entries above the diagonal."""
    pairs = [tuple(split_element(entry)[1]) for entry in entries]
    if len(pairs[0]) != 2 or {a for a, _ in pairs} != {b for _, b in pairs}:
        return entries
    return [entry for i, entry in enumerate(entries) if i < pairs.index(pairs[i][::-1])]
