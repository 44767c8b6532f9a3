"""The types of a whole sample: its table, its confusion matrix, and the shares that a mixture learned."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
    SELECTED,
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Texts,
    segments,
)
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.classified import CHANCES, OTHER, has_known_types, redshift_of, type_rows
from snplateau.dashboard.plots.fits import labels, link, per_fit
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.types import class_bars
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.classes.definition import CLASSES
from snplateau.model.results.contents import learned_types

CELLS = {f"{given}:{called}": (given, called) for given in (*CLASSES, OTHER) for called in CLASSES}
"""The cells of the confusion matrix, by their names in the URL: the given class, and the likeliest."""

_TAUGHT = "These SNe taught the classes, so this flatters them: new SNe may fare worse."
_MAY_HAVE_TAUGHT = "SNe that taught the classes, as many of ZTF and PS1 did, make this flatter them."


@per_fit
def listed_types(fit: xr.DataTree, cell: str = "", order: str = "") -> pd.DataFrame:
    """The rows of one of `CELLS`, or all, by the column ``order`` or ``-order``."""
    rows = type_rows(fit)
    if cell:
        if cell not in CELLS:
            raise SnplateauError(
                f"There is no cell {cell!r}: give the given class and the likeliest, as II:Ia."
            )
        rows = rows[(rows["given_class"] == CELLS[cell][0]) & (rows["type"] == CELLS[cell][1])]
    if (key := order.removeprefix("-")) in ("sn", *rows):
        rows = rows.sort_values(key, ascending=key == order, kind="stable")
    return rows


@named("types")
def types_table(fit: xr.DataTree, *, cell: str = "", order: str = "") -> ResultTable:
    """A row for each object, as `classify` gives it. See `listed_types`."""
    return _table(fit, cell, order)


@per_fit
def _table(fit: xr.DataTree, cell: str, order: str) -> ResultTable:
    rows, n_all = listed_types(fit, cell, order), len(type_rows(fit))
    columns = [
        Column("sn", "Supernova", rows.index.tolist()),
        Column("given", "Given", rows["given"].tolist()),
        Column("type", "Likeliest", rows["type"].tolist()),
        *(Column(key, name, rows[key].to_numpy(), ".2f") for key, name in zip(CHANCES, CLASSES, strict=True)),
        Column("p_typical", "Typical (p)", rows["p_typical"].to_numpy(), "#.2g"),
        Column("redshift", "z", [redshift_of(row) for row in rows.to_dict("records")], ".4f"),
    ]
    arrows = {order.removeprefix("-"): " ▼" if order.startswith("-") else " ▲"}
    for place, column in enumerate(columns):
        first, second = ("-", "") if column.key in CHANCES else ("", "-")
        turned = (second if order == first + column.key else first) + column.key
        columns[place] = replace(column, link=link(order=turned), mark=arrows.get(column.key, ""))
    if learned_types(fit):
        fitted = np.where(rows.index.isin(labels(fit, "sn")), "yes", "no")
        columns.append(Column("plateau_fitted", "Plateau fitted", fitted.tolist()))
    title = f"The types of {count(n_all, 'object')}"
    if cell:
        title = f"{len(rows):,} of {n_all:,}: given as {CELLS[cell][0]}, and likeliest {CELLS[cell][1]}"
    return ResultTable(
        title,
        [*columns, Column("note", "Note", rows["note"].tolist())],
        "The given type is never used as evidence. A redshift with errors was fitted. "
        "Typical (p) is the chance that a member of the likeliest class would look as unusual.",
        [link(sn=name) for name in rows.index],
        printed=[column.key for column in columns],
    )


@named("confusion")
def confusion(fit: xr.DataTree, cell: str = "") -> Chart:
    """The given class against the likeliest, shaded by the share of each row. ``cell`` is marked."""
    if not has_known_types(fit):
        raise SnplateauError("None of these supernovae came with a type, so there is no confusion matrix.")
    rows = type_rows(fit)
    givens = [*CLASSES, OTHER] if (rows["given_class"] == OTHER).any() else list(CLASSES)
    counts = pd.crosstab(rows["given_class"], rows["type"]).reindex(
        index=givens, columns=CLASSES, fill_value=0
    )
    numbers = counts.to_numpy()
    shares = numbers / numbers.sum(axis=1, keepdims=True).clip(min=1)
    down, across = np.indices(numbers.shape)
    right = np.equal.outer(givens, CLASSES)
    layers: list[Layer] = []
    for name, kept, role in (
        ("empty", numbers == 0, "muted"),
        ("agree", (numbers > 0) & right, "hierarchical"),
        ("disagree", (numbers > 0) & ~right, "individual"),
    ):
        if not kept.any():
            continue
        edges = across[kept] + 0.03, across[kept] + 0.97, -down[kept] - 0.97, -down[kept] - 0.03
        if name == "empty":
            layers.append(Boxes(name, *edges, colour=role, alpha=0.06))
            continue
        pairs = [(givens[i], CLASSES[j], numbers[i, j]) for i, j in np.argwhere(kept)]
        tips = [f"Given as {given}, likeliest {called}: {n:,}" for given, called, n in pairs]
        links = [link(cell=f"{given}:{called}") for given, called, _ in pairs]
        layers.append(Boxes(name, *edges, tips, links, colour=role, alpha=0.15 + 0.4 * shares[kept]))
    some = numbers > 0
    at = across[some] + 0.5, -down[some] - 0.5
    layers.append(Texts("counts", *at, [f"{n:,}" for n in numbers[some]], size=13))
    if cell in CELLS and CELLS[cell][0] in givens:
        left, top = CLASSES.index(CELLS[cell][1]), -givens.index(CELLS[cell][0])
        corners = (
            left + np.array([0.03, 0.97, 0.97, 0.03, 0.03]),
            top - np.array([0.03, 0.03, 0.97, 0.97, 0.03]),
        )
        layers.append(Lines(SELECTED, *corners, 2))
    x = Axis("Likeliest class", 0, len(CLASSES), ticks={i + 0.5: name for i, name in enumerate(CLASSES)})
    y = Axis("Given", -len(givens), 0, ticks={-i - 0.5: name for i, name in enumerate(givens)})
    n_right, n_typed = numbers[right].sum(), counts.drop(index=OTHER, errors="ignore").to_numpy().sum()
    agreed = f"{n_right:,} of {n_typed:,} agree ({n_right / n_typed:.0%})." if n_typed else ""
    simulated = fit.attrs.get("simulated")
    return Chart(
        "Confusion matrix",
        [Frame(x, y, layers)],
        inches=(4.2, 1.2 + 0.5 * len(givens)),
        table=counts.rename_axis(index="given", columns=None).reset_index,
        note=agreed,
        hint="A cell opens its SNe.",
        warning=_TAUGHT if learned_types(fit) else "" if simulated else _MAY_HAVE_TAUGHT,
    )


@named("shares")
def class_shares(fit: xr.DataTree) -> Chart:
    """Each class's share of the sample that a `mixture` fit learned from: the median and 68% interval."""
    if not learned_types(fit):
        raise SnplateauError("Only a fit of the model mixture learns the classes' shares.")
    low, median, high = np.quantile(fit["types"].variables["share"].values, [0.16, 0.5, 0.84], axis=0)
    texts = [f"{value:.1%}" for value in median]
    frame, rows = class_bars("share", median, texts, "Share of the sample", high), -np.arange(len(CLASSES))
    columns = {"class": CLASSES, "share": median, "share_q16": low, "share_q84": high}
    return Chart(
        "The classes' shares",
        [replace(frame, layers=[*frame.layers, segments("68%", low, rows, high, rows)])],
        inches=(3.5, 2.6),
        table=lambda: pd.DataFrame(columns),
        note="Medians and 68% intervals, as observed and not by volume.",
    )
