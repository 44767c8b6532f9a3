"""The five-phase light curve of Sanders, Betancourt & Soderberg (2015)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

PARAMETERS = ("t1", "tp", "t2", "td", "alpha", "beta1", "beta2", "beta_dN", "beta_dC", "Mp", "Yb", "V")
"""The parameters of one SN in one band."""


def luminosity(phase: Any, p: Mapping[Any, Any]) -> Any:
    """Rest-frame luminosity above the background, ``phase`` rest-frame days after the explosion.

    ``p`` holds the durations t1, tp, t2 and td in days, the rates beta1, beta2, beta_dN and beta_dC per
    day, the power alpha and the peak Mp. NumPy and xarray arguments both broadcast.
    """
    past_peak = phase - p["t1"] - p["tp"]
    past_plateau = past_peak - p["t2"]
    early = np.minimum(np.maximum(phase, 0.0) / p["t1"], 1.0) ** p["alpha"]
    exponent = (
        p["beta1"] * np.minimum(np.maximum(past_peak, -p["tp"]), 0.0)
        - p["beta2"] * np.minimum(np.maximum(past_peak, 0.0), p["t2"])
        - p["beta_dN"] * np.minimum(np.maximum(past_plateau, 0.0), p["td"])
        - p["beta_dC"] * np.maximum(past_plateau - p["td"], 0.0)
    )
    return p["Mp"] * early * np.exp(exponent)


def observed_luminosity(
    phase: Any, p: Mapping[Any, Any], kcorrection: Any, *, corrects_background: bool
) -> Any:
    """The curve as the survey sees it: K-corrected by ``kcorrection`` mag, on the background Yb.

    The paper's program K-corrects the background too once the SN has exploded: ``corrects_background``.
    """
    factor = 10.0 ** (-0.4 * kcorrection * (phase >= 0))
    return factor * luminosity(phase, p) + p["Yb"] * (factor if corrects_background else 1.0)
