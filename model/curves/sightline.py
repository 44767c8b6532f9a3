"""What lies between an SN and us and is not known exactly: its distance, its redshift and its host's dust.

The luminosities in a fit were worked out for one redshift and distance, with the host's dust left in. A model
that fits the three has draws of each, and its curve is the SN's own light, free of them. For any other model,
`for_model` takes out the host dust that was given, and the errors join the results afterwards.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import extinction
import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import R_V

SIGHTLINE = ("host_ebv", "distmod", "redshift")
"""Their names in a posterior, where each is over (chain, draw, sn)."""


def extinction_per_ebv(wavelength: Any, r_v: float = R_V) -> Any:
    """A / E(B−V) at a rest-frame wavelength in Å, by Fitzpatrick's (1999) law."""
    flat = np.ravel(wavelength).astype(float)
    return extinction.fitzpatrick99(flat, r_v, r_v).reshape(np.shape(wavelength))


def host_extinction_per_ebv(constant: Any) -> np.ndarray:
    """Over (sn, band), at each band's wavelength in the host's frame."""
    return extinction_per_ebv(constant["wavelength"].values / (1 + constant["redshift"].values[:, None]))


def for_model(curves: LightCurves, sn_variables: Collection[str]) -> LightCurves:
    """The luminosities for a model with these variables: free of the given host dust, unless it fits that.

    ``removed_ebv`` records what was taken out, so the curves of one model's fit can serve another.
    """
    constant, observed = curves.constant, curves.observed
    change = -constant["removed_ebv"].values if "removed_ebv" in constant else np.zeros(constant.sizes["sn"])
    if "host_ebv" in sn_variables:
        constant = constant.drop_vars("removed_ebv", errors="ignore")
    else:
        given = np.nan_to_num(constant["host_ebv"].values)
        constant, change = constant.assign(removed_ebv=("sn", given)), change + given
    if change.any():
        gain = 10 ** (0.4 * change[:, None] * host_extinction_per_ebv(constant))
        of_row = gain[observed["sn_index"].values, observed["band_index"].values]
        constant = constant.assign(ujy_per_lum=constant["ujy_per_lum"] / gain)
        observed = observed.assign(lum=observed["lum"] * of_row, lum_err=observed["lum_err"] * of_row)
    return replace(curves, observed=observed, constant=constant)


def without_sightline(draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Draws for which `Model.observe` gives the SN's own light."""
    return {name: values for name, values in draws.items() if name not in SIGHTLINE}
