"""The graph of a prior, drawn from the description that the sampler reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from snplateau.dashboard.charts.chart import Axis, Boxes, Chart, Frame, Layer, Points, Texts, segments
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.parameters import Notation, hyper_symbol
from snplateau.data.errors import SnplateauError
from snplateau.model.priors.base import Prior
from snplateau.model.priors.effects import Effect, EffectsPrior, Hyper

_LEVELS = {
    "population": "level6",
    "each band": "level4",
    "each SN": "level2",
    "each curve": "level0",
    "data": "muted",
}
_FAMILIES = {"FIXED": "no scatter", "STUDENT": "Student-t₄", "LOG_HALF_CAUCHY": "half-Cauchy"}
_HALF_HEIGHT = 0.27


@dataclass(frozen=True)
class _Node:
    key: str
    name: str
    law: str
    level: str
    meaning: str
    parents: Sequence[str] = ()


def governed(prior: Prior) -> dict[str, str]:
    """The parameters that a prior has effects on, and what to call each. Only an `EffectsPrior` has any."""
    effects = prior.effects if isinstance(prior, EffectsPrior) else ()
    return {effect.parameter: _about(prior, effect.parameter).name for effect in effects}


def _about(prior: Prior, name: str) -> Notation:
    return next(Notation.of(each) for each in prior.parameters if each.name == name.replace("delay", "t0"))


def _hyperparameters(prior: Prior) -> ResultTable:
    """For a prior that is not a sum of effects, and so has no graph."""
    if not prior.hypers:
        raise SnplateauError(f"The {prior.name} prior is fixed: it has no population to learn.")
    columns = [
        Column("name", "In the fit file", [hyper.name for hyper in prior.hypers]),
        Column("meaning", "Meaning", [h.meaning[0].upper() + h.meaning[1:] for h in prior.hypers]),
    ]
    note = "Each supernova's parameters are drawn from the population that these describe."
    return ResultTable(f"What the {prior.name} prior learns", columns, note)


def hierarchy(prior: Prior, parameter: str = "Mp") -> Chart | ResultTable:
    """What one parameter depends on, from the population down to the photometry."""
    if not isinstance(prior, EffectsPrior):
        return _hyperparameters(prior)
    if parameter not in (known := governed(prior)):
        raise SnplateauError(
            f"The {prior.name} prior has no effect on {parameter!r}: choose from {', '.join(known)}."
        )
    rows = [row for row in _rows(prior, parameter) if row]
    nodes = [node for row in rows for node in row]
    x = np.concatenate([(np.arange(len(row)) + 0.5) / len(row) for row in rows])
    y = np.concatenate([np.full(len(row), -depth) for depth, row in enumerate(rows)])
    half_width = np.concatenate([np.full(len(row), min(0.47 / len(row), 0.23)) for row in rows])
    keys = [node.key for node in nodes]
    parent, child = np.transpose(
        [(keys.index(key), i) for i, node in enumerate(nodes) for key in node.parents]
    )
    tips = y[child] + _HALF_HEIGHT + 0.04
    layers: list[Layer] = [
        segments(
            "arrows", x[parent], y[parent] - _HALF_HEIGHT, x[child], tips + 0.03, colour="muted", width=1.2
        ),
        Points("arrowheads", x[child], tips, "inverted_triangle", 8, colour="muted"),
        Texts("names", x, y + 0.01, [node.name for node in nodes], baseline="bottom", size=13),
        Texts("laws", x, y - 0.04, [node.law for node in nodes], baseline="top", size=11),
    ]
    for level, role in _LEVELS.items():
        if at := [i for i, node in enumerate(nodes) if node.level == level]:
            edges = x[at] - half_width[at], x[at] + half_width[at], y[at] - _HALF_HEIGHT, y[at] + _HALF_HEIGHT
            layers.append(
                Boxes(level, *edges, [nodes[i].meaning for i in at], colour=role, alpha=0.25, legend=level)
            )
    frame = Frame(Axis("", 0, 1, ticks={}), Axis("", 0.6 - len(rows), 0.4, ticks={}), layers)

    def table() -> pd.DataFrame:
        return pd.DataFrame([vars(node) | {"parents": "; ".join(node.parents)} for node in nodes])

    title = f"The {prior.name} prior on {_about(prior, parameter).symbol}"
    return Chart(title, [frame], inches=(5.5, 4.0), table=table, note="Point at a box for its meaning.")


def _rows(prior: EffectsPrior, parameter: str) -> list[list[_Node]]:
    effects = [_effect(effect) for effect in prior.effects if effect.parameter == parameter]
    hypers = {hyper.name: hyper for hyper in prior.hypers}
    used = dict.fromkeys(name for effect in effects for name in effect.parents)
    about = _about(prior, parameter)
    level = "each curve" if any(effect.level == "each curve" for effect in effects) else "each SN"
    rule = {"delay": "first detection − delay", "Yb": "sum of effects"}.get(parameter, "exp(sum of effects)")
    total = _Node(parameter, about.symbol, rule, level, about.meaning, [effect.key for effect in effects])
    noise = "normal noise" if np.isinf(prior.noise.dof) else f"Student-t noise, ν = {prior.noise.dof:g}"
    data = _Node(
        "photometry", "Photometry", noise, "data", "Scatters about the K-corrected curve", [parameter]
    )
    return [[_hyper(prior, hypers[name]) for name in used], effects, [total], [data]]


def _hyper(prior: Prior, hyper: Hyper) -> _Node:
    law = {"normal": "normal", "half_normal": "half-normal", "half_cauchy": "half-Cauchy"}[hyper.family]
    name = hyper_symbol(prior, hyper.name).removeprefix("delay ")
    return _Node(
        hyper.name,
        name,
        f"{law} {hyper.width:g}",
        "each band" if hyper.by_band else "population",
        hyper.meaning,
    )


def _effect(effect: Effect) -> _Node:
    level = {"sn": "SN", "curve": "curve"}[effect.level]
    name = {None: f"{level} effect", True: "during a season", False: "between seasons"}[effect.during_season]
    parents = [
        *(name for term in effect.terms for name in term),
        *effect.gains,
        *filter(None, [effect.spread]),
    ]
    law = _FAMILIES.get(effect.family.name, effect.family.name.lower()) + ", fixed prior" * (not parents)
    return _Node(name, name, law, f"each {level}", f"One for each {level}", list(dict.fromkeys(parents)))
