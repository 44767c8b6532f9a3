"""Makes the probabilities mean what they say, from SNe that the classes were not learned on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from snplateau.model.classes.population import TYPICAL_LEVELS, Classes


def calibrated(
    classes: Classes, log_evidence: np.ndarray, labels: np.ndarray, oddness: Sequence[np.ndarray]
) -> Classes:
    """By maximum likelihood, as in temperature scaling (Guo et al. 2017).

    ``log_evidence`` is over (SN, class), for a sample that has the classes' shares. ``oddness`` is by class.
    """

    def loss(trust: np.ndarray) -> float:
        chances = replace(classes, trust=trust).probabilities(log_evidence)[np.arange(len(labels)), labels]
        return float(trust[2:] @ trust[2:] / 2 - np.log(chances + 1e-12).sum())

    trust = scipy.optimize.minimize(loss, np.array([0.0, 2.0, *np.zeros(log_evidence.shape[1])])).x
    return replace(
        classes, trust=trust, oddness=np.array([np.quantile(own, 1 - TYPICAL_LEVELS) for own in oddness])
    )
