"""A smooth light curve: a rise, a plateau that may bend or brighten, a fall, and a radioactive tail.

In magnitudes, t rest-frame days after the explosion:

    m(t) = m_plateau + s2 (t − 50) / 100           the plateau's line
           − 2.5 α log10[R(t) / R(50)]             the rise, R = 1 − exp[−t² / (τ (t + onset))]
           − bend exp[−(t / 25)²]                  the early excess
           + F(t) [drop + (s3 − s2)(t − t_pt) / 100]

F = 1 / (1 + exp[(t_pt − t) / width]) is the Fermi function that the field fits to the fall (Olivares et al.
2010; Valenti et al. 2016). The light starts as t^2α, and the onset grows with α. So a small α is a jump
within hours, and a large one has days of faint first light.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from snplateau.model.curves.base import MAG_PER_EFOLD, Curve, Parameter, Values

UNIT_MAGNITUDE = -17.5
"""The absolute magnitude of a luminosity of 1."""
FIRST_LIGHT = 1e-3
"""Days. The curve is 0 before this phase."""
BRIGHTEST = 15.0
"""The most that ln L may be. It keeps a wild proposal inside single precision."""
LEAST_POSITIVE = 1e-4
"""Added to what a softplus gives a parameter, so that nothing is divided by 0."""

_SLOPE = "mag per 100 d"


def softplus(x: Any, scale: float) -> Any:
    """Close to x where that is well above ``scale``, and always positive."""
    return np.maximum(x, 0) + scale * np.log1p(np.exp(-np.abs(x) / scale))


def _risen(t: Any, tau: Any, onset: Any) -> Any:
    return -np.expm1(-t * t / (t + onset) / tau)


@dataclass(frozen=True)
class SmoothCurve(Curve):
    """``bend_days`` is the length of the early excess. The onset is ``onset_days`` × α ^ ``onset_power``.

    The plateau ends ``end_of_plateau`` mag below its line (Anderson et al. 2014), and the peak is looked for
    on the days in ``peak_phases``. The measurements ``as_drawn`` are left to `smooth.measuring`.
    """

    kind = "smooth"
    label = "A smooth rise, plateau, fall and tail"
    parameters = (
        Parameter(
            "m_plateau", "Mpl", "Plateau magnitude", "mag", (-20.0, -13.0), -16.8,
            "Absolute AB magnitude of the plateau's line on day 50, free of the host's dust.",
        ),
        Parameter(
            "s2", "s₂", "Decline on the plateau", _SLOPE, (-2.0, 4.0), 0.7,
            "Positive if the plateau fades. Red bands often brighten.",
        ),
        Parameter(
            "t_pt", "tPT", "Explosion to mid-fall", "d", (20.0, 180.0), 100.0,
            "Rest-frame days from the explosion to the middle of the fall. All bands share it.",
        ),
        Parameter(
            "drop", "drop", "Depth of the fall", "mag", (0.0, 4.0), 1.6,
            "From the plateau's line to the tail's, at the middle of the fall.",
        ),
        Parameter(
            "s3", "s₃", "Decline on the tail", _SLOPE, (0.0, 3.0), 1.0, "Cobalt-56 alone gives 0.98."
        ),
        Parameter(
            "bend", "bend", "Early excess", "mag", (-1.0, 2.0), 0.4,
            "How far the first weeks lie above the plateau's line. It is largest in blue bands.",
        ),
        Parameter(
            "tau", "τ", "Rise time scale", "d", (0.5, 10.0), 3.0,
            "The rise is nearly over after three of these.", log=True,
        ),
        Parameter(
            "alpha", "α", "Shape of the rise", "", (0.1, 2.5), 0.65,
            "Small for a jump within hours, and large for days of faint first light.", log=True,
        ),
        Parameter(
            "width", "w", "Width of the fall", "d", (1.0, 15.0), 4.0,
            "The middle three quarters of the fall take four of these.", log=True,
        ),
    )  # fmt: skip
    plateau_parameter = Parameter(
        "plateau", "plateau", "Plateau duration", "d", (20.0, 160.0), 90.0,
        "Rest-frame days from the explosion until the curve is 0.1 mag below the plateau's line: OPTd.",
    )  # fmt: skip

    bend_days: float = 25.0
    onset_days: float = 1.0
    onset_power: float = 0.0
    end_of_plateau: float = 0.1
    peak_phases: tuple[float, ...] = (4.0, 7.0, 10.0, 14.0, 19.0, 25.0, 35.0, 50.0)
    as_drawn: tuple[str, ...] = ()

    @property
    def monotonic_in(self) -> dict[str, str]:
        return {name: name for name in ("t_pt", "s2", "s3", "drop") if name not in self.as_drawn}

    @property
    def allows_short_escapes(self) -> bool:
        return "s3" in self.as_drawn

    def gives(self, measurement: str) -> bool:
        return measurement in ("rise", "peak_phase") or super().gives(measurement)

    def magnitude(self, phase: Any, p: Values) -> Any:
        """Absolute AB magnitude."""
        t = np.maximum(phase, FIRST_LIGHT, dtype=np.result_type(phase, p["tau"]))
        onset = self.onset_days * p["alpha"] ** self.onset_power if self.onset_power else self.onset_days
        risen = np.maximum(_risen(t, p["tau"], onset), 1e-6) / _risen(50.0, p["tau"], onset)
        rise = -MAG_PER_EFOLD * p["alpha"] * np.log(risen)
        plateau = p["m_plateau"] + p["s2"] * (t - 50) / 100 - p["bend"] * np.exp(-((t / self.bend_days) ** 2))
        past = t - p["t_pt"]
        fallen = (
            1 + np.tanh(past / (2 * p["width"]))
        ) / 2  # The Fermi function, in a form that cannot overflow.
        return rise + plateau + fallen * (p["drop"] + (p["s3"] - p["s2"]) * past / 100)

    def luminosity(self, phase: Any, p: Values) -> Any:
        log_luminosity = (UNIT_MAGNITUDE - self.magnitude(phase, p)) / MAG_PER_EFOLD
        return np.exp(np.minimum(log_luminosity, BRIGHTEST)) * (phase > FIRST_LIGHT)

    def plateau(self, p: Values) -> Any:
        """Where F × drop is 0.1 mag. A fall of under 0.2 mag ends the plateau at its middle."""
        before_middle = p["width"] * np.log(np.maximum(p["drop"] / self.end_of_plateau - 1, 1))
        return np.maximum(p["t_pt"] - before_middle, p["t_pt"] / 10)

    def t_pt(self, p: Values) -> Any:
        return p["t_pt"]

    def tail_start(self, p: Values) -> Any:
        """Where 95% of the fall is done."""
        return p["t_pt"] + 3 * p["width"]

    def tail_luminosity(self, phase: Any, p: Values) -> Any:
        """As if the fall were sudden. Its last few percent would pass for γ rays that escape."""
        return self.luminosity(phase, {**p, "width": 1e-3})

    def peak_mag(self, p: Values) -> Any:
        """The brightest of a few phases, of which the last is just before the plateau ends."""
        brightest = self.magnitude(0.9 * self.plateau(p), p)
        for phase in self.peak_phases:
            brightest = np.minimum(brightest, self.magnitude(phase, p))
        return brightest

    def s1(self, p: Values) -> Any:
        """The mean decline from day 15 to day 35."""
        return (self.magnitude(35.0, p) - self.magnitude(15.0, p)) * (100 / 20)

    def s2(self, p: Values) -> Any:
        return p["s2"]

    def s3(self, p: Values) -> Any:
        return p["s3"]

    def m50(self, p: Values) -> Any:
        return self.magnitude(50.0, p)

    def drop(self, p: Values) -> Any:
        return p["drop"]
