"""Random draws in `Lanes`."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.functions import log, sine
from snplateau.model.sampling.simd.lanes import Lanes, random_bits, sqrt


@inlined
def uniform(rng: np.ndarray, stream: int) -> Lanes:
    """Strictly between 0 and 1, and symmetric about ½."""
    return (random_bits(rng, (stream, 0)) + 0.5) * 2.0**-23


@kernel
def normal(rng: np.ndarray, stream: int) -> Lanes:
    """Box and Muller's."""
    return sqrt(-2.0 * log(uniform(rng, stream))) * sine((uniform(rng, stream) - 0.5) * math.pi)
