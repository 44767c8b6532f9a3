"""The first guess at the spectrum, which is also the centre of its prior, and that prior's widths.

The guesses are round numbers for an ordinary SN IIP, and the widths leave the data free to overrule them.
"""

import numpy as np

from snplateau.data.physics.bands import SPECTRAL
from snplateau.model.smooth.definition import NOISE
from snplateau.model.smooth.terms.spectrum import Feature, Spectrum

KNOTS = (
    *(1700, 2000, 2300, 2650, 3050, 3500, 3950),
    *(4450, 5000, 5600, 6300, 7100, 8000, 9000, 10300),
    *(12500, 16500, 21500),
)
FAR_INFRARED = 50000.0
"""From the last knot to here, the spectrum is Rayleigh and Jeans's."""

_AT = (1700, 2600, 3500, 4400, 4850, 6200, 7600, 9500, 12500, 21500)
_BEYOND_R = {
    "m_plateau": (6.5, 5.0, 2.6, 0.8, 0.45, 0.0, 0.0, 0.0, 0.15, 0.8),
    "s2": (2.5, 2.5, 2.5, 1.2, 0.6, 0.0, -0.1, -0.2, -0.3, -0.3),
    "bend": (5.5, 4.2, 2.0, 0.65, 0.3, 0.0, -0.15, -0.3, -0.5, -0.6),
    "drop": (0.0, 0.0, 0.1, 0.2, 0.3, 0.0, 0.0, 0.0, 0.2, 0.3),
    "s3": (-0.3, -0.3, -0.3, -0.3, -0.1, 0.0, 0.1, 0.2, 0.2, 0.2),
    "tau": (-1.0, -0.8, -0.5, -0.3, -0.2, 0.0, 0.13, 0.25, 0.3, 0.3),
}
_WIDTHS_AT = (2600, 4400, 9000, 12500)
_WIDTHS = {
    "m_plateau": (1.0, 0.3, 0.3, 0.4),
    "s2": (0.6, 0.4, 0.4, 0.4),
    "bend": (1.0, 0.3, 0.3, 0.3),
    "drop": (0.5, 0.4, 0.4, 0.5),
    "s3": (0.25, 0.2, 0.2, 0.3),
    "tau": (0.6, 0.05, 0.05, 0.2),
    "wiggle0": (0.2, 0.1, 0.1, 0.1),
    "wiggle": (0.04, 0.02, 0.02, 0.02),
}
_LENGTHS = {"m_plateau": 0.4, "drop": 0.4, "wiggle": 0.9, "otherwise": 0.6}  # in ln wavelength

FOLLOWED = ("m_plateau", "s2", "bend", "m_plateau_tilt", "s2_tilt", "bend_tilt")
"""The optical effects from which the ultraviolet and the infrared are predicted."""
FOLLOWED_IN_UV = ("m_plateau_at_4400", "bend_at_4400", "s2_at_4500", "tau")
INFRARED = 10000.0
"""Past this a dozen SNe are too few to show that a feature's spread is less than its first guess."""


def _step(parameter: str, start: float, end: float, spread: float) -> Feature:
    """It grows from ``start`` to ``end``, away from r. So the steps add up as a random walk does."""
    followed = FOLLOWED + FOLLOWED_IN_UV if end < 4000 else FOLLOWED if end > INFRARED else ()
    ordered = sorted([(float(start), 0.0), (float(end), 1.0)])
    return Feature(parameter, *zip(*ordered, strict=True), spread, dict.fromkeys(followed, 0.0))


def _bump(parameter: str, start: float, middle: float, end: float, spread: float) -> Feature:
    return Feature(parameter, (float(start), float(middle), float(end)), (0.0, 1.0, 0.0), spread)


FEATURES = (
    _step("m_plateau", 2700, 2000, 0.3),
    _step("m_plateau", 3500, 2700, 0.4),
    _step("m_plateau", 4400, 3500, 0.3),
    _step("m_plateau", 5200, 4400, 0.08),
    _bump("m_plateau", 4600, 5400, 6200, 0.06),
    _bump("m_plateau", 6600, 7600, 9000, 0.06),
    _bump("m_plateau", 7600, 9000, 11500, 0.08),
    _step("m_plateau", 7000, 12500, 0.14),
    _step("m_plateau", 12500, 21000, 0.14),
    _step("s2", 3600, 2600, 0.6),
    _step("s2", 4500, 3600, 0.5),
    _step("s2", 5600, 4500, 0.2),
    _step("s2", 7000, 8800, 0.2),
    _step("s2", 9000, 14000, 0.2),
    _step("bend", 2700, 2000, 0.3),
    _step("bend", 3500, 2700, 0.4),
    _step("bend", 4400, 3500, 0.3),
    _step("bend", 5600, 4400, 0.08),
    _step("bend", 7000, 8800, 0.07),
    _step("bend", 9000, 14000, 0.1),
    _step("drop", 5600, 4400, 0.2),
    _bump("drop", 5600, 6500, 7400, 0.2),
    _step("drop", 7400, 9000, 0.15),
    _step("drop", 9000, 14000, 0.25),
    _step("tau", 4000, 2500, 0.4),
)


def with_far_infrared(name: str, at_knots: np.ndarray) -> tuple[float, ...]:
    beyond = at_knots[-1] + (name == "m_plateau") * 5 * np.log10(FAR_INFRARED / KNOTS[-1])
    return tuple(np.append(at_knots, beyond).round(4).tolist())


def first_guess(reference: dict[str, float]) -> Spectrum:
    """For a mean SN with these effects."""
    continuum = {
        name: reference[name] + np.interp(np.log(KNOTS), np.log(_AT), values)
        for name, values in _BEYOND_R.items()
    }
    continuum |= dict.fromkeys(NOISE.orders, np.zeros(len(KNOTS)))
    return Spectrum(
        name="band_shape",
        covers=SPECTRAL,
        reference=reference,
        knots=(*map(float, KNOTS), FAR_INFRARED),
        continuum={name: with_far_infrared(name, values) for name, values in continuum.items()},
        first_line=0,
        lines={},
        features=FEATURES,
    )


def prior_covariance(name: str) -> np.ndarray:
    """Of one parameter at the knots: a Gaussian process with Matérn's kernel of order 3/2."""
    name, places = name if name in _WIDTHS else "wiggle", np.log(KNOTS)
    widths = np.interp(places, np.log(_WIDTHS_AT), _WIDTHS[name])
    apart = np.sqrt(3) * np.abs(places - places[:, None]) / _LENGTHS.get(name, _LENGTHS["otherwise"])
    return np.outer(widths, widths) * (1 + apart) * np.exp(-apart)
