"""What every light curve provides: its parameters, its luminosity, and the field's measurements of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

MAG_PER_EFOLD = 2.5 / math.log(10)
NEAR_PEAK = 0.1
"""In mag. The rise ends this far below the peak, since the date of a flat peak is hardly defined."""

Values = Mapping[Any, Any]
"""Parameters by name, as numbers or arrays that broadcast together."""


def absolute_magnitude(luminosity: Any) -> Any:
    """Absolute AB magnitude of a scaled luminosity."""
    return -2.5 * np.log10(luminosity) - 17.5


@dataclass(frozen=True)
class Parameter:
    """One number that describes a supernova in one band.

    ``name`` is its variable in the fit file, ``meaning`` a few words for a menu and ``help`` a sentence for a
    glossary. ``range`` holds its plausible values, as for a slider, and ``typical`` one that draws a clear
    example. ``log`` says that it is positive and best seen on a log axis.
    """

    name: str
    symbol: str
    meaning: str
    unit: str = ""
    range: tuple[float, float] = (0.0, 1.0)
    typical: float = 0.0
    help: str = ""
    log: bool = False


EXPLOSION = Parameter(
    "t0",
    "t₀",
    "Explosion date",
    "MJD",
    help="One date for all of a supernova's bands. Phase is (MJD − t₀) / (1 + z).",
)


@dataclass(frozen=True)
class Phase:
    """One piece of a curve: the parameters of its ``rate`` and ``duration``, and the symbol of its end.

    The last piece has no end.
    """

    rate: str
    duration: str = ""
    end: str = ""


@dataclass(frozen=True)
class Curve(ABC):
    """A family of light curves. Constants of its formula are dataclass fields, which a fit file stores.

    A subclass sets `kind`, `label` and `parameters`, and defines `luminosity`. It then overrides those of the
    measurements below that have a meaning for its shape: the others are blank in tables. Each takes the
    parameters ``p`` and keeps their shape. Times are rest-frame days.
    """

    kind: ClassVar[str]
    """Its name in `CURVES` and in stored models."""

    label: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]

    plateau_parameter: ClassVar[Parameter] = Parameter("plateau", "plateau", "Plateau duration", "d")
    """How this curve writes and explains `plateau`."""

    phases: ClassVar[tuple[Phase, ...]] = ()
    """Its pieces in order, if it is made of power laws and exponentials that cannot bend."""

    usual_scale: ClassVar[str] = "absolute"
    """What it is drawn in unless the user chooses: ``absolute`` magnitude, or ``luminosity``."""

    parameter_sets: ClassVar[Mapping[str, tuple[str, tuple[str, ...]]]] = {}
    """Parameters that are worth seeing together in a corner plot: by key, a label and their names."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def summarised(self) -> tuple[str, ...]:
        """The parameters whose population a summary gives."""
        return self.names

    @property
    def monotonic_in(self) -> Mapping[str, str]:
        """Measurements that are monotonic functions of one parameter, whose quantiles then give theirs."""
        return {}

    @property
    def allows_short_escapes(self) -> bool:
        """Whether its tail's slope is sure enough to show γ rays that escape within 100 days."""
        return False

    @abstractmethod
    def luminosity(self, phase: Any, p: Values) -> Any:
        """Rest-frame luminosity ``phase`` days after the explosion, and 0 before it. 1 is −17.5 mag."""

    def gives(self, measurement: str) -> bool:
        """Whether the named measurement has a meaning for this curve."""
        typical = {parameter.name: np.float64(parameter.typical) for parameter in self.parameters}
        return getattr(self, measurement)(typical) is not None

    def plateau(self, p: Values) -> Any:
        """The duration of the plateau."""
        return None

    def plateau_end(self, p: Values) -> Any:
        """From the explosion to the end of the plateau."""
        return p["plateau"] if "plateau" in p else self.plateau(p)

    def t_pt(self, p: Values) -> Any:
        """From the explosion to the middle of the fall from the plateau."""
        return None

    def tail_start(self, p: Values) -> Any:
        """From the explosion until the fall is over, and the light is the radioactive tail's."""
        return None

    def tail_luminosity(self, phase: Any, p: Values) -> Any:
        """`luminosity` after `tail_start`, less what is left of the plateau's light."""
        return self.luminosity(phase, p)

    def peak_mag(self, p: Values) -> Any:
        """Absolute AB magnitude at the peak."""
        return None

    def peak_phase(self, p: Values) -> Any:
        """From the explosion to the peak."""
        return None

    def rise(self, p: Values) -> Any:
        """From the explosion until the curve first comes `NEAR_PEAK`."""
        return None

    def s1(self, p: Values) -> Any:
        """The decline just after the peak, where it differs from the plateau's, in mag per 100 days."""
        return None

    def s2(self, p: Values) -> Any:
        """The decline on the plateau, in mag per 100 days."""
        return None

    def s3(self, p: Values) -> Any:
        """The decline on the radioactive tail, in mag per 100 days."""
        return None

    def m50(self, p: Values) -> Any:
        """Absolute AB magnitude on day 50."""
        underflow = np.finfo(np.float32).tiny
        return absolute_magnitude(np.maximum(self.luminosity(50.0, p), underflow))

    def drop(self, p: Values) -> Any:
        """The depth of the fall from the plateau, in mag."""
        return None
