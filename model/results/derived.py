"""The quantities that are derived from a fit. Tables, menus and exports list `QUANTITIES`.

Most are the measurements by which the field describes SNe II (Anderson et al. 2014; Valenti et al. 2016).
Each `Curve` says what they are for its own shape.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from snplateau.model.curves.base import Curve, Values
from snplateau.model.registry import Registry


class Supernovae(NamedTuple):
    """What a quantity is computed from.

    For fitted SNe, ``p`` has the model's parameters over (chain, draw, sn, band), where t0 has one band, and
    ``constant`` is their ``constant_data``. For new SNe of the population, ``p`` is over (sample, sn) and has
    no t0, and there is no ``constant``.
    """

    curve: Curve
    p: Values
    constant: Any = None

    def date_of(self, phase: Any) -> Any:
        """The MJD so many rest-frame days after the explosion."""
        if phase is None:
            return None
        return self.p["t0"] + phase * (1 + self.constant["redshift"].values[:, None])


@dataclass(frozen=True)
class Quantity:
    """A column of the table of SNe, with its 68% interval in ``name_lo`` and ``name_hi``.

    ``function`` gives its draws, or None for a model under which it has no meaning. One that rests on all of
    an SN's bands is not ``by_band``, and drops that axis. ``in_population`` adds it to population summaries.
    ``measurement`` names the method of `Curve` that it equals, if there is one. A quantity with no
    ``function`` has no interval: it is one number for each SN, which the fit stores.
    """

    name: str
    symbol: str
    meaning: str
    unit: str
    help: str
    function: Callable[[Supernovae], Any] | None = None
    by_band: bool = True
    in_population: bool = False
    measurement: str | None = None

    @property
    def has_interval(self) -> bool:
        return self.function is not None

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.name, f"{self.name}_lo", f"{self.name}_hi") if self.has_interval else (self.name,)

    def draws(self, sne: Supernovae) -> np.ndarray | None:
        return None if self.function is None else self.function(sne)


def _measured(
    name: str, symbol: str, meaning: str, unit: str, help: str, *, by: str = "", in_population: bool = False
) -> Quantity:
    """The quantity that the curve's method of this name gives, or the method ``by``."""
    method = by or name

    def function(sne: Supernovae) -> Any:
        return getattr(sne.curve, method)(sne.p)

    return Quantity(
        name, symbol, meaning, unit, help, function, in_population=in_population, measurement=method
    )


_SLOPE = "mag per 100 d"
_BUILT_IN = (
    Quantity(
        "plateau_end",
        "end",
        "End of the plateau",
        "MJD",
        "The date on which the fall from the plateau begins.",
        lambda sne: sne.date_of(sne.curve.plateau_end(sne.p)),
    ),
    _measured("peak_mag", "Mpeak", "Peak magnitude", "mag", "Absolute AB magnitude at the peak."),
    _measured("decline", "decline", "Plateau decline", _SLOPE, "The same as s₂.", by="s2"),
    Quantity(
        "mid_fall",
        "mid-fall",
        "Middle of the fall",
        "MJD",
        "The date of the middle of the fall from the plateau.",
        lambda sne: sne.date_of(sne.curve.t_pt(sne.p)),
    ),
    _measured(
        "t_pt",
        "tPT",
        "Explosion to mid-fall",
        "d",
        "Rest-frame days from the explosion to the middle of the fall: most papers' plateau length.",
        in_population=True,
    ),
    _measured("s1", "s₁", "Decline after peak", _SLOPE, "The steeper decline before the plateau."),
    _measured("s2", "s₂", "Decline on the plateau", _SLOPE, "Positive if it fades.", in_population=True),
    _measured("s3", "s₃", "Decline on the tail", _SLOPE, "Cobalt-56 alone gives 0.98."),
    _measured(
        "m50",
        "M₅₀",
        "Magnitude on day 50",
        "mag",
        "Absolute AB magnitude 50 rest-frame days after the explosion, with the host's dust left in.",
        in_population=True,
    ),
    _measured(
        "drop", "drop", "Depth of the fall", "mag", "From the plateau to the tail.", in_population=True
    ),
    Quantity(
        "p_plateau",
        "P(plateau)",
        "Chance of a plateau",
        "",
        "The chance that the supernova is of the kind that has a plateau.",
        by_band=False,
    ),
    Quantity(
        "misfit",
        "misfit",
        "Misfit",
        "mag",
        "The 90th percentile of the distance from the median curve, over points above 15σ in all bands.",
        by_band=False,
    ),
)

QUANTITIES = Registry("derived quantity", **{quantity.name: quantity for quantity in _BUILT_IN})
"""In the order of the table's columns, so a new one goes last."""
