"""Redshifts in the Sun's frame, for time dilation and K, and in the CMB's, for distances.

Time dilation and K-corrections use the redshift in the Sun's frame, and the distance uses that in the CMB's.
At z = 0.01 the choice is worth up to 0.25 mag. Where only one frame is stated, the SN's position gives the
other, by the dipole of Planck Collaboration I (2020). SNANA's `REDSHIFT_FINAL` is in the CMB's frame, and the
Transient Name Server's redshifts are taken to be heliocentric. A plain `redshift` or `z`, or one with no
position, serves for both as it is. No correction is made for local flows: give a `distmod` for that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snplateau.data.physics.luminosity import distance_modulus

FRAMES = ("redshift_helio", "redshift_cmb")
"""Optional columns of `Survey.objects`."""
SUN_SPEED = 369.82 / 299792.458
APEX = np.radians([167.942, -6.944])
"""The Sun's speed through the CMB, over c, and its direction in J2000 (Planck Collaboration I 2020)."""
SAME_REDSHIFT = 0.005
"""More than the two frames, or a galaxy's rotation, can part two redshifts."""


def in_both_frames(facts: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each SN's redshift in the Sun's frame and in the CMB's.

    One is converted to the other by the position (Davis et al. 2011). With no position, or with no frame
    stated, the redshift serves for both as it is.
    """
    redshift = facts["redshift"].astype(float)
    unknown = np.full(len(redshift), np.nan)
    helio, cmb = (facts.get(name, unknown).astype(float) for name in FRAMES)
    helio, cmb = (np.where(np.abs(z - redshift) < SAME_REDSHIFT, z, np.nan) for z in (helio, cmb))
    ra, dec = np.radians(facts["ra"]), np.radians(facts["dec"])
    cosine = np.sin(dec) * np.sin(APEX[1]) + np.cos(dec) * np.cos(APEX[1]) * np.cos(ra - APEX[0])
    of_motion = 1 - SUN_SPEED * cosine
    sun = np.where(redshift == cmb, np.where(np.isnan(helio), (1 + cmb) * of_motion - 1, helio), redshift)
    rest = np.where(np.isnan(cmb) & np.isfinite(helio), (1 + redshift) / of_motion - 1, cmb)
    # So near that the Sun's motion turns its sign, a redshift says nothing of the distance in either frame.
    return np.where(sun > 0, sun, redshift), np.where((rest > 0) & (redshift > 0), rest, redshift)


def modulus_of_redshifts(helio: np.ndarray, cmb: np.ndarray, cosmology: str | None) -> np.ndarray:
    """The CMB's frame gives the comoving distance, and the Sun's the dimming (Davis et al. 2019)."""
    helio, cmb = np.maximum(helio, 1e-9), np.maximum(cmb, 1e-9)
    return distance_modulus(cmb, cosmology) + 5 * np.log10((1 + helio) / (1 + cmb))


def distance_is_of_redshift(constant: Any) -> np.ndarray:
    """Which SNe of a fit's ``constant_data`` have no distance but the one that their redshift gives."""
    helio = constant["redshift"].values
    cmb = constant["redshift_cmb"].values if "redshift_cmb" in constant else helio
    expected = modulus_of_redshifts(helio, cmb, constant.attrs.get("cosmology") or None)
    return np.abs(constant["distmod"].values - expected) < 1e-6
