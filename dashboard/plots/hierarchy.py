"""The graph of a prior, drawn from the description that the sampler reads."""

import numpy as np
import pandas as pd

from snplateau.dashboard.charts.chart import Axis, Boxes, Chart, Frame, Layer, Points, Texts, segments
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.parameters import Notation, hyper_symbol
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.model import Model, Node

_LEVELS = {
    "population": "level6",
    "each band": "level4",
    "each SN": "level2",
    "each curve": "level0",
    "data": "muted",
}
_HALF_HEIGHT = 0.27


def governed(model: Model) -> dict[str, str]:
    """The parameters that have a graph, and what to call each."""
    return {name: _about(model, name).name for name in model.graphs}


def _about(model: Model, name: str) -> Notation:
    return next(Notation.of(each) for each in model.parameters if each.name == name.replace("delay", "t0"))


def _hyperparameters(model: Model) -> ResultTable:
    """For a prior that has no graph."""
    if not model.hypers:
        raise SnplateauError(f"The {model.name} prior is fixed: it has no population to learn.")
    columns = [
        Column("name", "In the fit file", [hyper.name for hyper in model.hypers]),
        Column("meaning", "Meaning", [h.meaning[0].upper() + h.meaning[1:] for h in model.hypers]),
    ]
    note = "Each supernova's parameters are drawn from the population that these describe."
    return ResultTable(f"What the {model.name} prior learns", columns, note)


def hierarchy(model: Model, parameter: str = "Mp") -> Chart | ResultTable:
    """What one parameter depends on, from the population down to the photometry."""
    if not model.graphs:
        return _hyperparameters(model)
    if parameter not in (known := governed(model)):
        raise SnplateauError(
            f"The {model.name} prior has no effect on {parameter!r}: choose from {', '.join(known)}."
        )
    rows = model.graphs[parameter]
    nodes = [node for row in rows for node in row]
    x = np.concatenate([(np.arange(len(row)) + 0.5) / len(row) for row in rows])
    y = np.concatenate([np.full(len(row), -depth) for depth, row in enumerate(rows)])
    half_width = np.concatenate([np.full(len(row), min(0.47 / len(row), 0.23)) for row in rows])
    keys, names = [node.key for node in nodes], [_name(model, node) for node in nodes]
    parent, child = np.transpose(
        [(keys.index(key), i) for i, node in enumerate(nodes) for key in node.parents]
    )
    tips = y[child] + _HALF_HEIGHT + 0.04
    layers: list[Layer] = [
        segments(
            "arrows", x[parent], y[parent] - _HALF_HEIGHT, x[child], tips + 0.03, colour="muted", width=1.2
        ),
        Points("arrowheads", x[child], tips, "inverted_triangle", 8, colour="muted"),
        Texts("names", x, y + 0.01, names, baseline="bottom", size=13),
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
        parents = ["; ".join(node.parents) for node in nodes]
        return pd.DataFrame(map(vars, nodes)).assign(name=names, parents=parents)

    title = f"The {model.name} prior on {_about(model, parameter).symbol}"
    return Chart(title, [frame], inches=(5.5, 4.0), table=table, hint="Point at a box for its meaning.")


def _name(model: Model, node: Node) -> str:
    if any(hyper.name == node.key for hyper in model.hypers):
        return hyper_symbol(model, node.key).removeprefix("delay ")
    return _about(model, node.key).symbol if node.key in model.graphs else node.key
