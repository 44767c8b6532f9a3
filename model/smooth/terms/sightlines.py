"""The priors of each SN's distance, redshift and host dust, and the two effects that stand for them.

The distance's effect moves the distance modulus in proportion, and the redshift with it if that is uncertain.
The dust's effect moves E(B−V) in proportion. So whatever the light curve pins stays a straight ridge.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.frames import distance_is_of_redshift
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.model.curves.model import Hyperparameter, Hyperprior
from snplateau.model.smooth.terms.base import Loading, RandomEffect, Sample, Term


@dataclass(frozen=True, kw_only=True)
class Sightline(Term):
    """The effects ``distance`` and ``dust``.

    A galaxy's own motion is ``peculiar_redshift``. A value that was given with no error gets ``least_error``
    mag, so that its draws still have an R-hat. A redshift whose fractional error is over ``free_above`` is
    *free*: the light curve may correct it. Its distance modulus then has only a normal prior of ``free_unit``
    mag, times Student's t₄ in redshift, times (1 + z)⁻².

    Where no E(B−V) was given, one unit of the effect is ``dust_unit``, and the density is
    exp(−x) / (1 + exp(−x / ``wall``)) in x = E / scale: an exponential whose edge at 0 is soft, as the error
    of the Milky Way's dust would make it, so that trajectories can turn there. Its mean has a lognormal prior
    about ``dust_centre``, ``dust_width`` wide in its ln.
    """

    kind = "sightline"
    applied_by_noise = True

    name: str = "sightline"
    peculiar_redshift: float = 0.001
    least_error: float = 0.002
    free_above: float = 0.05
    free_unit: float = 4.0
    dust_unit: float = 0.1
    wall: float = 0.2
    dust_centre: float = 0.07
    dust_width: float = 0.4

    @property
    def mean_per_scale(self) -> float:
        return np.pi * self.wall / np.tan(np.pi * self.wall)

    @property
    def spread_per_scale(self) -> float:
        return np.pi * self.wall / np.sin(np.pi * self.wall)

    def dust_scale(self, mean_ebv: Any) -> float:
        """In units of the dust's effect."""
        return float(mean_ebv) / self.mean_per_scale / self.dust_unit

    def dust_quantile(self, level: np.ndarray) -> np.ndarray:
        """Of E(B−V), in units of its mean. It is the logit of a beta variable."""
        above = scipy.special.betaincinv(self.wall, 1 - self.wall, 1 - level)
        return -self.wall * scipy.special.logit(np.clip(above, 1e-300, 1 - 1e-12)) / self.mean_per_scale

    def effects(self) -> list[RandomEffect]:
        return [RandomEffect("distance", 0.0), RandomEffect("dust", 0.0)]

    def loadings(self, sample: Sample) -> Iterator[Loading]:
        if sample.curves is not None:
            lines = sightlines_of(sample.curves, self)
            yield Loading("distance", "redshift")
            for parameter, per_ebv in sample.extinction.items():
                yield Loading("dust", parameter, lines.ebv_unit[:, None] * per_ebv)
            yield Loading("distance", "m_plateau", lines.distmod_unit[:, None])

    def hypers(self) -> list[Hyperparameter]:
        return [
            Hyperparameter("host_ebv_mean", "Mean E(B−V) of hosts for which none was given", positive=True)
        ]

    def hyperpriors(self) -> dict[str, Hyperprior]:
        width = self.dust_centre * self.dust_width
        return {"host_ebv_mean": Hyperprior(self.dust_centre, width, positive=True)}

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        return replace(self, dust_centre=new.centre, dust_width=new.width / new.centre)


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


def sightlines_of(curves: LightCurves, term: Sightline | None = None) -> Sightlines:
    """From the table of objects. A distance that the redshift does not give is taken as measured."""
    term = term or Sightline()
    names = ("redshift", "redshift_err", "distmod", "distmod_err", "host_ebv", "host_ebv_err")
    redshift, z_error, distmod, distmod_error, ebv, ebv_error = (curves.constant[x].values for x in names)
    z, z_error = np.maximum(redshift, 1e-9), np.nan_to_num(z_error, posinf=np.inf)

    # The distance modulus as a parabola in ln z, turned round to give ln z as one in the distance modulus.
    nearer, here, farther = distance_modulus(
        np.outer(np.exp([-1, 0, 1]), z), curves.constant.attrs.get("cosmology") or None
    )
    slope = 2 / (farther - nearer)
    curve = -(slope**3) * (farther - 2 * here + nearer) / 2
    from_redshift = distance_is_of_redshift(curves.constant)
    free = from_redshift & (z_error > term.free_above * z) & (z_error > term.peculiar_redshift)

    # Past a factor of two in distance, a galaxy's own motion is no longer a small error.
    of_motion = np.minimum(np.hypot(np.where(free, 0, z_error), term.peculiar_redshift) / z / slope, 1.5)
    stated = np.where(np.isnan(distmod_error), from_redshift * of_motion, distmod_error)
    unknown = np.isnan(ebv)
    return Sightlines(
        distmod=distmod,
        distmod_unit=np.where(free, term.free_unit, np.maximum(stated, term.least_error)),
        redshift=redshift,
        z_slope=np.where(free, term.free_unit * slope, np.minimum(z_error / z, term.free_above)),
        z_curve=np.where(free, term.free_unit**2 * curve, 0.0),
        free=free,
        z_sharpness=np.where(free, 1 / np.maximum(z_error, 1e-9), 0.0),
        ebv=np.nan_to_num(ebv),
        ebv_unit=np.where(unknown, term.dust_unit, np.fmax(ebv_error, term.least_error)),
        dust_unknown=unknown,
    )
