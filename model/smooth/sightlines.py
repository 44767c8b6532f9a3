"""The priors of each SN's distance, redshift and host dust, and the two effects that stand for them.

The distance's effect moves the distance modulus in proportion, and the redshift with it if that is uncertain.
The dust's effect moves E(B−V) in proportion. So whatever the light curve pins stays a straight ridge.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import distance_modulus

PECULIAR_REDSHIFT = 0.001
"""A galaxy's own motion: 300 km/s."""
LEAST_ERROR = 0.002
"""In mag. It stands for a value that was given with no error, so that its draws still have an R-hat."""

FREE_ABOVE, FREE_UNIT = 0.05, 4.0
"""A redshift with a greater fractional error is *free*: the light curve may correct it. Its distance modulus
then has only a normal prior of so many magnitudes, times Student's t₄ in redshift, times (1 + z)⁻²."""

DUST_UNIT = 0.1
"""The E(B−V) of one unit of the effect, where none was given."""

WALL = 0.2
"""Such E(B−V) has the density exp(−x) / (1 + exp(−x / WALL)) in x = E / scale: an exponential whose edge at 0
is soft, as the error of the Milky Way's dust would make it, so that trajectories can turn there."""
MEAN_PER_SCALE = np.pi * WALL / np.tan(np.pi * WALL)
SPREAD_PER_SCALE = np.pi * WALL / np.sin(np.pi * WALL)


def dust_quantile(level: np.ndarray) -> np.ndarray:
    """Of that distribution, in units of its mean. It is the logit of a beta variable."""
    above = scipy.special.betaincinv(WALL, 1 - WALL, 1 - level)
    return -WALL * scipy.special.logit(np.clip(above, 1e-300, 1 - 1e-12)) / MEAN_PER_SCALE


class Sightlines(NamedTuple):
    """For each SN. With x the distance's effect, ln z gains ``z_slope`` x + ``z_curve`` x²."""

    distmod: np.ndarray
    distmod_unit: np.ndarray
    redshift: np.ndarray
    z_slope: np.ndarray
    z_curve: np.ndarray
    free: np.ndarray
    z_sharpness: np.ndarray  # 1 / the error of a free redshift; 0 if it is missing
    ebv: np.ndarray
    ebv_unit: np.ndarray
    dust_unknown: np.ndarray

    def values(self, distance: np.ndarray, dust: np.ndarray) -> dict[str, np.ndarray]:
        """The posterior's variables, from the two effects over (..., sn)."""
        values = {
            "host_ebv": self.ebv + self.ebv_unit * dust,
            "distmod": self.distmod + self.distmod_unit * distance,
            "redshift": self.redshift * np.exp(distance * (self.z_slope + self.z_curve * distance)),
        }
        return {name: x.astype(distance.dtype) for name, x in values.items()}

    def effects_of(self, values: Any) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `values`."""
        return (
            (np.asarray(values["distmod"]) - self.distmod) / self.distmod_unit,
            (np.asarray(values["host_ebv"]) - self.ebv) / self.ebv_unit,
        )


def sightlines_of(curves: LightCurves) -> Sightlines:
    """From the table of objects. A distance that the redshift does not give is taken as measured."""
    names = ("redshift", "redshift_err", "distmod", "distmod_err", "host_ebv", "host_ebv_err")
    redshift, z_error, distmod, distmod_error, ebv, ebv_error = (curves.constant[x].values for x in names)
    z, z_error = np.maximum(redshift, 1e-9), np.nan_to_num(z_error, posinf=np.inf)

    # The distance modulus as a parabola in ln z, turned round to give ln z as one in the distance modulus.
    nearer, here, farther = distance_modulus(
        np.outer(np.exp([-1, 0, 1]), z), curves.constant.attrs.get("cosmology") or None
    )
    slope = 2 / (farther - nearer)
    curve = -(slope**3) * (farther - 2 * here + nearer) / 2
    from_redshift = np.abs(distmod - here) < 1e-6
    free = from_redshift & (z_error > FREE_ABOVE * z) & (z_error > PECULIAR_REDSHIFT)

    # Past a factor of two in distance, a galaxy's own motion is no longer a small error.
    of_motion = np.minimum(np.hypot(np.where(free, 0, z_error), PECULIAR_REDSHIFT) / z / slope, 1.5)
    stated = np.where(np.isnan(distmod_error), from_redshift * of_motion, distmod_error)
    unknown = np.isnan(ebv)
    return Sightlines(
        distmod=distmod,
        distmod_unit=np.where(free, FREE_UNIT, np.maximum(stated, LEAST_ERROR)),
        redshift=redshift,
        z_slope=np.where(free, FREE_UNIT * slope, np.minimum(z_error / z, FREE_ABOVE)),
        z_curve=np.where(free, FREE_UNIT**2 * curve, 0.0),
        free=free,
        z_sharpness=np.where(free, 1 / np.maximum(z_error, 1e-9), 0.0),
        ebv=np.nan_to_num(ebv),
        ebv_unit=np.where(unknown, DUST_UNIT, np.fmax(ebv_error, LEAST_ERROR)),
        dust_unknown=unknown,
    )
