"""An object as the classifier sees it: observed fluxes in a few dozen bins, and where it may lie."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from snplateau.data.carried import usable_rows
from snplateau.data.free_redshifts import nominal_redshift
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import (
    AB_ZERO_POINT,
    LUMINOSITY_SCALE,
    distance_modulus,
    ujy_from_magnitude,
)
from snplateau.data.seasons import DETECTION_SIGMA
from snplateau.model.classes import hosts
from snplateau.model.classes.kernels.evidence import DAY, ERROR, FLUX, IS_LIMIT, LEVEL, REDSHIFT
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.smooth.first_light import after_precursors
from snplateau.model.smooth.points import merged_points
from snplateau.model.smooth.terms.explosion import windows_of
from snplateau.model.smooth.terms.sightlines import sightlines_of

FIRST_DAY, LAST_DAY = -150.0, 200.0
"""From the first detection: the points that are used."""
BIN_DAYS, BIN_GROWTH = 1.2, 0.06
"""A bin is so many days wide, and wider by this share of its distance from the first detection."""
QUIET_BEFORE, LEAST_QUIET = -40.0, 6
"""So many points before this day show a band's baseline, and whether its errors are too small."""

FLOOR = 0.03
"""The scatter of single points about a family's curves, as a share of their flux.

All classes have the same, or
the one with the most would win every object of a survey whose errors are too small.
"""

PLACE_STEP, N_PLACES = 0.35, 41
"""The greatest spacing, in mag, and the number of the distance moduli that are tried for a free redshift."""
WRONG_HOST = 0.03
"""The chance that a rough redshift says nothing."""
_VAGUE = 3.0  # mag


@dataclass(frozen=True)
class Transient:
    """``points`` and ``places`` are as `kernels.evidence` takes them, in µJy and free of Milky Way dust.

    ``band`` is each point's position among the survey's bands. The explosion lies within ``window``, in days
    from the ``reference`` MJD. One that ``waits`` has detections alone. ``host`` has `hosts.COLUMNS`.
    """

    name: str
    reference: float
    points: np.ndarray
    band: np.ndarray
    places: np.ndarray
    window: tuple[float, float]
    waits: bool
    floor: float = FLOOR
    host: tuple[float, ...] = (np.nan,) * len(hosts.COLUMNS)

    @property
    def is_free(self) -> bool:
        """Whether its redshift is fitted."""
        return len(self.places) > 2

    @property
    def has_host(self) -> bool:
        return bool(np.isfinite(self.host).any())

    @property
    def distances(self) -> tuple[np.ndarray, np.ndarray]:
        """The redshifts and the distance moduli that are tried."""
        redshift, level = self.places[:-1, [REDSHIFT, LEVEL]].T
        return redshift, AB_ZERO_POINT - MAG_PER_EFOLD * (level - np.log1p(redshift))

    def without_redshift(self, cosmology: str | None = None) -> "Transient":
        """As if it had come with none: even the redshifts that are tried follow from its brightness."""
        flux, error, is_limit = self.points[:, [FLUX, ERROR, IS_LIMIT]].T
        seen = flux[(flux > DETECTION_SIGMA * error) & (is_limit == 0)]
        nominal = nominal_redshift(np.quantile(seen if len(seen) else [1.0], [0.8]))
        return replace(self, places=_free_places(float(nominal[0]), 0.0, cosmology))

    def until(self, day: float) -> "Transient":
        """As it was known so many days after its first detection."""
        known = self.points[:, DAY] <= day
        return replace(self, points=self.points[known], band=self.band[known])


def transients_of(curves: LightCurves) -> list[Transient]:
    """From their optical points, which are all that the classes have learned from."""
    curves = replace(curves, observed=curves.observed.isel(obs=usable_rows(curves, None)))
    constant, rows = curves.constant, merged_points(curves)
    reference, wavelength = constant["reference_mjd"].values, constant["wavelength"].values
    reference = np.where(np.isfinite(later := after_precursors(curves)), later, reference)
    sn, band = rows["sn"].to_numpy(), rows["band"].to_numpy()
    unit = (LUMINOSITY_SCALE * ujy_from_magnitude(constant["distmod"].values))[sn]
    columns = [rows["mjd"] - reference[sn], wavelength[band], rows["value"] * unit, rows["error"] * unit]
    points, bounds = (
        np.column_stack([*columns, rows["is_limit"]]),
        np.searchsorted(sn, np.arange(len(reference) + 1)),
    )
    waits, lines, cosmology = windows_of(curves).waits, sightlines_of(curves), constant.attrs.get("cosmology")
    after, before = (constant[name].values - reference for name in ("explosion_after", "explosion_before"))
    transients = []
    for i, (name, host) in enumerate(zip(constant["sn"].values, hosts.hosts_in(constant), strict=True)):
        own = slice(bounds[i], bounds[i + 1])
        if lines.free[i]:
            places = _free_places(lines.redshift[i], lines.z_sharpness[i], cosmology or None)
        else:
            places = _places(
                lines.redshift[[i, i]], lines.distmod[[i, i]], lines.distmod_unit[[i, i]], np.zeros(2)
            )
        window = float(np.nan_to_num(after[i], nan=-np.inf)), float(np.nan_to_num(before[i], nan=np.inf))
        binned, bands = _binned(points[own], band[own])
        transient = Transient(str(name), float(reference[i]), binned, bands, places, window, bool(waits[i]))
        transients.append(replace(transient, host=tuple(host.tolist())))
    return transients


