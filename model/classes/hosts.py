"""An object's host galaxy as evidence of its class, after Foley & Mandel (2013, ApJ 778, 167).

In each class, the host's absolute magnitude, its g − i and the ln of the object's offset in kpc have one
Student distribution. The first and the last depend on the distance, so they are weighed at each that is
tried. Whatever is not given is left out.

Those were learned from the Bright Transient Survey's hosts, with offsets from FLEET (Gomez et al. 2020). One
is wrong one time in twenty. No K-correction is made: the errors grow with the redshift instead, so a distant
host says little by its colour.
"""

from dataclasses import dataclass

import numpy as np
import scipy
import xarray as xr

from snplateau.data.covariates import numbers_in

COLUMNS = ("host_mag", "host_colour", "host_offset")
PLAUSIBLE = ((3.0, 32.0), (-1.0, 3.5), (0.0, 1200.0))
"""In apparent mag, mag and arcsec. A value outside is no evidence."""
DOF = 5.0
WRONG_HOST = 0.05
"""The chance that the galaxy is not the host, and so is like any other object's."""
LEAST_OFFSET = 0.5
"""In arcsec. Seeing blurs any smaller offset."""
UNKNOWN_K = np.array([1.0, 1.5, 0.0])
"""Times the redshift, it is the error that stands for the host's K-corrections."""
_KPC_PER_ARCSEC_AT_10_PC = 0.01 / 206_264.8


@dataclass(frozen=True)
class Hosts:
    """By class, the ``centre`` and the ``scale`` matrix of the three quantities."""

    centre: np.ndarray
    scale: np.ndarray

    def log_density(
        self, host: np.ndarray, redshift: np.ndarray, distmod: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Over (class, place), for the values of `COLUMNS` at these places. It is 0 if none is known."""
        if not (known := np.isfinite(host)).any():
            return np.zeros((len(self.centre), len(redshift)))
        deviation = (intrinsic(host, redshift, distmod) - self.centre[:, None])[..., known]
        of_k = (UNKNOWN_K * redshift[:, None])[..., None] ** 2 * np.eye(len(COLUMNS))
        scale = (self.scale[:, None] + of_k)[..., known, :][..., known]
        chi2 = np.sum(np.linalg.solve(scale, deviation[..., None])[..., 0] * deviation, axis=-1)
        density = (1 + chi2 / DOF) ** (-(DOF + known.sum()) / 2) / np.sqrt(np.linalg.det(scale))
        return np.log((1 - WRONG_HOST) * density + WRONG_HOST * shares @ density)


def hosts_in(constant: xr.Dataset) -> np.ndarray:
    """The `COLUMNS` of a `LightCurves.constant`, over (sn, column)."""
    values, (least, most) = (
        np.column_stack([numbers_in(constant, x) for x in COLUMNS]),
        np.transpose(PLAUSIBLE),
    )
    return np.where((values >= least) & (values <= most), values, np.nan)


def intrinsic(host: np.ndarray, redshift: np.ndarray, distmod: np.ndarray) -> np.ndarray:
    """The three quantities, along a last axis."""
    magnitude, colour, offset = np.moveaxis(host, -1, 0)
    kpc_per_arcsec = _KPC_PER_ARCSEC_AT_10_PC * 10 ** (distmod / 5) / (1 + redshift) ** 2
    separation = np.log(np.hypot(offset, LEAST_OFFSET) * kpc_per_arcsec)
    return np.stack(np.broadcast_arrays(magnitude - distmod, colour, separation), axis=-1)


def learn_hosts(values: np.ndarray, labels: np.ndarray, n_classes: int, count: float = 10.0) -> Hosts:
    """From `intrinsic` values over (object, quantity), of which some are NaN.

    It is expectation–maximisation for Student's distribution (Little 1988). Each class's scale matrix is
    drawn towards that of all the objects, which is worth ``count`` of them.
    """
    usable = np.isfinite(values).any(axis=1)
    values, labels = values[usable], labels[usable]
    whole = np.diag(scipy.stats.iqr(values, axis=0, scale="normal", nan_policy="omit") ** 2)
    centres, scales = np.tile(np.nanmedian(values, axis=0), (n_classes, 1)), np.tile(whole, (n_classes, 1, 1))
    for index, (centre, scale) in enumerate(zip(centres, scales, strict=True)):
        known = np.isfinite(own := values[labels == index])
        for _ in range(50):
            precision = np.linalg.pinv(scale * known[:, None] * known[..., None])
            deviation = np.nan_to_num(own - centre)
            pull = (precision @ deviation[..., None])[..., 0]
            weight = (DOF + known.sum(axis=1)) / (DOF + np.sum(pull * deviation, axis=1))
            filled, left = pull @ scale, (scale - scale @ precision @ scale).sum(axis=0)
            centre += weight @ filled / weight.sum()
            scale[:] = ((filled.T * weight) @ filled + left + count * whole) / (len(own) + count)
    return Hosts(centres, scales)
