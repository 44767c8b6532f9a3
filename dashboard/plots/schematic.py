"""A model's curve, with its parameters and landmarks marked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snplateau.dashboard.charts.chart import (
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    Texts,
    horizontal,
    vertical,
)
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.base import Curve, Parameter, absolute_magnitude
from snplateau.model.curves.model import Model
from snplateau.model.results.derived import QUANTITIES


def adjustable(model: Model) -> dict[str, Parameter]:
    """The parameters that shape the picture: the curve's, and the background if it is in luminosity."""
    shown = [*model.curve.parameters]
    if model.curve.usual_scale == "luminosity":
        shown += [each for each in model.noise.parameters if each.name == "Yb"]
    return {each.name: each for each in shown}


def schematic(model: Model, /, **values: float) -> Chart:
    """The model's curve for these parameters. Those not given are typical."""
    known = adjustable(model)
    if unknown := set(values) - set(known):
        raise SnplateauError(f"The curve has no parameter {min(unknown)!r}: it has {', '.join(known)}.")
    p = {name: np.float64(values.get(name, each.typical)) for name, each in known.items()}
    draw = _phases if model.curve.phases else _any_curve
    frame, note = draw(model.curve, {"Yb": 0.0} | p)
    facts = {
        quantity.symbol: f"{value:z.{int(quantity.unit != 'd') + 1}f} {quantity.unit}".replace("-", "−")
        for name, quantity in QUANTITIES.items()
        if name == quantity.measurement and np.isfinite(value := _measure(model.curve, name, p))
    }
    return Chart(model.curve.label, [frame], note=note, facts=facts, hint="Move the sliders.")


def _measure(curve: Curve, name: str, p: Mapping[str, Any]) -> float:
    value = getattr(curve, name)(p)
    return np.nan if value is None else float(value)


def _any_curve(curve: Curve, p: Mapping[str, Any]) -> tuple[Frame, str]:
    """In magnitudes, with whichever of the field's landmarks it has."""
    days = {"plateau's end": _measure(curve, "plateau_end", p), "mid-fall": _measure(curve, "t_pt", p)}
    days = {"day 50": 50.0} | {name: day for name, day in days.items() if np.isfinite(day)}
    x = Axis("Rest-frame days since explosion", -10, max(180, *(day + 60 for day in days.values())))
    phase, marked = np.unique([*np.geomspace(0.05, 10, 40), *np.linspace(10, x.end, 300)]), [*days.values()]
    magnitudes, at_marks = (
        absolute_magnitude(np.maximum(curve.luminosity(np.array(t), p), 1e-8)) for t in (phase, marked)
    )
    peak = magnitudes.min()
    y = Axis("Absolute AB magnitude", np.clip(magnitudes[-1] + 0.5, peak + 3, peak + 7), peak - 0.6)
    layers: list[Layer] = [
        vertical("transitions", [0, *marked], y, colour="muted", alpha=0.6, width=1),
        Lines("curve", phase, magnitudes, 2.5, colour="hierarchical"),
        Points("landmarks", marked, at_marks, size=8),
        Texts("landmarks", marked, at_marks, [f"  {name}" for name in days], "left", "bottom", 13),
        Texts("explosion", 0, y.at(0.98), ["t₀ "], "right", "top", 13),
    ]
    return Frame(x, y, layers), ""


def _phases(curve: Curve, p: Mapping[str, Any]) -> tuple[Frame, str]:
    """Each piece with its duration, rate and end, as in the first figure of Sanders et al. (2015)."""
    symbols, ended = {each.name: each.symbol for each in curve.parameters}, curve.phases[:-1]
    knots = np.cumsum([0, *(p[each.duration] for each in ended)])
    x = Axis("Rest-frame days since explosion", -15, max(180, knots[-1] + 40))
    phase = np.unique([*np.linspace(x.start, x.end, 300), *np.linspace(0, knots[1], 20), *knots])
    middles = (knots + np.append(knots[1:], x.end)) / 2
    light, at_knots, at_middles = (curve.luminosity(t, p) + p["Yb"] for t in (phase, knots[1:], middles))
    peak = light.max() - p["Yb"]
    y = Axis("Luminosity (1 = −17.5 mag)", min(p["Yb"], 0) - 0.08 * peak, max(p["Yb"], 0) + 1.35 * peak)
    plateau, end = _measure(curve, "plateau", p), _measure(curve, "plateau_end", p)
    legend = f"plateau, {curve.plateau_parameter.symbol} = {plateau:g} d"
    ends, rates = [f" {each.end} " for each in ended], [f"{symbols[each.rate]} " for each in curve.phases]
    # The first piece is too narrow to hold its labels, so they stand to its left.
    tops = y.at(0.98) - 0.05 * (y.end - y.start) * (np.arange(len(ended)) == 0)
    layers: list[Layer] = [
        Boxes(
            "plateau", end - plateau, end, y.start, y.end, colour="hierarchical", alpha=0.07, legend=legend
        ),
        vertical("transitions", knots, y, colour="muted", alpha=0.6, width=1),
        horizontal("background", p["Yb"], x, colour="muted", dash="dashed", width=1, legend="background Yb"),
        Lines("curve", phase, light, 2.5, colour="hierarchical"),
        Points("turnovers", knots[1:], at_knots, size=8),
        Texts("turnovers", knots[2:], at_knots[1:] + 0.025 * peak, ends[1:], "left", "bottom", 13),
        Texts("turnovers", 0, at_knots[0], ends[:1], "right", "middle", 13),
        Texts("explosion", 0, y.at(0.98), ["t₀ "], "right", "top", 13),
        Texts("durations", middles[:-1], tops, [symbols[e.duration] for e in ended], "center", "top", 13),
        Texts("rates", 0, at_middles[0] / 2, rates[:1], "right", "middle", 13, colour="hierarchical"),
        Texts(
            "rates",
            middles[1:],
            at_middles[1:] - 0.04 * peak,
            rates[1:],
            "center",
            "top",
            13,
            colour="hierarchical",
        ),
    ]
    return Frame(x, y, layers), "Each phase has a duration, above, and a rate."
