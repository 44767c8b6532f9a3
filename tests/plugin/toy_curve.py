"""A light curve from outside the package: a linear rise, a flat plateau and a sudden end."""

from dataclasses import dataclass

import numpy as np

from snplateau.model.curves.base import Curve, Parameter
from snplateau.model.registry import CURVES


@dataclass(frozen=True)
class Mesa(Curve):
    kind = "mesa"
    label = "A flat plateau"
    parameters = (
        Parameter("height", "L", "Plateau luminosity", range=(0.01, 10), typical=0.5, log=True),
        Parameter("length", "T", "Time to mid-fall", "d", range=(20, 200), typical=100.0),
    )

    rise_days: float = 5.0  # Fields are stored in the fit file.
    fall_days: float = 10.0

    def luminosity(self, phase, p):
        rise = np.clip(phase / self.rise_days, 0, 1)
        return p["height"] * rise * (1 - np.tanh((phase - p["length"]) / self.fall_days)) / 2

    def t_pt(self, p):
        return p["length"]


CURVES.add("mesa", Mesa)