def _binned(points: np.ndarray, band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weighted means, less any baseline. A bin of limits alone keeps its deepest."""
    points, quiet = points.copy(), (points[:, DAY] < QUIET_BEFORE) & (points[:, IS_LIMIT] == 0)
    for each in np.flatnonzero(np.bincount(band[quiet]) >= LEAST_QUIET):
        flux, error = points[quiet & (band == each)][:, [FLUX, ERROR]].T
        measured, baseline = (band == each) & (points[:, IS_LIMIT] == 0), np.median(flux)
        points[measured, FLUX] -= baseline
        points[measured, ERROR] *= max(1.48 * np.median(np.abs(flux - baseline) / error), 1.0)
    used = (points[:, DAY] >= FIRST_DAY) & (points[:, DAY] <= LAST_DAY)
    points, band, day = points[used], band[used], points[used, DAY] + 0.5
    # Before the first detection, bins grow three times as fast.
    growth = np.where(day < 0, -3.0, 1.0) * BIN_GROWTH
    bins, group = np.unique(
        1000 * band + 500 + np.log1p(growth * day / BIN_DAYS) // growth, return_inverse=True
    )
    weight = (1 - points[:, IS_LIMIT]) / points[:, ERROR] ** 2
    total = np.bincount(group, weight, len(bins))
    order = np.lexsort((points[:, FLUX], group))
    first = order[np.searchsorted(group[order], np.arange(len(bins)))]
    binned, measured = points[first], total > 0
    for column in (DAY, FLUX):
        binned[measured, column] = (
            np.bincount(group, weight * points[:, column], len(bins))[measured] / total[measured]
        )
    binned[measured, ERROR], binned[measured, IS_LIMIT] = total[measured] ** -0.5, 0
    return binned.astype(np.float32), band[first]


def _places(
    redshift: np.ndarray, distmod: np.ndarray, distmod_err: np.ndarray, log_prior: np.ndarray
) -> np.ndarray:
    level = np.log(ujy_from_magnitude(distmod) * (1 + redshift))
    return np.column_stack([redshift, level, distmod_err / MAG_PER_EFOLD, log_prior])


@cache
def _hubble_diagram(cosmology: str | None) -> tuple[np.ndarray, np.ndarray]:
    redshifts = np.geomspace(1e-4, 2.0, 400)
    return distance_modulus(redshifts, cosmology), redshifts


def _free_places(redshift: float, sharpness: float, cosmology: str | None) -> np.ndarray:
    """Cells in distance modulus, each with the prior of `smooth.terms.sightlines`.

    The classes are those of a magnitude-limited survey, so they already favour what is bright and far. The
    prior that goes with them is flat in distance modulus, whatever the survey's depth, but for cosmology.
    """
    moduli, redshifts = _hubble_diagram(cosmology)
    centre = float(np.interp(redshift, redshifts, moduli))
    # They are as close as the redshift's error near its value, and further apart away from it.
    error = 2.2 / max(redshift * sharpness, 1e-9)
    steps = np.minimum(error * (1 + np.arange(N_PLACES // 2) / 3), PLACE_STEP).cumsum()
    distmod = (centre if sharpness else centre + 1) + np.concatenate([-steps[::-1], [0], steps])
    distmod = distmod[(distmod > moduli[0]) & (distmod < moduli[-1])]
    width, distmod = np.append(np.gradient(distmod), 2 * _VAGUE), np.append(distmod, centre)
    z = np.interp(distmod, moduli, redshifts)
    model = (1 + ((z - redshift) * sharpness) ** 2 / 4) ** -2.5 + WRONG_HOST * min(error, 1) / 4
    return _places(z, distmod, width / 2, np.log(width * model / (1 + z) ** 2))
