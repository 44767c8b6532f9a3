"""The five-phase curve, with its parameters marked."""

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
from snplateau.dashboard.plots.parameters import CURVE
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.piecewise import luminosity

TYPICAL = {
    "t1": 5.0, "tp": 15.0, "t2": 75.0, "td": 20.0,
    "alpha": 0.4, "beta1": 0.03, "beta2": 0.005, "beta_dN": 0.06, "beta_dC": 0.01,
    "Mp": 1.0, "Yb": 0.05,
}  # fmt: skip
"""Values at which every phase can be seen."""
_DURATIONS, _RATES = ("t1", "tp", "t2", "td"), ("alpha", "beta1", "beta2", "beta_dN", "beta_dC")


def schematic(**values: float) -> Chart:
    """The curve for these parameters. Those not given are `TYPICAL`."""
    if unknown := set(values) - set(TYPICAL):
        raise SnplateauError(f"The curve has no parameter {min(unknown)!r}: it has {', '.join(TYPICAL)}.")
    p = TYPICAL | values
    knots = np.cumsum([0, *(p[name] for name in _DURATIONS)])
    x = Axis("Rest-frame days since explosion", -15, max(180, knots[-1] + 40))
    y = Axis("Luminosity (1 = −17.5 mag)", min(p["Yb"], 0) - 0.08 * p["Mp"], max(p["Yb"], 0) + 1.35 * p["Mp"])
    phase = np.unique([*np.linspace(x.start, x.end, 300), *np.linspace(0, p["t1"], 20), *knots])
    middles = (knots + np.append(knots[1:], x.end)) / 2
    at_knots, at_middles = (luminosity(days, p) + p["Yb"] for days in (knots[1:], middles))
    lift = 0.025 * p["Mp"]
    layers: list[Layer] = [
        Boxes(
            "plateau",
            knots[1],
            knots[3],
            y.start,
            y.end,
            colour="hierarchical",
            alpha=0.07,
            legend=f"plateau, tp + t₂ = {p['tp'] + p['t2']:g} d",
        ),
        vertical("transitions", knots, y, colour="muted", alpha=0.6, width=1),
        horizontal("background", p["Yb"], x, colour="muted", dash="dashed", width=1, legend="background Yb"),
        Lines("curve", phase, luminosity(phase, p) + p["Yb"], 2.5, colour="hierarchical"),
        Points("turnovers", knots[1:], at_knots, size=8),
        Texts("turnovers", knots[2:], at_knots[1:] + lift, [" Mp", " M₂", " Md"], "left", "bottom", 13),
        Texts("turnovers", 0, at_knots[0], ["M₁ "], "right", "middle", 13),
        Texts("explosion", 0, y.at(0.98), ["t₀ "], "right", "top", 13),
        Texts(
            "durations",
            middles[:4],
            [y.at(f) for f in (0.93, 0.98, 0.98, 0.98)],
            [CURVE[name].symbol for name in _DURATIONS],
            "center",
            "top",
            13,
        ),
        Texts(
            "first rate",
            0,
            (at_middles[0] + p["Yb"]) / 2,
            ["α "],
            "right",
            "middle",
            13,
            colour="hierarchical",
        ),
        Texts(
            "rates",
            middles[1:],
            at_middles[1:] + lift * np.array([-6, -3, -8, 3]),
            [CURVE[name].symbol for name in _RATES[1:]],
            size=13,
            colour="hierarchical",
        ),
    ]
    note = "A power-law rise, then four exponentials. Move the sliders."
    return Chart("The five-phase light curve", [Frame(x, y, layers)], note=note)
