"""The field's measurements of the curve that is drawn: the formula, times the SN's own wiggles."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from snplateau.model.curves.base import MAG_PER_EFOLD, NEAR_PEAK, Values
from snplateau.model.smooth.curve import SmoothCurve
from snplateau.model.smooth.noise import WiggleNoise

PEAK_PHASES = np.array(
    [0.3, 1, 2, 3, 4.5, 6, 8, 10, 12.5, 15, 18, 22, 27, 33, 40, 50, 62, 76, 95, 130], np.float32
)
"""The days on which the peak is looked for. Between them the curve is interpolated."""
PLATEAU_FROM, FALL_WIDTHS, TAIL_DAYS = 0.3, 4.5, 80.0
"""The plateau's line is fitted from this share of t_pt until so many widths before it, when 1% of the fall is
done. The tail's is fitted for so many days from as long after it."""
_NODES, _WEIGHTS = (x.tolist() for x in np.polynomial.legendre.leggauss(4))
_VALUES_AT_ONCE = 20_000


class Line(NamedTuple):
    """Its magnitude in the middle of the fall, and its slope in mag per 100 days."""

    at_mid_fall: Any
    slope: Any


class Drawn:
    """For parameters ``p``, and the multiples of the ``wiggles`` by name. All broadcast together."""

    def __init__(self, curve: SmoothCurve, noise: WiggleNoise, p: Values, wiggles: Values) -> None:
        self.curve, self.noise, self.p, self.wiggles = curve, noise, p, wiggles

    def __call__(self, measurement: str) -> Any:
        """As the `Curve` method of that name. The fall's date and the plateau's end are the formula's."""
        if measurement in ("rise", "peak_phase") or measurement in self.curve.as_drawn:
            return getattr(self, measurement)()
        return getattr(self.curve, measurement)(self.p)

    def magnitude(self, phase: Any) -> Any:
        shapes = zip(self.noise.orders, self.noise.shapes(phase), strict=True)
        departure = sum(self.wiggles[name] * shape for name, shape in shapes)
        return self.curve.magnitude(phase, self.p) - MAG_PER_EFOLD * departure

    def m50(self) -> Any:
        return self.magnitude(np.float32(50))

    def s1(self) -> Any:
        return (self.magnitude(np.float32(35)) - self.magnitude(np.float32(15))) * (100 / 20)

    def s2(self) -> Any:
        return self._plateau.slope

    def s3(self) -> Any:
        return self._tail.slope

    def drop(self) -> Any:
        return self._tail.at_mid_fall - self._plateau.at_mid_fall

    def peak_mag(self) -> Any:
        return self._peak[0]

    def peak_phase(self) -> Any:
        return self._peak[1]

    def rise(self) -> Any:
        return self._peak[2]

    @cached_property
    def _plateau(self) -> Line:
        t_pt = self.p["t_pt"]
        return self._line(PLATEAU_FROM * t_pt, np.maximum(t_pt - FALL_WIDTHS * self.p["width"], 0.6 * t_pt))

    @cached_property
    def _tail(self) -> Line:
        start = self.p["t_pt"] + FALL_WIDTHS * self.p["width"]
        return self._line(start, start + TAIL_DAYS)

    def _line(self, start: Any, end: Any) -> Line:
        """By least squares over those phases, with Gauss–Legendre quadrature."""
        middle, half = (start + end) / 2, (end - start) / 2
        mean = moment = 0.0
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            part = weight / 2 * self.magnitude(middle + node * half)
            mean, moment = mean + part, moment + node * part
        slope = 3 * moment / half
        return Line(mean + slope * (self.p["t_pt"] - middle), 100 * slope)

    @cached_property
    def _peak(self) -> np.ndarray:
        """Its magnitude and phase, and the rise. A few curves at a time stay in the processor's cache."""
        names = [*self.curve.names, *self.noise.orders]
        whole = np.broadcast_arrays(*(self.wiggles[x] if x in self.wiggles else self.p[x] for x in names))
        flat, parts = [x.reshape(-1) for x in whole], []
        shapes = -MAG_PER_EFOLD * np.array(list(self.noise.shapes(PEAK_PHASES))).T
        for start in range(0, whole[0].size, step := _VALUES_AT_ONCE // len(PEAK_PHASES)):
            own = {name: x[start : start + step] for name, x in zip(names, flat, strict=True)}
            departure = shapes @ np.array([own[name] for name in self.noise.orders])
            parts.append(_peak_and_rise(self.curve.magnitude(PEAK_PHASES[:, None], own) + departure))
        return np.concatenate(parts, axis=1).reshape(3, *whole[0].shape)


def _peak_and_rise(magnitudes: np.ndarray) -> np.ndarray:
    """From magnitudes over (`PEAK_PHASES`, curve). The peak is that of a parabola in ln phase."""
    each, places = np.arange(magnitudes.shape[1]), np.log(PEAK_PHASES)
    brightest = magnitudes.argmin(axis=0)
    around = np.clip(brightest, 1, len(places) - 2) + np.array([[-1], [0], [1]])
    (x0, x1, x2), (m0, m1, m2) = places[around], magnitudes[around, each]
    slope = (m1 - m0) / (x1 - x0)
    bending = np.maximum(((m2 - m1) / (x2 - x1) - slope) / (x2 - x0), 1e-9)
    x = np.where(brightest == around[1], (x0 + x1 - slope / bending) / 2, places[brightest])
    peak = np.minimum(m0 + (x - x0) * (slope + bending * (x - x1)), magnitudes[brightest, each])

    near = np.maximum(peak + NEAR_PEAK, magnitudes[brightest, each])
    after = (magnitudes <= near).argmax(axis=0)
    before = np.maximum(after - 1, 0)
    gain = np.maximum(magnitudes[before, each] - magnitudes[after, each], 1e-9)
    share = np.clip((magnitudes[before, each] - near) / gain, 0, 1)
    risen = places[before] + share * (places[after] - places[before])
    return np.array([peak, np.exp(x), np.exp(np.minimum(risen, x))])
