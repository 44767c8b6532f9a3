"""The errors of distance and dust that a fit did not sample, as draws to add to its absolute magnitudes.

No model samples the Milky Way's dust. The paper's curve also holds the distance and the host's dust fixed.
"""

from typing import Any

import numpy as np

from snplateau.data.physics.frames import distance_is_of_redshift
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.model.curves.sightline import extinction_per_ebv, host_extinction_per_ebv
from snplateau.model.results.physics.explosions import normal_deviates

PECULIAR_REDSHIFT = 0.001
"""A galaxy's own motion: 300 km/s."""
MOST_FROM_REDSHIFT = 1.5
"""In mag. Past a factor of two in distance, the error of a redshift is no longer a small one."""
_FIRST_SEED = 10  # Those of the bolometric corrections come before it.


def held_sightline(constant: Any) -> bool:
    """Whether these data went through `for_model` for a model that fits neither distance nor host dust.

    Fits by version 0.1.0 did not, and their magnitudes stay as they were published.
    """
    return "removed_ebv" in constant


def magnitude_offsets(constant: Any, chains: int, draws: int) -> np.ndarray:
    """Over (chain, draw, sn, band). Each error moves all of an SN's bands together."""
    errors = []
    if "mwebv_err" in constant:
        errors.append(np.outer(constant["mwebv_err"], extinction_per_ebv(constant["wavelength"].values)))
    if held_sightline(constant):
        of_host = np.where(np.isnan(constant["host_ebv"]), 0.0, constant["host_ebv_err"])
        errors += [_distmod_error(constant)[:, None], of_host[:, None] * host_extinction_per_ebv(constant)]
    total = np.zeros((), np.float32)
    for seed, error in enumerate(map(np.nan_to_num, errors), _FIRST_SEED):
        if error.any():
            deviates = normal_deviates(chains * draws, seed).reshape(chains, draws, 1, 1)
            total = total + deviates.astype(np.float32) * error.astype(np.float32)
    return np.broadcast_to(total, (chains, draws, len(constant["redshift"]), len(constant["wavelength"])))


def _distmod_error(constant: Any) -> np.ndarray:
    """As given; or else, for a distance from the redshift, what its error and peculiar motion give."""
    redshift, stated = np.maximum(constant["redshift"].values, 1e-9), constant["distmod_err"].values
    step = 0.01
    here, farther = distance_modulus(
        np.outer([1, 1 + step], redshift), constant.attrs.get("cosmology") or None
    )
    redshift_error = np.hypot(np.nan_to_num(constant["redshift_err"].values), PECULIAR_REDSHIFT)
    of_redshift = np.minimum((farther - here) / step * redshift_error / redshift, MOST_FROM_REDSHIFT)
    return np.where(np.isnan(stated), distance_is_of_redshift(constant) * of_redshift, stated)
