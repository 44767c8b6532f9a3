"""The models. Each is a `Prior`, which the samplers, the simulator and the summaries read."""

import numpy as np
from numpy.typing import ArrayLike

from snplateau.model.priors.base import Prior
from snplateau.model.registry import PRIORS


def get_prior(name: str, wavelengths: ArrayLike = (6200.0,)) -> Prior:
    """The named prior as it is today, for bands of these effective wavelengths in Å.

    One red band serves for asking what a model can do.
    """
    return PRIORS.find(name)(np.asarray(wavelengths, float))
