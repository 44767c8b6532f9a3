"""Draws the pictures of the two curves in the manual, at their typical parameters: python docs/pictures.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from snplateau.model.curves.base import Curve, absolute_magnitude
from snplateau.model.curves.model import get_model

DAYS = np.linspace(0.2, 190, 800)


def draw(curve: Curve, p: dict, marks: dict[str, float], name: str) -> None:
    """The curve, with a named line at each of the phases in ``marks``."""
    figure = Figure(figsize=(6.5, 3.0), layout="constrained")
    axes = figure.subplots()
    magnitude = absolute_magnitude(curve.luminosity(DAYS, p))
    axes.plot(DAYS, magnitude, color="#0072b2", linewidth=2)
    for label, phase in marks.items():
        axes.axvline(phase, color="0.6", linewidth=0.8, linestyle=":")
        axes.text(phase + 1, 0.03, label, rotation=90, va="bottom", transform=axes.get_xaxis_transform())
    axes.set(xlabel="Rest-frame days since the explosion", ylabel="Absolute magnitude")
    axes.set(xlim=(0, DAYS[-1]), ylim=(magnitude[-1] + 0.7, magnitude.min() - 0.3))
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).with_name(name), dpi=130, metadata={"Software": None})


def typical(model: str) -> tuple[Curve, dict]:
    curve = get_model(model, [6200.0]).curve
    return curve, {each.name: np.array(each.typical) for each in curve.parameters}


curve, p = typical("smooth")
marks = {"day 50: m_plateau": 50, "plateau ends": curve.plateau(p), "mid-fall: t_pt": p["t_pt"]}
draw(curve, p, marks, "curve-smooth.png")

curve, p = typical("coupled")
ends = np.cumsum([p[name] for name in ("t1", "tp", "t2", "td")])
marks = dict(zip(["$t_1$", "peak: $t_P$", "fall: $t_F$", "tail: $t_D$"], ends, strict=True))
draw(curve, p, marks, "curve-piecewise.png")
