"""The models. Each is a `Prior`, which the samplers, the simulator and the summaries read."""

import numpy as np
from numpy.typing import ArrayLike

from snplateau.model.priors.base import Prior
from snplateau.model.registry import PRIORS


def get_prior(name: str, wavelengths: ArrayLike) -> Prior:
    """The named prior as it is today, for bands of these effective wavelengths in Å."""
    return PRIORS.find(name)(np.asarray(wavelengths, float))
